"""Rows as DataFrames and as CSV."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from platecheck.errors import InputError
from platecheck.output.rows import SHAPES, VALUE_ROWS, Check, Mode, Probe, Run, Verdict

Row = TypeVar("Row", Run, Probe, Mode)
_ROWS = (Run, Check, *VALUE_ROWS.values())
_TEXT = {
    name for row in _ROWS for name, kind in row.__annotations__.items() if kind in (str, Verdict)
}
_WHOLE = ("degree", "level", "ndof", "ranks", "mode")
# A spreadsheet runs a cell that starts with one of these. An apostrophe in front keeps it text.
_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")
_ROWS_AT_A_TIME = 50_000
_ADDED = {"ranks": "1", **dict.fromkeys(SHAPES, "")}
"""Columns that some folders of format 1 lack, with what they mean there."""


def frame(rows: Sequence[tuple[Any, ...]], columns: Sequence[str]) -> pd.DataFrame:
    """Each column has the same type whatever the rows hold. Infinity counts as not known."""
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    return pd.DataFrame(
        {name: _column(name, values) for name, values in zip(columns, cells, strict=True)}
    )


def _column(name: str, values: Sequence[Any]) -> Any:
    if name in _TEXT:
        return pd.Series(values, dtype=object).astype(str)
    numbers = np.array(values, float)
    numbers[np.isinf(numbers)] = np.nan
    if name not in _WHOLE:
        return numbers
    return pd.array(numbers, "Int64") if np.isnan(numbers).any() else numbers.astype(int)


def to_csv(table: pd.DataFrame) -> bytes:
    def defused(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_RISKY) else cell

    if len(table) > _ROWS_AT_A_TIME and all(
        kind in (np.int64, np.float64) for kind in table.dtypes
    ):
        parts = (
            table.iloc[start : start + _ROWS_AT_A_TIME]
            for start in range(0, len(table), _ROWS_AT_A_TIME)
        )
        return b"".join([to_csv(table.iloc[:0]), *map(_lines_of_numbers, parts)])
    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(defused)
    return table.to_csv(index=False, lineterminator="\n").encode(errors="replace")


def _lines_of_numbers(table: pd.DataFrame) -> bytes:
    """What pandas writes, several times as fast. Printing is the cost, and a mesh's numbers repeat."""
    words = np.empty(table.shape, object)
    for kind in (np.int64, np.float64):
        numbers = table.loc[:, (columns := (table.dtypes == kind).to_numpy())].to_numpy(kind)
        places, bits = pd.factorize(numbers.ravel().view(np.int64))
        printed = np.array(list(map(repr, bits.view(kind).tolist())), object)
        printed[np.isnan(bits.view(kind))] = ""
        words[:, columns] = printed[places].reshape(numbers.shape)
    return ("\n".join(map(",".join, zip(*words.T.tolist(), strict=True))) + "\n").encode()


def read_runs(folder: Path) -> list[Run]:
    return read_rows(folder / "runs.csv", Run)


def read_rows(path: Path, kind: type[Row]) -> list[Row]:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        table = table.assign(**{name: text for name, text in _ADDED.items() if name not in table})
        return [
            kind(*(_value(name, row[name]) for name in kind._fields)) for _, row in table.iterrows()
        ]
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path} is not a whole table of {path.stem}: {error}") from None


def _value(column: str, cell: str) -> Any:
    if column in _TEXT:
        return cell.removeprefix("'")
    if column in _WHOLE:
        return int(cell)
    return float(cell) if cell else None if column in ("a", "kappa") else math.nan
