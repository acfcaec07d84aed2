"""The limit of one number as h → 0, with an error bar as in the grid convergence index.

The last three levels give the order p for which the values fit c + a hᵖ, and c is the limit. With
each level halving h, the changes that are still to come add up to change / (2^q − 1), so

    uncertainty = 2 · change / (2^q − 1) + noise,

where q is the least of p, the theory's slowest order and 2. docs/estimates.md says how well the
bars hold.
"""

import math
from typing import NamedTuple

import numpy as np

from platecheck.analysis.sequences import (
    SettlingRule,
    change_ratio,
    changes,
    extrapolated_limit,
    order_of_changes,
)
from platecheck.arrays import Floats

LEAST_LEVELS = 3
"""It takes three levels to observe an order."""
_SAFETY = 2.0
"""The bar is this many times the sum of all further changes."""
_TRUSTED_ORDER = 2.0
"""A slow term can hide behind a fast one for some levels, so no bar counts on a higher order."""
_LEEWAY = 1.0
"""An observed order may exceed the theory's best by this much."""
_SWAMPED = 0.1
"""Round-off of more than this share of the whole solution leaves a level without a useful bar."""


class Orders(NamedTuple):
    """The range of orders in h that the theory allows the terms of an error."""

    slowest: float
    fastest: float


class Approach(NamedTuple):
    """How a number approaches its limit. The arrays are (level,), coarsest first."""

    h: Floats
    values: Floats
    round_off: Floats
    """The most that round-off has changed each value."""
    relative_round_off: Floats
    """The same as a share of the whole solution, of which the value may be a zero."""
    scatter: Floats
    """The size of the error's part that follows no power of h, as at a point that is no vertex."""
    orders: Orders
    order_of_whole: float = math.inf
    """The order that the whole solution shows. No part of it keeps a higher one for long."""

    def on_levels(self, levels: slice) -> "Approach":
        """Return the approach on some of the levels."""
        return self._replace(
            h=self.h[levels],
            values=self.values[levels],
            round_off=self.round_off[levels],
            relative_round_off=self.relative_round_off[levels],
            scatter=self.scatter[levels],
        )


class Bar(NamedTuple):
    """A limit with its uncertainty, or the reason why there is none."""

    value: float = math.nan
    uncertainty: float = math.nan
    order: float = math.nan
    """The observed order. It is not known where the values fit no single power of h."""
    reason: str = ""
    """Why there is no bar."""


def error_bar(approach: Approach) -> Bar:
    """Return the bar from the last three levels.

    If round-off has overtaken the last level, earlier ones are used where they give a better bar.
    """
    last_three = approach.on_levels(slice(-LEAST_LEVELS, None))
    if not np.isfinite([last_three.values, last_three.round_off, last_three.scatter]).all():
        return Bar(reason="a solve broke down, or its round-off is not known")

    is_swamped = approach.relative_round_off[-1] > _SWAMPED
    bar = _swamped(approach) if is_swamped else _bar_of_three(last_three)
    is_overtaken = changes(approach.values)[-1] <= approach.round_off[-2:].sum()
    if len(approach.h) > LEAST_LEVELS and (is_swamped or is_overtaken):
        earlier = error_bar(approach.on_levels(slice(-1)))
        if earlier.uncertainty < (math.inf if is_swamped else bar.uncertainty):
            return earlier
    return bar


def _swamped(approach: Approach) -> Bar:
    """Return no bar. The reason gives the coarsest level's value if round-off has spared that."""
    share = approach.relative_round_off[-1]
    reason = f"round-off may reach {share:.2g} times the solution's size on the finest level"
    coarsest = approach.values[0]
    if approach.round_off[0] < abs(coarsest) / 2:
        reason += f", and less on the coarsest, which gives {coarsest:.4g}"
    return Bar(reason=f"{reason}: use coarser levels, a lower degree or less stretched cells")


def _bar_of_three(approach: Approach) -> Bar:
    """Return the bar of exactly three levels."""
    h, values, round_off, _, scatter, orders, order_of_whole = approach
    shrunk_scatter = scatter[1] * (h[2] / h[1]) ** (orders.slowest / 2)
    if scatter[2] > max(shrunk_scatter, round_off[2]):
        return Bar(reason="the moments' jumps around the probe do not shrink yet")

    previous, last = changes(values)
    noise = round_off + scatter
    order, irregularity = _observed_order(approach)
    # A change is small by accident where two terms of the error cancel. So it counts at least as
    # what the one before would have become at the fastest order that can last.
    change = max(last, previous * change_ratio(h, min(orders.fastest, order_of_whole)))
    value = values[-1]
    trusted_order = min(orders.slowest, _TRUSTED_ORDER)
    if not irregularity and last > round_off[1:].sum():
        value = extrapolated_limit(h, values, [order])
        trusted_order = min(trusted_order, order)
    elif last <= noise[1:].sum():
        order = math.nan
        if last > noise[2] and _drifts(approach):
            trusted_order /= 2
    elif _has_slow_term_emerging(approach):
        order = math.nan
        change = previous * change_ratio(h, orders.slowest)
    else:
        return Bar(order=order, reason=irregularity)

    # A wider last step earns no smaller bar, since it starts from a coarser mesh.
    step = min(h[1] / h[2], 2)
    further_changes = (change + scatter[1]) / (step**trusted_order - 1)
    return Bar(float(value), float(_SAFETY * further_changes + noise[-1]), order)


def _drifts(approach: Approach) -> bool:
    """Return whether the values move one way, by changes that shrink at under half the order."""
    previous, last = np.diff(approach.values)
    rule = SettlingRule(of_previous=change_ratio(approach.h, approach.orders.slowest / 2))
    return previous * last > 0 and not rule.has_settled(abs(last), previous=abs(previous))


def _has_slow_term_emerging(approach: Approach) -> bool:
    """Return whether the values fit a singularity's slow term that a fast term has just uncovered.

    Terms of opposite signs make the values turn, or stall for a level. Let the changes of the slow
    term shrink by r, and those of the fast one by ρ ≤ r/2. Then the slow term's last change is at
    most 2 · last + r · previous. If last ≤ r · previous / 2, that is at most `_SAFETY` times
    r · previous, which can therefore stand for the last change.
    """
    slowest, fastest = approach.orders
    if slowest >= _TRUSTED_ORDER or fastest < slowest + 1:
        return False
    previous, last = changes(approach.values)
    rule = SettlingRule(of_previous=change_ratio(approach.h, slowest) / 2)
    return rule.has_settled(last, previous=previous)


class _ObservedOrder(NamedTuple):
    """The order that three values show, and why it is not to be trusted, if so."""

    order: float
    irregularity: str = ""


def _observed_order(approach: Approach) -> _ObservedOrder:
    if np.sign(np.diff(approach.values)).prod() <= 0:
        return _ObservedOrder(math.nan, "the values still go up and down")
    order = order_of_changes(approach.h, approach.values)
    if order is None:
        return _ObservedOrder(math.nan, "the changes do not shrink yet")
    if order < approach.orders.slowest / 2:
        return _ObservedOrder(order, "the observed order is still far below the theory's")
    if order > approach.orders.fastest + _LEEWAY:
        return _ObservedOrder(order, "the observed order is too high to last")
    return _ObservedOrder(order)
