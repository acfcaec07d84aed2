"""Adaptive refinement restores the rate (k − 1)/2 in ndof."""

from collections.abc import Sequence

import numpy as np

from platecheck.checks.refinement.rates import CLOSING, SLACK
from platecheck.output.rows import Check, Run, Verdict, check_on

_SPAN = 8
"""A rate is fitted over this factor in ndof, because single adaptive steps are uneven."""
_RESOLVED = 0.1
"""The asymptotic range begins once the quantity has fallen to this fraction of its peak."""


def adaptive_rate(runs: Sequence[Run], quantity: str, degree: int, obstacle: str = "") -> Check:
    """Judge one sequence of meshes, coarsest first. With an `obstacle`, no rate is reported."""
    expected = (degree - 1) / 2
    limit = expected - SLACK / 2
    ndof = np.array([max(run.ndof, 1) for run in runs])
    values = np.array([getattr(run, quantity) for run in runs])
    seen, start = _fit(ndof, values)
    before, _ = _fit(ndof[: start + 1], values[: start + 1])

    verdict: Verdict = "inconclusive"
    reason = f"rate {seen:.2f} in ndof, expected {expected:g}"
    if obstacle:
        seen, reason = np.nan, obstacle
    elif np.isnan(seen):
        reason = (
            f"a rate needs three levels that span a factor of {_SPAN} in ndof: raise --max-ndof"
        )
    elif seen >= limit:
        verdict = "pass"
    elif (
        before < limit
        and expected - before < CLOSING * (expected - seen)
        and values[-1] < _RESOLVED * values.max()
    ):
        verdict, reason = "fail", f"{quantity}: {reason}"
    else:
        reason += ", but it has not settled: raise --max-ndof"
    return check_on(
        runs[-1],
        "rates",
        quantity=f"{quantity} rate",
        value=seen,
        limit=limit,
        verdict=verdict,
        reason=reason,
    )


def _fit(ndof: np.ndarray, values: np.ndarray) -> tuple[float, int]:
    """The least-squares rate over the last span, and the level at which that starts."""
    far_enough = np.flatnonzero(ndof[:-2] * _SPAN <= ndof[-1])
    if not len(far_enough) or not (values[far_enough[-1] :] > 0).all():
        return np.nan, 0
    start = int(far_enough[-1])
    return float(-np.polyfit(np.log(ndof[start:]), np.log(values[start:]), 1)[0]), start
