"""A solver's errors on successive levels, with their rates and their limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from platecheck.analysis.extrapolation import limit, order_of_changes
from platecheck.arrays import EPSILON, Floats
from platecheck.black_box.levels import Level
from platecheck.black_box.targets import Target

POINT_LOAD = 1.0
"""The α of r² log r."""
_VISIBLE = 2
"""An error is this many times its noise, or else it is not measured."""
_BASIS = 1e-6
"""What an ill-conditioned basis, such as Argyris's in monomials, may add to the round-off."""


@dataclass(frozen=True, eq=False)
class Series:
    levels: Sequence[Level]
    """Coarsest first."""
    target: Target
    corner: float
    """The least α among the singular functions r^(1+α) of the corners and point supports."""

    def part(self, start: int | None, stop: int | None) -> "Series":
        return replace(self, levels=self.levels[start:stop])

    @cached_property
    def mesh_sizes(self) -> Floats:
        """(level,): the side of a square with a cell's mean area."""
        return np.array([level.setup.mesh.areas.mean() ** 0.5 for level in self.levels])

    @cached_property
    def has_own_grid(self) -> bool:
        """Whether the points form a regular grid that gets finer, but not as the mesh does."""
        steps = np.diff(np.log([level.spacing for level in self.levels]))
        return bool(
            (steps < -0.05).all()
            and not np.allclose(steps, np.diff(np.log(self.mesh_sizes)), atol=0.01)
        )

    @cached_property
    def h(self) -> Floats:
        """(level,)"""
        return (
            np.array([level.spacing for level in self.levels])
            if self.has_own_grid
            else self.mesh_sizes
        )

    @cached_property
    def errors(self) -> Floats:
        return np.array([level.error for level in self.levels])

    @cached_property
    def rates(self) -> Floats:
        """(level − 1,)"""
        return np.diff(np.log(np.maximum(self.errors, np.finfo(float).tiny))) / np.diff(
            np.log(self.h)
        )

    def noise(self, level: Level) -> float:
        """Below this, an error says nothing of the solver."""
        return (
            _VISIBLE * (level.rounding + self.target.uncertainty)
            + 1000 * EPSILON * self.target.height
        )

    def possible_noise(self, level: Level) -> float:
        """Rounded points and the solver's own round-off may reach this."""
        return (
            self.noise(level)
            + _VISIBLE * level.misplacement
            + 10 * level.round_off
            + _BASIS * self.target.variation
        )

    @cached_property
    def is_resolved(self) -> bool:
        """Whether the last level but one has four steps to a typical wave of u, which is 2π variation / slope long."""
        step = np.fmin(self.h[-2], self.levels[-2].spacing)
        return bool(4 * step * self.target.slope <= 2 * math.pi * self.target.variation)

    def attainable(self, order: float) -> float:
        """What singularities leave of an order in L², which is one in H² plus a gain of at most 2 by duality."""
        setup = self.levels[0].setup
        corner, gain = self.corner, min(order / 2, 2)
        smoothness = (setup.problem.alpha or math.inf) if setup.problem.has_exact else corner
        if setup.problem.point_loads:
            smoothness = min(smoothness, POINT_LOAD)
        return min(order - gain, smoothness) + min(gain, corner)

    @cached_property
    def slowest_rate(self) -> float:
        """Of a sound method of second order."""
        return self.attainable(2)

    @property
    def _is_singular(self) -> bool:
        return self.slowest_rate < 1.9

    @cached_property
    def moments(self) -> Floats:
        """(level, moment) of the error."""
        return np.array(
            [
                level.moments(level.values - level.expected, self.target.height)
                for level in self.levels
            ]
        )

    def limit_of(self, values: Floats) -> Floats:
        """Of (level, component) values, by Aitken's rule or, if that leaves less, with a singular corner's rate."""
        order = order_of_changes(self.h, values)
        limits = [values[-1] if order is None else limit(self.h, values, [order])]
        if self._is_singular:
            limits.append(limit(self.h, values, [self.slowest_rate, 2]))
        return min(limits, key=lambda vector: float(np.linalg.norm(vector)))

    @cached_property
    def order_of_changes(self) -> int:
        """The nearest whole order at which the solutions approach each other, whatever they tend to."""
        return max(round(order_of_changes(self.h, self.moments) or 2), 1)

    @cached_property
    def offset(self) -> Floats:
        """(moment,): what is left of the error as h → 0."""
        return self.limit_of(self.moments)

    def limits_of(self, values: Floats) -> list[Floats]:
        """`limit_of`, and the limit for whole orders, which errors have without singular corners.

        Aitken's rule overshoots while a rate is still rising, and takes c + a h + b h² for a h^1.3.
        """
        order = self.order_of_changes
        return [
            self.limit_of(values),
            *([] if self._is_singular else [limit(self.h, values, [order, order + 1])]),
        ]

    @cached_property
    def stalled_error(self) -> float:
        """The error of which the offset is the moments. The level that is most like it gives the scale."""
        sizes = np.maximum(np.linalg.norm(self.moments, axis=1), np.finfo(float).tiny)
        index = (np.abs(self.moments @ self.offset) / sizes).argmax()
        return float(self.errors[index] * np.linalg.norm(self.offset) / sizes[index])

    @cached_property
    def has_settled(self) -> bool:
        """Whether the offset is real: it stays from level to level, and no further term explains it."""
        order, size = self.order_of_changes, np.linalg.norm
        pairs = [[limit(self.h[:stop], self.moments[:stop], [order]) for stop in (-1, None)]]
        if len(self.levels) > 3:
            pairs.append([self.part(None, -1).offset, self.offset])
        shrinking = min(
            (self.h[-2] / self.h[-1]) ** self.slowest_rate - 1, 1
        )  # of the slowest term that is no fault
        stays = any(size(last - before) <= shrinking / 4 * size(last) for before, last in pairs)
        with_two_terms = (
            limit(self.h, self.moments, [p, p + gap]) for p in (order, order + 1) for gap in (1, 2)
        )
        return stays and all(
            size(offset - self.offset) <= size(self.offset) / 2 for offset in with_two_terms
        )
