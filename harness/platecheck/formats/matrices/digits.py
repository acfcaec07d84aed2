"""How many digits a file kept."""

import numpy as np

from platecheck.arrays import EPSILON, Floats

_FEWEST_DIGITS = 5


def precision(values: Floats) -> float:
    """The relative rounding of numbers that were written with few digits, or as single floats."""
    sample = np.abs(values[values != 0])[:: max(len(values) // 2000, 1)]
    fits = (d for d in range(_FEWEST_DIGITS, 16) if all(float(f"{v:.{d}g}") == v for v in sample))
    digits = next(fits, None)
    with np.errstate(over="ignore"):
        is_single = (sample.astype(np.float32) == sample).all()
    return max(5 * 10.0**-digits if digits else EPSILON, 2.0**-24 if is_single else 0)
