"""A solver's answer: u at points of its own choice, from a table, a VTU file or arrays."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.matrices.tables import is_numbering, read_table
from platecheck.formats.meshes.formats import read_content
from platecheck.formats.text import decode, read_bytes

MOST_POINTS = 5_000_000
_MOST_BYTES = 100 * MOST_POINTS
_LARGEST = 1e100
# u_h comes first, since a file that has both means the exact solution by u.
_NAMES = ("u_h", "uh", "w_h", "wh", "u", "w", "deflection", "solution", "displacement")
_IS_VTK = re.compile(rb"<VTKFile|^# vtk DataFile")
_DATA = re.compile(
    r"""(?im)^["';, \t]*[-+−]?(?:[.,]?\d|(?:nan|inf|infinity)\b|\*+[ \t,;]+[-+\d*])"""
)
_DAMAGED_ROW = re.compile(r"(?![#%!/]+\s)(?=.*\d\.\d)[^,;=:]+(?:[,;\s]+[-+]?\d[-+.\deEdD]*){2}\s*")
_NOT_FINITE = re.compile(r"(?i)(?<![a-z])(?:nan|inf(?:inity)?)(?![a-z])|\*{3,}")
_COMMENT = re.compile(r"(?m)(?:^|(?<=[ \t]))(?:[#%!]|//).*")
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}(?![\d.]))")  # Fortran writes 1.0E-100 as 1.0-100


def read_point_values(path: Path) -> Floats:
    """(point, 3): x, y and u, all finite."""
    data = read_bytes(path, _MOST_BYTES)
    return as_point_values(
        _from_vtk(path) if _IS_VTK.search(data[:4096]) else _from_table(decode(data))
    )


def as_point_values(given: Any) -> Floats:
    """(point, 3), from such rows, from a tuple (x, y, u), or from a tuple (points, u)."""
    try:
        if isinstance(given, tuple) and len(given) in (2, 3):
            given = np.column_stack(
                [np.ravel(part) for part in given] if len(given) == 3 else given
            )
        rows = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("it is not an array of real numbers") from None
    if rows.ndim != 2 or rows.shape[1] != 3 or not len(rows):
        raise InputError(f"it has the shape {rows.shape}, and must be rows of x, y and u")
    if len(rows) > MOST_POINTS:
        raise InputError(f"it has {len(rows):,} points, over the limit of {MOST_POINTS:,}")
    if (is_bad := ~(np.abs(rows) < _LARGEST).all(axis=1)).any():
        x, y, u = rows[is_bad.argmax()]
        raise InputError(
            f"it holds NaN, infinity or a number beyond {_LARGEST:g}: u = {u:g} at ({x:.9g}, {y:.9g})"
        )
    return rows


def _from_table(text: str) -> Floats:
    if "\0" in text or not (start := _DATA.search(text)):
        raise InputError("it holds neither rows of x, y and u, nor a VTU file")
    heading = text[: start.start()].splitlines()
    if heading and _DAMAGED_ROW.fullmatch(heading[-1]):
        raise InputError(f"line {len(heading)}: expected finite numbers, not {heading[-1][:60]!r}")
    body = "\n" * len(heading) + _BARE_EXPONENT.sub("e", _COMMENT.sub("", text[start.start() :]))
    if bad := _NOT_FINITE.search(body):
        number = body.count("\n", 0, bad.start()) + 1
        raise InputError(
            f"line {number} holds NaN, infinity or a field that overflowed: {bad[0][:20]!r}"
        )
    table, _ = read_table(body, wanted=("x", "y", "u"))

    for line in reversed(heading):
        names = re.findall(r"[^\s,;\"'#%!/]+", re.sub(r"\[.*?\]|\(.*?\)|^.*:", "", line.lower()))
        names = (
            ["", *names]
            if len(names) == table.shape[1] - 1 and is_numbering(table[:, 0])
            else names
        )
        if len(names) == table.shape[1] > 2 and {"x", "y"} <= set(names):
            others = [name for name in names if name not in ("x", "y", "")]
            return table[:, [names.index(name) for name in ("x", "y", _chosen(others, "columns"))]]
    if table.shape[1] == 4 and np.ptp(table[:, 2]) == 0:
        return table[:, [0, 1, 3]]
    if table.shape[1] == 4 and is_numbering(table[:, 0]):
        return table[:, 1:]
    if table.shape[1] != 3:
        raise InputError(
            f"it has {table.shape[1]} column(s). Write x, y and u, or name these in a header"
        )
    return table


def _from_vtk(path: Path) -> Floats:
    """Of a vector in space, u is the third component. The points' own z is not looked at."""
    content = read_content(path)
    arrays = {
        name: np.reshape(array, (len(content.points), -1))
        for name, array in content.point_data.items()
    }
    fields = {name: array[:, -1] for name, array in arrays.items() if array.shape[1] in (1, 3)}
    if not fields:
        raise InputError("it has no point data that could be u")
    return np.column_stack([content.points[:, :2], fields[_chosen(fields, "arrays")]])


def _chosen(names: Collection[str], what: str) -> str:
    """The one that stands for u."""
    candidates = [name for known in _NAMES for name in names if name.lower() == known]
    candidates = candidates[:1] or [name for name in names if name != "z"] or list(names)
    if len(candidates) != 1:
        raise InputError(f"it has the {what} {', '.join(names)[:200]}. Call the deflection u")
    return candidates[0]
