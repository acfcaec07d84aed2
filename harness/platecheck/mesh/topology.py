"""A conforming mesh and its edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints, Mask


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
        return values[self.cells[:, 0], self.sides[:, 0]]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Convex cells with anticlockwise corners. Side s runs from corner s to the next."""

    vertices: Floats
    """(vertex, 2), all in use. Vertices may coincide, as they do along a slit."""
    cells: Ints
    """(cell, corner)"""
    marked: Mask | None = None
    """(cell, side): the simply supported edges. Refinement hands the mark down."""

    @property
    def corner_count(self) -> int:
        return self.cells.shape[1]

    @property
    def cell_type(self) -> str:
        return "triangle" if self.corner_count == 3 else "quadrilateral"

    @property
    def simply_supported(self) -> Mask:
        return np.zeros(self.cells.shape, bool) if self.marked is None else self.marked

    @cached_property
    def corners(self) -> Floats:
        """(cell, corner, 2)"""
        return self.vertices[self.cells]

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
        return Edges(self.cells[cells[:, :1], ends], cells, sides, of_cell.reshape(self.cells.shape))

    @cached_property
    def areas(self) -> Floats:
        """(cell,): half the cross product of the diagonals, which serves for triangles too."""
        corner = self.corners
        return cross(corner[:, 2] - corner[:, 0], corner[:, -1] - corner[:, 1]) / 2

    @cached_property
    def diameters(self) -> Floats:
        """(cell,)"""
        diagonals = np.roll(self.corners, -2, axis=1) - self.corners
        spans = np.concatenate([self.side_vectors, diagonals], axis=1)
        return np.hypot(spans[..., 0], spans[..., 1]).max(axis=1)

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

    @property
    def clamped(self) -> Mask:
        """(edge,)"""
        return self.edges.on_boundary & ~self.edges.from_sides(self.simply_supported)

    @property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.hypot(*np.ptp(self.vertices, axis=0)))

    @cached_property
    def shape_precision(self) -> Floats:
        """(cell,): the rounding of a cell's coordinates, relative to its thickness."""
        return EPSILON * np.abs(self.corners).max(axis=(1, 2)) * self.diameters / np.abs(self.areas)

    @cached_property
    def angles(self) -> Floats:
        """(cell, corner)"""
        leaving, arriving = self.side_vectors, np.roll(self.side_vectors, 1, axis=1)
        return np.arctan2(cross(arriving, leaving), -(arriving * leaving).sum(axis=2))

    @property
    def is_affine(self) -> bool:
        """Whether all cells are triangles or parallelograms."""
        return self.corner_count == 3 or self._angles_are(np.roll(self.angles, 2, axis=1))

    @property
    def twists(self) -> Floats:
        """(cell,): how far the fourth corner is from a parallelogram's, relative to the cell's thickness."""
        if self.corner_count == 3:
            return np.zeros(len(self.cells))
        offsets = self.side_vectors[:, 0] + self.side_vectors[:, 2]
        return np.abs(offsets).max(axis=1) * self.diameters / np.abs(self.areas)

    @property
    def is_rectangular(self) -> bool:
        return self.corner_count == 4 and self._angles_are(np.pi / 2)

    def _angles_are(self, expected: Floats | float) -> bool:
        # Mesh generators leave errors near 1e-12 in right angles, and more after refinement.
        slack = 1e-9 + 8 * self.shape_precision[:, None]
        return bool((np.abs(self.angles - expected) <= slack).all())
