"""Sparse symmetric matrices and their factorisations."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Mask
from platecheck.budget import give_memory_back, side_by_side, threads
from platecheck.spectrum.cholmod import Factor
from platecheck.spectrum.halves import Halves, has_halves

Inverse = Callable[[Floats], Floats]
_WORTH_A_THREAD = 10**6  # entries
_CROWDED = (
    10**7
)  # entries. The factor then sets the peak, and fits into no gap that the assembly has left.


class Symmetric:
    """A symmetric matrix, kept as its lower triangle."""

    def __init__(self, lower: sparse.csc_array, diagonal: Floats | None = None) -> None:
        self.lower, self.upper, self.diagonal = (
            lower,
            lower.T,
            lower.diagonal() if diagonal is None else diagonal,
        )

    def __matmul__(self, x: Floats) -> Floats:
        apply = side_by_side if self.lower.nnz > _WORTH_A_THREAD else map
        below, above = apply(lambda triangle: triangle @ x, (self.lower, self.upper))
        return below + above - self.diagonal * x

    def row_spread(self, x: Floats) -> Floats:
        """√Σ_j (M_ij x_j)²"""
        return np.sqrt(np.abs(self._mapped(np.square) @ x**2))

    def norm_1(self) -> float:
        return float((self._mapped(np.abs) @ np.ones(len(self.diagonal))).max())

    def full(self) -> sparse.csc_array:
        return (self.lower + self.upper - sparse.diags_array(self.diagonal)).tocsc()

    def _mapped(self, function: np.ufunc) -> "Symmetric":
        lower = self.lower
        entries = function(lower.data), lower.indices, lower.indptr
        return Symmetric(sparse.csc_array(entries, lower.shape), function(self.diagonal))


class Cholesky:
    """The analysis of one pattern, for any values in it.

    There is room for one factor, so each factorisation ends the previous `Inverse`.
    """

    def __init__(self, lower: sparse.csc_array, turns: Floats | None = None) -> None:
        """The unknowns are eliminated by their `turns`, which are `Space.turns`, or else by minimum degree."""
        lower.sum_duplicates()  # CHOLMOD would keep one of them
        self._values, self._is_definite = lower.data, False
        if turns is not None and threads() > 1 and has_halves(lower, turns):
            self._factor: Factor | Halves = Halves(lower, turns)
        else:
            self._factor = Factor(lower, turns)
        if lower.nnz > _CROWDED:
            give_memory_back()

    def factorise(self, values: Floats | None = None) -> Inverse | None:
        """The inverse with these new values, or None if that matrix is not positive definite."""
        self._is_definite = self._factor.factorise(self._values if values is None else values)
        return self._solve if self._is_definite else None

    def _solve(self, right_side: Floats) -> Floats:
        """For a vector, or for several in columns."""
        if not self._is_definite:
            raise ArithmeticError("a later factorisation has ended this inverse")
        columns = right_side if right_side.ndim > 1 else right_side[:, None]
        return self._factor.solve(columns).reshape(right_side.shape)


def lu_inverse(matrix: Symmetric) -> Inverse | None:
    """For an indefinite matrix; None if it is singular. Pivoting needs the dofs scaled alike."""
    from scipy.sparse.linalg import splu  # slow to import, and seldom needed

    full = matrix.full()
    scale = sparse.diags_array(1 / np.sqrt(abs(full).sum(axis=0) + 1e-300))
    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    try:
        factors = splu((scale @ full @ scale).tocsc(), diag_pivot_thresh=0.001, **options)
    except RuntimeError:
        return None
    return lambda right_side: scale @ factors.solve(scale @ right_side)


def lower_triangle(matrix: sparse.csr_array, free: Mask) -> sparse.csc_array:
    """The lower triangle on the free dofs. Turning rows into columns sorts the indices too."""
    size = int(free.sum())
    index = np.where(free, np.cumsum(free) - 1, size).astype(matrix.indices.dtype)
    last_column = np.repeat(np.where(free, index, -1), np.diff(matrix.indptr))
    columns = index.take(matrix.indices)
    kept = np.flatnonzero(columns <= last_column)
    indptr = np.searchsorted(kept, matrix.indptr[np.r_[free, True]]).astype(index.dtype)
    lower = sparse.csr_array(
        (matrix.data.take(kept), columns.take(kept), indptr), (size, size)
    ).tocsc()
    lower.sum_duplicates()
    return lower


def on_one_pattern(parts: list[sparse.csc_array]) -> tuple[sparse.csc_array, list[Floats]]:
    """The union of the patterns and the diagonal, and each part's values in it. This empties the list.

    The parts' indices are sorted. So each part's entries stand in the union in their own order.
    """
    marks = sparse.eye_array(parts[0].shape[0], dtype=np.uint8, format="csc")
    for bit, part in enumerate(parts, 1):
        marks += sparse.csc_array(
            (np.full(part.nnz, 1 << bit, np.uint8), part.indices, part.indptr), part.shape
        )
    values = [np.zeros(marks.nnz) for _ in parts]
    for bit, row in enumerate(values, 1):
        row[(marks.data & 1 << bit) > 0] = parts.pop(0).data
    return marks, values
