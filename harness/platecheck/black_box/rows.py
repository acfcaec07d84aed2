"""A solver's rows in runs.csv and checks.csv. Its method is not known, so they have no penalty."""

import math
from typing import NamedTuple

import numpy as np

from platecheck.black_box.causes import Cause
from platecheck.black_box.levels import Level
from platecheck.fem.shape import shape_moments
from platecheck.output.rows import SHAPES, Check, Run, Verdict, check_of
from platecheck.planning.setups import Setup

SOLVER = "solver"
"""The solver has this name in the column `backend`."""
CONVERGENCE = "convergence"
"""This is the `quantity` of the verdict on convergence."""
RATE = "error_l2 rate"
"""This is the `quantity` of the verdict on the claimed order."""


class Finding(NamedTuple):
    """A verdict, as the columns of checks.csv that do not say where it was found."""

    verdict: Verdict
    code: Cause
    reason: str
    value: float | None = None
    limit: float | None = None


def convergence_check(finest: Setup, finding: Finding) -> Check:
    """Return the row on convergence: `rates` against an exact solution, and else `solution`."""
    return _check(finest, "rates" if finest.problem.has_exact else "solution", CONVERGENCE, finding)


def rate_check(finest: Setup, finding: Finding) -> Check:
    """Return the row on the claimed order."""
    return _check(finest, "rates", RATE, finding)


def error_check(setup: Setup, cause: Cause, reason: str) -> Check:
    """Return the row of a level that has no usable solution."""
    return _check(setup, "run", "", Finding("error", cause, reason))


def solver_run(level: Level, seconds: float) -> Run:
    """Return a level's row of runs.csv, in which the degree is 0 and `ndof` counts the points."""
    setup = level.setup
    mesh = setup.mesh
    rms_to_l2 = float(mesh.areas.sum()) ** 0.5
    deflection = float(np.abs(level.values).max())
    shapes = shape_moments(level.points, level.values, mesh).tolist()
    return Run(
        case=setup.case,
        backend=SOLVER,
        cells=mesh.cell_type.value,
        degree=0,
        a=None,
        rule="",
        level=setup.level,
        ndof=level.spread.count,
        h=float(mesh.diameters.max()),
        lambda_1=math.nan,
        lambda_lower=math.nan,
        kappa=None,
        error_l2=level.error * rms_to_l2 if setup.problem.has_exact else math.nan,
        seconds=seconds,
        deflection=deflection,
        round_off=level.round_off / (deflection or 1),
        round_off_l2=level.round_off * rms_to_l2,
        **dict(zip(SHAPES, shapes, strict=True)),
    )


def _check(setup: Setup, check: str, quantity: str, finding: Finding) -> Check:
    return check_of(
        setup, check, SOLVER, degree=None, a=None, rule="", quantity=quantity, **finding._asdict()
    )
