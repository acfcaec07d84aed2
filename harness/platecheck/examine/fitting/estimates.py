"""Fitted numbers, each with a margin for how far the rounding of the input can have moved it."""

import math
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints, Mask

_MOST_ROUND_DIGITS = 6
"""A number with more digits than this is not taken for one that somebody typed."""


class Scalar(NamedTuple):
    """One fitted number. If the matrix does not determine it, both fields are NaN."""

    value: float
    margin: float

    def agrees_with(self, other: float) -> bool:
        """Tell whether `other` lies within the margin. For NaN it does not."""
        return bool(abs(self.value - other) <= self.margin)

    def differs_from(self, other: float, margin: float = 0.0) -> bool:
        """Tell whether `other`, with a margin of its own, lies outside. For NaN it does not."""
        return bool(abs(self.value - other) > self.margin + margin)

    @property
    def is_positive(self) -> bool:
        """Whether the value is positive beyond its margin."""
        return bool(self.value > self.margin)

    @property
    def digits(self) -> int:
        """The fewest significant digits that give the value within its margin."""
        return next((count for count in range(1, 16) if self.agrees_with(self._cut(count))), 16)

    @property
    def rounded(self) -> float:
        """The shortest number within the margin if that is short, and else the value itself."""
        if math.isfinite(self.value) and self.digits <= _MOST_ROUND_DIGITS:
            return self._cut(self.digits)
        return self.value

    def _cut(self, digits: int) -> float:
        return float(f"{self.value:.{digits}g}")


UNDETERMINED = Scalar(math.nan, math.nan)


class Estimate(NamedTuple):
    """A fitted number for each of some cells or edges. All fields have the shape (item,)."""

    value: Floats
    margin: Floats
    is_known: Mask
    """Whether the matrix determines it. On a tiny mesh or in a corner, terms can look alike."""

    @classmethod
    def exact(cls, value: Floats) -> "Estimate":
        """Build an estimate that is known everywhere and has no margin."""
        return cls(value, np.zeros(len(value)), np.ones(len(value), bool))

    def at(self, items: Ints | Mask) -> "Estimate":
        """Select some items."""
        return Estimate(self.value[items], self.margin[items], self.is_known[items])

    def divided_by(self, divisor: "Floats | float", margin: "Floats | float" = 0.0) -> "Estimate":
        """Divide by something that has a margin of its own."""
        ratio = self.value / divisor
        ratio_margin = (self.margin + np.abs(ratio) * margin) / np.abs(divisor)
        return Estimate(ratio, ratio_margin, self.is_known)

    def differs_from(self, value: "Floats | float", margin: "Floats | float" = 0.0) -> Mask:
        """Return (item,): where it is known, and is further from `value` than both margins."""
        return self.is_known & (np.abs(self.value - value) > self.margin + margin)

    def is_all(self, value: "Floats | float", margin: float = 0.0) -> bool:
        """Tell whether it is known somewhere, and agrees with `value` wherever it is known."""
        return bool(self.is_known.any() and not self.differs_from(value, margin).any())

    def median(self) -> Scalar:
        """Return the median of the known values, with the median of their margins."""
        if not self.is_known.any():
            return UNDETERMINED
        known = self.at(self.is_known)
        return Scalar(float(np.median(known.value)), float(np.median(known.margin)))

    @property
    def is_uniform(self) -> bool:
        """Whether it is known somewhere, and all known values agree."""
        return self.is_all(*self.median())
