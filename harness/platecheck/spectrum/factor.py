"""Sparse symmetric matrices, kept as lower triangles, and their Cholesky factorisation."""

from collections.abc import Callable

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

from platecheck.arrays import Floats, Mask

Inverse = Callable[[Floats], Floats]
"""A function that solves a linear system, for a right-hand side (dof,) or several (dof, column)."""


class Symmetric:
    """A sparse symmetric matrix M, of which only the lower triangle is stored.

    Parameters
    ----------
    lower
        The lower triangle, with the diagonal.
    diagonal
        The diagonal (dof,), if the caller has it at hand.
    """

    def __init__(self, lower: sparse.csc_array, diagonal: Floats | None = None) -> None:
        self.lower = lower
        self.upper = lower.T
        self.diagonal = lower.diagonal() if diagonal is None else diagonal

    def __matmul__(self, x: Floats) -> Floats:
        return self.lower @ x + self.upper @ x - self.diagonal * x

    def row_spread(self, x: Floats) -> Floats:
        """Return √Σ_j (M_ij x_j)² for each row i.

        Independent relative errors of size δ in the entries move (M x)_i by about δ times this.
        """
        return np.sqrt(np.abs(self._entrywise(np.square) @ x**2))

    def norm_1(self) -> float:
        """Return ‖M‖₁, the largest sum of a column's absolute values."""
        column_sums = self._entrywise(np.abs) @ np.ones(len(self.diagonal))
        return float(column_sums.max())

    def full(self) -> sparse.csc_array:
        """Return the matrix with both triangles."""
        return (self.lower + self.upper - sparse.diags_array(self.diagonal)).tocsc()

    def _entrywise(self, function: np.ufunc) -> "Symmetric":
        return Symmetric(
            with_values(self.lower, function(self.lower.data)), function(self.diagonal)
        )


class Cholesky:
    """The Cholesky factorisation P A Pᵀ = L Lᵀ by CHOLMOD, for any values in one sparsity pattern.

    The pattern is analysed once. There is room for one factor L, so each factorisation overwrites
    the one that an earlier `Inverse` solves with.

    Parameters
    ----------
    lower
        The lower triangle of A. Its duplicate entries are summed and its indices sorted, in place.
    elimination_order
        A key for each unknown (dof,): those with smaller keys are eliminated first. Without it,
        CHOLMOD orders the unknowns by approximate minimum degree.
    """

    def __init__(self, lower: sparse.csc_array, elimination_order: Floats | None = None) -> None:
        lower.sum_duplicates()
        self._matrix = _reversed_triangle(lower)
        self._is_definite = False
        # Only the supernodal LLᵀ fails on an indefinite matrix. The simplicial LDLᵀ goes through.
        cholmod.options["supernodal"] = 2
        if elimination_order is None:
            cholmod.options["nmethods"] = 0
            self._factor = cholmod.symbolic(self._matrix, uplo="U")
        else:
            cholmod.options["nmethods"] = 1  # try no ordering but the given one
            permutation = lower.shape[0] - 1 - np.argsort(elimination_order, kind="stable")
            self._factor = cholmod.symbolic(self._matrix, p=cvxopt.matrix(permutation), uplo="U")

    def factorise(self, values: Floats | None = None) -> Inverse | None:
        """Return A⁻¹, or None if A is not positive definite.

        Parameters
        ----------
        values
            New entries for A, in the order of `lower.data`. By default A keeps those that it has.
        """
        if values is not None:
            self._matrix.V = cvxopt.matrix(np.asarray(values, float)[::-1])
        del values  # the factor needs the memory
        self._is_definite = False
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            return None
        # OpenBLAS accepts a pivot that is NaN, as after an overflow. A NaN anywhere in L reaches a
        # later pivot, so the diagonal shows them all.
        self._is_definite = bool(np.isfinite(cholmod.diag(self._factor)).all())
        return self._solve if self._is_definite else None

    def _solve(self, right_side: Floats) -> Floats:
        if not self._is_definite:
            raise ArithmeticError("a later factorisation has ended this inverse")
        if not right_side.size:
            return np.zeros(right_side.shape)
        solution = cvxopt.matrix(np.asfortranarray(right_side[::-1], float))
        cholmod.solve(self._factor, solution)
        return np.asarray(solution)[::-1].copy(order="F").reshape(right_side.shape)


def _reversed_triangle(lower: sparse.csc_array) -> cvxopt.spmatrix:
    """Convert a lower triangle for CVXOPT, with the unknowns numbered backwards.

    That turns it into an upper triangle whose values are `lower.data[::-1]`. CHOLMOD copies an
    upper triangle once in each factorisation, and a lower one twice.
    """
    size = lower.shape[0]
    if not lower.nnz:
        return cvxopt.spmatrix([], [], [], (size, size))
    values = cvxopt.matrix(np.asarray(lower.data, float)[::-1])
    rows = cvxopt.matrix(size - 1 - lower.indices[::-1].astype(np.int64))
    columns = cvxopt.matrix(np.repeat(np.arange(size), np.diff(lower.indptr)[::-1]))
    return cvxopt.spmatrix(values, rows, columns, (size, size))


def with_values(pattern: sparse.csc_array, values: np.ndarray) -> sparse.csc_array:
    """Return the matrix that has these values and shares its indices with `pattern`."""
    return sparse.csc_array((values, pattern.indices, pattern.indptr), pattern.shape)


def lower_triangle(matrix: sparse.csr_array, free: Mask) -> sparse.csc_array:
    """Return the lower triangle of `matrix[free][:, free]`, sorted and without duplicates."""
    size = int(free.sum())
    # An entry is kept if its new column is at most its new row. Numbering a fixed dof `size` as a
    # column and −1 as a row makes all its entries fail that test.
    new_number = np.where(free, np.cumsum(free) - 1, size).astype(matrix.indices.dtype)
    rows = np.repeat(np.where(free, new_number, -1), np.diff(matrix.indptr))
    columns = new_number.take(matrix.indices)
    kept = np.flatnonzero(columns <= rows)
    row_starts = np.searchsorted(kept, matrix.indptr[np.r_[free, True]]).astype(new_number.dtype)
    by_rows = (matrix.data.take(kept), columns.take(kept), row_starts)
    lower = sparse.csr_array(by_rows, (size, size)).tocsc()
    lower.sum_duplicates()
    return lower
