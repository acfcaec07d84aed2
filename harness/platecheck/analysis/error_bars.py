"""The limit of one number as h → 0, with an error bar as in the grid convergence index. See docs/estimates.md."""

import math
from typing import NamedTuple

import numpy as np

from platecheck.analysis.extrapolation import limit, order_of_changes
from platecheck.arrays import Floats

_SAFETY = 2.0
_TRUSTED_ORDER = 2.0
"""A slow term can hide behind a fast one for some levels, so no bar counts on more than this."""
_LEEWAY = 1.0
"""By how much an observed order may exceed the theory's."""


class Approach(NamedTuple):
    """How a number approaches its limit. Arrays are (level,), coarsest first."""

    h: Floats
    values: Floats
    round_off: Floats
    scatter: Floats
    """The size of that part of the error which follows no power of h, as at a point that is no vertex."""
    slowest: float
    """The least order that the theory lets the error have."""
    fastest: float


class Bar(NamedTuple):
    value: float = math.nan
    uncertainty: float = math.nan
    order: float = math.nan
    """Not known where the last change is lost in round-off or scatter."""
    reason: str = ""
    """Why there is no bar."""


def error_bar(approach: Approach) -> Bar:
    """From the last three levels, or from earlier ones if round-off has overtaken the last and they say more."""
    h, values, round_off, scatter, *orders = approach
    if not np.isfinite([values[-3:], round_off[-3:], scatter[-3:]]).all():
        return Bar(reason="a solve broke down, or its round-off is not known")
    bar = _from_the_last_three(approach)
    if len(h) > 3 and abs(values[-1] - values[-2]) <= round_off[-2:].sum():
        earlier = error_bar(Approach(h[:-1], values[:-1], round_off[:-1], scatter[:-1], *orders))
        if earlier.uncertainty < bar.uncertainty:
            return earlier
    return bar


def _from_the_last_three(approach: Approach) -> Bar:
    h, values, round_off, scatter = (part[-3:] for part in approach[:4])
    if scatter[2] > max(scatter[1] * (h[2] / h[1]) ** (approach.slowest / 2), round_off[2]):
        return Bar(reason="the moments' jumps around the probe do not shrink yet")
    before, last = np.abs(np.diff(values))
    # A change is small by accident where two terms of the error cancel, or where the scatter hides it.
    coarse, middle, fine = h**approach.fastest
    change, noise = (
        max(last, before * (middle - fine) / (coarse - middle)) + scatter[1],
        round_off + scatter,
    )
    order, reason = _observed_order(h, values, approach.slowest, approach.fastest)
    if not reason and last > round_off[1:].sum():
        value = limit(h, values, [order])
    elif last <= noise[1:].sum():
        value, order = values[-1], math.nan
    else:
        return Bar(order=order, reason=reason)
    # The sum of all further changes. A wider last step earns no smaller bar, since it starts from a coarser mesh.
    rest = change / (
        min(h[1] / h[2], 2) ** np.fmin(order, min(approach.slowest, _TRUSTED_ORDER)) - 1
    )
    return Bar(float(value), float(_SAFETY * rest + noise[-1]), order)


def _observed_order(h: Floats, values: Floats, slowest: float, fastest: float) -> tuple[float, str]:
    """And why it is not to be trusted, if so."""
    if np.sign(np.diff(values)).prod() <= 0:
        return math.nan, "the values still go up and down"
    if (order := order_of_changes(h, values[:, None])) is None:
        return math.nan, "the changes do not shrink yet"
    if order < slowest / 2:
        return order, "the observed order is still far below the theory's"
    return order, "the observed order is too high to last" if order > fastest + _LEEWAY else ""
