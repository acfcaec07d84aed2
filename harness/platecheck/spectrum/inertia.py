"""Factorisations of indefinite symmetric matrices that count the negative eigenvalues.

By Sylvester's law of inertia, A and X A Xᵀ have equally many negative eigenvalues for any regular
X. So A = L D Lᵀ has as many as D has negative entries, and a block matrix has those of one
diagonal block and those of that block's Schur complement.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints
from platecheck.spectrum.factor import Cholesky, Inverse, Symmetric
from platecheck.spectrum.lu import equilibration, lu_factors

_MOST_DENSE_DOFS = 400
_ZERO_EIGENVALUE = 1e-14
"""An eigenvalue of an equilibrated matrix that is smaller than this in size counts as zero."""
_REFINEMENT_STEPS = 3
_CONVERGED_ERROR = 1e-10
"""Iterative refinement has converged when it has shrunk an error to this share."""


class CountedInverse(NamedTuple):
    """The inverse of a symmetric matrix, with the number of the matrix's negative eigenvalues."""

    inverse: Inverse
    """It takes right-hand sides (dof, column)."""
    negatives: int


def count_negative_eigenvalues(matrix: Symmetric) -> int | None:
    """Count the negative eigenvalues of a matrix, which may be singular and badly scaled.

    Returns None if the matrix is large and its LDLᵀ factorisation meets a pivot that is 0.
    """
    full = matrix.full()
    size = full.shape[0]
    scale = equilibration(full)
    scaled = scale @ full @ scale + _ZERO_EIGENVALUE * sparse.eye_array(size)
    if size <= _MOST_DENSE_DOFS:
        return int((np.linalg.eigvalsh(scaled.toarray()) < 0).sum())
    counted = invert_by_ldl(scaled)
    return None if counted is None else counted.negatives


def invert_by_ldl(matrix: sparse.sparray) -> CountedInverse | None:
    """Factorise a symmetric matrix as L D Lᵀ, or return None at a pivot that is 0.

    This is an LU factorisation that exchanges no rows, so D is the diagonal of U.

    Parameters
    ----------
    matrix
        The matrix with both its triangles.
    """
    factors = lu_factors(matrix, pivot_threshold=0.0)
    if factors is None or not np.array_equal(factors.perm_r, factors.perm_c):
        return None
    return CountedInverse(factors.solve, int((factors.U.diagonal() < 0).sum()))


def invert_by_cholesky(
    cholesky: Cholesky, lower: sparse.csc_array, held: Ints
) -> CountedInverse | None:
    """Factorise a matrix that is positive definite without a few dofs, at Cholesky's speed.

    A plate on a few dozen point supports is stiffer than its first modes. So for a shift among
    those modes, A − shift · B is positive definite without the supported dofs, which form a border.

    Parameters
    ----------
    cholesky
        The analysis of the matrix's pattern. Its factor is overwritten.
    lower
        The matrix's lower triangle.
    held
        The dofs that form the border.

    Returns
    -------
    None if the matrix is singular, or is not positive definite without the `held` dofs.
    """
    if not len(held):
        inverse = cholesky.factorise(lower.data)
        return None if inverse is None else CountedInverse(inverse, 0)

    size = lower.shape[0]
    is_held = np.zeros(size, bool)
    is_held[held] = True
    columns = np.repeat(np.arange(size, dtype=lower.indices.dtype), np.diff(lower.indptr))
    held_entries = np.flatnonzero(is_held[lower.indices] | is_held[columns])
    rows = lower.indices[held_entries]
    columns = columns[held_entries]

    # The identity stands in for the held rows and columns, so that the pattern stays the same.
    values = lower.data.copy()
    values[held_entries] = rows == columns
    inverse = cholesky.factorise(values)
    if inverse is None:
        return None

    removed = sparse.csc_array((lower.data[held_entries], (rows, columns)), lower.shape)
    border = Symmetric(removed).full()[:, held].toarray(order="F")
    corner = border[held]
    border[held] = 0
    bordered = invert_bordered(CountedInverse(inverse, 0), border, corner)
    if bordered is None:
        return None

    def solve(right_sides: Floats) -> Floats:
        solution = bordered.inverse(np.vstack([right_sides, right_sides[held]]))
        solution[held] = solution[size:]
        return solution[:size]

    return CountedInverse(solve, bordered.negatives)


def invert_bordered(core: CountedInverse, border: Floats, corner: Floats) -> CountedInverse | None:
    """Invert [[K, F], [Fᵀ, C]] by block elimination, or return None if it is singular.

    It has the negative eigenvalues of K and those of the Schur complement C − Fᵀ K⁻¹ F.

    Parameters
    ----------
    core
        The inverse of K.
    border
        The dense F, as (dof, column).
    corner
        The dense C, as (column, column).
    """
    responses = core.inverse(border)
    complement = corner - border.T @ responses
    scale = 1 / np.sqrt(np.abs(complement.diagonal()) + 1e-300)
    values, vectors = np.linalg.eigh(scale[:, None] * complement * scale)
    if not values.all():
        return None
    vectors *= scale[:, None]

    def solve(right_sides: Floats) -> Floats:
        in_core, in_border = np.split(right_sides, [len(border)])
        border_solution = (vectors / values) @ (vectors.T @ (in_border - responses.T @ in_core))
        core_solution = core.inverse(in_core) - responses @ border_solution
        return np.vstack([core_solution, border_solution])

    return CountedInverse(solve, core.negatives + int((values < 0).sum()))


def has_true_inertia(inverse: Inverse, apply: Callable[[Floats], Floats], start: Floats) -> bool:
    """Tell whether rounded factors of K have as many negative eigenvalues as K itself.

    The factors are exact for some K + E. If iterative refinement contracts, then (K + E)⁻¹E has no
    eigenvalue from 1 up. So no matrix between K and K + E is singular, and no eigenvalue has
    changed its sign.

    Parameters
    ----------
    inverse
        The solver with the rounded factors, (K + E)⁻¹.
    apply
        The product with K.
    start
        A random error (dof, 1) for the refinement to shrink.
    """
    error = start
    norms = []
    for _ in range(_REFINEMENT_STEPS):
        error = error - inverse(apply(error))
        norms.append(np.linalg.norm(error))
        if norms[-1] <= _CONVERGED_ERROR * np.linalg.norm(start):
            return True
    return bool(norms[-1] < norms[-2] / 2)
