"""A black-box solver's rows, table, pictures and summary."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from platecheck.black_box.levels import Level
from platecheck.black_box.series import Series
from platecheck.fem.shape import shape_moments
from platecheck.output.charts import Chart
from platecheck.output.findings import Answer
from platecheck.output.illustrations import LARGEST_PICTURE
from platecheck.output.pictures import Picture
from platecheck.output.rows import SHAPES, Check, Run, check_of
from platecheck.planning.setups import Setup

SOLVER = "solver"
CONVERGENCE, RATE = "convergence", "error_l2 rate"
"""The quantities of its checks."""
TABLE = "solver.csv"
_OPENINGS = {"pass": "Yes", "fail": "No", "inconclusive": "Not decided"}


def solver_check(setup: Setup, check: str, **columns: Any) -> Check:
    return check_of(setup, check, SOLVER, degree=None, a=None, rule="", **columns)


def solver_run(level: Level, seconds: float) -> Run:
    """The method is not known: the degree is 0, and `ndof` counts the points."""
    setup, mesh = level.setup, level.setup.mesh
    root, height = float(mesh.areas.sum()) ** 0.5, float(np.abs(level.values).max())
    where = setup.case, SOLVER, mesh.cell_type.value, 0, None, "", setup.level
    return Run(
        *where,
        ndof=level.spread.count,
        h=float(mesh.diameters.max()),
        lambda_1=math.nan,
        lambda_lower=math.nan,
        kappa=None,
        error_l2=level.error * root if setup.problem.has_exact else math.nan,
        seconds=seconds,
        deflection=height,
        round_off=level.round_off / (height or 1),
        round_off_l2=level.round_off * root,
    )._replace(
        **dict(zip(SHAPES, shape_moments(level.points, level.values, mesh).tolist(), strict=True))
    )


def table(measured: Sequence[Series]) -> pd.DataFrame:
    rows = [
        {
            **{
                "case": level.setup.case,
                "backend": SOLVER,
                "cells": level.setup.mesh.cell_type.value,
            },
            **{"level": level.setup.level, "points": level.spread.count, "h": h},
            **{"relative_error": level.error / (series.target.height or math.nan), "rate": rate},
        }
        for series in measured
        for level, h, rate in zip(series.levels, series.h, [math.nan, *series.rates], strict=True)
    ]
    return pd.DataFrame(rows)


def chart(series: Series) -> Chart:
    setup = series.levels[0].setup
    where = {"case": setup.case, "cells": setup.mesh.cell_type.value}
    title = f"L² error against {_target(setup)}: {setup.case}, {setup.mesh.cell_type}s"
    return Chart(title, TABLE, "h", "relative_error", "relative L² error", "backend", "", where)


def pictures(level: Level) -> Iterator[Picture]:
    """The solution and its error. Each cell shows the mean of the points nearest to its corners."""
    setup, mesh = level.setup, level.setup.mesh
    if len(mesh.cells) > LARGEST_PICTURE:
        return
    nearest = KDTree(level.points).query(mesh.vertices)[1][mesh.cells]
    where = f"{setup.case}, {mesh.cell_type}s, level {setup.level}"
    shown = {"Solution": ("u_h", level.values), "Error": ("u_h − u", level.values - level.expected)}
    for index, (title, (label, values)) in enumerate(shown.items()):
        by_cell, points = values[nearest].mean(axis=1), mesh.vertices + setup.origin
        yield Picture(
            f"{where} {index}", 0, f"{title}: {where}", label, "cells", points, mesh.cells, by_cell
        )


def answers(measured: Sequence[Series], checks: Sequence[Check]) -> Iterator[Answer]:
    if errors := [check for check in checks if check.verdict == "error"]:
        where = errors[0].case + ("" if errors[0].level is None else f", level {errors[0].level}")
        yield Answer(
            "Did it run?",
            f"No. {len(errors)} run(s) failed, such as {where}: {errors[0].reason}",
            "error",
        )
    for series in measured:
        setup = series.levels[-1].setup
        name = f"{setup.case}, {setup.mesh.cell_type}s: " if len(measured) > 1 else ""
        questions = {CONVERGENCE: "Does it converge?", RATE: "At the rate claimed?"}
        for check in checks:
            if (check.case, check.cells) == (
                setup.case,
                setup.mesh.cell_type,
            ) and check.quantity in questions:
                text = f"{name}{_OPENINGS[check.verdict]}: {check.reason}."
                yield Answer(questions[check.quantity], text, check.verdict)
        yield Answer("What was measured?", name + _coverage(series))
    if compared := [check for check in checks if check.check == "baseline"]:
        worst = min(
            compared, key=lambda check: ["fail", "inconclusive", "pass"].index(check.verdict)
        )
        detail = worst.reason and f": {worst.reason} (level {worst.level})"
        yield Answer("As in the baseline?", f"{_OPENINGS[worst.verdict]}{detail}.", worst.verdict)


def _target(setup: Setup) -> str:
    return "the exact solution" if setup.problem.has_exact else "the reference"


def _coverage(series: Series) -> str:
    last, target = series.levels[-1], series.target
    text = f"The deflection against {_target(last.setup)}"
    if target.uncertainty:
        text += f" (uncertain by {target.uncertainty / (target.height or math.nan):.1g} of u)"
    text += f", at {last.spread.count:,} points on level {last.setup.level}."
    return text + (
        " These are vertices, where a method can converge faster than in L²."
        if last.is_at_vertices
        else ""
    )
