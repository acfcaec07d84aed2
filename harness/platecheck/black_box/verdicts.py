"""Does a solver converge to the right solution, and at the rate that it claims?"""

import math
from typing import NamedTuple

import numpy as np

from platecheck.arrays import EPSILON
from platecheck.black_box.causes import cause
from platecheck.black_box.points import flaw
from platecheck.black_box.series import Series
from platecheck.black_box.tables import CONVERGENCE, RATE, solver_check
from platecheck.checks.refinement.rates import SLACK
from platecheck.output.rows import Check, Verdict

_NEGLIGIBLE = 1 / 16
"""An offset below this fraction of the last error but one is within what extrapolation leaves."""
_LARGEST_OFFSET = 0.01
"""Of u's variation. However large the errors still are, a pass shows the limit to be this close."""
_ASYMPTOTIC = 0.1
"""Above this fraction of u's variation, an error's higher terms can hide a fault or spoil a rate."""


class Finding(NamedTuple):
    verdict: Verdict
    reason: str
    value: float | None = None
    limit: float | None = None


def judge(series: Series, order: float | None) -> list[Check]:
    """Convergence and, if an order is claimed, the rate. That passes only with convergence."""
    setup, (found, readable) = series.levels[-1].setup, _convergence(series, order)
    checks = [
        solver_check(
            setup,
            "rates" if setup.problem.has_exact else "solution",
            quantity=CONVERGENCE,
            **found._asdict(),
        )
    ]
    if order is None:
        return checks
    if found.verdict == "fail":
        claim = Finding("fail", "it does not converge to u", None, _least(order))
    elif readable is None:
        claim = Finding("inconclusive", "fewer than three levels show a rate", None, _least(order))
    elif (claim := _rate(readable, order)).verdict == "pass" and found.verdict != "pass":
        claim = claim._replace(
            verdict="inconclusive", reason=f"{claim.reason}, but convergence is not shown"
        )
    return [*checks, solver_check(setup, "rates", quantity=RATE, **claim._asdict())]


def _convergence(series: Series, order: float | None) -> tuple[Finding, Series | None]:
    """Also the levels on which the rate can be read, if there are three."""
    target, count = series.target, len(series.levels)
    if target.variation <= 1000 * EPSILON * target.height:
        return Finding("inconclusive", "u is constant, and so tests nothing"), None
    if count < 3:
        return Finding(
            "inconclusive", f"convergence needs three levels, and there are {count}"
        ), None
    if flawed := [index for index in range(count) if flaw(series, index)]:
        if flawed[-1] >= count - 3:
            return Finding(
                "inconclusive",
                f"{flaw(series, flawed[-1])}: write more points, or use finer levels",
            ), None
        series = series.part(flawed[-1] + 1, None)

    if (readable := _above_the_noise(series, order)) is None:
        return _in_the_noise(series), None
    finding, last = _judge(readable), readable.levels[-1]
    aside = (
        ""
        if last is series.levels[-1]
        else f". Noise may hide the error beyond level {last.setup.level}"
    )
    if finding.verdict == "fail":
        aside = f". {cause(readable)}{aside}"
    return finding._replace(reason=finding.reason + aside), readable


def _above_the_noise(series: Series, order: float | None) -> Series | None:
    """The levels to judge. The finest are set aside only if noise can have spoilt them, and the others converge."""
    converging = []
    for stop in range(len(series.levels), 2, -1):
        part, last = series.part(None, stop), series.levels[stop - 1]
        if last.error > series.noise(last) and _judge(part).verdict == "pass":
            if order is None or _rate(part, order).verdict == "pass":
                return part
            converging.append(part)
        if last.error > series.possible_noise(last):
            if last is series.levels[-1]:
                return part
            break
    return next(iter(converging), None)


def _in_the_noise(series: Series) -> Finding:
    last = series.levels[-1]
    error, noise = last.error, series.possible_noise(last)
    size = f"the error is {_relative(series, error)}"
    if last.setup.problem.has_exact:
        advice = "A copy of u would do as well: write more digits, use coarser levels, or choose a less simple u"
        return Finding(
            "inconclusive", f"{size}, which round-off or the digits written can explain. {advice}"
        )
    reason = f"{size}, within the uncertainty of the reference and the digits written, {_relative(series, noise)}"
    if noise <= _LARGEST_OFFSET * series.target.variation:
        return Finding("pass", reason, error / series.target.height, noise / series.target.height)
    return Finding(
        "inconclusive", f"{reason}, which is too large: add a level, or write more digits"
    )


