"""The errors fall at the expected rates, and are no larger than the method allows.

The functions follow the section `rates` of docs/checks.md: the patch test, the slope, and the cap.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from platecheck.checks.allowances import DECISIVE, SAFETY
from platecheck.checks.refinement.yardstick import CAP, Norm, Yardstick
from platecheck.output.rows import NORMS, Check, Run, Verdict, check_on
from platecheck.planning.setups import Setup

SLACK = 0.25
"""A fault on the edges costs at least half an order; this is halfway there."""
CLOSING = 1.1
"""A shortfall that shrinks by less than this from one level to the next has settled."""
_LOCKING = 50  # a
_TOO_COARSE = "the mesh is too coarse for u: refine it"


class Level(NamedTuple):
    """One solve's error in one norm, and what to measure it by."""

    run: Run
    yardstick: Yardstick
    norm: Norm

    @property
    def error(self) -> float:
        return float(getattr(self.run, NORMS[self.norm]))

    @property
    def round_off(self) -> float:
        run = self.run
        return (
            SAFETY
            * (run.round_off_l2, run.round_off_h1, run.round_off_h, run.round_off_h)[self.norm]
        )

    @property
    def is_above_round_off(self) -> bool:
        return self.error > self.round_off

    @property
    def load_effect(self) -> float:
        return float(self.yardstick.allowed.load_effect[self.norm])

    def row(
        self, what: str, verdict: Verdict, reason: str, value: float | None, limit: float
    ) -> Check:
        quantity = f"{NORMS[self.norm]} {what}"
        return check_on(
            self.run,
            "rates",
            quantity=quantity,
            value=value,
            limit=limit,
            verdict=verdict,
            reason=reason,
        )


def uniform_rates(
    setups: Sequence[Setup],
    runs: Sequence[Run],
    yardstick_of: Callable[[Setup], Yardstick] = Yardstick,
) -> Iterator[Check]:
    """The rates of each series with an exact solution. A degree formula makes one series."""
    yardsticks: dict[tuple[object, ...], Yardstick] = {
        (s.case, s.mesh.cell_type, s.rule.name, a, s.space.degree, s.level): yardstick
        for s, yardstick in ((s, yardstick_of(s)) for s in setups if s.problem.has_exact)
        for a in s.a
    }
    series: dict[tuple[object, ...], list[tuple[Run, Yardstick]]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.level):
        if yardstick := yardsticks.get(
            (run.case, run.cells, run.rule, run.a, run.degree, run.level)
        ):
            degree = None if yardstick.setup.has_degree_formula else run.degree
            series[run.case, run.cells, run.rule, run.a, degree, run.backend].append(
                (run, yardstick)
            )
    for measured in series.values():
        yield from _rates(measured)


def _rates(series: Sequence[tuple[Run, Yardstick]]) -> Iterator[Check]:
    """One series of uniform refinements, coarsest first."""
    _, coarsest = series[0]
    is_singular = coarsest.setup.problem.alpha is not None
    for norm in (Norm.H2, Norm.ENERGY) if is_singular else Norm:
        levels = [Level(run, yardstick, norm) for run, yardstick in series]
        if coarsest.is_patch_test:
            yield from (patch_test(level) for level in levels)
        else:
            yield from (slope(levels), _last_cap(levels))


def patch_test(level: Level) -> Check:
    """A solution that lies in the space is reproduced, so there is no rate."""
    yardstick, mesh = level.yardstick, level.yardstick.setup.mesh
    # u may have no curvature of its own to measure by.
    size = max(
        yardstick.sizes[level.norm], yardstick.sizes[Norm.L2] / mesh.size ** min(level.norm, 2)
    )
    limit = level.round_off + yardstick.allowed.geometry * size
    verdict: Verdict = "inconclusive"
    if level.error <= min(limit, DECISIVE * size):
        verdict, reason = "pass", "u lies in the space, and is reproduced up to round-off"
    elif not level.error > limit:
        reason = "u lies in the space, and round-off hides whether it is reproduced"
    elif level.error <= limit + yardstick.caps(level.run.a)[level.norm]:
        reason = "u lies only nearly in the space, and what interpolating it leaves can explain the error"
    elif not mesh.is_affine:
        reason = "u lies in the space, but the form's quadrature is not exact on cells that are no parallelograms"
    else:
        verdict, reason = (
            "fail",
            f"u lies in the space, and {NORMS[level.norm]} is {level.error:.3g}",
        )
    return level.row("cap", verdict, reason, level.error, limit)


def slope(levels: Sequence[Level]) -> Check:
    """The rate between the two finest levels that round-off has not spoilt."""
    finest = levels[-1]
    expected, limit = _expected_rate(finest)
    if len(levels) < 3:
        return finest.row(
            "rate",
            "inconclusive",
            f"a rate needs three levels, and there are {len(levels)}",
            None,
            limit,
        )
    if not all(math.isfinite(level.error) for level in levels[-3:]):
        return finest.row("rate", "inconclusive", "the solve broke down", None, limit)
    if not (usable := _last_usable(levels, limit)):
        return finest.row(
            "rate", "inconclusive", "round-off leaves fewer than three levels", None, limit
        )

    _, middle, last = usable
    seen = _rate(middle, last)
    measured = f"rate {seen:.2f} in {'ndof' if _is_in_ndof(last) else 'h'}, expected {expected:.3g}"
    if last.yardstick.misses_u:
        return last.row("rate", "inconclusive", f"{measured}, but {_TOO_COARSE}", seen, limit)
    if seen >= limit:
        return last.row("rate", "pass", measured, seen, limit)
    if doubt := _not_yet_asymptotic(usable, expected, limit):
        return last.row("rate", "inconclusive", f"{measured}, but {doubt}", seen, limit)
    return last.row("rate", "fail", f"{NORMS[last.norm]}: {measured}", seen, limit)


