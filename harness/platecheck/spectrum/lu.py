"""LU factorisations by SuperLU, for matrices that have no Cholesky factor."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from platecheck.spectrum.factor import Inverse

_PIVOT_THRESHOLD = 1e-3
"""A diagonal entry serves as the pivot unless it is below this share of its column's largest."""


def lu_inverse(matrix: sparse.sparray) -> Inverse | None:
    """Return the inverse of a square matrix, or None if it is singular.

    Parameters
    ----------
    matrix
        It may be indefinite or unsymmetric. The ordering suits a nearly symmetric pattern.
    """
    scale = equilibration(matrix)
    factors = lu_factors(scale @ matrix @ scale, _PIVOT_THRESHOLD)
    if factors is None:
        return None
    return lambda right_side: scale @ factors.solve(scale @ right_side)


def lu_factors(matrix: sparse.sparray, pivot_threshold: float) -> SuperLU | None:
    """Factorise P A Q = L U with pivots on the diagonal where possible, or return None if singular.

    Parameters
    ----------
    matrix
        The square matrix A. Q orders A + Aᵀ by minimum degree.
    pivot_threshold
        Rows are exchanged only where the diagonal entry is 0, or is below this share of the
        largest entry in its column.
    """
    try:
        return splu(
            sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=pivot_threshold,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None


def equilibration(matrix: sparse.sparray) -> sparse.dia_array:
    """Return the diagonal S for which the columns of S A S have comparable sizes.

    Pivoting compares entries of different dofs, whose sizes differ widely on a graded mesh.
    """
    column_sums = abs(matrix).sum(axis=0)
    return sparse.diags_array(1 / np.sqrt(column_sums + 1e-300))
