"""The map from the reference cell to the cells of a mesh, and the geometry that it gives.

    x(ξ, η) = x₀ + ξ e₁ + η e₂ + ξη d

The twist d is zero on triangles and parallelograms. Arrays at points end in (point, cell). A
quantity that is constant on each cell has a point axis of length 1, so users must broadcast.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.mesh.kinds import CellType

Direction = Any
"""A direction has one component for each axis: a number, or an array that ends in (cell,)."""

_MOST_NEWTON_STEPS = 40
_LAST_NEWTON_STEP = 1e-9
"""After a step this small, the next would be its square, which is below round-off."""


@dataclass(frozen=True, eq=False)
class Mapping:
    """A mapping takes the reference cell to each of some cells with straight edges."""

    cell_type: CellType
    corners: Floats
    """(cell, corner, axis): the images of the reference cell's vertices."""
    regions: Ints | None = field(default=None, kw_only=True)
    """(cell,): each cell's region, since a point on an edge does not tell its material."""

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, cells: Ints) -> "Mapping":
        """Return the mapping of the cells with these indices."""
        regions = None if self.regions is None else self.regions[cells]
        return Mapping(self.cell_type, self.corners.take(cells, axis=0), regions=regions)

    def at(self, points: Floats) -> "MappedPoints":
        """Map the same reference points, given as (point, axis), into every cell."""
        return MappedPoints(self, points[:, None], None)

    def at_own(self, points: Floats) -> "MappedPoints":
        """Map each cell's own reference points, given as (cell, point, axis)."""
        return MappedPoints(self, points.swapaxes(0, 1), np.arange(len(self)))

    def on_facets(self, facets: Ints | int, along: Floats) -> "FacetPoints":
        """Map the points at the fractions `along` of one facet of each cell.

        `facets` is the facet's number in the reference cell: one for all cells, or (cell,).
        """
        points = self.cell_type.reference.facet_points(along).swapaxes(0, 1)
        if isinstance(facets, int):
            return FacetPoints(self, points[:, [facets]], None, np.full(len(self), facets))
        return FacetPoints(self, points, facets, facets)

    def position(self, reference_points: Floats) -> Floats:
        """Return x as (axis, point, cell), for reference points (axis, point, cell or 1)."""
        xi, eta = reference_points
        first, second = self._axes
        position = self._corners_last[0] + xi * first + eta * second
        return position if self.is_affine else position + xi * eta * self._twist

    def jacobian(self, reference_points: Floats) -> Floats:
        """Return ∂x/∂ξ as (reference axis, axis, point or 1, cell)."""
        if self.is_affine:
            return self._axes
        return self._axes + reference_points[::-1, None] * self._twist

    def second_derivatives(self) -> dict[tuple[int, ...], Floats]:
        """Return the Jacobian's derivatives that are not zero, by their two reference axes."""
        return {} if self.is_affine else {(0, 1): self._twist}

    def facet_derivative(self, facets: Ints) -> Floats:
        """Return dx/ds along one facet of each cell, for s in (0, 1), as (axis, 1, cell)."""
        ends = self.cell_type.reference.facets.T.take(facets, axis=1)
        first_corners = self.cell_type.corner_count * np.arange(len(self))
        start, end = self.corners.reshape(-1, self.corners.shape[2]).take(first_corners + ends, 0)
        return np.ascontiguousarray((end - start).T)[:, None]

    def inverse(self, points: Floats) -> Floats:
        """Return the reference points of `points`, both (cell, point, axis), by Newton's method."""
        # Measuring from a corner keeps the digits of small cells that lie far from the origin.
        shifted = Mapping(self.cell_type, self.corners - self.corners[:, :1])
        targets = (points - self.corners[:, :1]).T
        found: Floats = np.full((len(targets), 1, 1), 0.5)
        for _ in range(1 if self.is_affine else _MOST_NEWTON_STEPS):
            jacobian = shifted.jacobian(found)
            misfit = targets - shifted.position(found)
            step = np.array(_solve(jacobian, _determinant(jacobian), misfit))
            found = found + step
            if np.abs(step).max(initial=0) < _LAST_NEWTON_STEP:
                break
        return np.ascontiguousarray(found.T)

    @cached_property
    def is_affine(self) -> bool:
        """Whether the twist of every cell is exactly zero."""
        return self.cell_type.reference.is_simplex or not self._twist.any()

    @cached_property
    def _corners_last(self) -> Floats:
        """(corner, axis, 1, cell): the corners."""
        return np.ascontiguousarray(self.corners.transpose(1, 2, 0))[:, :, None]

    @cached_property
    def _axes(self) -> Floats:
        """(reference axis, axis, 1, cell): e₁ and e₂."""
        return self._corners_last[self.cell_type.reference.axis_vertices] - self._corners_last[0]

    @cached_property
    def _twist(self) -> Floats:
        """(axis, 1, cell): d, for quadrilaterals."""
        return self._corners_last[2] - self._corners_last[3] - self._axes[0]


