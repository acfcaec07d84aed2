"""The verdict on the rate in L² that a solver claims with --order.

The rate is that between the two finest levels. It passes if it reaches `least_passing_rate` and is
not heading below that. It fails only if it has settled lower, and neither singularities nor a
coarse mesh nor noise can explain that.
"""

import numpy as np

from platecheck.analysis.sequences import least_passing_rate, observed_rates
from platecheck.black_box.causes import Cause
from platecheck.black_box.rows import Finding
from platecheck.black_box.series import Series
from platecheck.export.meshes import has_walls
from platecheck.planning.setups import Setup

_FURTHER_FALL = 2
"""A falling rate may yet fall by this many times its last change."""
_FURTHER_RISE = 3
"""A rising rate may yet rise by this many times its last change."""
_LEAST_GROWTH = 1.1
"""The number of points grows if the last level has this many times those of the one before."""
_SAME_GROWTH = 3 / 2
"""It follows the mesh if its growth is within this factor of the growth of the number of cells."""


def judge_claim(convergence: Finding, judged: Series | None, order: float) -> Finding:
    """Judge the claimed order, which passes only together with convergence.

    `judged` holds the levels that the verdict on convergence rests on. Where that verdict decides
    this one, both have its cause.
    """
    least = least_passing_rate(order)
    if convergence.verdict == "fail":
        return Finding("fail", convergence.code, "it does not converge to u", None, least)
    if judged is None:
        reason = "fewer than three levels show a rate"
        return Finding("inconclusive", convergence.code, reason, None, least)
    finding = judge_rate(judged, order)
    if finding.verdict == "pass" and convergence.verdict != "pass":
        reason = f"{finding.reason}, but convergence is not shown"
        return finding._replace(verdict="inconclusive", code=convergence.code, reason=reason)
    return finding


def judge_rate(series: Series, order: float) -> Finding:
    """Hold the last rate against the claim, for a solver that is not known to be wrong."""
    previous, rate = series.rates[-2:]
    least = least_passing_rate(order)
    step = "the spacing of its grid" if series.has_own_grid else "h"
    measured = f"rate {rate:.2f} in {step}, claimed {order:g}"

    def undecided(cause: Cause, objection: str) -> Finding:
        return Finding("inconclusive", cause, f"{measured}, but {objection}", rate, least)

    by_count = _rate_by_point_count(series)
    if by_count is not None and (by_count >= least) != (rate >= least):
        return undecided(
            Cause.MESH_SIZE_UNKNOWN,
            "its points follow neither the mesh nor a grid, "
            f"and by their number it is {by_count:.2f}",
        )

    if rate >= least:
        lowest_to_come = rate + _FURTHER_FALL * min(rate - previous, 0)
        if rate >= order or lowest_to_come >= least:
            return Finding("pass", Cause.OK, measured, rate, least)
        objection = f"it was {previous:.2f} before and is falling: add a level"
        return undecided(Cause.NOT_SETTLED, objection)

    highest_to_come = rate + _FURTHER_RISE * max(rate - previous, 0)
    attainable = series.attainable_rate(order)
    if attainable < order and highest_to_come >= least_passing_rate(attainable):
        singularities = _singularities(series.finest.setup)
        return undecided(
            Cause.RATE_LIMITED_BY_SINGULARITY,
            f"on uniform meshes this plate's {singularities} allow only {attainable:.3g}: "
            "claim that, or use another case",
        )
    if not (series.is_resolved and series.is_asymptotic):
        return undecided(Cause.MESH_TOO_COARSE, "the mesh is too coarse for u: add a level")
    if previous >= least or highest_to_come >= least:
        objection = f"it was {previous:.2f} before and has not settled: add a level"
        return undecided(Cause.NOT_SETTLED, objection)
    if series.finest.error <= series.possible_noise(series.finest):
        objection = "round-off or the digits written can explain that"
        return undecided(Cause.HIDDEN_BY_ROUND_OFF, objection)
    return Finding("fail", Cause.RATE_TOO_LOW, measured, rate, least)


def _singularities(setup: Setup) -> str:
    """Name all that can limit the rate on this plate."""
    problem, mesh = setup.problem, setup.mesh
    is_present = {
        "corners": True,
        "points": problem.point_loads or problem.point_supports,
        "walls": has_walls(mesh),
        "regions": mesh.regions is not None,
        "line loads": problem.line_loads,
    }
    *others, last = (name for name, present in is_present.items() if present)
    return f"{', '.join(others)} and {last}" if others else last


def _rate_by_point_count(series: Series) -> float | None:
    """Return the last rate in 1/√points, if the solver may have an h of its own.

    That is so if the points form no grid, and their number grows quite unlike that of the cells.
    """
    counts = np.array([level.spread.count for level in series.levels[-2:]])
    growth = counts[1] / counts[0]
    growth_of_mesh = (series.mesh_sizes[-2] / series.mesh_sizes[-1]) ** 2
    follows_mesh = 1 / _SAME_GROWTH < growth / growth_of_mesh < _SAME_GROWTH
    if series.has_own_grid or growth < _LEAST_GROWTH or follows_mesh:
        return None
    return float(observed_rates(counts**-0.5, series.errors[-2:])[0])
