"""A verdict with its cause, and the faults that a failure is made of."""

from collections.abc import Iterable
from typing import NamedTuple

from platecheck.examine.causes import Cause
from platecheck.examine.fitting.estimates import Estimate, Scalar
from platecheck.examine.wording import MISSING_STIFFNESS, lacks_stiffness
from platecheck.output.rows import Verdict


class Judgement(NamedTuple):
    """One row's verdict. The fields are named after the columns of checks.csv."""

    verdict: Verdict
    code: Cause
    reason: str


class Fault(NamedTuple):
    """One thing that is wrong, with a clause that says what and where."""

    cause: Cause
    text: str


def passed(reason: str) -> Judgement:
    """Build a plain pass."""
    return Judgement("pass", Cause.OK, reason)


def failed(faults: Iterable[Fault]) -> Judgement:
    """Build a failure that names each of the faults once, and has the cause of the first."""
    faults = list(faults)
    texts = dict.fromkeys(fault.text for fault in faults)
    return Judgement("fail", faults[0].cause, "; ".join(texts))


def blame_stiffness(fault: Fault, ratios: Estimate, stiffness: Scalar) -> Fault:
    """Put a fault down to a missing D, if the term is 1/D times what it should be by `ratios`."""
    if lacks_stiffness(ratios, stiffness):
        return Fault(Cause.STIFFNESS_MISSING, fault.text + MISSING_STIFFNESS)
    return fault
