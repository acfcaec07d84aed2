"""Numbers, places and factors in words."""

import math

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.examine.fit import Estimate
from platecheck.mesh import EdgeKind
from platecheck.planning.setups import Setup


def digits(value: float, margin: float) -> int:
    """The fewest that give the value within its margin."""
    return next(
        (count for count in range(1, 16) if abs(float(f"{value:.{count}g}") - value) <= margin), 16
    )


def rounded(value: float, margin: float) -> float:
    """The shortest number within the margin, if that is short. Otherwise the value itself."""
    if not math.isfinite(value):
        return value
    return float(f"{value:.{count}g}") if (count := digits(value, margin)) <= 6 else value


def factor_text(factor: float) -> str:
    """With enough digits to show that it is not 1."""
    return f"{factor:.{4 + max(int(-np.log10(abs(factor - 1) + 1e-16)) - 1, 0)}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def among(setup: Setup, noun: str, centres: Floats, chosen: Mask) -> str:
    """Such as "the edge at (0.5, 0)"."""
    first = setup.place(centres[chosen][0])
    return (
        f"the {noun} at {first}"
        if chosen.sum() == 1
        else f"{counted(chosen.sum(), noun)}, such as that at {first}"
    )


def on_factor(subject: str, factor: float, margin: float, reference: str) -> str:
    """That `subject` is `factor` times what it should be."""
    be, have = ("are", "have") if subject.endswith("terms") else ("is", "has")
    if abs(factor) <= margin:
        return f"{subject} {be} missing"
    if abs(factor + 1) <= margin:
        return f"{subject} {have} the wrong sign"
    return f"{subject} {be} {factor_text(factor)} times {reference}"


def on_ratios(
    setup: Setup, subject: str, ratios: Estimate, reference: str, noun: str, centres: Floats
) -> str:
    """What is off if the `ratios`, one for each of the `centres`, are not all 1."""
    if not (is_off := ratios.differs_from(1)).any():
        return ""
    factor, margin = ratios.at(is_off).typical()
    if ratios.is_all(factor, margin):
        return on_factor(subject, factor, margin, reference)
    if ratios.at(is_off).is_all(factor, margin):
        return f"{on_factor(subject, factor, margin, reference)} on {among(setup, noun, centres, is_off)}"
    low, high = (factor_text(float(pick(ratios.value[is_off]))) for pick in (np.min, np.max))
    be = "are" if subject.endswith("terms") else "is"
    return (
        f"{subject} {be} {low} to {high} times {reference} on {among(setup, noun, centres, is_off)}"
    )


def lacking_stiffness(stiffness: tuple[float, float], ratios: Estimate) -> str:
    """A remark, if a term is 1/D times what it should be."""
    value, margin = stiffness
    if not value > margin or ratios.is_all(0) or ratios.is_all(1):
        return ""
    return (
        ", which is 1/D: D is missing there" if ratios.is_all(1 / value, margin / value**2) else ""
    )


def sentence(text: str) -> str:
    """With a capital, unless it starts with a symbol."""
    is_word = (
        text[:2].isascii()
        and text.split(" ")[0].rstrip(":,").replace("-", "").isalpha()
        and text[:2] != "u "
    )
    return text[0].upper() + text[1:] if is_word else text


def words_for(kind: EdgeKind) -> str:
    return kind.key.replace("_", " ")
