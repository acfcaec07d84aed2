"""A conforming mesh and its edges."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.mesh.kinds import (
    FIXES_DEFLECTION,
    FIXES_SLOPE,
    QUADRILATERAL,
    TRIANGLE,
    CellType,
    EdgeKind,
)


def cross(left: Floats, right: Floats) -> Floats:
    """The scalar cross product of vectors in the last axis."""
    return left[..., 0] * right[..., 1] - left[..., 1] * right[..., 0]


@dataclass(frozen=True, eq=False)
class Edges:
    """Each edge runs anticlockwise round its first cell, T₊, so its normal points out of T₊."""

    vertices: Ints
    """(edge, 2)"""
    cells: Ints
    """(edge, 2): T₊ and T₋. On the boundary both are T₊."""
    sides: Ints
    """(edge, 2): which side of these cells the edge is."""
    of_cell: Ints
    """(cell, side)"""

    @cached_property
    def on_boundary(self) -> Mask:
        return self.cells[:, 0] == self.cells[:, 1]

    def __len__(self) -> int:
        return len(self.vertices)

    def from_sides(self, values: np.ndarray) -> np.ndarray:
        """(cell, side) → (edge,), as T₊ has it."""
        return values.reshape(-1, *values.shape[2:]).take(
            self.cells[:, 0] * values.shape[1] + self.sides[:, 0], axis=0
        )


@dataclass(frozen=True, eq=False)
class Mesh:
    """Convex cells with anticlockwise corners. Side s runs from corner s to the next."""

    vertices: Floats
    """(vertex, 2), all in use. Vertices may coincide, as they do along a slit."""
    cells: Ints
    """(cell, corner)"""
    cell_type: CellType
    boundary: Ints | None = None
    """(cell, side): each boundary edge's `EdgeKind`, which refinement hands down. None is all clamped."""
    point_supports: tuple[int, ...] = ()
    """The vertices at which u is imposed whatever their edges are."""

    @property
    def corner_count(self) -> int:
        return self.cell_type.corner_count

    @property
    def side_kinds(self) -> Ints:
        """(cell, side). The entries of interior sides say clamped, and mean nothing."""
        return (
            np.full(self.cells.shape, EdgeKind.CLAMPED, np.int8)
            if self.boundary is None
            else self.boundary
        )

    def with_kind(self, kind: EdgeKind, sides: Mask) -> "Mesh":
        """`sides` is (cell, side), and holds on boundary edges only."""
        return replace(self, boundary=np.where(sides, kind, self.side_kinds).astype(np.int8))

    @cached_property
    def corners(self) -> Floats:
        """(cell, corner, 2)"""
        return self.vertices.take(self.cells, axis=0)

    @cached_property
    def side_vectors(self) -> Floats:
        """(cell, side, 2)"""
        return np.roll(self.corners, -1, axis=1) - self.corners

    @cached_property
    def side_keys(self) -> Ints:
        """(cell, side): equal for the sides that join the same two vertices."""
        start, end = self.cells.astype(np.int64), np.roll(self.cells, -1, axis=1)
        return np.minimum(start, end) * len(self.vertices) + np.maximum(start, end)

    @cached_property
    def edges(self) -> Edges:
        keys = self.side_keys.ravel()
        order = np.argsort(keys, kind="stable")
        is_first = np.r_[True, np.diff(keys[order]) != 0]
        of_cell = np.empty_like(order)
        of_cell[order] = np.cumsum(is_first) - 1
        pairs = np.stack([order[is_first], order[np.r_[is_first[1:], True]]], axis=1)
        cells, sides = np.divmod(pairs, self.corner_count)
        ends = (sides[:, :1] + [0, 1]) % self.corner_count
        return Edges(
            self.cells[cells[:, :1], ends], cells, sides, of_cell.reshape(self.cells.shape)
        )

    @cached_property
    def areas(self) -> Floats:
        """(cell,): half the cross product of the diagonals, which serves for triangles too."""
        corner = self.corners
        return cross(corner[:, 2] - corner[:, 0], corner[:, -1] - corner[:, 1]) / 2

    @cached_property
    def diameters(self) -> Floats:
        """(cell,)"""
        pairs = combinations(self.corners.swapaxes(0, 1), 2)
        return reduce(np.maximum, (np.hypot(*(end - start).T) for start, end in pairs))

    @cached_property
    def reaches(self) -> Floats:
        """(cell,): the largest coordinate, in size."""
        return reduce(np.maximum, np.maximum(*np.abs(self.vertices.T))[self.cells.T])

    @cached_property
    def edge_lengths(self) -> Floats:
        """(edge,)"""
        return np.hypot(*self.edges.from_sides(self.side_vectors).T)

    @cached_property
    def edge_normals(self) -> Floats:
        """(2, edge)"""
        along_x, along_y = self.edges.from_sides(self.side_vectors).T
        return np.stack([along_y, -along_x]) / self.edge_lengths

    @property
    def edge_midpoints(self) -> Floats:
        """(edge, 2)"""
        start, end = self.edges.vertices.T
        return (self.vertices[start] + self.vertices[end]) / 2

    @cached_property
    def edge_kinds(self) -> Ints:
        """(edge,)"""
        return np.where(
            self.edges.on_boundary, self.edges.from_sides(self.side_kinds), EdgeKind.INTERIOR
        )

    @property
    def fixes_deflection(self) -> Mask:
        """(edge,): where u is imposed."""
        return np.isin(self.edge_kinds, FIXES_DEFLECTION)

    @property
    def fixes_slope(self) -> Mask:
        """(edge,): the boundary edges that take part in J and c."""
        return np.isin(self.edge_kinds, FIXES_SLOPE)

    @property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.hypot(*np.ptp(self.vertices, axis=0)))

    @cached_property
    def shape_precision(self) -> Floats:
        """(cell,): the rounding of a cell's coordinates, relative to its thickness."""
        return EPSILON * self.reaches * self.diameters / np.abs(self.areas)

    @cached_property
    def angles(self) -> Floats:
        """(cell, corner)"""
        leaving, arriving = self.side_vectors, np.roll(self.side_vectors, 1, axis=1)
        return np.arctan2(cross(arriving, leaving), -(arriving * leaving).sum(axis=2))

    @property
    def is_affine(self) -> bool:
        """Whether all cells are triangles or parallelograms."""
        return self.cell_type is TRIANGLE or self._angles_are(np.roll(self.angles, 2, axis=1))

    @property
    def twists(self) -> Floats:
        """(cell,): how far the fourth corner is from a parallelogram's, relative to the cell's thickness."""
        if self.cell_type is TRIANGLE:
            return np.zeros(len(self.cells))
        offsets = self.side_vectors[:, 0] + self.side_vectors[:, 2]
        return np.abs(offsets).max(axis=1) * self.diameters / np.abs(self.areas)

    @property
    def is_rectangular(self) -> bool:
        return self.cell_type is QUADRILATERAL and self._angles_are(np.pi / 2)

    def _angles_are(self, expected: Floats | float) -> bool:
        # Mesh generators leave errors near 1e-12 in right angles, and more after refinement.
        slack = 1e-9 + 8 * self.shape_precision[:, None]
        return bool((np.abs(self.angles - expected) <= slack).all())