def cap(level: Level) -> Check:
    """The error is within `CAP` times what interpolating u leaves."""
    error, yardstick = level.error, level.yardstick
    limit = yardstick.caps(level.run.a)[level.norm]
    verdict: Verdict = "inconclusive"
    if not math.isfinite(error):
        reason = "the solve broke down"
    elif yardstick.misses_u:
        reason = yardstick.allowed.unresolved or _TOO_COARSE
    elif error <= limit:
        verdict, reason = "pass", ""
    elif not error > limit + level.round_off:
        reason = f"round-off, up to {level.round_off:.1g}, can explain the excess"
    elif not yardstick.resolves_u or error <= limit + level.round_off + level.load_effect:
        reason = _TOO_COARSE
    elif (
        yardstick.has_thin_cells
        and (level.run.a or 0) <= _LOCKING
        and error <= CAP * _benchmark(level)
    ):
        reason = (
            "on cells this thin, the penalty on the jumps of u's interpolant can explain the excess"
        )
    else:
        verdict, reason = (
            "fail",
            f"{NORMS[level.norm]} = {error:.3g} is over {CAP} times what interpolating u leaves",
        )
        reason += (
            "; a penalty this large can lock the solution" if (level.run.a or 0) > _LOCKING else ""
        )
    return level.row("cap", verdict, reason, error, limit)


def _last_cap(levels: Sequence[Level]) -> Check:
    """On the finest level. As for the slope, one that is spoilt by a little round-off is set aside."""
    finest = levels[-1]
    last = next(
        (level for level in reversed(levels) if not _exceeds_cap_by_round_off(level)), finest
    )
    row = cap(last)
    if last is finest:
        return row
    aside = f"level {finest.run.level} is set aside: round-off can explain its error of {finest.error:.2g}"
    return row._replace(reason=f"{row.reason}; {aside}" if row.reason else aside)


def _exceeds_cap_by_round_off(level: Level) -> bool:
    noise = min(level.round_off, DECISIVE * level.yardstick.sizes[level.norm])
    return bool(level.yardstick.caps(level.run.a)[level.norm] < level.error <= noise)


def _benchmark(level: Level) -> float:
    return float(level.yardstick.benchmark(level.run.a)[level.norm])


def _is_in_ndof(level: Level) -> bool:
    return level.yardstick.setup.problem.alpha is not None


def _expected_rate(level: Level) -> tuple[float, float]:
    """The theory's rate, and the least that passes."""
    in_h, per_h = float(level.yardstick.rates[level.norm]), 2 if _is_in_ndof(level) else 1
    return in_h / per_h, (in_h - min(SLACK, in_h / 4)) / per_h


def _rate(coarse: Level, fine: Level, errors: tuple[float, float] | None = None) -> float:
    """Of the two levels' errors, or of other `errors` on these levels."""
    before, after = errors or (coarse.error, fine.error)
    in_ndof = fine.run.ndof / max(coarse.run.ndof, 0.5)
    step = in_ndof if _is_in_ndof(fine) else 2.0 ** (fine.run.level - coarse.run.level)
    return math.log(before / after, step) if min(before, after) > 0 else math.nan


def _last_usable(levels: Sequence[Level], limit: float) -> Sequence[Level]:
    """The finest three levels in a row whose last rate can be trusted, or none."""
    for end in range(len(levels), 2, -1):
        first, middle, last = levels[end - 3 : end]
        # The round-off is an upper estimate. Two good rates in a row show that it has not set in.
        is_on_course = (
            first.is_above_round_off
            and _rate(first, middle) >= limit
            and _rate(middle, last) >= limit
        )
        if last.is_above_round_off or is_on_course:
            return first, middle, last
    return ()


def _not_yet_asymptotic(levels: Sequence[Level], expected: float, limit: float) -> str:
    """Why a sound code may have this low a slope, or nothing if it may not."""
    first, middle, last = levels
    before, seen, norm = _rate(first, middle), _rate(middle, last), last.norm
    interpolating = (
        middle.yardstick.interpolation_errors[norm],
        last.yardstick.interpolation_errors[norm],
    )
    has_settled = before < limit and expected - before < CLOSING * (expected - seen)
    has_collapsed = seen < min(before, limit / 2)
    if not last.yardstick.resolves_u_and_penalty(last.run.a):
        return "the mesh is too coarse for u and this penalty: refine it by another level"
    if (best := _rate(middle, last, interpolating)) < limit:
        return f"interpolating u has only {best:.2f} too: add a level, or give `problem.alpha`"
    if last.error <= _benchmark(last):
        return "the error is still below what the theory promises: add a level"
    if any(level.error <= level.load_effect for level in (middle, last)):
        return "the mesh is too coarse for the load's quadrature: refine it by another level"
    if not (has_settled or has_collapsed):
        return f"it was {before:.2f} before and has not settled: add a level"
    return ""
