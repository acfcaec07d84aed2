"""A backend's own η²(T) agrees with the harness's, cell by cell."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import EPSILON, Floats
from platecheck.backend import Program
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import SAFETY, Allowances, relative
from platecheck.fem.estimator import indicators
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup

_NO_DATA = Program(
    (("number", 0.0),), dict.fromkeys(("f", "u_x", "u_y", "u_xx", "u_xy", "u_yy"), 0)
)


def estimator(pair: Pair, measured: Measurements, allowed: Allowances) -> Iterator[Check]:
    if measured.indicators is None or measured.own_indicators is None:
        return
    setup = pair.setup
    for solve, a in enumerate(setup.a):
        ours, theirs = np.sqrt(measured.indicators[solve]), np.sqrt(measured.own_indicators[solve])
        size = np.maximum(ours, theirs).max()
        slack = allowed.geometry * size + SAFETY**2 * np.sqrt(
            indicator_noise(setup, measured, solve)
        )
        slack += allowed.indicator_quadrature(measured.indicators[solve])
        cell = relative(ours - theirs, slack).argmax()
        where = setup.place(setup.mesh.corners[cell].mean(axis=0))
        fault = f"η(T) is {theirs[cell]:.9g} against {ours[cell]:.9g} in the cell at {where}"
        value, limit = relative(ours[cell] - theirs[cell], size), relative(slack[cell], size)
        yield pair.row("eta", value, limit, fault, a=a)


def indicator_noise(setup: Setup, measured: Measurements, solve: int = 0) -> Floats:
    """(cell,): the η²(T) that merely storing the solution in doubles produces."""
    solution = measured.solutions[solve]
    shake = EPSILON / 2 * solution * np.random.default_rng(0).uniform(-1, 1, len(solution))
    sigma = setup.job.factors[solve] * setup.mesh.edges.from_sides(measured.sigma)
    return indicators(setup.space, replace(setup.job, problem=_NO_DATA), sigma, shake)
