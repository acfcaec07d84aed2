"""The check `rates` on adaptive meshes: refinement restores the rate (k − 1)/2 in ndof.

The rate is fitted by least squares to the last levels. One that is too low fails only if it was no
better on the levels before those, and the quantity has fallen far enough to be asymptotic.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platecheck.analysis.sequences import RATE_SLACK
from platecheck.arrays import Floats
from platecheck.checks.causes import Cause as JobCause
from platecheck.checks.refinement.causes import Cause
from platecheck.checks.refinement.level import Finding, undecided
from platecheck.checks.refinement.slope import Target
from platecheck.output.rows import Check, Run, check_on

_SPAN = 8
"""A rate is fitted over this factor in ndof, because single adaptive steps are uneven."""
_RESOLVED = 0.1
"""The asymptotic range begins once the quantity has fallen to this share of its peak."""


class _Fit(NamedTuple):
    """A rate in ndof, and the index of the coarsest level that it is fitted to."""

    rate: float
    start: int


def adaptive_rate(runs: Sequence[Run], quantity: str, degree: int, obstacle: str = "") -> Check:
    """Judge the rate of one column of `runs`, which are one sequence of meshes, coarsest first.

    An `obstacle` says that the loop has stopped on a breakdown or on round-off. The row then has
    that as its reason, and no rate.
    """
    expected = (degree - 1) / 2
    target = Target(expected, limit=expected - RATE_SLACK / 2)
    ndof = np.array([max(run.ndof, 1) for run in runs])
    values = np.array([getattr(run, quantity) for run in runs])
    rate, start = _fit_last_span(ndof, values)
    previous = _fit_last_span(ndof[: start + 1], values[: start + 1]).rate
    measured = f"rate {rate:.2f} in ndof, expected {expected:g}"

    if obstacle:
        rate = math.nan
        is_finite = math.isfinite(runs[-1].eta)
        code = Cause.HIDDEN_BY_ROUND_OFF if is_finite else JobCause.SOLVE_BROKE_DOWN
        finding = undecided(code, obstacle)
    elif math.isnan(rate):
        reason = f"a rate needs three levels that span a factor of {_SPAN} in ndof"
        finding = undecided(Cause.TOO_FEW_LEVELS, f"{reason}: raise --max-ndof")
    elif rate >= target.limit:
        finding = Finding("pass", JobCause.OK, measured)
    elif target.stays_missed(previous, rate) and values[-1] < _RESOLVED * values.max():
        finding = Finding("fail", Cause.RATE_TOO_LOW, f"{quantity}: {measured}")
    else:
        reason = f"{measured}, but it has not settled: raise --max-ndof"
        finding = undecided(Cause.NOT_SETTLED, reason)
    row = check_on(runs[-1], "rates", quantity=f"{quantity} rate", **finding._asdict())
    return row._replace(value=rate, limit=target.limit)


def _fit_last_span(ndof: Floats, values: Floats) -> _Fit:
    """Fit a rate to the fewest last levels, three at least, that cover `_SPAN`. Or give NaN."""
    possible_starts = np.flatnonzero(ndof[:-2] * _SPAN <= ndof[-1])
    if not len(possible_starts):
        return _Fit(math.nan, 0)
    start = int(possible_starts[-1])
    if not (values[start:] > 0).all():
        return _Fit(math.nan, 0)
    slope, _ = np.polyfit(np.log(ndof[start:]), np.log(values[start:]), 1)
    return _Fit(float(-slope), start)
