"""A computed number against a printed one."""

from platecheck.output.rows import Check, Run, Verdict, check_on


def within(
    run: Run, quantity: str, value: float, printed: float, limit: float, noise: float = 0
) -> Check:
    """A relative difference that exceeds the limit by at most `noise` is inconclusive."""
    difference = abs(value / printed - 1)
    found = f"{quantity} is {value:.9g}, published as {printed:.9g}"
    verdict: Verdict = (
        "pass" if difference <= limit else "inconclusive" if difference <= limit + noise else "fail"
    )
    reason = {"pass": "", "fail": found, "inconclusive": f"{found}: round-off rules it"}[verdict]
    return check_on(
        run,
        "published",
        quantity=quantity,
        value=difference,
        limit=limit,
        verdict=verdict,
        reason=reason,
    )


def half_a_digit(printed: str) -> float:
    """How far rounding may have moved a number, relative to it. A whole number is exact."""
    decimals = len(printed.partition(".")[2])
    return 0.5 * 10.0**-decimals / abs(float(printed)) if decimals else 0
