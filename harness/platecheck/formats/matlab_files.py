"""Reading the numeric variables in the files that MATLAB and Octave save.

- MAT 4 has no mark. Each variable starts with five integers and its name. SciPy reads it.
- MAT 5, which `save -v7` writes too, starts with "MATLAB". After a header of 128 bytes, each
  variable starts with a tag of its data type and its size, and may be compressed. SciPy reads it.
- MAT 7.3 is HDF5, with a dataset for each array and a group for each struct or sparse matrix.
- Octave's text format is described in `octave_text`.
"""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from scipy import sparse

from platecheck.errors import InputError
from platecheck.formats.failures import as_input_error
from platecheck.formats.octave_text import is_octave_text, text_variables
from platecheck.formats.packed import admit_bytes, gunzipped, hdf5_array
from platecheck.formats.text import decode

_Variables = Iterator[tuple[str, Any]]

_OCTAVE_BINARY = b"Octave-1-"
_VERSION_4_HEADER_BYTES = 20
_VERSION_5_HEADER_BYTES = 128
_COMPRESSED = 15  # the data type of a compressed variable in MAT 5
_HDF5_CLASSES = re.compile(rb"double|single|logical|u?int\d+|struct")


def is_matlab_file(data: bytes) -> bool:
    """Tell whether MATLAB or Octave saved this file.

    Octave's own binary format counts, so that `read_variables` can refuse it by name.
    """
    return (
        data.startswith((b"MATLAB", _OCTAVE_BINARY))
        or _is_version_4(data)
        or is_octave_text(decode(data[:4096]))
    )


def read_variables(data: bytes) -> dict[str, Any]:
    """Return the numeric variables of a file by name.

    Arrays have MATLAB's shapes, so that a scalar is 1 × 1, and a sparse one is a `csc_array`.
    A struct's field is called "struct.field". Text, cell arrays and objects are left out.
    """
    data = gunzipped(data)
    if data.startswith(_OCTAVE_BINARY):
        raise InputError(
            "Octave's own binary format is not read. Save the variables with `save -v7`"
        )
    if not is_matlab_file(data):
        raise InputError("this is not a file of MATLAB or Octave")
    with (
        as_input_error("this MATLAB file is damaged or cut short ({})"),
        warnings.catch_warnings(action="ignore"),
    ):
        if data.startswith(b"MATLAB 7.3"):
            return _hdf5_variables(data)
        if data.startswith(b"MATLAB") or _is_version_4(data):
            return _binary_variables(data)
        return dict(text_variables(decode(data)))


def _is_version_4(data: bytes) -> bool:
    """Tell whether the data starts with a plausible header and name of a variable in MAT 4."""
    header = data[:_VERSION_4_HEADER_BYTES].ljust(_VERSION_4_HEADER_BYTES, b"\xff")
    # The thousands of the type code give the byte order. Its tens, up to 5, give the precision,
    # and its units, up to 2, say whether the matrix is full, text or sparse.
    for byte_order, thousands in ("<", 0), (">", 1000):
        type_code, rows, columns, is_complex, name_length = struct.unpack(f"{byte_order}5i", header)
        if (
            0 <= type_code - thousands <= 52
            and min(rows, columns) >= 0
            and is_complex in (0, 1)
            and 1 < name_length < 256
        ):
            name = data[len(header) : len(header) + name_length]
            return bool(re.fullmatch(rb"[A-Za-z_]\w*\0+", name))
    return False


def _binary_variables(data: bytes) -> dict[str, Any]:
    """Read MAT 4 or 5 with SciPy, once the declared sizes are known to be within the limit."""
    if data.startswith(b"MATLAB"):
        admit_bytes(sum(_unpacked_sizes(data)))
    for _, shape, kind in scipy.io.whosmat(io.BytesIO(data)):
        may_be_sparse = kind in ("sparse", "logical")
        admit_bytes(8 * (max(shape) if may_be_sparse else math.prod(map(int, shape))))
    variables: dict[str, Any] = {}
    for name, value in scipy.io.loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):  # SciPy's own entries, such as __header__
            variables.update(_numeric_parts(name, value))
    return variables


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    """Yield the size in bytes that each compressed variable of MAT 5 unpacks to.

    The unpacked data starts with a tag of its own, so only that much needs to be unpacked.
    """
    start = _VERSION_5_HEADER_BYTES
    is_little_endian = data[start - 2 : start] == b"IM"
    tag = struct.Struct("<2I" if is_little_endian else ">2I")
    while start + tag.size <= len(data):
        data_type, size = tag.unpack_from(data, start)
        start += tag.size
        if data_type == _COMPRESSED:
            inner_tag = zlib.decompressobj().decompress(data[start : start + 4096], tag.size)
            _, unpacked_size = tag.unpack(inner_tag)
            yield unpacked_size
        start += size


def _numeric_parts(name: str, value: Any) -> _Variables:
    """Yield a variable that SciPy has loaded if it is numeric, or a struct's numeric fields."""
    if sparse.issparse(value):
        yield name, _with_checked_indices(sparse.csc_array(value))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield name, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_parts(f"{name}.{field}", value[field].item())


def _with_checked_indices(matrix: Any) -> Any:
    """Return a sparse matrix after checking its indices, which SciPy's compiled loops trust."""
    matrix.check_format(full_check=True)
    return matrix


def _hdf5_variables(data: bytes) -> dict[str, Any]:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        return dict(_hdf5_members(file, prefix=""))


def _hdf5_members(group: Any, prefix: str) -> _Variables:
    """Yield the numeric variables in a group of MAT 7.3, with `prefix` in front of their names."""
    import h5py

    for name, item in group.items():
        matlab_class = np.bytes_(item.attrs.get("MATLAB_class", b"double"))
        if name.startswith("#") or not _HDF5_CLASSES.fullmatch(matlab_class):
            continue
        if "MATLAB_sparse" in item.attrs:
            yield prefix + name, _hdf5_sparse_matrix(item)
        elif isinstance(item, h5py.Group):
            yield from _hdf5_members(item, f"{prefix}{name}.")
        elif item.attrs.get("MATLAB_empty"):
            yield prefix + name, np.zeros((0, 0))
        elif item.dtype.kind != "O":
            # MATLAB stores arrays column by column, so HDF5 has their axes reversed.
            yield prefix + name, np.atleast_2d(_hdf5_numbers(item).T)


def _hdf5_sparse_matrix(group: Any) -> Any:
    """Build a matrix from its compressed columns. One without entries lacks `data` and `ir`."""
    column_starts = _hdf5_numbers(group["jc"]).astype(int)
    values = _hdf5_numbers(group["data"]) if "data" in group else np.zeros(0)
    rows = _hdf5_numbers(group["ir"]) if "ir" in group else np.zeros(0)
    shape = int(group.attrs["MATLAB_sparse"]), len(column_starts) - 1
    return _with_checked_indices(sparse.csc_array((values, rows.astype(int), column_starts), shape))


def _hdf5_numbers(dataset: Any) -> np.ndarray:
    """Load a dataset. Complex numbers are stored as records of `real` and `imag`."""
    values = hdf5_array(dataset)
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
