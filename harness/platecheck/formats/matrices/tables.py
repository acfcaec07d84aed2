"""Tables of numbers with one line for each node, as programs and spreadsheets write them."""

import io
import math
import re
import statistics
from pathlib import Path

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError, located
from platecheck.formats.matrices.variables import only, real_arrays, variables_in
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import decode, read_bytes

_STARTS_WITH_NUMBER = re.compile(r"""["';,\s]*[-+]?[.,]?\d""")
_NUMBER = re.compile(r"[-+]?\d[-+.,\deEdD]*")
_AS_PYTHON = str.maketrans(",Dd", ".ee")  # decimal commas, and Fortran's exponents
_Rows = list[tuple[int, list[str]]]  # each line's number and its fields


def read_nodes(path: Path) -> Floats:
    """(node, 2). Without a header, the columns are x and y, perhaps between a number and z."""
    with located(path):
        data = gunzipped(read_bytes(path))
        if (variables := variables_in(data)) is not None:
            tables = {
                name: array
                for name, array in real_arrays(variables).items()
                if min(array.shape, default=0) > 1
            }
            return coordinates(only(tables, "table of coordinates", "nodes"))
        table, is_named = read_table(decode(data), wanted=("x", "y"))
        return table if is_named else coordinates(table)


def read_table(text: str, wanted: tuple[str, ...]) -> tuple[Floats, bool]:
    """(row, column): the `wanted` columns if a header names them all, and then True; or else every column."""
    if (plain := _plain_table(text)) is not None:
        return plain, False
    text = text.replace("−", "-")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(',; \t"')]
    if not (numeric := [line for _, line in lines if _STARTS_WITH_NUMBER.match(line)]):
        raise InputError("it holds no numbers")
    separator = _separator(numeric)
    rows = [(number, _fields(line, separator)) for number, line in lines]

    names = [
        [field.lower().strip("#% ") for field in row if field not in ("#", "%")]
        for _, row in rows[:100]
    ]
    header = next((i for i, row in enumerate(names) if set(wanted) <= set(row)), None)
    if header is not None:
        columns = [names[header].index(name) for name in wanted]
        rows = _without_comments(rows[header + 1 :])
        table = _numbers(rows, columns)
        is_numbered = 0 not in columns and all(_NUMBER.fullmatch(row[0]) for _, row in rows)
        return in_order(table, _numbers(rows, [0])[:, 0]) if is_numbered else table, True

    # Skip titles and any other header, but not a first row with a bad entry.
    rows = _without_comments(rows)
    width = statistics.mode(len(_fields(line, separator)) for line in numeric[:-100:-1])
    while rows and _is_heading(rows, width):
        rows.pop(0)
    for number, row in rows:
        if any(_NUMBER.fullmatch(field) for field in row[width : width + 1]):
            raise InputError(
                f"line {number}: it has {len(row)} fields, and the other lines have {width}"
            )
    columns = [
        column
        for column in range(width)
        if any("".join(row[column : column + 1]) for _, row in rows)
    ]
    return _numbers(rows, columns), False


def _plain_table(text: str) -> Floats | None:
    """The quick way, for numbers between commas or spaces. A first line without a point may be a heading."""
    others = set(text.encode().translate(None, b"-+.0123456789eE\n"))
    if "." not in text.partition("\n")[0] or not (others <= set(b" \t") or others == set(b",")):
        return None
    try:
        table = np.loadtxt(
            io.StringIO(text), delimiter="," if others == set(b",") else None, ndmin=2
        )
    except ValueError:
        return None
    return table if np.isfinite(table).all() else None


def _is_heading(rows: _Rows, width: int) -> bool:
    """Whether the first row is words, pandas's numbers for unnamed columns, or the count of the other rows."""
    row, counted = rows[0][1], [str(column) for column in range(width)]
    if width > 1 and row in (["", *counted[:-1]], [str(len(rows) - 1)]):
        return True
    if (
        width > 1
        and row == counted
        and not any(field.isdecimal() for _, other in rows[1:] for field in other)
    ):
        return len(rows) > 2
    is_damaged_row = len(row) == width and any(_STARTS_WITH_NUMBER.match(field) for field in row)
    return not (_STARTS_WITH_NUMBER.match(row[0]) or is_damaged_row)


def _without_comments(rows: _Rows) -> _Rows:
    return [(number, row) for number, row in rows if not re.match("[#%](?![A-Z/0]+[!?])", row[0])]


def _numbers(rows: _Rows, columns: list[int]) -> Floats:
    if not rows:
        raise InputError("it holds no numbers")
    table = np.empty((len(rows), len(columns)))
    for values, (number, row) in zip(table, rows, strict=True):
        try:
            values[:] = [float(row[column].translate(_AS_PYTHON)) for column in columns]
        except (ValueError, IndexError):
            values[:] = np.nan
        if not all(map(math.isfinite, values)):
            raise InputError(f"line {number}: expected finite numbers, not {' '.join(row)[:60]!r}")
    return table


def _separator(lines: list[str]) -> str | None:
    """None is white space. Beside any other separator, a comma is a decimal comma."""
    text = "\n".join(lines[:1000])
    if ";" in text:
        return ";"
    has_spaced_numbers = re.search(r"[\d.\"][ \t]+[-+\d.\"]", text)
    return "," if "," in text and not has_spaced_numbers else None


def _fields(line: str, separator: str | None) -> list[str]:
    quoted = re.sub(r'"[^"]*"', lambda match: match[0].replace(",", "."), line)
    return [field.strip(" \t\u00a0\"'") for field in quoted.split(separator)] or [""]


def coordinates(table: Floats) -> Floats:
    """(node, 2), from columns x and y that may stand between a number and z, or from such rows."""
    if table.shape[1] > 4 and len(table) in (2, 3):
        table = table.T
    if table.shape[1] in (3, 4) and is_numbering(table[:, 0]):
        table = in_order(table[:, 1:], table[:, 0])
    if table.shape[1] == 2 or (table.shape[1] == 3 and np.ptp(table[:, 2]) == 0):
        return table[:, :2]
    raise InputError(f"it has {table.shape[1]} column(s). Name the coordinates x and y in a header")


def is_numbering(column: Floats) -> bool:
    return column.min() in (0, 1) and np.array_equal(
        np.sort(column) - column.min(), np.arange(len(column))
    )


def in_order(points: Floats, numbers: Floats) -> Floats:
    return points[numbers.argsort()] if is_numbering(numbers) else points
