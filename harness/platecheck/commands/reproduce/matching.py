"""Holding a computed number against a published one."""

from platecheck.checks import causes as shared
from platecheck.commands.causes import Cause
from platecheck.output.rows import Check, Run, check_on

FILE = "published.csv"
TITLE = "Published and computed"


def within(
    run: Run, quantity: str, value: float, printed: float, limit: float, round_off: float = 0
) -> Check:
    """Judge the relative difference of `value` from the `printed` one.

    A difference that exceeds the `limit` by no more than the value's `round_off` is inconclusive.
    """
    difference = abs(value / printed - 1)
    row = check_on(run, "published", quantity=quantity, value=difference, limit=limit)
    found = f"{quantity} is {value:.9g}, published as {printed:.9g}"
    if difference <= limit:
        return row._replace(verdict="pass", code=shared.Cause.OK)
    if difference <= limit + round_off:
        reason = f"{found}, which round-off can explain"
        return row._replace(
            verdict="inconclusive", code=shared.Cause.WITHIN_ALLOWANCE, reason=reason
        )
    return row._replace(verdict="fail", code=Cause.NOT_AS_PUBLISHED, reason=found)


def half_a_digit(printed: str) -> float:
    """Return how far rounding may have moved a number, relative to it. A whole number is exact."""
    decimals = len(printed.partition(".")[2])
    return 0.5 * 10.0**-decimals / abs(float(printed)) if decimals else 0
