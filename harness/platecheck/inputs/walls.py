"""Recognising a `…_where` condition that describes a line across the plate.

A kind's condition acts on boundary edges alone. One that holds along a line or a narrow band
inside the plate and on neither side of it, as x == 1 does, was most likely meant for `walls_where`.
One that holds in a whole region, as x > 0 does, is only a way to select boundary edges.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.backend import Program
from platecheck.errors import InputError, located
from platecheck.formula.graph import Graph, Node, Operation, number, program_of
from platecheck.inputs.outline import MOST_SEARCHED_CELLS, Outline, searched_mesh
from platecheck.inputs.supports import condition_values
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.locate import locate
from platecheck.mesh.topology import cross
from platecheck.model.case import Case

_LINE_HALF_WIDTHS = (0.02, 1e-4)
"""How far from a line its condition may hold, relative to the plate's extent across the line.
The wide one admits a tolerance, as in abs(x - 1) < 0.01, and the narrow one a short wall."""
_BAND_HALF_WIDTHS = (0.06, 0.035)
"""The same for a wall with its thickness. It must be twice as long as wide within the plate."""
_HALVINGS = 18
"""So many halvings of a chord come close to the tolerance of ==, a millionth of a length."""
_CLEARANCE = 0.01
"""The share of a chord that must lie on either side of a line that crosses it."""
_TOLERANCE = 1e-3
"""Below this share of the least height of a cell, the ε in |g| < ε only allows for rounding."""
_CHORD_END = (0.618, 0.382, 0.271, 0.173)
"""The weights of a side's corners in the point where a cell's chords end. No line or plane that a
user writes is likely to pass there."""
_PARALLEL = 1e-2
"""The sine of the largest angle between two edges that are in line."""


class InnerLine(NamedTuple):
    """Lines inside the plate along which a condition holds."""

    kind: EdgeKind
    """The kind that the condition gives to boundary edges."""
    point: Floats
    """A point on one of the lines."""
    continues_boundary: bool
    """Whether all of them are in line with boundary edges that the condition selects.

    On an L-shape, x == 0 is the natural way to select one edge of the re-entrant corner, and it
    cannot help holding further on.
    """


def inner_lines(case: Case, outline: Outline) -> list[InnerLine]:
    """Return one entry for each condition of a case that holds along lines inside the plate."""
    if not case.edges_where:
        return []
    mesh = replace(searched_mesh(case), curved=None)
    if case.walls_where:
        with located("boundary.walls_where"):
            is_wall = holds_along_edges(mesh, case.walls_where)
        mesh = mesh.with_edge_kinds(np.where(is_wall, EdgeKind.WALL, mesh.edge_kinds))
    lines = [_inner_line(mesh, outline, *entry) for entry in case.edges_where.items()]
    return [line for line in lines if line is not None]


def inner_planes(case: Case) -> list[InnerLine]:
    """Return the like of `inner_lines` in three dimensions, for conditions that hold on planes."""
    if not case.edges_where:
        return []
    mesh = searched_mesh(case)
    corners = mesh.vertices[mesh.edges.vertices.T]  # (corner, face, axis)
    beside = mesh.centres[mesh.edges.cells.T]  # (side, face, axis)
    found = []
    for kind, condition in case.edges_where.items():
        is_on = (condition_values(condition, corners, mesh.edge_lengths) == 1).all(axis=0)
        is_on &= (condition_values(condition, beside, mesh.edge_lengths) == 0).all(axis=0)
        on_faces = mesh.edge_midpoints[is_on & ~mesh.edges.on_boundary]
        points = np.vstack([on_faces, crossings(mesh, condition)])
        if len(points):
            selected = is_on & mesh.edges.on_boundary
            normals = mesh.edge_normals[:, selected]
            heights = points @ normals - (mesh.edge_midpoints[selected] * normals.T).sum(axis=1)
            is_wall = (np.abs(heights) > _LINE_HALF_WIDTHS[-1] * mesh.size).all(axis=1)
            found.append(InnerLine(kind, points[is_wall.argmax()], not is_wall.any()))
    return found


def holds_along_edges(mesh: Mesh, condition: Program) -> Mask:
    """Return the inner edges (edge,) along which a condition holds, and not just at one point."""
    vectors = mesh.edges.from_sides(mesh.side_vectors)
    points = mesh.edge_midpoints + np.multiply.outer([-1 / 4, 0, 1 / 4], vectors)
    values = condition_values(condition, points, mesh.edge_lengths)
    if not np.isin(values, (0, 1)).all():
        raise InputError("expected a condition, such as x == 1")
    return (values == 1).all(axis=0) & ~mesh.edges.on_boundary


def _inner_line(
    mesh: Mesh, outline: Outline, kind: EdgeKind, condition: Program
) -> InnerLine | None:
    """Return a place where the condition holds along a line, if possible one of a wall."""
    extents = np.ptp(mesh.vertices, axis=0) @ np.abs(mesh.edge_normals)
    half_widths = np.zeros(len(mesh.edges))
    for share in (*_BAND_HALF_WIDTHS, *_LINE_HALF_WIDTHS):
        is_on_line = _is_on_line(mesh, condition, share * extents, share in _BAND_HALF_WIDTHS)
        half_widths[is_on_line] = share * extents[is_on_line]
    edges = np.flatnonzero(half_widths)
    in_cells = crossings(mesh, condition)
    points = np.vstack([mesh.edge_midpoints[edges], in_cells])
    if not len(points):
        return None

    # The direction of a line that crosses a cell is not known. The normal 0 fits every direction.
    normals = np.vstack([mesh.edge_normals.T[edges], np.zeros_like(in_cells)])
    reach = np.r_[half_widths[edges], np.full(len(in_cells), _LINE_HALF_WIDTHS[-1] * outline.size)]
    is_wall = np.ones(len(points), bool)
    for selected in np.flatnonzero(_explains_a_line(outline, condition)):
        tangent = outline.vectors[selected] / outline.lengths[selected]
        is_parallel = np.abs(normals @ tangent) <= _PARALLEL
        distances = np.abs(cross(tangent, points - outline.starts[selected]))
        is_wall &= ~(is_parallel & (distances <= reach))
    return InnerLine(kind, points[is_wall.argmax()], continues_boundary=not is_wall.any())


def _explains_a_line(outline: Outline, condition: Program) -> Mask:
    """Return the boundary edges for whose sake the condition may hold further along their line.

    An opening's edges count only if it selects them all. A line along just one side of an opening
    is most likely a wall that the opening adjoins.
    """
    holds = condition_values(condition, outline.midpoints, outline.lengths[:, None]) == 1
    is_selected = holds.any(axis=1)
    for loop in outline.loops:
        if outline.on_hole[loop[0]] and not is_selected[loop].all():
            is_selected[loop] = False
    return is_selected


def crossings(mesh: Mesh, condition: Program) -> Floats:
    """Return points (point, axis) at which a line or a plane such as x == 0.7 runs through cells.

    Chords from side to side of each cell are halved again and again. A piece is kept if the
    condition holds at its middle when == allows the piece's length, unless it holds at both ends,
    as in a region.
    """
    heights = mesh.areas / mesh.diameters ** (mesh.dimension - 1)
    condition = _with_equations(condition, _TOLERANCE * heights.min())
    sides = mesh.reference.facets
    ends = np.average(mesh.corners[:, sides], axis=2, weights=_CHORD_END[: sides.shape[1]])
    vectors = (np.roll(ends, 1, axis=1) - ends).reshape(-1, mesh.dimension)
    midpoints = ends.reshape(vectors.shape) + vectors / 2
    lengths = np.linalg.norm(vectors, axis=1)
    chords = np.arange(len(vectors))
    positions = np.zeros(len(chords))

    def points_at(offset: float) -> Floats:
        return midpoints[chords] + (positions + offset)[:, None] * vectors[chords]

    def holds(offset: float, tolerance: float) -> Mask:
        return condition_values(condition, points_at(offset), lengths[chords], tolerance) == 1

    for halvings in range(_HALVINGS + 1):
        piece = 0.5**halvings
        if halvings:
            chords = np.repeat(chords, 2)
            positions = (positions[:, None] + [-piece / 2, piece / 2]).ravel()
        is_in_region = holds(-piece / 2, 0) & holds(piece / 2, 0)
        is_at_end = np.abs(positions) - piece / 2 > 0.5 - _CLEARANCE
        kept = np.flatnonzero(holds(0, piece) & ~is_in_region & ~is_at_end)[:MOST_SEARCHED_CELLS]
        chords = chords[kept]
        positions = positions[kept]
        if not len(chords):
            return np.empty((0, mesh.dimension))
    return points_at(0)[~holds(-_CLEARANCE, piece) & ~holds(_CLEARANCE, piece)]


def _with_equations(condition: Program, widest: float) -> Program:
    """Return the condition with g == 0 for each |g| < ε whose ε is below `widest`.

    No search would come upon so narrow a band, and == can be widened.
    """
    graph = Graph()

    def less(*sides: Node) -> Node:
        if any(isinstance(side, Operation) and side.name == "abs" for side in sides):
            sides = tuple(
                "closeness" if isinstance(side, float) and 0 < side < widest else side
                for side in sides
            )
        return graph.apply("less", *sides)

    operations: dict[str, Callable[..., Node]] = {
        **{name: partial(graph.apply, name) for name, *_ in condition.steps},
        "number": number,
        "ipow": lambda base, exponent: graph.apply("pow", base, number(exponent)),
        "less": less,
    }
    (value,) = condition.translate(["value"], {v: v for v in condition.variables}, operations)
    return program_of({"value": value})


def _is_on_line(mesh: Mesh, condition: Program, half_widths: Floats, is_band: bool) -> Mask:
    """Return which inner edges lie on a line, at most twice `half_widths` wide, where it holds."""

    def holds(points: Floats) -> Mask:
        return condition_values(condition, points, mesh.edge_lengths) == 1

    midpoints = mesh.edge_midpoints
    vectors = mesh.edges.from_sides(mesh.side_vectors)
    is_on_line = mesh.edge_kinds == EdgeKind.INTERIOR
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
    offsets = (-across, across, -along, along) if is_band else (-across, across)
    for offset in offsets:
        candidates = np.flatnonzero(is_on_line)
        if len(candidates):
            inside = locate(mesh, (midpoints + offset)[candidates]).points
            is_on_line[np.delete(candidates, inside)] = False
    return is_on_line
