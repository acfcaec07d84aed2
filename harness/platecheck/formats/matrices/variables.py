"""Files that hold arrays by name: MATLAB's and Octave's, NumPy's and SciPy's, PETSc's, and our own."""

import io
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.backend import wire
from platecheck.errors import InputError
from platecheck.formats.matlab_files import is_matlab_file, read_variables
from platecheck.formats.matrices.petsc import is_petsc, petsc_objects
from platecheck.formats.packed import admit_bytes

T = TypeVar("T")
_TRIPLETS = (("row", "col", "data"), ("rows", "cols", "data"), ("rows", "columns", "values"))


def variables_in(data: bytes) -> dict[str, Any] | None:
    """None if it is no such file. A sparse matrix that is stored in parts is put together, as `matrix`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(data)
    except InputError:
        raise
    except Exception as error:  # each reader raises its own kinds
        raise InputError(f"the file cannot be read: {str(error)[:200]}") from None


def _read(data: bytes) -> dict[str, Any] | None:
    if data.startswith(b"PK\3\4"):
        return with_whole_matrix(_npz_arrays(data))
    if data.startswith(b"\x93NUMPY"):
        return {"array": np.load(io.BytesIO(data), allow_pickle=False)}
    if data.startswith(wire.MAGIC):
        return with_whole_matrix(wire.loads(data))
    if is_petsc(data):
        return petsc_objects(data)
    return read_variables(data) if is_matlab_file(data) else None


def _npz_arrays(data: bytes) -> dict[str, Any]:
    archive, arrays = np.load(io.BytesIO(data), allow_pickle=False), {}
    admit_bytes(sum(member.file_size for member in archive.zip.infolist()))
    if {"format", "shape", "data"} <= set(archive):
        arrays["matrix"] = sparse.load_npz(io.BytesIO(data))
    for name in archive:
        try:
            arrays[name] = archive[name]
        except ValueError:
            raise InputError(
                f"`{name}` is a pickled object, which could run code and is not loaded. "
                "Save a sparse matrix A as data=A.data, indices=A.indices, indptr=A.indptr, in CSR"
            ) from None
    return arrays


def with_whole_matrix(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The parts are those of CSR, or triplets with indices from 0."""
    parts = next(
        (
            names
            for names in [("indptr", "indices", "data"), *_TRIPLETS]
            if set(names) <= set(arrays)
        ),
        None,
    )
    if parts is None:
        return dict(arrays)
    first, second, values = (arrays[name] for name in parts)
    if "matrix" in arrays:
        matrix = arrays["matrix"]
    elif parts[0] == "indptr":
        matrix = sparse.csr_array((values, second, first), (len(first) - 1,) * 2)
    else:
        size = max(first.max(), second.max()) + 1
        matrix = sparse.coo_array(
            (values, (first, second)), tuple(arrays.get("shape", (size, size)))
        )
    return {name: value for name, value in arrays.items() if name not in (*parts, "shape")} | {
        "matrix": matrix
    }


def real_arrays(variables: Mapping[str, Any]) -> dict[str, Floats]:
    """The dense arrays of real numbers with one or two axes."""
    dense = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    return {
        name: a.astype(float)
        for name, a in dense.items()
        if a.dtype.kind in "fiu" and a.ndim in (1, 2)
    }


def only(candidates: Mapping[str, T], what: str, preferred: str) -> T:
    """The one candidate, or the one that is called `preferred`."""
    if preferred in candidates:
        return candidates[preferred]
    if len(candidates) != 1:
        advice = f". Save the right one alone, or as `{preferred}`" if candidates else ""
        raise InputError(
            f"it must hold one {what}, and holds: {', '.join(list(candidates)[:20]) or 'none'}{advice}"
        )
    return next(iter(candidates.values()))
