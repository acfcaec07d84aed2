"""Reading an output folder: its manifest, its tables and the arrays of its pictures.

A folder of an earlier release lacks the columns and the manifest's entries that were added since.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from platecheck_reports.verdicts import WORST_FIRST

FORMAT = 1

_TEXT_COLUMNS = frozenset(
    {"case", "check", "backend", "against", "cells", "rule", "verdict", "reason", "quantity"}
    | {"suspect", "code", "caveat", "refinement", "mesh", "kind"}
)
_WHOLE_COLUMNS = ("degree", "level", "ndof", "mode")
_SOLVE_COLUMNS = ("case", "backend", "cells", "degree", "a", "rule", "level")
_ERROR_COLUMNS = ("error_l2", "error_h1", "error_h2", "error_h")
_REAL_COLUMNS = {
    "runs.csv": ("a", "h", "lambda_1", "lambda_lower", "kappa", "eta", *_ERROR_COLUMNS),
    "checks.csv": ("a", "value", "limit"),
}
_OTHER_COLUMNS = {
    "runs.csv": ("ndof", "refinement"),
    "checks.csv": ("check", "against", "verdict", "reason", "quantity", "suspect"),
}
_MANIFEST_TYPES = {
    "command": str,
    "created": str,
    "python": str,
    "status": int,
    "rows": dict,
    "versions": dict,
    "inputs": dict,
    "backends": list,
    "notes": list,
    "tables": list,
    "charts": list,
    "pictures": list,
}


class FolderError(ValueError):
    """An output folder is incomplete or damaged, or was not written by platecheck.

    The message names the file and what is wrong with it.
    """


class PictureArrays(NamedTuple):
    """What a picture is drawn from."""

    points: np.ndarray
    """(point, 2)"""
    elements: np.ndarray
    """(element, corner): edges or cells, by the numbers of their points."""
    values: np.ndarray
    """One value for each point or for each element, as the kind of the picture says."""


@dataclass(frozen=True, eq=False)
class Stored:
    """A run as its output folder holds it."""

    path: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    checks: pd.DataFrame

    def table(self, name: str, most_rows: int | None = None) -> pd.DataFrame:
        """Read another table of the folder, or only its first rows."""
        return _read_table(self._path_inside(name), most_rows)

    def arrays(self, name: str) -> PictureArrays:
        """Read the file of a picture."""
        path = self._path_inside(name)
        try:
            with np.load(path, allow_pickle=False) as arrays:
                return PictureArrays(arrays["points"], arrays["elements"], arrays["values"])
        except Exception as error:  # zipfile, zlib and NumPy each have their own
            raise FolderError(f"{path} is missing or damaged: {error}") from None

    def _path_inside(self, name: str) -> Path:
        if not (self.path / name).resolve().is_relative_to(self.path.resolve()):
            raise FolderError(f"{self.path}: the manifest names {name}, outside the folder")
        return self.path / name


def read_folder(path: Path) -> Stored:
    """Read the manifest and the two main tables. Without a column `code`, the codes are empty."""
    manifest = _read_manifest(path)
    runs = _read_main_table(path / "runs.csv", manifest)
    checks = _read_main_table(path / "checks.csv", manifest)
    if "code" not in checks:
        checks["code"] = ""
    return Stored(path, manifest, runs, checks)


def _read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / "manifest.json"
    try:
        manifest = json.loads(file.read_bytes())
    except (OSError, ValueError) as error:
        raise FolderError(f"{folder} is not an output folder of platecheck: {error}") from None
    if not isinstance(manifest, dict) or manifest.get("generator") != "platecheck":
        raise FolderError(f"{file} was not written by platecheck")
    if manifest.get("format") != FORMAT:
        raise FolderError(f"{folder} has format {manifest.get('format')}: upgrade platecheck")
    if not manifest.get("complete"):
        raise FolderError(f"{folder} is incomplete: writing it was cut short. Repeat the run")
    for key, expected_type in _MANIFEST_TYPES.items():
        if not isinstance(manifest.get(key), expected_type):
            raise FolderError(f"{file} is damaged: it lacks `{key}`")
    return manifest


def _read_main_table(path: Path, manifest: dict[str, Any]) -> pd.DataFrame:
    """Read runs.csv or checks.csv, and refuse one that is not what the run wrote."""
    table = _read_table(path)
    for column in (*_SOLVE_COLUMNS, *_REAL_COLUMNS[path.name], *_OTHER_COLUMNS[path.name]):
        if column not in table:
            raise FolderError(f"{path} lacks the column {column}")
    # A table that has lost its failures must not be drawn as a pass.
    written_rows = manifest["rows"].get(path.name)
    if len(table) != written_rows:
        raise FolderError(f"{path} has {len(table)} rows, and the run wrote {written_rows}")
    if "verdict" in table:
        lacks_verdict = ~table.verdict.isin(WORST_FIRST)
        if lacks_verdict.any():
            raise FolderError(f"{path}: line {lacks_verdict.argmax() + 2} has no verdict")
    try:
        for column in _REAL_COLUMNS[path.name]:
            table[column].to_numpy(float)
    except ValueError as error:
        raise FolderError(f"{path}: {error}") from None
    return table


def _read_table(path: Path, most_rows: int | None = None) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=object, na_filter=False, nrows=most_rows)
    except (OSError, ValueError) as error:
        raise FolderError(f"{path} is missing or damaged: {error}") from None
    columns = zip(table.columns, table.to_numpy().T, strict=True)
    return pd.DataFrame({name: _typed_column(name, cells) for name, cells in columns})


def _typed_column(name: str, cells: np.ndarray) -> np.ndarray | pd.Series:
    """Convert a column's texts to numbers if they are numbers. A case named "1" stays text."""
    if name not in _TEXT_COLUMNS:
        try:
            numbers = np.where(cells == "", np.nan, cells).astype(float)
        except ValueError:
            pass
        else:
            is_whole = name in _WHOLE_COLUMNS and (numbers % 1 == 0).all()
            return numbers.astype(int) if is_whole else numbers
    # The writer puts an apostrophe before a text that a spreadsheet would run.
    return pd.Series([cell.removeprefix("'") for cell in cells], dtype=str)
