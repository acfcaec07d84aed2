"""Reading files that hold arrays by name, and choosing among those arrays.

These are the files of MATLAB and Octave, NumPy's .npy and .npz, SciPy's sparse .npz, PETSc's binary
files, and platecheck's own wire format.
"""

import io
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.backend import wire
from platecheck.errors import InputError
from platecheck.formats.failures import as_input_error
from platecheck.formats.matlab_files import is_matlab_file, read_variables
from platecheck.formats.matrices.petsc import is_petsc, petsc_objects
from platecheck.formats.packed import admit_bytes

T = TypeVar("T")

_ZIP_MAGIC = b"PK\3\4"
_NPY_MAGIC = b"\x93NUMPY"
# The names under which the three arrays of a sparse matrix may be stored.
_CSR = ("indptr", "indices", "data")
_TRIPLETS = (("row", "col", "data"), ("rows", "cols", "data"), ("rows", "columns", "values"))


def variables_in(data: bytes) -> dict[str, Any] | None:
    """Return a file's arrays by name, or None if it is in none of these formats."""
    with as_input_error("the file cannot be read: {}"), warnings.catch_warnings(action="ignore"):
        if data.startswith(_ZIP_MAGIC):
            return with_whole_matrix(_npz_arrays(data))
        if data.startswith(_NPY_MAGIC):
            return {"array": np.load(io.BytesIO(data), allow_pickle=False)}
        if data.startswith(wire.MAGIC):
            return with_whole_matrix(wire.loads(data))
        if is_petsc(data):
            return petsc_objects(data)
        return read_variables(data) if is_matlab_file(data) else None


def _npz_arrays(data: bytes) -> dict[str, Any]:
    """Load the arrays of an .npz, and if SciPy's `save_npz` wrote it, its matrix as `matrix`."""
    archive = np.load(io.BytesIO(data), allow_pickle=False)
    admit_bytes(sum(member.file_size for member in archive.zip.infolist()))
    arrays = {}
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
    """Replace the three arrays of a sparse matrix by the matrix itself, under the name `matrix`.

    They are those of CSR, or triplets with indices from 0. The other arrays stay as they are.
    """
    parts = next((names for names in (_CSR, *_TRIPLETS) if set(names) <= set(arrays)), None)
    if parts is None:
        return dict(arrays)
    if "matrix" in arrays:
        matrix = arrays["matrix"]
    elif parts == _CSR:
        row_starts, columns, values = (arrays[name] for name in parts)
        size = len(row_starts) - 1
        matrix = sparse.csr_array((values, columns, row_starts), (size, size))
    else:
        rows, columns, values = (arrays[name] for name in parts)
        size = max(rows.max(), columns.max()) + 1
        shape = tuple(arrays.get("shape", (size, size)))
        matrix = sparse.coo_array((values, (rows, columns)), shape)
    others = {name: value for name, value in arrays.items() if name not in (*parts, "shape")}
    return others | {"matrix": matrix}


def real_arrays(variables: Mapping[str, Any]) -> dict[str, Floats]:
    """Select the dense arrays of real numbers with one or two axes, and convert them to floats."""
    return {
        name: value.astype(float)
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim in (1, 2)
    }


def choose_variable(candidates: Mapping[str, T], what: str, preferred: str) -> T:
    """Return the candidate that is called `preferred`, or else the only one.

    `what` describes the candidates in the message if there are none, or several.
    """
    if preferred in candidates:
        return candidates[preferred]
    if len(candidates) != 1:
        names = ", ".join(list(candidates)[:20]) or "none"
        advice = f". Save the right one alone, or as `{preferred}`" if candidates else ""
        raise InputError(f"it must hold one {what}, and holds: {names}{advice}")
    return next(iter(candidates.values()))
