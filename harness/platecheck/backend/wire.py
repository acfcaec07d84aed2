"""The binary file of named arrays in which jobs and results cross between processes.

All numbers are little-endian:

    file  = "PLATECHK"  u32 version  u32 count  entry*
    entry = u32 length  name  kind  u32 rank  u64 extent*  data in row-major order

`kind` is one byte: "d" for float64, "q" for int64, "i" for int32 and "s" for UTF-8 text.
"""

import io
import math
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

MAGIC = b"PLATECHK"
VERSION = 1
_DTYPES = {b"d": "<f8", b"q": "<i8", b"i": "<i4", b"s": "u1"}
_MOST_AXES = 4
_LONGEST_AXIS = 2**40
"""An entry beyond these limits comes from a damaged file."""

Entries = dict[str, Any]
"""A file's content: arrays, numbers and strings by their names."""


class WireError(ValueError):
    """The file is cut short, or is not in this format."""


def write(path: Path, entries: Mapping[str, Any]) -> None:
    """Write the entries that are not None. The file appears whole or not at all."""
    partial = path.with_name(path.name + ".part")
    with partial.open("wb") as file:
        _write(file, entries)
    partial.replace(path)


def read(path: Path) -> Entries:
    """Read a file's entries as arrays and strings."""
    with path.open("rb") as file:
        return _read(file, path.stat().st_size)


def dumps(entries: Mapping[str, Any]) -> bytes:
    """Return the bytes that `write` would put into a file."""
    file = io.BytesIO()
    _write(file, entries)
    return file.getvalue()


def loads(content: bytes) -> Entries:
    """Return the entries that `read` would find in a file with these bytes."""
    return _read(io.BytesIO(content), len(content))


def _write(file: io.BufferedIOBase, entries: Mapping[str, Any]) -> None:
    present = {name: value for name, value in entries.items() if value is not None}
    file.write(MAGIC + struct.pack("<II", VERSION, len(present)))
    for name, value in present.items():
        kind, array = _encode(value)
        label = name.encode()
        file.write(struct.pack("<I", len(label)) + label + kind)
        file.write(struct.pack(f"<I{array.ndim}Q", array.ndim, *array.shape))
        file.write(array.reshape(-1).data)


def _read(file: io.BufferedIOBase, size: int) -> Entries:
    """Read all entries from a file of `size` bytes."""
    if file.read(len(MAGIC)) != MAGIC:
        raise WireError("the file is not in platecheck's binary format")
    version, count = struct.unpack("<II", _take(file, 8, size))
    if version != VERSION:
        raise WireError(f"the file has format {version}, not {VERSION}")
    return dict(_read_entry(file, size) for _ in range(count))


def _encode(value: Any) -> tuple[bytes, Any]:
    """Return the kind of a value, and its data as a contiguous array of that kind."""
    if isinstance(value, str):
        return b"s", np.frombuffer(value.encode(errors="replace"), "u1")
    array = np.asarray(value)
    integer_kind = b"i" if array.itemsize <= 4 else b"q"
    kind = b"d" if array.dtype.kind == "f" else integer_kind
    return kind, np.asarray(array, _DTYPES[kind], order="C")


def _read_entry(file: io.BufferedIOBase, size: int) -> tuple[str, Any]:
    """Read the next entry's name and value, allocating no more than the file can hold."""
    (length,) = struct.unpack("<I", _take(file, 4, size))
    name = _take(file, length, size).decode(errors="replace")
    kind, rank = struct.unpack("<cI", _take(file, 5, size))
    if kind not in _DTYPES or rank > _MOST_AXES:
        raise WireError(f"the entry {name[:40]!r} is damaged")
    shape = struct.unpack(f"<{rank}Q", _take(file, 8 * rank, size))
    dtype = np.dtype(_DTYPES[kind])
    byte_count = math.prod(shape) * dtype.itemsize
    if max(shape, default=0) > _LONGEST_AXIS or byte_count > size - file.tell():
        raise WireError("the file is cut short")
    array = np.empty(shape, dtype)
    file.readinto(array.reshape(-1).data)
    if kind == b"s":
        return name, array.tobytes().decode(errors="replace")
    return name, array


def _take(file: io.BufferedIOBase, count: int, size: int) -> bytes:
    """Read `count` bytes, or refuse if a file of `size` bytes has fewer left."""
    if count > size - file.tell():
        raise WireError("the file is cut short")
    return file.read(count)
