"""The pencil A_h − s(a_pw + c) on the free dofs, analysed once for all penalties and shifts."""

from collections.abc import Callable, Mapping
from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse
from scipy.sparse.linalg import splu

from platecheck.arrays import Floats, Mask

Inverse = Callable[[Floats], Floats]


class Symmetric:
    """A symmetric matrix, kept as its lower triangle."""

    def __init__(self, lower: sparse.csc_array) -> None:
        self.lower, self.upper, self.diagonal = lower, lower.T, lower.diagonal()

    def __matmul__(self, x: Floats) -> Floats:
        return self.lower @ x + self.upper @ x - self.diagonal * x

    def row_spread(self, x: Floats) -> Floats:
        """√Σ_j (M_ij x_j)²"""
        lower = self.lower
        squares = sparse.csc_array((lower.data**2, lower.indices, lower.indptr), lower.shape)
        return np.sqrt(np.abs(Symmetric(squares) @ x**2))

    def norm_1(self) -> float:
        return float((Symmetric(abs(self.lower)) @ np.ones(len(self.diagonal))).max())

    def full(self) -> sparse.csc_array:
        return (self.lower + self.upper - sparse.diags_array(self.diagonal)).tocsc()


class Pencil:
    """With N = a_pw + factor · c and K = J + Jᵀ, A_h − sN = (1 − s)N − K.

    There is room for one Cholesky factor, so each factorisation ends the previous `Inverse`.
    """

    def __init__(self, terms: Mapping[str, Any], free: Mask) -> None:
        self.size = int(free.sum())
        consistency = terms["consistency_interior"] + terms["consistency_boundary"]
        parts = [
            _lower(terms["cell"], free),
            _lower(consistency, free) + _lower(consistency.T.tocsr(), free),
            _lower(terms["penalty_interior"], free) + _lower(terms["penalty_boundary"], free),
        ]
        del consistency
        self._pattern = pattern = sum(map(abs, parts), sparse.eye_array(self.size, format="csc"))
        # The imaginary part keeps every place of the common pattern from being dropped as a zero.
        marker = self._with(np.full(pattern.nnz, 1j, np.complex64))
        self._cell, self._consistency, self._penalty = (
            (parts.pop(0) + marker).data.real.copy() for _ in range(3)
        )
        self._analysis: tuple[Any, Any] | None = None

    def consistency(self) -> Symmetric:
        """K"""
        return Symmetric(self._with(self._consistency))

    def norm(self, factor: float) -> Symmetric:
        """N"""
        return Symmetric(self._with(self._cell + factor * self._penalty))

    def system(self, factor: float) -> Symmetric:
        """A_h"""
        return Symmetric(self._with(self._combine(factor, 0.0, np.empty(self._pattern.nnz))))

    def analyse(self) -> tuple[Any, Any]:
        """CHOLMOD's matrix and its symbolic factor, made on the first call."""
        if self._analysis is None:
            pattern = self._pattern
            rows = cvxopt.matrix(pattern.indices.astype(np.int64))
            columns = cvxopt.matrix(np.repeat(np.arange(self.size), np.diff(pattern.indptr)))
            matrix = cvxopt.spmatrix(1.0, rows, columns, pattern.shape)
            del rows, columns
            # Only the supernodal LLᵀ fails on an indefinite matrix; the simplicial LDLᵀ does not.
            cholmod.options["supernodal"] = 2
            self._analysis = matrix, cholmod.symbolic(matrix)
        return self._analysis

    def cholesky(self, factor: float, shift: float) -> Inverse | None:
        """(A_h − shift · N)⁻¹, or None if the matrix is not positive definite."""
        matrix, analysis = self.analyse()
        values = cvxopt.matrix(0.0, (self._pattern.nnz, 1))
        self._combine(factor, shift, np.asarray(values)[:, 0])
        matrix.V = values
        del values
        try:
            cholmod.numeric(matrix, analysis)
        except ArithmeticError:
            return None

        def solve(right_side: Floats) -> Floats:
            solution = cvxopt.matrix(np.ascontiguousarray(right_side, float))
            cholmod.solve(analysis, solution)
            return np.asarray(solution)[:, 0]

        return solve

    def inverse(self, factor: float) -> Inverse | None:
        """A_h⁻¹, by LU if a weak penalty has made it indefinite; None if it is singular."""
        if self.size == 0:
            return lambda right_side: right_side
        if inverse := self.cholesky(factor, 0.0):
            return inverse
        # Cholesky does not mind how the dofs are scaled, but pivoting does.
        scale = sparse.diags_array(1 / np.sqrt(np.abs(self.norm(factor).diagonal) + 1e-300))
        try:
            factors = splu(
                (scale @ self.system(factor).full() @ scale).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.001,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            return None
        return lambda right_side: scale @ factors.solve(scale @ right_side)

    def _combine(self, factor: float, shift: float, out: Floats) -> Floats:
        np.multiply(self._penalty, factor, out=out)
        out += self._cell
        out *= 1 - shift
        out -= self._consistency
        return out

    def _with(self, values: np.ndarray) -> sparse.csc_array:
        pattern = self._pattern
        return sparse.csc_array((values, pattern.indices, pattern.indptr), pattern.shape)


def _lower(matrix: sparse.csr_array, free: Mask) -> sparse.csc_array:
    """The lower triangle on the free dofs. Turning rows into columns sorts the indices too."""
    size = int(free.sum())
    index = np.where(free, np.cumsum(free) - 1, size).astype(matrix.indices.dtype)
    last_column = np.repeat(np.where(free, index, -1), np.diff(matrix.indptr))
    columns = index[matrix.indices]
    kept = np.flatnonzero(columns <= last_column)
    indptr = np.searchsorted(kept, matrix.indptr[np.r_[free, True]]).astype(index.dtype)
    lower = sparse.csr_array((matrix.data[kept], columns[kept], indptr), (size, size)).tocsc()
    lower.sum_duplicates()
    return lower