@dataclass(frozen=True, eq=False)
class MappedPoints:
    """Mapped points are the geometry of a mapping at some points of each cell.

    Cells share a few patterns of reference points, so that a basis is tabulated once for each.
    """

    mapping: Mapping
    patterns: Floats
    """(point, pattern, axis): the points on the reference cell."""
    pattern_of_cell: Ints | None
    """(cell,): the pattern in each cell, or None if there is only one."""

    @cached_property
    def position(self) -> Floats:
        """(axis, point, cell): x."""
        return self.mapping.position(self._reference_points)

    @cached_property
    def jacobian(self) -> Floats:
        """(reference axis, axis, point or 1, cell): ∂x/∂ξ."""
        # An affine map needs no points, and picking each cell's would only cost time.
        points = self.patterns if self.mapping.is_affine else self._reference_points
        return self.mapping.jacobian(points)

    @cached_property
    def determinant(self) -> Floats:
        """(point or 1, cell): the cell's measure over the reference cell's, dx/dξ."""
        return _determinant(self.jacobian)

    @property
    def second_derivatives(self) -> dict[tuple[int, ...], Floats]:
        """The ∂²x/∂ξᵢ∂ξⱼ that are not zero, by (i, j). Each is (axis, point or 1, cell)."""
        return self.mapping.second_derivatives()

    def pull_back(self, direction: Direction) -> tuple[Floats, ...]:
        """Return the direction on the reference cell that the Jacobian takes to `direction`."""
        return _solve(self.jacobian, self.determinant, direction)

    @cached_property
    def _reference_points(self) -> Floats:
        """(axis, point, cell or 1): ξ."""
        points = self.patterns.transpose(2, 0, 1)
        return points if self.pattern_of_cell is None else points[..., self.pattern_of_cell]


@dataclass(frozen=True, eq=False)
class FacetPoints(MappedPoints):
    """Facet points are mapped points on one facet of each cell, with its measure and normal."""

    facets: Ints
    """(cell,): the facet's number in the reference cell."""

    @cached_property
    def facet_measure(self) -> Floats:
        """(point or 1, cell): the facet's measure over that of the unit interval."""
        return np.hypot(*self._derivative)

    @cached_property
    def tangent(self) -> Floats:
        """(axis, point or 1, cell): the unit tangent, which has the cell on its left."""
        return self._derivative / self.facet_measure

    @cached_property
    def normal(self) -> Floats:
        """(axis, point or 1, cell): the outward unit normal."""
        along_x, along_y = self.tangent
        return np.stack([along_y, -along_x])

    @cached_property
    def _derivative(self) -> Floats:
        return self.mapping.facet_derivative(self.facets)


def _determinant(jacobian: Floats) -> Floats:
    (x_xi, y_xi), (x_eta, y_eta) = jacobian
    return x_xi * y_eta - y_xi * x_eta


def _solve(jacobian: Floats, determinant: Floats, direction: Direction) -> tuple[Floats, ...]:
    """Apply the Jacobian's inverse by Cramer's rule."""
    (x_xi, y_xi), (x_eta, y_eta) = jacobian
    x, y = direction
    return (y_eta * x - x_eta * y) / determinant, (x_xi * y - y_xi * x) / determinant
