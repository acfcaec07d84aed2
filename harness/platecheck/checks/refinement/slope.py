"""The slope: whether the error in one norm falls at the rate that the theory promises.

The rate is that of the two finest levels, log(e₁/e₂) / log(h₁/h₂). For a singular u it is taken in
ndof instead, where it is half as large. It passes if it is at least `least_passing_rate`.

Sound codes start slowly on stretched cells, for large a, and for ν near 1. So a lower rate fails
only in the asymptotic range, which `_excuse_for_low_rate` defines. That takes three levels.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platecheck.analysis.sequences import SettlingRule, least_passing_rate, observed_rates
from platecheck.checks.causes import Cause as JobCause
from platecheck.checks.refinement.causes import Cause
from platecheck.checks.refinement.level import BROKE_DOWN, TOO_COARSE, Finding, Level, undecided
from platecheck.output.rows import Check

_LEVELS = 3
"""Two levels give a rate, and the third shows whether it stays."""
_SHORTFALL = SettlingRule(of_size=0.1)
"""A rate's shortfall has settled if it has closed by less than a tenth of what is left."""


class Target(NamedTuple):
    """The rate that an error should have."""

    expected: float
    """The theory's rate."""
    limit: float
    """The least rate that passes."""

    def stays_missed(self, previous: float, last: float) -> bool:
        """Return whether a `last` rate that is too low was so before, and is not catching up."""
        shortfall = self.expected - last
        return previous < self.limit and _SHORTFALL.has_settled(last - previous, size=shortfall)


def slope(levels: Sequence[Level]) -> Check:
    """Judge the rate between the two finest levels that round-off has not spoilt."""
    finest = levels[-1]
    target = _target(finest)
    if len(levels) < _LEVELS:
        reason = f"a rate needs three levels, and there are {len(levels)}"
        return finest.row("rate", undecided(Cause.TOO_FEW_LEVELS, reason), None, target.limit)
    if not all(math.isfinite(level.error) for level in levels[-_LEVELS:]):
        return finest.row("rate", BROKE_DOWN, None, target.limit)
    usable = _finest_usable(levels, target)
    if not usable:
        reason = "round-off leaves fewer than three levels"
        return finest.row("rate", undecided(Cause.HIDDEN_BY_ROUND_OFF, reason), None, target.limit)

    last = usable[-1]
    _, rate = _rates(usable)
    variable = "ndof" if _is_in_ndof(last) else "h"
    measured = f"rate {rate:.2f} in {variable}, expected {target.expected:.3g}"
    excuse = None
    if last.yardstick.misses_u:
        excuse = TOO_COARSE
    elif not rate >= target.limit:
        excuse = _excuse_for_low_rate(usable, target)

    if excuse:
        finding = excuse._replace(reason=f"{measured}, but {excuse.reason}")
    elif rate >= target.limit:
        finding = Finding("pass", JobCause.OK, measured)
    else:
        finding = Finding("fail", Cause.RATE_TOO_LOW, f"{last.name}: {measured}")
    return last.row("rate", finding, rate, target.limit)


def _is_in_ndof(level: Level) -> bool:
    return level.yardstick.setup.problem.alpha is not None


def _target(level: Level) -> Target:
    in_h = float(level.yardstick.rates[level.norm])
    divisor = 2 if _is_in_ndof(level) else 1
    return Target(in_h / divisor, least_passing_rate(in_h) / divisor)


def _rates(levels: Sequence[Level], errors: Sequence[float] | None = None) -> list[float]:
    """Return the rates between successive levels, of their own errors or of other `errors`."""
    if _is_in_ndof(levels[-1]):
        steps = [1 / max(level.run.ndof, 0.5) for level in levels]
    else:
        steps = [0.5**level.run.level for level in levels]
    errors = errors or [level.error for level in levels]
    return [float(rate) for rate in observed_rates(np.array(steps), np.array(errors))]


def _finest_usable(levels: Sequence[Level], target: Target) -> Sequence[Level]:
    """Return the finest three levels in a row whose last rate can be trusted, or none."""
    for end in range(len(levels), _LEVELS - 1, -1):
        window = levels[end - _LEVELS : end]
        # The round-off is an upper estimate. Two good rates in a row show that it has not set in.
        has_good_rates = all(rate >= target.limit for rate in _rates(window))
        if window[-1].is_above_round_off or (window[0].is_above_round_off and has_good_rates):
            return window
    return ()


def _excuse_for_low_rate(levels: Sequence[Level], target: Target) -> Finding | None:
    """Return why a sound code may have so low a rate on these three levels, if it may.

    It may not, and the levels are in the asymptotic range, if all of these hold:

    - The interpolant Iu resolves u, and has the expected rate itself.
    - The error exceeds the benchmark, and what quadrature and weak coercivity can cause.
    - The rate has settled, or has collapsed to half the limit.
    """
    _, middle, last = levels
    previous, rate = _rates(levels)
    if not last.yardstick.resolves_u_and_penalty(last.run.a):
        reason = "the mesh is too coarse for u and this penalty: refine it by another level"
        return undecided(Cause.MESH_TOO_COARSE, reason)

    of_interpolant = [level.yardstick.interpolation_errors[level.norm] for level in (middle, last)]
    (best_rate,) = _rates((middle, last), of_interpolant)
    if best_rate < target.limit:
        reason = (
            f"interpolating u has only {best_rate:.2f} too: add a level, or give `problem.alpha`"
        )
        return undecided(Cause.SLOW_INTERPOLANT, reason)
    if last.error <= last.benchmark:
        reason = "the error is still below what the theory promises: add a level"
        return undecided(Cause.ERROR_STILL_SMALL, reason)
    if any(level.error <= level.load_effect for level in (middle, last)):
        reason = "the mesh is too coarse for the load's quadrature: refine it by another level"
        return undecided(Cause.MESH_TOO_COARSE, reason)
    if last.error <= last.benchmark * last.coercivity_loss:
        return last.weak_coercivity()

    has_collapsed = rate < min(previous, target.limit / 2)
    if not (has_collapsed or target.stays_missed(previous, rate)):
        reason = f"it was {previous:.2f} before and has not settled: add a level"
        return undecided(Cause.NOT_SETTLED, reason)
    return None
