"""The numeric variables in MATLAB's and Octave's files: MAT 4, 5 and 7.3, and Octave's text."""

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

from platecheck.errors import InputError, located
from platecheck.formats.packed import admit_bytes, gunzipped, hdf5_array
from platecheck.formats.text import decode

Variables = Iterator[tuple[str, Any]]

_OCTAVE_TEXT = re.compile(r"(?m)^[#%] name: .*\n[#%] type: ")
_OCTAVE_NUMBERS = re.compile(
    r"(?:(?:float|complex|sparse|bool|diagonal|u?int\d+) )*(?:matrix|scalar)|bool|(?:double_)?range|null_matrix"
)
_COMPRESSED = 15


def is_matlab_file(data: bytes) -> bool:
    """Octave's own binary format counts, so that `read_variables` can name it."""
    is_text = _OCTAVE_TEXT.search(decode(data[:4096]))
    return bool(data.startswith((b"MATLAB", b"Octave-1-")) or _is_version_4(data) or is_text)


def read_variables(data: bytes) -> dict[str, Any]:
    """Arrays with MATLAB's shapes, so that a scalar is 1 × 1, and sparse ones as `csc_array`.

    A struct's field is called "struct.field". Text, cell arrays and objects are left out.
    """
    data = gunzipped(data)
    if data.startswith(b"Octave-1-"):
        raise InputError(
            "Octave's own binary format is not read. Save the variables with `save -v7`"
        )
    if not is_matlab_file(data):
        raise InputError("this is not a file of MATLAB or Octave")
    try:
        with warnings.catch_warnings(action="ignore"):
            if data.startswith(b"MATLAB 7.3"):
                return _hdf5_variables(data)
            if data.startswith(b"MATLAB") or _is_version_4(data):
                return _binary_variables(data)
            return dict(_text_variables(decode(data)))
    except InputError:
        raise
    except Exception as error:  # each library raises its own kinds
        raise InputError(f"this MATLAB file is damaged or cut short ({str(error)[:200]})") from None


def _is_version_4(data: bytes) -> bool:
    """It has no mark, but starts with five integers and a name."""
    for order, machine in ("<", 0), (">", 1000):
        kind, rows, columns, is_complex, length = struct.unpack(
            f"{order}5i", data[:20].ljust(20, b"\xff")
        )
        if (
            0 <= kind - machine <= 52
            and min(rows, columns) >= 0
            and is_complex in (0, 1)
            and 1 < length < 256
        ):
            return bool(re.fullmatch(rb"[A-Za-z_]\w*\0+", data[20 : 20 + length]))
    return False


