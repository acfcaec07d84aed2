"""Choosing between the two reports on a UFL form whose matrix can also be fitted.

The judgement of the form against itself decides. The fit says more of a form that it knows: it
names σ's rule, and which part of the data is wrong. So its report is shown where the two agree.
"""

from platecheck.examine.causes import Cause
from platecheck.examine.report import Report

_LEFT_TO_FIT = (Cause.REDUCED_QUADRATURE, Cause.MIXED_DERIVATIVE_ONCE, Cause.WRONG_MIXED_DERIVATIVE)
"""The doubts about a form that its matrix can settle."""


def better_report(measured: Report, fitted: Report) -> Report:
    """Return the report to show."""
    if fitted.misfit is None:
        return measured
    if measured.consistency.code in _LEFT_TO_FIT:
        return fitted
    agrees = measured.verdicts[:2] == fitted.verdicts[:2]
    decides_less = "inconclusive" in fitted.verdicts and "inconclusive" not in measured.verdicts
    return fitted if agrees and not (decides_less and "fail" not in fitted.verdicts) else measured
