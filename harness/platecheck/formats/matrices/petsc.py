"""Reading PETSc's binary files.

A file is a sequence of objects without names. All numbers are big-endian, the integers have 32 or
64 bits, and the values are doubles.

- A vector has its class id, its length, and its values.
- A sparse matrix has its class id, its numbers of rows, columns and entries, the number of entries
  in each row, the column of each entry, and the values.
- A dense matrix has −1 as its number of entries, and then its values row by row.

The symmetric format SBAIJ writes only the blocks on and above the diagonal, under the header of any
other sparse matrix. So only the places of the stored entries tell it.
"""

from typing import Any

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError

_MATRIX_CLASS = 1211216
_VECTOR_CLASS = 1211214
_DENSE = -1


def is_petsc(data: bytes) -> bool:
    """Tell whether the data starts with the class id of a matrix or a vector."""
    return _integer_type(data) is not None


def petsc_objects(data: bytes) -> dict[str, Any]:
    """Return the file's objects, named by kind and position, as in "matrix 1" and "vector 2"."""
    stream = _Stream(data)
    objects: dict[str, Any] = {}
    while stream.position < len(data):
        class_id, rows = map(int, stream.integers(2))
        if class_id == _VECTOR_CLASS:
            objects[f"vector {len(objects) + 1}"] = stream.doubles(rows)
        elif class_id == _MATRIX_CLASS:
            objects[f"matrix {len(objects) + 1}"] = _matrix(stream, rows)
        else:
            raise InputError(
                "expected only matrices and vectors of real doubles in PETSc's binary file"
            )
    return objects


def whole_of_sbaij(stored: sparse.csr_array) -> sparse.csr_array | None:
    """Return the symmetric matrix of which SBAIJ would store these entries, if there is one.

    Stored zeros count. So a matrix that has room for its lower triangle, and no values there,
    is not taken for SBAIJ. The blocks on the diagonal are stored whole, and stay as they are.
    """
    size = stored.shape[0]
    rows = np.repeat(np.arange(size), np.diff(stored.indptr))
    columns = stored.indices
    # The lower left corner of a diagonal block is the entry that lies furthest below the diagonal.
    block_size = 1 + int((rows - columns).max(initial=0))
    block_rows = rows // block_size
    block_columns = columns // block_size
    is_above = block_rows < block_columns
    if size % block_size or (block_rows > block_columns).any() or not is_above.any():
        return None
    block_count = len(np.unique(block_rows * size + block_columns))
    if block_count * block_size**2 != len(rows):
        return None
    mirrored = (stored.data[is_above], (columns[is_above], rows[is_above]))
    return stored + sparse.csr_array(mirrored, stored.shape)


class _Stream:
    """A cursor that takes arrays from the file one after another."""

    def __init__(self, data: bytes) -> None:
        self.position = 0
        self._data = data
        self._integer_type = _integer_type(data)

    def integers(self, count: int) -> Ints:
        return self._take(count, self._integer_type).astype(np.int64)

    def doubles(self, count: int) -> Floats:
        return self._take(count, ">f8").astype(float)

    def _take(self, count: int, dtype: str | None) -> np.ndarray:
        start = self.position
        self.position += count * np.dtype(dtype).itemsize
        if count < 0 or self.position > len(self._data):
            raise InputError("PETSc's binary file is cut short")
        return np.frombuffer(self._data[start : self.position], dtype)


def _matrix(stream: _Stream, rows: int) -> Any:
    """Read the part of a matrix that follows its number of rows."""
    columns, entry_count = map(int, stream.integers(2))
    if entry_count == _DENSE:
        return stream.doubles(rows * columns).reshape(rows, columns)
    row_starts = np.r_[0, np.cumsum(stream.integers(rows))]
    indices = stream.integers(entry_count)
    values = stream.doubles(entry_count)
    return sparse.csr_array((values, indices, row_starts), (rows, columns))


def _integer_type(data: bytes) -> str | None:
    """Return the dtype of the file's integers, which the width of its first class id shows."""
    for size in (4, 8):
        if int.from_bytes(data[:size]) in (_MATRIX_CLASS, _VECTOR_CLASS):
            return f">i{size}"
    return None
