"""How all products say that something is too large or too small by a factor."""

import math


def factor_text(factor: float, digits: int = 4) -> str:
    """Format a factor with `digits` digits, and with more if it is so near 1 that they hide it."""
    distance = abs(factor - 1) + 1e-16
    leading_zeros = max(int(-math.log10(distance)) - 1, 0) if math.isfinite(distance) else 0
    return f"{factor:.{digits + leading_zeros}g}"


def wrong_factor(subject: str, factor: float, reference: str, margin: float = 0.0) -> str:
    """Say that `subject` is `factor` times the `reference`.

    A factor within `margin` of 0 is called missing, and one within `margin` of −1 a wrong sign. A
    subject that ends in "terms" or "loads" takes the plural.
    """
    is_plural = subject.endswith(("terms", "loads"))
    be, have = ("are", "have") if is_plural else ("is", "has")
    if abs(factor) <= margin:
        return f"{subject} {be} missing"
    if abs(factor + 1) <= margin:
        return f"{subject} {have} the wrong sign"
    return f"{subject} {be} {factor_text(factor)} times {reference}"
