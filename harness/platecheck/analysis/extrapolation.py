"""Where a sequence of vectors is heading as h → 0. `values` is (level, component), coarsest first."""

from collections.abc import Sequence

import numpy as np

from platecheck.arrays import Floats

_SLOWEST, _FASTEST = 0.05, 12.0


def limit(h: Floats, values: Floats, orders: Sequence[float]) -> Floats:
    """Richardson's: the constant in c + Σ a_q h^q, through as many of the finest levels as that takes."""
    count = len(orders) + 1
    powers = (h[-count:, None] / h[-1]) ** np.array([0, *orders])
    return np.linalg.solve(powers, values[-count:])[0]


def order_of_changes(h: Floats, values: Floats) -> float | None:
    """The q for which the last two changes are like those of c + a h^q, if they shrink at all."""
    from scipy.optimize import brentq  # slow to import

    before, last = np.linalg.norm(np.diff(values[-3:], axis=0), axis=1)

    def misfit(q: float) -> float:
        coarse, middle, fine = (h[-3:] / h[-2]) ** q
        return float(last * (coarse - middle) - before * (middle - fine))

    if misfit(_SLOWEST) >= 0:
        return None
    return brentq(misfit, _SLOWEST, _FASTEST) if misfit(_FASTEST) > 0 else _FASTEST
