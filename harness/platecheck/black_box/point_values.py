"""A solver's answer: u at points of its own choice, from a table, a VTK file or arrays.

A table is text with one row for each point. Any lines before the first row are its heading, of
which one may name the columns. Without names the columns are x, y, u, or x, y, a constant z, u, or
a running number, x, y, u.
"""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.matrices.tables import is_numbering, read_table
from platecheck.formats.meshes.formats import read_content
from platecheck.formats.text import decode, read_bytes

_MOST_POINTS = 5_000_000
_MOST_BYTES = 100 * _MOST_POINTS
_LARGEST_NUMBER = 1e100
_DEFLECTION_NAMES = ("u_h", "uh", "w_h", "wh", "u", "w", "deflection", "solution", "displacement")
"""u_h comes before u, since a file that has both means the exact solution by u."""

_VTK_SIGNATURE = re.compile(rb"<VTKFile|^# vtk DataFile")
_START_OF_ROW = re.compile(
    r"""(?im)^["';, \t]*[-+−]?(?:[.,]?\d|(?:nan|inf|infinity)\b|\*+[ \t,;]+[-+\d*])"""
)
"""A row starts with a number, with NaN or infinity, or with the stars of Fortran's overflow."""
_DAMAGED_ROW = re.compile(r"(?![#%!/]+\s)(?=.*\d\.\d)[^,;=:]+(?:[,;\s]+[-+]?\d[-+.\deEdD]*){2}\s*")
"""A line that ends in two numbers and is no comment is a row with a bad first field."""
_NOT_FINITE = re.compile(r"(?i)(?<![a-z])(?:nan|inf(?:inity)?)(?![a-z])|\*{3,}")
_COMMENT = re.compile(r"(?m)(?:^|(?<=[ \t]))(?:[#%!]|//).*")
_MISSING_E = re.compile(r"(?<=\d)(?=[-+]\d{3}(?![\d.]))")
"""Fortran writes 1.0E-100 as 1.0-100."""
_UNIT_OR_LABEL = re.compile(r"\[.*?\]|\(.*?\)|^.*:")
_COLUMN_NAME = re.compile(r"[^\s,;\"'#%!/]+")


def read_point_values(path: Path) -> Floats:
    """Read a file as (point, 3) finite rows of x, y and u, or raise an `InputError`."""
    data = read_bytes(path, _MOST_BYTES)
    if _VTK_SIGNATURE.search(data[:4096]):
        return as_point_values(_read_vtk(path))
    return as_point_values(_read_text(decode(data)))


def as_point_values(given: Any) -> Floats:
    """Return (point, 3) finite rows from such rows, a tuple (x, y, u) or a tuple (points, u)."""
    try:
        if isinstance(given, tuple) and len(given) == 3:
            given = np.column_stack([np.ravel(part) for part in given])
        elif isinstance(given, tuple) and len(given) == 2:
            given = np.column_stack(given)
        rows = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("it is not an array of real numbers") from None
    if rows.ndim != 2 or rows.shape[1] != 3 or not len(rows):
        raise InputError(f"it has the shape {rows.shape}, and must be rows of x, y and u")
    if len(rows) > _MOST_POINTS:
        raise InputError(f"it has {len(rows):,} points, over the limit of {_MOST_POINTS:,}")
    is_usable = (np.abs(rows) < _LARGEST_NUMBER).all(axis=1)
    if not is_usable.all():
        x, y, u = rows[is_usable.argmin()]
        raise InputError(
            f"it holds NaN, infinity or a number beyond {_LARGEST_NUMBER:g}: "
            f"u = {u:g} at ({x:.9g}, {y:.9g})"
        )
    return rows


def _read_text(text: str) -> Floats:
    first_row = _START_OF_ROW.search(text)
    if "\0" in text or not first_row:
        raise InputError("it holds neither rows of x, y and u, nor a VTU file")
    heading = text[: first_row.start()].splitlines()
    if heading and _DAMAGED_ROW.fullmatch(heading[-1]):
        raise InputError(f"line {len(heading)}: expected finite numbers, not {heading[-1][:60]!r}")

    numbers = _MISSING_E.sub("e", _COMMENT.sub("", text[first_row.start() :]))
    body = "\n" * len(heading) + numbers  # so that an error has the file's own line number
    not_finite = _NOT_FINITE.search(body)
    if not_finite:
        line = body.count("\n", 0, not_finite.start()) + 1
        raise InputError(
            f"line {line} holds NaN, infinity or a field that overflowed: {not_finite[0][:20]!r}"
        )
    table, _ = read_table(body, wanted=("x", "y", "u"))
    return table[:, _named_columns(table, heading) or _unnamed_columns(table)]


def _named_columns(table: Floats, heading: Sequence[str]) -> list[int] | None:
    """Return the columns of x, y and u, by the last line of the heading that names all columns."""
    width = table.shape[1]
    for line in reversed(heading):
        names = _COLUMN_NAME.findall(_UNIT_OR_LABEL.sub("", line.lower()))
        if len(names) == width - 1 and is_numbering(table[:, 0]):
            names.insert(0, "")
        if len(names) == width > 2 and {"x", "y"} <= set(names):
            others = [name for name in names if name not in ("x", "y", "")]
            return [names.index(name) for name in ("x", "y", _deflection_name(others, "columns"))]
    return None


def _unnamed_columns(table: Floats) -> list[int]:
    """Return the columns of x, y and u in a table without names."""
    width = table.shape[1]
    if width == 3:
        return [0, 1, 2]
    if width == 4 and np.ptp(table[:, 2]) == 0:
        return [0, 1, 3]
    if width == 4 and is_numbering(table[:, 0]):
        return [1, 2, 3]
    raise InputError(f"it has {width} column(s). Write x, y and u, or name these in a header")


def _read_vtk(path: Path) -> Floats:
    """Read u from the point data: a scalar, or a vector's third component. z is not looked at."""
    content = read_content(path)
    fields = {}
    for name, array in content.point_data.items():
        components = np.reshape(array, (len(content.points), -1))
        if components.shape[1] in (1, 3):
            fields[name] = components[:, -1]
    if not fields:
        raise InputError("it has no point data that could be u")
    return np.column_stack([content.points[:, :2], fields[_deflection_name(fields, "arrays")]])


def _deflection_name(names: Collection[str], what: str) -> str:
    """Return the name that stands for u: a usual one, the only one beside z, or else z itself."""
    for usual in _DEFLECTION_NAMES:
        for name in names:
            if name.lower() == usual:
                return name
    candidates = [name for name in names if name != "z"] or list(names)
    if len(candidates) != 1:
        raise InputError(f"it has the {what} {', '.join(names)[:200]}. Call the deflection u")
    return candidates[0]