def _binary_variables(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB"):
        admit_bytes(sum(_unpacked_sizes(data)))
    for _, shape, kind in scipy.io.whosmat(io.BytesIO(data)):
        admit_bytes(
            8 * (max(shape) if kind in ("sparse", "logical") else math.prod(map(int, shape)))
        )
    loaded = scipy.io.loadmat(io.BytesIO(data))
    return dict(
        pair
        for name, value in loaded.items()
        if name[:2] != "__"
        for pair in _flattened(name, value)
    )


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    """Each variable of version 5 starts with its type and size, and so does what a compressed one unpacks to."""
    tag, start = struct.Struct("<2I" if data[126:128] == b"IM" else ">2I"), 128
    while start + tag.size <= len(data):
        kind, size = tag.unpack_from(data, start)
        start += tag.size
        if kind == _COMPRESSED:
            yield tag.unpack(zlib.decompressobj().decompress(data[start : start + 4096], tag.size))[
                1
            ]
        start += size


def _flattened(name: str, value: Any) -> Variables:
    if sparse.issparse(value):
        yield name, _checked(sparse.csc_array(value))
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield name, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flattened(f"{name}.{field}", value[field].item())


def _checked(matrix: Any) -> Any:
    """SciPy's compiled loops trust the indices."""
    matrix.check_format(full_check=True)
    return matrix


def _hdf5_variables(data: bytes) -> dict[str, Any]:
    import h5py

    def numbers(dataset: Any) -> np.ndarray:
        values = hdf5_array(dataset)
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def members(group: Any, prefix: str) -> Variables:
        for name, item in group.items():
            kind = np.bytes_(item.attrs.get("MATLAB_class", b"double"))
            if name.startswith("#") or not re.fullmatch(
                rb"double|single|logical|u?int\d+|struct", kind
            ):
                continue
            if "MATLAB_sparse" in item.attrs:
                starts = numbers(item["jc"]).astype(int)
                values, rows = (
                    numbers(item[part]) if part in item else np.zeros(0) for part in ("data", "ir")
                )
                shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
                yield (
                    prefix + name,
                    _checked(sparse.csc_array((values, rows.astype(int), starts), shape)),
                )
            elif isinstance(item, h5py.Group):
                yield from members(item, f"{prefix}{name}.")
            elif item.attrs.get("MATLAB_empty"):
                yield prefix + name, np.zeros((0, 0))
            elif item.dtype.kind != "O":
                yield prefix + name, np.atleast_2d(numbers(item).T)

    with h5py.File(io.BytesIO(data)) as file:
        return dict(members(file, ""))


def _text_variables(text: str) -> Variables:
    """The members of a struct or cell array follow it, and only their number says where they end."""
    owners: list[
        str | None
    ] = []  # for each member still to come, its prefix; None if it is left out
    for entry in re.split(r"(?m)^[#%] name: ", text)[1:]:
        name, _, body = entry.partition("\n")
        header = {key: value.strip() for key, value in re.findall(r"(?m)^[#%] (\w+): (.*)", body)}
        kind, prefix = header["type"].removeprefix("global "), owners.pop() if owners else ""
        words = re.sub(r"(?m)^[#%].*", "", body).split()
        full_name = f"{prefix}{name.strip()}"
        if kind in ("scalar struct", "struct", "class", "cell", "function handle"):
            count = (
                math.prod(_text_shape(header, words))
                if kind == "cell"
                else int(header.get("length", 0))
            )
            is_kept = kind == "scalar struct" and prefix is not None
            owners += [f"{full_name}." if is_kept else None] * min(count, len(text))
        elif prefix is not None and _OCTAVE_NUMBERS.fullmatch(kind):
            with located(full_name):
                yield full_name, _text_array(kind, header, words)


def _text_shape(header: dict[str, str], words: list[str]) -> tuple[int, ...]:
    if "ndims" in header:
        return tuple(map(int, words[: int(header["ndims"])]))
    return int(header.get("rows", 1)), int(header.get("columns", 1))


def _text_array(kind: str, header: dict[str, str], words: list[str]) -> Any:
    shape, words = _text_shape(header, words), words[int(header.get("ndims", 0)) :]
    words = ["nan" if word == "NA" else word for word in words]
    if "complex" in kind:
        values = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    else:
        values = np.array(words, float)
    if "range" in kind:
        first, last, step = values[:3]
        admit_bytes(8 * (count := max(math.floor((last - first) / step + 1e-10) + 1, 0)))
        return first + step * np.arange(count)[None]

    is_sparse, is_diagonal = "sparse" in kind, "diagonal" in kind
    expected = (
        3 * int(header["nnz"]) if is_sparse else min(shape) if is_diagonal else math.prod(shape)
    )
    if len(values) != expected:
        raise InputError(f"it has {len(values):,} numbers, and should have {expected:,}")
    admit_bytes(8 * max(shape))
    if is_sparse:
        rows, columns = values.reshape(-1, 3).T[:2].real.astype(int) - 1
        return sparse.csc_array((values[2::3], (rows, columns)), shape)
    if is_diagonal:
        return sparse.csc_array((values, (np.arange(expected),) * 2), shape)
    return values.reshape(shape, order="F" if "ndims" in header else "C")
