"""A space's functions on small linear pieces of its cells, which is what pictures and ParaView can show."""

from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.fem import lagrange
from platecheck.fem.moments import in_cells, moments
from platecheck.fem.space import Space
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.refine import refine, split_quadrilaterals
from platecheck.mesh.topology import cross
from platecheck.model.plate import Material

_MOST_TRIANGLES = 10_000


class Pieces:
    """Each cell is split into 4^times. It has its own points, so that the moments can jump."""

    def __init__(self, space: Space, times: int) -> None:
        self._space, self._mesh, cell_type = space, space.mesh, space.mesh.cell_type
        unit_cell = Mesh(
            lagrange.CORNERS[cell_type], np.arange(cell_type.corner_count)[None], cell_type
        )
        self._pattern = refine(unit_cell, times)

    @cached_property
    def points(self) -> Floats:
        return (self._basis(1).T @ self._mesh.corners).reshape(-1, 2)

    @cached_property
    def cells(self) -> Ints:
        starts = len(self._pattern.vertices) * np.arange(len(self._mesh.cells))
        return (starts[:, None, None] + self._pattern.cells).reshape(-1, self._mesh.corner_count)

    @cached_property
    def triangles(self) -> Ints:
        return self.cells if self._mesh.cell_type is TRIANGLE else split_quadrilaterals(self.cells)

    def values(self, function: Floats) -> Floats:
        return (self._space.local_values(function).T @ self._basis(self._space.degree)).ravel()

    def moments(self, function: Floats, material: Material) -> Floats:
        """(3, point)"""
        batches = in_cells(
            self._space, function, self._pattern.vertices, np.arange(len(self._mesh.cells))
        )
        parts = [
            moments(batch, material.stiffness, material.poisson).swapaxes(1, 2) for batch in batches
        ]
        return np.concatenate(parts, axis=1).reshape(3, -1)

    def flags(self, of_edges: Ints, of_vertices: Ints) -> Ints:
        """(point,): the bits of the edges and the vertices that each point lies on."""
        mesh, corners = self._mesh, lagrange.CORNERS[self._mesh.cell_type]
        of_vertices = of_vertices.copy()
        np.bitwise_or.at(of_vertices, mesh.edges.vertices, of_edges[:, None])
        flags = np.zeros((len(mesh.cells), len(self._pattern.vertices)), of_edges.dtype)
        for side, (start, end) in enumerate(
            zip(corners, np.roll(corners, -1, axis=0), strict=True)
        ):
            offsets = self._pattern.vertices - start
            flags[:, cross(end - start, offsets) == 0] |= of_edges[
                mesh.edges.of_cell[:, side], None
            ]
            flags[:, ~offsets.any(axis=1)] |= of_vertices[mesh.cells[:, side], None]
        return flags.ravel()

    def _basis(self, degree: int) -> Floats:
        return lagrange.tabulate(self._mesh.cell_type, degree, self._pattern.vertices)[0]


class _Cells(Pieces):
    """For a fine mesh: its own cells and vertices, with the mean of the moments around each."""

    def __init__(self, space: Space) -> None:
        super().__init__(space, 0)
        self.points, self.cells = space.mesh.vertices, space.mesh.cells

    def values(self, function: Floats) -> Floats:
        return function[: len(self.points)]

    def moments(self, function: Floats, material: Material) -> Floats:
        sums = [
            np.bincount(self.cells.ravel(), moment)
            for moment in super().moments(function, material)
        ]
        return np.array(sums) / np.bincount(self.cells.ravel())


def pieces_for_a_picture(space: Space) -> Pieces:
    if (room := _MOST_TRIANGLES / len(space.mesh.cells) / (space.mesh.corner_count - 2)) < 1:
        return _Cells(space)
    return Pieces(space, min(int(np.log2(room) / 2), 4))
