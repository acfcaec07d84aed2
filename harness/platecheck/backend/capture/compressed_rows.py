"""The little that a worker does with a matrix in compressed rows, where SciPy may be absent."""

from typing import Any

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend.job import Matrix

_ROUND_OFF = 1e-11
_DOMINANT = 1e8  # a diagonal entry this much larger than the rest of its row imposes u


def compressed(matrix: Any) -> Matrix:
    """A copy of a matrix of SciPy, petsc4py or NumPy."""
    if hasattr(matrix, "getValuesCSR"):
        return Matrix(*matrix.getValuesCSR())
    if hasattr(matrix, "tocsr"):
        copy = matrix.tocsr(copy=True)
        return Matrix(copy.indptr, copy.indices, copy.data)
    rows, columns = np.nonzero(dense := np.asarray(matrix))
    return Matrix(np.searchsorted(rows, np.arange(len(dense) + 1)), columns, dense[rows, columns])


def size_of(matrix: Matrix) -> int:
    return len(matrix.indptr) - 1


def times(matrix: Matrix, vector: Floats) -> Floats:
    return _row_sums(matrix, matrix.data * vector[matrix.indices])


def agree(first: Matrix, second: Matrix, fixed: Ints) -> bool:
    """Whether their blocks of free dofs are equal, as one random vector shows."""
    probe = np.random.default_rng(0).uniform(1, 2, size_of(first))
    probe[fixed] = 0
    difference = np.abs(times(first, probe) - times(second, probe))
    return bool((difference <= _ROUND_OFF * _row_sums(first, np.abs(first.data)))[probe > 0].all())


def imposing_rows(matrix: Matrix) -> Ints:
    is_diagonal = _rows(matrix) == matrix.indices
    diagonal, rest = (
        _row_sums(matrix, np.abs(matrix.data) * part) for part in (is_diagonal, ~is_diagonal)
    )
    return np.flatnonzero(diagonal > _DOMINANT * rest)


def free_entries(matrix: Matrix, fixed: Ints) -> Ints:
    """row · size + column, of the entries that are no round-off, and lie in no fixed row or column."""
    rows, sizes = _rows(matrix), np.abs(matrix.data)
    is_kept = sizes > _ROUND_OFF * _row_sums(matrix, sizes)[rows]
    is_kept &= ~(np.isin(rows, fixed) | np.isin(matrix.indices, fixed))
    return (rows * size_of(matrix) + matrix.indices)[is_kept]


def with_unit_rows(block: Matrix, fixed: Ints) -> Matrix:
    """From the block of the free dofs, in ascending order."""
    size = size_of(block) + len(fixed)
    free = np.setdiff1d(np.arange(size), fixed)
    rows, columns = np.r_[free[_rows(block)], fixed], np.r_[free[block.indices], fixed]
    order = rows.argsort(kind="stable")
    starts = np.searchsorted(rows[order], np.arange(size + 1))
    return Matrix(starts, columns[order], np.r_[block.data, np.ones(len(fixed))][order])


def _rows(matrix: Matrix) -> Ints:
    return np.repeat(np.arange(size_of(matrix)), np.diff(matrix.indptr))


def _row_sums(matrix: Matrix, entries: Floats) -> Floats:
    return np.bincount(_rows(matrix), entries, size_of(matrix)).astype(float)
