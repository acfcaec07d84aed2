"""Solving with a code's matrix, which need be neither symmetric nor definite."""

import numpy as np
from scipy import sparse

from platecheck.arrays import Mask
from platecheck.spectrum.factor import Cholesky, Inverse, lower_triangle
from platecheck.spectrum.lu import lu_inverse

_ASYMMETRY_OF_ROUND_OFF = 1e-10
"""A block that is symmetric to this, relative to each row, is factorised from one triangle."""


def is_symmetric(block: sparse.csr_array, tolerance: float) -> bool:
    """Tell whether each row equals its column to the tolerance, relative to the row's size."""
    return bool((abs(block - block.T).sum(axis=1) <= tolerance * abs(block).sum(axis=1)).all())


def inverse_of(block: sparse.csr_array) -> Inverse | None:
    """Factorise by Cholesky's method if ±`block` allows it, and else by LU. None is singular."""
    if is_symmetric(block, _ASYMMETRY_OF_ROUND_OFF):
        sign = -1.0 if block.diagonal().sum() < 0 else 1.0
        triangle = sign * lower_triangle(block, np.ones(block.shape[0], bool))
        inverse = Cholesky(triangle).factorise()
        if inverse:
            return lambda load: sign * inverse(load)
    return lu_inverse(block)


def block_inverse(matrix: sparse.csr_array, free: Mask) -> Inverse:
    """Factorise the block of these dofs, which must not be singular."""
    inverse = inverse_of(matrix[free][:, free])
    assert inverse is not None, "the caller has shown that the block is regular"
    return inverse
