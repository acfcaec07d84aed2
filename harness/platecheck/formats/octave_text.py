"""Reading the numeric variables in Octave's text format, which its `save` writes by default.

Each variable has a header of comment lines, which start with # or %, and then its numbers:

    # name: c4n
    # type: matrix
    # rows: 5
    # columns: 2
    0 0
    ...

A matrix is written row by row. With `ndims` in place of `rows` and `columns`, the shape precedes
the numbers, which then run column by column. A sparse matrix has `nnz` triplets of row, column and
value, a diagonal matrix has only its diagonal, and a range has its start, its end and its step.

The members of a struct or a cell array follow it as variables of their own. Only their number
tells where they end.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from platecheck.errors import InputError, located
from platecheck.formats.packed import admit_bytes

_HEADER_START = re.compile(r"(?m)^[#%] name: .*\n[#%] type: ")
_NUMERIC_TYPE = re.compile(
    r"(?:(?:float|complex|sparse|bool|diagonal|u?int\d+) )*(?:matrix|scalar)"
    r"|bool|(?:double_)?range|null_matrix"
)
_CONTAINER_TYPES = ("scalar struct", "struct", "class", "cell", "function handle")
_RANGE_ROUND_OFF = 1e-10  # in steps: how far a range's last value may lie beyond its end


def is_octave_text(text: str) -> bool:
    """Tell whether a text holds the header of a variable."""
    return bool(_HEADER_START.search(text))


def text_variables(text: str) -> Iterator[tuple[str, Any]]:
    """Yield the name and the array of each numeric variable, and of each such field of a struct."""
    # A stack with an entry for each member that is still to come: the prefix of its name, or None
    # if it is left out.
    pending: list[str | None] = []
    for entry in re.split(r"(?m)^[#%] name: ", text)[1:]:
        name, _, body = entry.partition("\n")
        header = {key: value.strip() for key, value in re.findall(r"(?m)^[#%] (\w+): (.*)", body)}
        kind = header["type"].removeprefix("global ")
        words = re.sub(r"(?m)^[#%].*", "", body).split()
        prefix = pending.pop() if pending else ""
        full_name = f"{prefix}{name.strip()}"
        if kind in _CONTAINER_TYPES:
            is_kept = kind == "scalar struct" and prefix is not None
            member_prefix = f"{full_name}." if is_kept else None
            # A damaged count must not fill the memory, and no text has more members than letters.
            pending += [member_prefix] * min(_member_count(kind, header, words), len(text))
        elif prefix is not None and _NUMERIC_TYPE.fullmatch(kind):
            with located(full_name):
                yield full_name, _array(kind, header, words)


def _member_count(kind: str, header: dict[str, str], words: list[str]) -> int:
    if kind == "cell":
        return math.prod(_shape(header, words))
    return int(header.get("length", 0))


def _shape(header: dict[str, str], words: list[str]) -> tuple[int, ...]:
    if "ndims" in header:
        return tuple(map(int, words[: int(header["ndims"])]))
    return int(header.get("rows", 1)), int(header.get("columns", 1))


def _array(kind: str, header: dict[str, str], words: list[str]) -> Any:
    """Build a dense or sparse array from a variable's type, its header and the words below it."""
    shape = _shape(header, words)
    values = _values(words[int(header.get("ndims", 0)) :], is_complex="complex" in kind)
    if "range" in kind:
        first, last, step = values[:3]
        count = max(math.floor((last - first) / step + _RANGE_ROUND_OFF) + 1, 0)
        admit_bytes(8 * count)
        return first + step * np.arange(count)[None]

    if "sparse" in kind:
        expected = 3 * int(header["nnz"])
    elif "diagonal" in kind:
        expected = min(shape)
    else:
        expected = math.prod(shape)
    if len(values) != expected:
        raise InputError(f"it has {len(values):,} numbers, and should have {expected:,}")
    admit_bytes(8 * max(shape))

    if "sparse" in kind:
        triplets = values.reshape(-1, 3)
        rows, columns = triplets[:, :2].T.real.astype(int) - 1
        return sparse.csc_array((triplets[:, 2], (rows, columns)), shape)
    if "diagonal" in kind:
        diagonal = np.arange(expected)
        return sparse.csc_array((values, (diagonal, diagonal)), shape)
    return values.reshape(shape, order="F" if "ndims" in header else "C")


def _values(words: list[str], is_complex: bool) -> np.ndarray:
    """Convert words to numbers. A complex one is written (re,im), and NA is a missing value."""
    words = ["nan" if word == "NA" else word for word in words]
    if is_complex:
        return np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    return np.array(words, float)
