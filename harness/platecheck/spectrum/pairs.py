"""Approximate eigenpairs in rising order, and the gaps between their clusters."""

import math
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints, Mask

_CLUSTER_WIDTH = 1e-5
"""Eigenvalues that are this close, relatively, are found together or not at all."""
_ROUND_OFF_MARGIN = 20
"""Numbers that differ by less than this many times their round-off cannot be told apart."""
_MOST_CEILING_EXCESS = 0.02
"""A ceiling lies at most this share above the last value, as the next is only roughly known."""


class Pairs(NamedTuple):
    """Approximate eigenpairs of A x = λ B x, with estimates of their errors."""

    values: Floats
    """The eigenvalues (pair,)."""
    round_off: Floats
    """How far the rounding of the matrices' entries moves each value."""
    residuals: Floats
    """An eigenvalue lies this close to each value. It is infinite for a pair not yet accepted."""
    vectors: Floats
    """The eigenvectors (dof, pair), which are orthonormal in K = A − floor · B."""

    @classmethod
    def none(cls, size: int) -> "Pairs":
        """Return no pairs, for a problem with `size` dofs."""
        return cls(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((size, 0)))

    def at(self, which: Ints | Mask | slice) -> "Pairs":
        """Return a selection of the pairs."""
        return Pairs(*(part[..., which] for part in self))

    def joined(self, other: "Pairs") -> "Pairs":
        """Return these pairs and the others, in rising order."""
        both = Pairs(*(np.concatenate(parts, axis=-1) for parts in zip(self, other, strict=True)))
        return both.at(np.argsort(both.values, kind="stable"))

    def cluster_end(self, count: int) -> int:
        """Return the least number of pairs from `count` on that ends at a gap, or else all."""
        widths = self._cluster_widths()
        is_gap = np.diff(self.values) > np.maximum(widths[:-1], widths[1:])
        ends = 1 + np.flatnonzero(is_gap)
        return int(ends[ends >= count].min(initial=len(self.values)))

    def ceiling(self, end: int) -> float:
        """Return a point in the gap above the first `end` values."""
        last = self.values[end - 1]
        width = self._cluster_widths()[end - 1]
        gap = self.values[end] - last if end < len(self.values) else width
        return float(last + min(gap / 2, max(_MOST_CEILING_EXCESS * abs(last), width)))

    @property
    def is_accepted(self) -> Mask:
        """Which pairs have a residual that is small enough."""
        return self.residuals < math.inf

    @property
    def is_lost_in_round_off(self) -> bool:
        """Whether round-off leaves no digit of the first value."""
        return bool((_ROUND_OFF_MARGIN * self.round_off[:1] > np.abs(self.values[:1])).any())

    def _cluster_widths(self) -> Floats:
        """Return for each value the distance within which another belongs to its cluster."""
        return _CLUSTER_WIDTH * np.abs(self.values) + _ROUND_OFF_MARGIN * self.round_off
