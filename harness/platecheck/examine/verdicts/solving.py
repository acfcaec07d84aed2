"""Solving with a code's matrix, which need not be symmetric."""

from scipy import sparse

from platecheck.arrays import Mask
from platecheck.spectrum.factor import Cholesky, Inverse, lower_triangle
from platecheck.spectrum.lu import lu_inverse

_ASYMMETRY_OF_ROUND_OFF = 1e-10
"""A block that is symmetric to this, relative to each row, is factorised from one triangle."""


def is_symmetric(block: sparse.csr_array, tolerance: float) -> bool:
    """Tell whether each row equals its column to the tolerance, relative to the row's size."""
    return bool((abs(block - block.T).sum(axis=1) <= tolerance * abs(block).sum(axis=1)).all())


def block_inverse(matrix: sparse.csr_array, free: Mask) -> Inverse:
    """Factorise the block of these dofs, whose symmetric part must be positive definite."""
    block = matrix[free][:, free]
    inverse = None
    if is_symmetric(block, _ASYMMETRY_OF_ROUND_OFF):
        inverse = Cholesky(lower_triangle(matrix, free)).factorise()
    inverse = inverse or lu_inverse(block)
    assert inverse is not None, "a positive definite matrix is not singular"
    return inverse
