"""A conforming mesh: its cells, its edges and their kinds, and the sizes of both.

An edge belongs to the mesh. A side is an edge as one cell sees it, numbered like the facets of
the reference cell. Sizes, angles and normals here are those of the polygon of a cell's corners,
as the rules for σ take them. Integrals take their geometry from `Mesh.mapping`.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.mesh.kinds import FIXES_DEFLECTION, FIXES_SLOPE, CellType, EdgeKind
from platecheck.mesh.mapping import Mapping
from platecheck.mesh.reference import ReferenceCell

_ANGLE_TOLERANCE = 1e-9
"""Mesh generators leave errors near 1e-12 in right angles, and more after refinement."""


def cross(left: Floats, right: Floats) -> Floats:
    """Return the scalar cross product of plane vectors, whose components are the last axis."""
    return left[..., 0] * right[..., 1] - left[..., 1] * right[..., 0]


@dataclass(frozen=True, eq=False)
class Edges:
    """Each edge runs anticlockwise round its first cell, T₊, so its normal points out of T₊."""

    vertices: Ints
    """(edge, 2): the start and the end."""
    cells: Ints
    """(edge, 2): T₊ and T₋. On the boundary both are T₊."""
    sides: Ints
    """(edge, 2): which side of these cells the edge is."""
    of_cell: Ints
    """(cell, side): the edge at each side."""

    @cached_property
    def on_boundary(self) -> Mask:
        """(edge,): whether the edge has only one cell."""
        return self.cells[:, 0] == self.cells[:, 1]

    def __len__(self) -> int:
        return len(self.vertices)

    def from_sides(self, values: np.ndarray) -> np.ndarray:
        """Turn values (cell, side, ...) into values (edge, ...), by taking those of T₊."""
        flat_sides = self.cells[:, 0] * values.shape[1] + self.sides[:, 0]
        return values.reshape(-1, *values.shape[2:]).take(flat_sides, axis=0)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh has convex cells of one type with anticlockwise corners, and a kind for each edge."""

    vertices: Floats
    """(vertex, axis): all are in use. Vertices may coincide, as they do along a slit."""
    cells: Ints
    """(cell, corner): the vertices of each cell."""
    cell_type: CellType
    kinds: Ints | None = None
    """(cell, side): the `EdgeKind` of every edge, inner ones included. None clamps the boundary.

    They are stored by side, so that refinement hands them down without numbering the edges.
    """
    point_supports: tuple[int, ...] = ()
    """At these vertices u is imposed, whatever the kinds of their edges."""
    regions: Ints | None = None
    """(cell,): the region whose material each cell has. None puts all into the region 0."""

    @property
    def reference(self) -> ReferenceCell:
        """The reference cell of all cells."""
        return self.cell_type.reference

    @property
    def corner_count(self) -> int:
        """The number of each cell's corners."""
        return self.cell_type.corner_count

    @property
    def mapping(self) -> Mapping:
        """The map from the reference cell to every cell. Index it to get that of some cells."""
        return Mapping(self.cell_type, self.corners, regions=self.regions)

    @cached_property
    def side_keys(self) -> Ints:
        """(cell, side): numbers that are equal for the sides that join the same two vertices."""
        start, end = (self.cells[:, ends].astype(np.int64) for ends in self.reference.facets.T)
        return np.minimum(start, end) * len(self.vertices) + np.maximum(start, end)

    @cached_property
    def edges(self) -> Edges:
        """The edges, numbered in the order of their `side_keys`."""
        keys = self.side_keys.ravel()
        order = np.argsort(keys, kind="stable")
        is_first = np.r_[True, np.diff(keys[order]) != 0]
        is_last = np.r_[is_first[1:], True]
        of_cell = np.empty_like(order)
        of_cell[order] = np.cumsum(is_first) - 1
        flat_sides = np.stack([order[is_first], order[is_last]], axis=1)
        cells, sides = np.divmod(flat_sides, len(self.reference.facets))
        vertices = self.cells[cells[:, :1], self.reference.facets[sides[:, 0]]]
        return Edges(vertices, cells, sides, of_cell.reshape(self.side_keys.shape))

    @cached_property
    def edge_kinds(self) -> Ints:
        """(edge,): the `EdgeKind` of each edge."""
        if self.kinds is not None:
            return self.edges.from_sides(self.kinds)
        kinds = np.where(self.edges.on_boundary, EdgeKind.CLAMPED, EdgeKind.INTERIOR)
        return kinds.astype(np.int8)

    @property
    def kinds_by_side(self) -> Ints:
        """(cell, side): the `EdgeKind` of the edge at each side."""
        return self.edge_kinds[self.edges.of_cell] if self.kinds is None else self.kinds

    def with_edge_kinds(self, kinds: Ints) -> "Mesh":
        """Return the same mesh with these kinds, which are (edge,)."""
        changed = replace(self, kinds=kinds.astype(np.int8)[self.edges.of_cell])
        vars(changed)["edges"] = self.edges  # numbering them again would sort all sides
        return changed

    def with_kind(self, kind: EdgeKind, sides: Mask) -> "Mesh":
        """Return the same mesh with another kind on the edges that `sides` (cell, side) marks."""
        kinds = self.edge_kinds.copy()
        kinds[self.edges.of_cell[sides]] = kind
        return self.with_edge_kinds(kinds)

    @property
    def fixes_deflection(self) -> Mask:
        """(edge,): whether u is imposed."""
        return np.isin(self.edge_kinds, FIXES_DEFLECTION)

    @property
    def fixes_slope(self) -> Mask:
        """(edge,): whether ∂ₙu is imposed. These boundary edges take part in J and c."""
        return np.isin(self.edge_kinds, FIXES_SLOPE)

    @property
    def is_seam(self) -> Mask:
        """(edge,): whether the edge is a wall or lies between regions, so that u is not smooth."""
        is_wall = self.edge_kinds == EdgeKind.WALL
        if self.regions is None:
            return is_wall
        return is_wall | (np.ptp(self.regions[self.edges.cells], axis=1) > 0)

    @cached_property
    def corners(self) -> Floats:
        """(cell, corner, axis): the coordinates of each cell's vertices."""
        return self.vertices.take(self.cells, axis=0)

    @cached_property
    def side_vectors(self) -> Floats:
        """(cell, side, axis): the vector from each side's start to its end."""
        start, end = self.reference.facets.T
        return self.corners.take(end, axis=1) - self.corners.take(start, axis=1)

    @cached_property
    def areas(self) -> Floats:
        """(cell,): half the cross product of the diagonals, which serves for triangles too."""
        corner = self.corners
        return cross(corner[:, 2] - corner[:, 0], corner[:, -1] - corner[:, 1]) / 2

    @cached_property
    def diameters(self) -> Floats:
        """(cell,): the largest distance between two corners."""
        pairs = combinations(self.corners.swapaxes(0, 1), 2)
        return reduce(np.maximum, (np.hypot(*(end - start).T) for start, end in pairs))

    @cached_property
    def reaches(self) -> Floats:
        """(cell,): the largest absolute value among the corners' coordinates."""
        of_vertex = reduce(np.maximum, np.abs(self.vertices.T))
        return reduce(np.maximum, of_vertex[self.cells.T])

    @cached_property
    def edge_lengths(self) -> Floats:
        """(edge,): h_E."""
        return np.hypot(*self.edges.from_sides(self.side_vectors).T)

    @cached_property
    def edge_normals(self) -> Floats:
        """(axis, edge): the unit normal of the line through the edge's ends, out of T₊."""
        along_x, along_y = self.edges.from_sides(self.side_vectors).T
        return np.stack([along_y, -along_x]) / self.edge_lengths

    @property
    def edge_midpoints(self) -> Floats:
        """(edge, axis): the mean of the edge's ends."""
        start, end = self.edges.vertices.T
        return (self.vertices[start] + self.vertices[end]) / 2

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
        """(cell, corner): the interior angles."""
        leaving = self.side_vectors
        arriving = leaving.take(self.reference.arriving_facets, axis=1)
        return np.arctan2(cross(arriving, leaving), -(arriving * leaving).sum(axis=2))

    @property
    def is_affine(self) -> bool:
        """Whether all cells are triangles or, within rounding, parallelograms."""
        if self.reference.is_simplex:
            return True
        return self._angles_are_equal(self.angles[:, :2], self.angles[:, 2:])

    @property
    def is_rectangular(self) -> bool:
        """Whether all cells are rectangles, within rounding."""
        return not self.reference.is_simplex and self._angles_are_equal(self.angles, np.pi / 2)

    @property
    def twists(self) -> Floats:
        """(cell,): how far a corner is from a parallelogram's, relative to the cell's thickness."""
        if self.reference.is_simplex:
            return np.zeros(len(self.cells))
        offsets = self.side_vectors[:, 0] + self.side_vectors[:, 2]
        return np.abs(offsets).max(axis=1) * self.diameters / np.abs(self.areas)

    def _angles_are_equal(self, angles: Floats, expected: Floats | float) -> bool:
        tolerance = _ANGLE_TOLERANCE + 8 * self.shape_precision[:, None]
        return bool((np.abs(angles - expected) <= tolerance).all())
