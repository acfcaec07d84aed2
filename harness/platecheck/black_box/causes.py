"""What can be said of an error that stalls: a factor, a sign, another material, or an edge with another condition."""

import numpy as np

from platecheck.arrays import Mask
from platecheck.black_box.levels import Level
from platecheck.black_box.lookalikes import UNEXPLAINED, factor_text, lookalikes
from platecheck.black_box.series import Series
from platecheck.black_box.sides import Side, side_errors
from platecheck.black_box.targets import rms

_MARKED = np.array([0.3, 0.7, 2.0])
"""A side's value, slope and bending are wrong above these multiples of the error on the plate.

For the error sin(πx) sin(πy) the slope is 2.4, and for sin²(πx) sin²(πy) the bending is 9.
"""
_MOST_SIDES = _MOST_CAUSES = 3


def cause(series: Series) -> str:
    others = lookalikes(series)
    if (not others or others[0].is_factor) and (factor := _factor(series)):
        return factor
    if others:
        return "The solution is like that with " + ", or with ".join(
            other.text for other in others[:_MOST_CAUSES]
        )
    return _sides(series) or "Look at the load, the material and the boundary data"


def _factor(series: Series) -> str:
    """u_h = c u, if that explains the offset and the rest of the error falls."""
    height, (middle, last) = series.target.height, series.levels[-2:]
    of_target = last.moments(last.expected, height)
    excess = float(series.offset[0] / of_target[0])
    rest_before, rest = (_beside_a_multiple(level) for level in (middle, last))
    explains = np.linalg.norm(series.offset - excess * of_target) <= UNEXPLAINED * np.linalg.norm(
        series.offset
    )
    if not explains or rest > max(0.75 * rest_before, UNEXPLAINED**2 * last.error):
        return ""
    if not last.values.any():
        return "The solution is 0 everywhere, or is written with too few decimals"
    factor = 1 + excess
    if abs(factor + 1) < 0.02:
        return "The solution tends to −u: the sign is wrong"
    text = f"The solution tends to {factor_text(factor)} u: look for a constant factor in the load or the stiffness"
    stiffness = last.setup.problem.material.stiffness
    return text + (
        f". It is that for D = {stiffness / factor:.3g} in place of {stiffness:.6g}"
        if stiffness != 1 and factor > 0
        else ""
    )


def _beside_a_multiple(level: Level) -> float:
    weighted = level.spread.weights * level.expected
    factor = weighted @ level.values / (weighted @ level.expected)
    return rms(level.values - factor * level.expected, level.spread.weights)


def _sides(series: Series) -> str:
    last, sides = series.levels[-1], list(side_errors(series))
    marks = _MARKED * (series.stalled_error if series.has_settled else last.error)
    faults = [
        (side, fault)
        for side in sides
        if (fault := _fault(side, side.errors - side.doubts > marks))
    ]
    if not faults:
        if not all(side.fixes_deflection for side in sides):  # no fit shows a third derivative
            return "Look at the load, D and ν, and at the moments and shear forces on free and guided edges"
        is_clear = sides and not any(
            _fault(side, ~(side.errors + side.doubts < marks)) for side in sides
        )
        return (
            "No edge shows another condition: look at the load and the stiffness"
            if is_clear
            else ""
        )
    if len(faults) == len(sides) and len({fault for _, fault in faults}) == 1:
        return f"On every edge {faults[0][1]}"
    place = last.setup.place
    texts = [
        f"On the edge from {place(side.start)} to {place(side.end)} {fault}"
        for side, fault in faults
    ]
    more = [f"{len(texts) - _MOST_SIDES} more edge(s) are off"] if len(texts) > _MOST_SIDES else []
    return ". ".join(texts[:_MOST_SIDES] + more)


def _fault(side: Side, is_off: Mask) -> str:
    value, slope, bending = is_off
    if value and side.fixes_deflection:
        return "the deflection is wrong, as if it were free or had other data"
    if slope and side.fixes_slope:
        other = "simply supported" if side.fixes_deflection else "free"
        return f"the slope is wrong, as if it were {other} or had other data"
    if bending and not (side.fixes_slope or side.fixes_deflection):
        return "the bending moment is wrong, as if it were clamped or guided, or had another moment or ν"
    if bending and not side.fixes_slope:
        return "the bending is wrong, as if it were clamped or had another moment"
    return ""
