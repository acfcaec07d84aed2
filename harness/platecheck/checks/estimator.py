"""The check `estimator`, which compares a backend's own indicators η(T) with the harness's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import EPSILON, Floats
from platecheck.backend import Program
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import SAFETY, Allowances, relative
from platecheck.checks.causes import Cause
from platecheck.fem.estimator import indicators
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup

_DATA = ("f", "u_x", "u_y", "u_xx", "u_xy", "u_yy")
_ZERO_DATA = Program((("number", 0.0),), dict.fromkeys(_DATA, 0))


def compare_estimator(pair: Pair, measured: Measurements, allowed: Allowances) -> Iterator[Check]:
    """Yield the row `eta` of each solve, on the cell that uses up most of its allowance."""
    if measured.indicators is None or measured.own_indicators is None:
        return
    setup = pair.setup
    for solve, a in enumerate(setup.a):
        ours = np.sqrt(measured.indicators[solve])
        theirs = np.sqrt(measured.own_indicators[solve])
        size = np.maximum(ours, theirs).max()
        limits = allowed.indicator_quadrature(measured.indicators[solve])
        limits += allowed.geometry * size
        limits += SAFETY**2 * np.sqrt(indicator_noise(setup, measured, solve))
        cell = relative(ours - theirs, limits).argmax()
        where = setup.place(setup.mesh.corners[cell].mean(axis=0))
        yield pair.row(
            "eta",
            relative(ours[cell] - theirs[cell], size),
            relative(limits[cell], size),
            Cause.WRONG_ESTIMATOR,
            f"η(T) is {theirs[cell]:.9g} against {ours[cell]:.9g} in the cell at {where}",
            a=a,
        )


def indicator_noise(setup: Setup, measured: Measurements, solve: int = 0) -> Floats:
    """Return the η²(T) (cell,) that merely storing the solution in doubles produces."""
    solution = measured.solutions[solve]
    rounding = EPSILON / 2 * solution * np.random.default_rng(0).uniform(-1, 1, len(solution))
    sigma = setup.job.factors[solve] * setup.mesh.edges.from_sides(measured.sigma)
    return indicators(setup.space, replace(setup.job, problem=_ZERO_DATA), sigma, rounding)
