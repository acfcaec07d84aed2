"""The three comparison tables."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from platecheck_reports.comparison import ComparisonTable
from platecheck_reports.folder import read_folder
from platecheck_reports.verdicts import WORST_FIRST

_SERIES = ["case", "cells", "rule", "degree", "a"]
_NORMS = ("l2", "h1", "h2", "h")


class _Result(Protocol):
    @property
    def runs(self) -> pd.DataFrame: ...
    @property
    def checks(self) -> pd.DataFrame: ...


Source = _Result | str | PathLike[str]


def convergence(source: Source, norms: str | Sequence[str] = _NORMS) -> ComparisonTable:
    """Errors and their rates by level, with the backends side by side.

    `norms` picks from "l2", "h1", "h2" and "h". Rates are in h; on adaptive meshes, in ndof.
    """
    norms = [norms] if isinstance(norms, str) else norms
    if strangers := set(norms) - set(_NORMS):
        raise ValueError(f"unknown norm {strangers.pop()!r}. Known: {', '.join(_NORMS)}")
    runs = _load(source).runs.dropna(subset="error_l2").sort_values("level")
    norms = [norm for norm in norms if runs[f"error_{norm}"].notna().any()] or norms  # a black box has L² alone
    series = [runs[name] for name in (*_SERIES, "backend")]
    with np.errstate(all="ignore"):
        logs = np.log(runs[[f"error_{norm}" for norm in norms]].assign(step=runs.h))
        logs["step"] = logs.step.where(runs.refinement != "adaptive", -np.log(runs.ndof))
        changes = logs.groupby(series, dropna=False).diff()
    for norm in norms:
        runs[f"rate_{norm}"] = changes[f"error_{norm}"] / changes.step
    columns = [f"{kind}_{norm}" for norm in norms for kind in ("error", "rate")]
    return _side_by_side(runs, [*_SERIES, "level", "ndof"], columns)


def stability(source: Source) -> ComparisonTable:
    """κ, and for each backend the least λ₁ over the levels and its proven margin, by k and a.

    The margin is the bracket's lower end minus κ, or minus 0 where there is no κ.
    """
    runs = _load(source).runs.dropna(subset="lambda_1")
    runs = runs.assign(margin=runs.lambda_lower - runs.kappa.fillna(0))
    groups = runs.groupby([*_SERIES, "backend"], dropna=False)
    least = groups[["kappa", "lambda_1", "margin"]].min().reset_index()
    table = _side_by_side(least, _SERIES, ["lambda_1", "margin"])
    table.insert(0, ("kappa", ""), least.groupby(_SERIES, dropna=False).kappa.first().to_numpy())
    return table


def agreement(source: Source) -> ComparisonTable:
    """For each quantity and pair of backends, the comparison that came closest to its limit."""
    checks = _load(source).checks
    pairs = checks[checks.check.isin(["solution", "terms", "parallel"]) & (checks.against != "")]
    pairs = pairs.assign(
        pair=pairs.backend + " vs " + pairs.against,
        difference=pairs.value,
        order=pairs.verdict.map(WORST_FIRST.index),
        closeness=-pairs.value / pairs.limit,
    )
    keys = ["case", "cells", "quantity"]
    closest = pairs.sort_values(["order", "closeness"]).drop_duplicates([*keys, "pair"])
    return _side_by_side(closest, keys, ["difference", "limit", "verdict"], across="pair")


def _load(source: Source) -> _Result:
    return read_folder(Path(source)) if isinstance(source, str | PathLike) else source


def _side_by_side(rows: pd.DataFrame, index: list[str], columns: list[str], across: str = "backend") -> ComparisonTable:
    wide = rows.groupby([*index, across], dropna=False)[columns].first().unstack(across)
    order = pd.MultiIndex.from_product([columns, sorted(set(rows[across]))])
    return ComparisonTable(wide.reindex(columns=order).sort_index())
