"""Matrices as text: Matrix Market, triplets, deal.II's `print`, and full tables."""

import io
import re
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.matrices.tables import read_table

_OPENING = re.compile(r".{14}(.*)\n?((?:[ \t]*(?:%.*)?\n)*)")  # Matrix Market's header and comments
_NOT_A_NUMBER = re.compile(r"[^-+.0-9eEdD \t\n]")
_LEADING_PLUS = re.compile(rb"\+(?<![eE]\+)")
_POSITION = re.compile(r"\(\s*(\d+)\s*,\s*(\d+)\s*\)")  # (row,column) value
_ACROSS = re.compile(r" (\d+),(\d+):")  # row,column:value, all in one line
_FORMATS = (
    "expected Matrix Market, lines of row, column and value, deal.II's print, a full table, "
    "or a file of MATLAB, Octave, NumPy, SciPy or PETSc"
)


def matrix_in_text(text: str) -> Any:
    text = text.replace("\u00a0", " ")
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return _matrix_market(text.lstrip())
    if "\0" in text:
        raise InputError(_FORMATS)
    table = _table(_POSITION.sub(r"\1 \2 ", _ACROSS.sub(r"\n\1 \2 ", text)))
    if table.shape[1] == 3 and (table[:, :2] % 1 == 0).all():
        return _triplets(table)
    if table.shape[0] != table.shape[1]:
        raise InputError(
            f"it has {table.shape[0]:,} lines of {table.shape[1]:,} numbers: {_FORMATS}"
        )
    return table


def _table(text: str) -> Floats:
    try:  # the quick way, for files without a heading
        return np.loadtxt(io.StringIO(text), comments=("#", "%"), ndmin=2)
    except ValueError:
        return read_table(text, wanted=("row", "column", "value"))[0]


def _triplets(table: Floats) -> sparse.coo_array:
    """Indices count from 0 if one is 0. Entries in the same place add up."""
    if table[0, 0] == table[0, 1] >= table[1:, :2].max(initial=0) and table[0, 2] == len(table) - 1:
        table = table[1:]  # the sizes, as Matrix Market has them
    if not 0 <= table[:, :2].min() <= table[:, :2].max() < 2**31:
        raise InputError("a row or a column has a number that is negative, or too large")
    rows, columns = (table[:, :2] - min(table[:, :2].min(), 1)).astype(np.int64).T
    size = max(rows.max(), columns.max()) + 1
    if (rows != columns).any() and ((rows <= columns).all() or (rows >= columns).all()):
        raise InputError(
            "it holds one triangle only. Write both, or use Matrix Market with `symmetric` in the header"
        )
    return sparse.coo_array((table[:, 2], (rows, columns)), (size, size))


def _matrix_market(text: str) -> Any:
    """A large file is copied as seldom as can be."""
    opening = _OPENING.match(text)
    assert opening is not None
    header = opening[1].lower()
    if "pattern" in header:
        raise InputError("line 1: a pattern matrix has no values")
    # SciPy's reader ignores what follows a number on its line, crashes on a NUL, and refuses +1.
    numbers = text[opening.end() :].encode()
    others = numbers.translate(None, b"-.0123456789eE \t\n")  # quicker than a search
    if others.translate(None, b"+dD") and (stray := _NOT_A_NUMBER.search(text, opening.end())):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"line {line}: unexpected {stray[0]!r}. Write finite numbers like -1.5e3")
    if others:
        numbers = _LEADING_PLUS.sub(b" ", numbers.replace(b"D", b"E").replace(b"d", b"e"))
    if int(numbers[:1000].split()[2] if "coordinate" in header else 0) > len(numbers):
        raise InputError("the file is cut short")
    padding = "%\n" * opening[2].count("\n")  # keeps the line numbers in the reader's messages

    def read(header: str) -> Any:
        return scipy.io.mmread(
            io.BytesIO(b"".join([f"%%MatrixMarket{header}\n{padding}".encode(), numbers, b"\n"]))
        )

    if "coordinate" in header and (
        symmetry := re.search("skew-symmetric|symmetric|hermitian", header)
    ):
        stored = read(header.replace(symmetry[0], "general"))
        if _has_mirrored_entries(stored):
            raise InputError(
                f"line 1: the header says {symmetry[0]}, and both triangles are there, so that entries would "
                "count twice. Write `general` in its place"
            )
    return read(header)


def _has_mirrored_entries(matrix: sparse.coo_array) -> bool:
    rows, columns, size = (
        matrix.row.astype(np.int64),
        matrix.col.astype(np.int64),
        max(matrix.shape),
    )
    return bool(
        np.isin(
            (rows * size + columns)[rows < columns], (columns * size + rows)[rows > columns]
        ).any()
    )
