"""The order and the limit of results on finer and finer meshes, and whether they have settled.

`h` is (level,), and `values` is (level,) or (level, component), both with the coarsest level first.
The model of a sequence is v(h) = c + Σ a_q h^q.

- If the limit c is known, the errors give the order directly: `observed_rates`.
- If it is not, the changes from level to level give it: `order_of_changes`. Then
  `extrapolated_limit` gives c.
- `SettlingRule` states when a sequence has settled. Each check has its own thresholds for it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats

RATE_SLACK = 0.25
"""A rate in h may be this far below the theory's. A fault on the edges costs twice as much."""
_LOWEST_ORDER = 0.05
"""Changes that shrink more slowly than this power of h count as not shrinking."""
_HIGHEST_ORDER = 12.0
"""Changes that shrink faster than this power of h are given this order."""


class SettlingRule(NamedTuple):
    """A sequence has settled if its last change is small against the one before or against itself.

        change ≤ max(of_previous · previous change, of_size · size),

    and, however large the previous change was, change ≤ at_most · size.
    """

    of_previous: float = 0.0
    """A change that has shrunk to this share of the one before is small."""
    of_size: float = 0.0
    """A change of this share of the value is small, whether or not it has shrunk."""
    at_most: float | None = None
    """A change of more than this share of the value is never small."""

    def largest_change(self, *, size: float = 0.0, previous: float = 0.0) -> float:
        """Return the largest last change of a sequence that has settled."""
        largest = max(self.of_previous * previous, self.of_size * size)
        return largest if self.at_most is None else min(largest, self.at_most * size)

    def has_settled(self, change: float, *, size: float = 0.0, previous: float = 0.0) -> bool:
        """Return whether a value of this `size` has settled, given its last two changes."""
        return bool(change <= self.largest_change(size=size, previous=previous))


def changes(values: Floats) -> Floats:
    """Return the distances between successive levels' values, as (level − 1,)."""
    steps = np.diff(values, axis=0)
    return np.abs(steps) if steps.ndim == 1 else np.linalg.norm(steps, axis=1)


def change_ratio(h: Floats, order: float) -> float:
    """Return the last change of c + a h^order over the one before. For halved h it is 2^−order."""
    coarse, middle, fine = (h[-3:] / h[-2]) ** order
    return float((middle - fine) / (coarse - middle))


def order_of_changes(h: Floats, values: Floats) -> float | None:
    """Return the q for which the last two changes are those of c + a h^q.

    The result is None if the changes do not shrink.
    """
    from scipy.optimize import brentq  # slow to import

    previous, last = changes(values[-3:])

    def misfit(order: float) -> float:
        return float(last - previous * change_ratio(h, order))

    if misfit(_LOWEST_ORDER) >= 0:
        return None
    if misfit(_HIGHEST_ORDER) > 0:
        return float(brentq(misfit, _LOWEST_ORDER, _HIGHEST_ORDER))
    return _HIGHEST_ORDER


def extrapolated_limit(h: Floats, values: Floats, orders: Sequence[float]) -> Floats:
    """Return Richardson's limit: the c in c + Σ a_q h^q, with one term for each of the `orders`.

    The fit passes through the finest len(orders) + 1 levels.
    """
    count = len(orders) + 1
    powers = (h[-count:, None] / h[-1]) ** np.array([0, *orders])
    return np.linalg.solve(powers, values[-count:])[0]


def observed_rates(h: Floats, errors: Floats) -> Floats:
    """Return the slopes of log error over log h between successive levels, as (level − 1,).

    A slope is NaN unless both of its errors are positive and finite.
    """
    is_measured = np.isfinite(errors) & (errors > 0)
    logarithms = np.log(np.where(is_measured, errors, math.nan))
    return np.diff(logarithms) / np.diff(np.log(h))


def least_passing_rate(expected: float) -> float:
    """Return the lowest rate in h that passes: `RATE_SLACK` less, but at most a quarter less."""
    return expected - min(RATE_SLACK, expected / 4)
