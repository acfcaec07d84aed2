"""From a file, or from an object, to a square matrix of finite real numbers."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.formats.matrices.text_formats import matrix_in_text
from platecheck.formats.matrices.variables import only, variables_in
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import decode, read_bytes


def read_matrix(path: Path) -> sparse.csr_array:
    """The formats are told apart by their content."""
    with located(path):
        data = read_bytes(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                matrix = _parse(gunzipped(data))
        except InputError:
            raise
        except Exception as error:  # each reader raises its own kinds
            raise InputError(f"the matrix cannot be read: {str(error)[:200]}") from None
        return valid_matrix(matrix)


def _parse(data: bytes) -> Any:
    if (variables := variables_in(data)) is None:
        return matrix_in_text(decode(data))
    return only(square_matrices(variables), "square matrix", "matrix")


def square_matrices(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Scalars, which MATLAB stores as 1 × 1, count only if there is nothing else."""
    shapes: dict[str, tuple[int, ...]] = {
        name: getattr(value, "shape", ()) for name, value in variables.items()
    }
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1]]
    return {
        name: variables[name] for name in [name for name in square if shapes[name][0] > 1] or square
    }


def valid_matrix(given: Any) -> sparse.csr_array:
    """A copy of a matrix of SciPy, NumPy or petsc4py."""
    try:
        if hasattr(given, "getValuesCSR"):
            given = sparse.csr_array(given.getValuesCSR()[::-1], given.getSize())
        matrix = given if sparse.issparse(given) else np.asarray(given)
        if matrix.dtype.kind not in "fiuc":
            raise TypeError(
                f"it holds {type(given).__name__ if matrix.ndim == 0 else matrix.dtype}"
            )
        if hasattr(matrix, "check_format"):
            matrix = matrix.copy()
            matrix.check_format()  # SciPy crashes on indices that are out of range
    except (TypeError, ValueError) as error:
        raise InputError(f"this is not a matrix of numbers: {str(error)[:200]}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix has the shape {matrix.shape}, and must be square")
    if matrix.shape[0] > 10 * limits.NDOF:
        raise InputError(
            f"the matrix has {matrix.shape[0]:,} rows, over the limit of {10 * limits.NDOF:,}"
        )
    entries = sparse.coo_array(matrix)
    if (is_bad := ~np.isfinite(entries.data) | (entries.data.imag != 0)).any():
        row, column = entries.row[is_bad][0] + 1, entries.col[is_bad][0] + 1
        raise InputError(f"the entry in row {row}, column {column} is not a finite real number")
    return sparse.csr_array(
        (entries.data.real.astype(float), (entries.row, entries.col)), entries.shape
    )
