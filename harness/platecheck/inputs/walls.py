"""Recognising a `…_where` condition that describes a line across the plate.

A condition acts on boundary edges alone. One that holds along inner edges and on neither side
of them, as x == 1 does, was most likely meant as a wall. One that holds in a whole region, as
x > 0 does, is only a way to select boundary edges.
"""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.backend import Program
from platecheck.inputs.outline import Outline
from platecheck.inputs.supports import condition_values
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.locate import locate
from platecheck.mesh.refine import refine
from platecheck.mesh.topology import cross
from platecheck.model.case import Case

_MOST_CELLS = 20_000
"""The mesh is not refined beyond this size for the search."""
_HALF_WIDTHS = (0.02, 1e-4)
"""How far from a line its condition may hold, relative to the plate's extent across the line.
The wide one admits a tolerance, as in abs(x - 1) < 0.01, and the narrow one a short wall."""
_PARALLEL = 1e-2
"""The sine of the largest angle between two edges that are in line."""


class InnerLine(NamedTuple):
    """Inner edges along which a condition holds."""

    kind: EdgeKind
    """The kind that the condition gives to boundary edges."""
    point: Floats
    """The midpoint of one of the edges."""
    continues_boundary: bool
    """Whether all of them are in line with boundary edges that the condition selects.

    On an L-shape, x == 0 is the natural way to select one edge of the re-entrant corner, and it
    cannot help holding further on.
    """


def inner_lines(case: Case, outline: Outline) -> list[InnerLine]:
    """Return one entry for each condition of a case that holds along inner edges."""
    if not case.edges_where:
        return []
    mesh = case.mesh
    for _ in range(max(case.levels)):
        if 4 * len(mesh.cells) <= _MOST_CELLS:
            mesh = refine(mesh)
    lines = [_inner_line(mesh, outline, *entry) for entry in case.edges_where.items()]
    return [line for line in lines if line is not None]


def _inner_line(
    mesh: Mesh, outline: Outline, kind: EdgeKind, condition: Program
) -> InnerLine | None:
    """Return a place where the condition holds along inner edges, if possible one of a wall."""
    extents = np.ptp(mesh.vertices, axis=0) @ np.abs(mesh.edge_normals)
    half_widths = np.zeros(len(mesh.edges))
    for share in _HALF_WIDTHS:
        is_on_line = _is_on_line(mesh, condition, share * extents)
        half_widths[is_on_line] = share * extents[is_on_line]
    edges = np.flatnonzero(half_widths)
    if not len(edges):
        return None

    is_selected = condition_values(condition, outline.midpoints, outline.lengths[:, None]) == 1
    is_wall = np.ones(len(edges), bool)
    midpoints = mesh.edge_midpoints[edges]
    normals = mesh.edge_normals[:, edges]
    for selected in np.flatnonzero(is_selected.any(axis=1)):
        tangent = outline.vectors[selected] / outline.lengths[selected]
        is_parallel = np.abs(tangent @ normals) <= _PARALLEL
        distances = np.abs(cross(tangent, midpoints - outline.starts[selected]))
        is_wall &= ~(is_parallel & (distances <= half_widths[edges]))
    return InnerLine(kind, midpoints[is_wall.argmax()], continues_boundary=not is_wall.any())


def _is_on_line(mesh: Mesh, condition: Program, half_widths: Floats) -> Mask:
    """Return which inner edges lie on a line, at most twice `half_widths` wide, where it holds."""

    def holds(points: Floats) -> Mask:
        return condition_values(condition, points, mesh.edge_lengths) == 1

    midpoints = mesh.edge_midpoints
    vectors = mesh.edges.from_sides(mesh.side_vectors)
    is_on_line = ~mesh.edges.on_boundary
    for step in (-1 / 4, 1 / 4):
        is_on_line &= holds(midpoints + step * vectors)
    if not is_on_line.any():
        return is_on_line

    # The tip of a region is narrow too, but does not stay so for twice its width.
    across = mesh.edge_normals.T * half_widths[:, None]
    along = vectors * (2 * half_widths / mesh.edge_lengths)[:, None]
    for points in (midpoints - along, midpoints, midpoints + along):
        is_on_line &= holds(points) & ~holds(points - across) & ~holds(points + across)

    # A condition that selects boundary edges with a tolerance also holds just inside them.
    for neighbours in (midpoints - across, midpoints + across):
        candidates = np.flatnonzero(is_on_line)
        if len(candidates):
            inside = locate(mesh, neighbours[candidates]).points
            is_on_line[np.delete(candidates, inside)] = False
    return is_on_line
