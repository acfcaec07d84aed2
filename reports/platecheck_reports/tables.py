"""The tables that put the backends side by side: convergence, stability and agreement."""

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
    """The result of `platecheck.verify`, or a stored run."""

    @property
    def runs(self) -> pd.DataFrame: ...
    @property
    def checks(self) -> pd.DataFrame: ...


Source = _Result | str | PathLike[str]


def convergence(source: Source, norms: str | Sequence[str] = _NORMS) -> ComparisonTable:
    """Tabulate the errors and their rates by level, with the backends side by side.

    Parameters
    ----------
    source : Verification, str or path-like
        The result of `platecheck.verify`, or an output folder.
    norms : str or sequence of str, optional
        Any of "l2", "h1", "h2" (the broken H² seminorm) and "h" (the energy norm). A norm that no
        solve has is left out, as all but "l2" are for a black-box solver.

    Returns
    -------
    ComparisonTable
        The rows are indexed by case, cells, rule, degree, a, level and ndof. The columns are pairs
        such as ("error_l2", backend) and ("rate_l2", backend). A rate is taken against the level
        before: in h, or in ndof on adaptive meshes. Solves without an exact solution have no row.

    Raises
    ------
    FolderError
        If the folder cannot be read.
    ValueError
        If a norm is unknown.
    """
    norms = [norms] if isinstance(norms, str) else norms
    for norm in norms:
        if norm not in _NORMS:
            raise ValueError(f"unknown norm {norm!r}. Known: {', '.join(_NORMS)}")
    runs = _load(source).runs.dropna(subset="error_l2").sort_values("level")
    norms = [norm for norm in norms if runs[f"error_{norm}"].notna().any()] or norms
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
    """Tabulate each backend's least λ₁ over the levels, beside the bound κ.

    Parameters
    ----------
    source : Verification, str or path-like
        The result of `platecheck.verify`, or an output folder.

    Returns
    -------
    ComparisonTable
        The rows are indexed by case, cells, rule, degree and a. The columns are ("kappa", ""),
        ("lambda_1", backend) and ("margin", backend). The margin is the lower end of the bracket
        on λ₁ minus κ, or minus 0 for a rule that has no κ.

    Raises
    ------
    FolderError
        If the folder cannot be read.
    """
    runs = _load(source).runs.dropna(subset="lambda_1")
    runs = runs.assign(margin=runs.lambda_lower - runs.kappa.fillna(0))
    groups = runs.groupby([*_SERIES, "backend"], dropna=False)
    least = groups[["kappa", "lambda_1", "margin"]].min().reset_index()
    table = _side_by_side(least, _SERIES, ["lambda_1", "margin"])
    table.insert(0, ("kappa", ""), least.groupby(_SERIES, dropna=False).kappa.first().to_numpy())
    return table


def agreement(source: Source) -> ComparisonTable:
    """Tabulate, for each quantity and pair of backends, the comparison nearest to its limit.

    Parameters
    ----------
    source : Verification, str or path-like
        The result of `platecheck.verify`, or an output folder.

    Returns
    -------
    ComparisonTable
        The rows are indexed by case, cells and quantity. The columns are ("difference", pair),
        ("limit", pair) and ("verdict", pair), with a pair such as "dealii vs reference". A worse
        verdict takes precedence over a nearer limit.

    Raises
    ------
    FolderError
        If the folder cannot be read.
    """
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
    """Pivot a table, so that each of the `columns` stands once for each value in the column `across`."""
    wide = rows.groupby([*index, across], dropna=False)[columns].first().unstack(across)
    order = pd.MultiIndex.from_product([columns, sorted(set(rows[across]))])
    return ComparisonTable(wide.reindex(columns=order).sort_index())
