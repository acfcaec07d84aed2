"""A space's functions on small linear pieces of its cells, which pictures and ParaView can show."""

from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.fem import lagrange
from platecheck.fem.material import Material
from platecheck.fem.moments import in_cells
from platecheck.fem.space import Space
from platecheck.mesh import Mesh
from platecheck.mesh.refine import refine, split_quadrilaterals

_MOST_TRIANGLES = 10_000
"""The cells of a picture are split only while that gives at most this many triangles."""
_MOST_REFINEMENTS = 4


class Pieces:
    """The cells of a mesh, each split into 4^refinements pieces.

    Each cell has its own points, so that the moments can jump between cells.
    """

    def __init__(self, space: Space, refinements: int) -> None:
        self._space = space
        self._mesh = space.mesh
        corners = space.mesh.reference.vertices
        reference_cell = Mesh(corners, np.arange(len(corners))[None], space.mesh.cell_type)
        self._pattern = refine(reference_cell, refinements)

    @cached_property
    def points(self) -> Floats:
        """Return the (point, 2) coordinates, cell by cell."""
        # As weighted means of the corners, the points of an edge on an axis lie exactly on it.
        return (self._basis(1).T @ self._mesh.corners).reshape(-1, 2)

    @cached_property
    def cells(self) -> Ints:
        """Return the (piece, corner) indices into `points`."""
        first_points = len(self._pattern.vertices) * np.arange(len(self._mesh.cells))
        by_cell = first_points[:, None, None] + self._pattern.cells
        return by_cell.reshape(-1, self._mesh.corner_count)

    @cached_property
    def triangles(self) -> Ints:
        """Return the pieces as (triangle, 3), with each quadrilateral cut in two."""
        return self.cells if self._mesh.reference.is_simplex else split_quadrilaterals(self.cells)

    def values(self, function: Floats) -> Floats:
        """Return a (dof,) function as (point,)."""
        return (self._space.local_values(function).T @ self._basis(self._space.degree)).ravel()

    def moments(self, function: Floats, material: Material) -> Floats:
        """Return the bending moments m = −M(u) of a (dof,) function, as (3, point)."""
        all_cells = np.arange(len(self._mesh.cells))
        batches = in_cells(self._space, function, self._pattern.vertices, all_cells)
        by_cell = [-material.moments(samples).swapaxes(1, 2) for samples in batches]
        return self._at_points(np.concatenate(by_cell, axis=1).reshape(3, -1))

    def coefficients(self, material: Material, names: tuple[str, ...]) -> Floats:
        """Return some of the material's coefficients, as (name, point)."""
        points = self._pattern.vertices
        values = material.values(names, self._mesh.mapping.at(points))
        values = np.broadcast_to(values, (len(names), len(points), len(self._mesh.cells)))
        return self._at_points(values.swapaxes(1, 2).reshape(len(names), -1))

    def flags(self, of_edges: Ints, of_vertices: Ints) -> Ints:
        """Return the union of the bits of the edges and vertices at each point, as (point,)."""
        mesh = self._mesh
        reference = mesh.reference
        of_vertices = of_vertices.copy()
        np.bitwise_or.at(of_vertices, mesh.edges.vertices, of_edges[:, None])

        flags = np.zeros((len(mesh.cells), len(self._pattern.vertices)), of_edges.dtype)
        facet_of_point = reference.facets_containing(self._pattern.vertices[:, None])
        on_facet = facet_of_point >= 0
        flags[:, on_facet] = of_edges[mesh.edges.of_cell[:, facet_of_point[on_facet]]]
        # Refining keeps the corners as the pattern's first vertices.
        flags[:, : mesh.corner_count] = of_vertices[mesh.cells]
        return flags.ravel()

    def _at_points(self, by_cell: Floats) -> Floats:
        """Turn fields (field, cell · vertex of the pattern) into (field, point)."""
        return by_cell

    def _basis(self, degree: int) -> Floats:
        """Return the Lagrange basis at the pattern's vertices, as (dof, vertex)."""
        return lagrange.tabulate(self._mesh.cell_type, degree, self._pattern.vertices)[0]


class _WholeCells(Pieces):
    """A fine mesh's own cells and vertices, with the mean of the moments around each vertex.

    The moments jump between regions, so each region has its own copy of a vertex.
    """

    def __init__(self, space: Space) -> None:
        super().__init__(space, 0)
        mesh = space.mesh
        self._vertices = np.arange(len(mesh.vertices))
        self.cells = mesh.cells
        if mesh.regions is not None:
            joints = mesh.cells + len(mesh.vertices) * mesh.regions[:, None].astype(np.int64)
            distinct, points = np.unique(joints.ravel(), return_inverse=True)
            self._vertices = distinct % len(mesh.vertices)
            self.cells = points.reshape(mesh.cells.shape)
        self.points = mesh.vertices[self._vertices]

    def values(self, function: Floats) -> Floats:
        return function[self._vertices]  # the vertices are the first dofs

    def _at_points(self, by_cell: Floats) -> Floats:
        points = self.cells.ravel()
        sums = np.array([np.bincount(points, field) for field in by_cell])
        return sums / np.bincount(points)


def pieces_for_a_picture(space: Space) -> Pieces:
    """Return the finest pieces that a picture has room for."""
    triangles_per_cell = space.mesh.corner_count - 2
    pieces_per_cell = _MOST_TRIANGLES / len(space.mesh.cells) / triangles_per_cell
    if pieces_per_cell < 1:
        return _WholeCells(space)
    return Pieces(space, min(int(np.log2(pieces_per_cell) / 2), _MOST_REFINEMENTS))
