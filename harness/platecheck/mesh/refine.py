"""Uniform refinement, and splitting quadrilaterals. Both keep the kinds of edge and the regions."""

import numpy as np

from platecheck.arrays import Ints
from platecheck.mesh.kinds import TRIANGLE, CellType, EdgeKind
from platecheck.mesh.topology import Mesh

_HALVES = np.array([[0, 1, 2], [0, 2, 3]])
"""(half, corner): a quadrilateral is split along the diagonal from its first corner."""


def refine(mesh: Mesh, times: int = 1) -> Mesh:
    """Cut each cell into four through its sides' midpoints (red refinement), `times` over."""
    for _ in range(times):
        mesh = _refined_once(mesh)
    return mesh


def split_quadrilaterals(cells: Ints) -> Ints:
    """Turn quadrilaterals (cell, 4) into twice as many triangles (2·cell, 3)."""
    return cells[:, _HALVES].reshape(-1, 3)


def triangulated(mesh: Mesh) -> Mesh:
    """Return a mesh of quadrilaterals with each of them split into two triangles."""
    kinds = _inherited_kinds(mesh, _HALVES, TRIANGLE)
    cells = split_quadrilaterals(mesh.cells)
    return Mesh(mesh.vertices, cells, TRIANGLE, kinds, regions=_inherited_regions(mesh, _HALVES))


def _refined_once(mesh: Mesh) -> Mesh:
    reference = mesh.reference
    vertices = np.vstack([mesh.vertices, mesh.edge_midpoints])
    # Each cell's vertices, in the order of the reference cell's `refinement_points`.
    points_of_cell = np.hstack([mesh.cells, len(mesh.vertices) + mesh.edges.of_cell])
    if not reference.is_simplex:
        centres = len(vertices) + np.arange(len(mesh.cells))
        points_of_cell = np.column_stack([points_of_cell, centres])
        vertices = np.vstack([vertices, mesh.corners.mean(axis=1)])
    cells = points_of_cell[:, reference.children].reshape(-1, mesh.corner_count)
    kinds = _inherited_kinds(mesh, reference.children, mesh.cell_type)
    regions = _inherited_regions(mesh, reference.children)
    return Mesh(vertices, cells, mesh.cell_type, kinds, regions=regions)


def _inherited_regions(mesh: Mesh, children: Ints) -> Ints | None:
    return None if mesh.regions is None else np.repeat(mesh.regions, len(children))


def _inherited_kinds(mesh: Mesh, children: Ints, child_type: CellType) -> Ints | None:
    """Give each side of a child the kind of the parent's side on which it lies, if any.

    `children` is (child, corner), as indices into the reference cell's `refinement_points`.
    """
    if mesh.kinds is None:
        return None
    ends_of_sides = mesh.reference.refinement_points[children[:, child_type.reference.facets]]
    parent_sides = mesh.reference.facets_containing(ends_of_sides)
    kinds = np.where(parent_sides >= 0, mesh.kinds[:, parent_sides], EdgeKind.INTERIOR)
    return kinds.astype(np.int8).reshape(-1, parent_sides.shape[1])
