"""PETSc's binary files: big-endian, with indices of 32 or 64 bits."""

from typing import Any

import numpy as np
from scipy import sparse

from platecheck.errors import InputError

_MATRIX, _VECTOR = 1211216, 1211214
_DENSE = -1


def is_petsc(data: bytes) -> bool:
    return _index_type(data) is not None


def petsc_objects(data: bytes) -> dict[str, Any]:
    """Each matrix and vector in the file. They have no names there."""
    index, objects, place = _index_type(data), dict[str, Any](), 0

    def take(kind: str | None, count: int) -> Any:
        nonlocal place
        start, place = place, place + int(count) * np.dtype(kind).itemsize
        if count < 0 or place > len(data):
            raise InputError("PETSc's binary file is cut short")
        return np.frombuffer(data[start:place], kind).astype(float if kind == ">f8" else np.int64)

    while place < len(data):
        class_id, rows = map(int, take(index, 2))
        if class_id == _VECTOR:
            objects[f"vector {len(objects) + 1}"] = take(">f8", rows)
            continue
        if class_id != _MATRIX:
            raise InputError(
                "expected only matrices and vectors of real doubles in PETSc's binary file"
            )
        columns, entries = map(int, take(index, 2))
        if entries == _DENSE:
            matrix = take(">f8", rows * columns).reshape(rows, columns)
        else:
            starts, indices = np.r_[0, np.cumsum(take(index, rows))], take(index, entries)
            matrix = sparse.csr_array((take(">f8", entries), indices, starts), (rows, columns))
        objects[f"matrix {len(objects) + 1}"] = matrix
    return objects


def _index_type(data: bytes) -> str | None:
    return next(
        (f">i{size}" for size in (4, 8) if int.from_bytes(data[:size]) in (_MATRIX, _VECTOR)), None
    )