def _judge(series: Series) -> Finding:
    """A pass needs one estimate of the offset to be negligible, and all of them to be small."""
    target, (before, seen), errors = series.target, series.rates[-2:], series.errors
    offsets = np.linalg.norm(series.limits_of(series.moments), axis=1)
    negligible = max(_NEGLIGIBLE * errors[-2], series.noise(series.levels[-1]))
    left_open, largest = (
        float(offsets.max()) + target.uncertainty,
        _LARGEST_OFFSET * target.variation,
    )
    least_rate = min(series.slowest_rate, 1) / 2
    course = (
        "the error goes "
        + " → ".join(f"{error / target.height:.3g}" for error in errors[-3:])
        + " of u"
    )

    def finding(verdict: Verdict, reason: str) -> Finding:
        allowed = min(negligible, largest)
        return Finding(
            verdict, f"{course}, {reason}", offsets.min() / target.height, allowed / target.height
        )

    if series.is_resolved and offsets.min() > negligible and series.has_settled:
        return finding("fail", f"and stalls at about {_relative(series, series.stalled_error)}")
    if series.is_resolved and seen < least_rate / 2:
        return finding("fail", f"and {'grows' if seen < -1 else 'no longer falls'}")
    # An offset that the moments cannot see still shows in the norm.
    norm_offset = np.min(series.limits_of(errors[:, None]))
    if min(before, seen) < least_rate:
        doubt = "is not yet a steady fall"
    elif errors[-1] > _ASYMPTOTIC * target.variation:
        doubt = "is still too large to show a small fault"
    elif max(offsets.min(), norm_offset) > negligible or left_open > largest:
        doubt = "does not yet show that it tends to 0"
    else:
        return finding(
            "pass",
            f"at the rate {seen:.2f}, and its limit is about {_relative(series, left_open)} or less",
        )
    return finding("inconclusive", f"which {doubt}: add a level")


def _rate(series: Series, order: float) -> Finding:
    """For a solver that is not known to be wrong: the rate between the two finest levels, against its claim."""
    (before, seen), least = series.rates[-2:], _least(order)
    measured = f"rate {seen:.2f} in {'the spacing of its grid' if series.has_own_grid else 'h'}, claimed {order:g}"
    rise, attainable = seen - before, series.attainable(order)
    by_count = _rate_by_count(series)
    if by_count is not None and (by_count >= least) != (seen >= least):
        doubt = f"but its points follow neither the mesh nor a grid, and by their number it is {by_count:.2f}"
    elif seen >= least:
        if seen >= order or seen + 2 * min(rise, 0) >= least:
            return Finding("pass", measured, seen, least)
        doubt = f"but it was {before:.2f} before and is falling: add a level"
    elif attainable < order and seen + 3 * max(rise, 0) >= _least(attainable):
        problem = series.levels[-1].setup.problem
        limits = (
            "corners and points" if problem.point_loads or problem.point_supports else "corners"
        )
        doubt = (
            f"but on uniform meshes this plate's {limits} allow only {attainable:.3g}: "
            "claim that, or use another case"
        )
    elif not series.is_resolved or series.errors[-1] > _ASYMPTOTIC * series.target.variation:
        doubt = "but the mesh is too coarse for u: add a level"
    elif before >= least or seen + 3 * max(rise, 0) >= least:
        doubt = f"but it was {before:.2f} before and has not settled: add a level"
    elif series.errors[-1] <= series.possible_noise(series.levels[-1]):
        doubt = "but round-off or the digits written can explain that"
    else:
        return Finding("fail", measured, seen, least)
    return Finding("inconclusive", f"{measured}, {doubt}", seen, least)


def _least(order: float) -> float:
    return order - min(SLACK, order / 4)


def _rate_by_count(series: Series) -> float | None:
    """In 1/√points, if their number grows, and quite unlike the mesh's. The solver may then have its own h."""
    growth = series.levels[-1].spread.count / series.levels[-2].spread.count
    of_mesh = (series.mesh_sizes[-2] / series.mesh_sizes[-1]) ** 2
    if series.has_own_grid or growth < 1.1 or 2 / 3 < growth / of_mesh < 3 / 2:
        return None
    return 2 * math.log(series.errors[-2] / series.errors[-1], growth)


def _relative(series: Series, size: float) -> str:
    return f"{size / series.target.height:.2g} of u"
