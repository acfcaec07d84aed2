"""How many digits a solver has written, as far as its numbers show."""

import numpy as np

from platecheck.arrays import EPSILON, Floats

_FEWEST_DIGITS = 3
_SINGLE = 2.0**-24


def rounding(values: Floats) -> Floats:
    """Half a unit in the last place of each, for formats like %.6f and %.6g and for single precision."""
    sizes = np.abs(values)
    sample = np.unique(sizes[sizes > 1e-290])
    if not len(sample := sample[:: -max(len(sample) // 2000, 1)]):
        return np.zeros_like(sizes)
    with np.errstate(over="ignore"):
        last_bit = _SINGLE if (sample.astype(np.float32) == sample).all() else EPSILON

    def decade(size: Floats) -> Floats:
        return 10.0 ** np.floor(np.log10(np.maximum(size, 1e-290)) + 1)

    def fewest_digits(decades: Floats) -> float:
        """The unit of the last place, relative to `decades`."""
        for digits in range(_FEWEST_DIGITS, int(-np.log10(last_bit))):
            counts = sample / decades * 10**digits
            if (np.abs(counts - np.rint(counts)) <= 2 * last_bit * counts).all():
                return 10.0**-digits
        return 0.0

    largest = decade(sample.max(keepdims=True))
    units = np.maximum(
        fewest_digits(decade(sample)) * decade(sizes), fewest_digits(largest) * largest
    )
    return np.maximum(units / 2, last_bit * sizes)
