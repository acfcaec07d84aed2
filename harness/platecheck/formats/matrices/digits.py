"""Estimating how coarsely the numbers in a file were rounded when they were written."""

import numpy as np

from platecheck.arrays import EPSILON, Floats

_FEWEST_DIGITS = 5  # numbers that look shorter are taken to have this many
_MOST_DIGITS = 15  # numbers that need more have the full precision of a double
_SAMPLE_SIZE = 2000
_SINGLE_ROUNDING = 2.0**-24


def precision(values: Floats) -> float:
    """Return the relative rounding error of numbers, judged by a sample of them.

    It is 5·10⁻ᵈ if d significant digits reproduce them all, and at least 2⁻²⁴ if they all are
    single-precision floats. Otherwise it is the machine epsilon.
    """
    stride = max(len(values) // _SAMPLE_SIZE, 1)
    sample = np.abs(values[values != 0])[::stride]
    rounding = EPSILON
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        if all(float(f"{value:.{digits}g}") == value for value in sample):
            rounding = 5 * 10.0**-digits
            break
    with np.errstate(over="ignore"):
        is_single = (sample.astype(np.float32) == sample).all()
    return max(rounding, _SINGLE_ROUNDING) if is_single else rounding
