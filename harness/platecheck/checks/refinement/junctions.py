"""Finding the vertices at which regions, walls or anisotropic corners make a solution singular."""

import math
from collections.abc import Iterator

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend.coefficients import MODULI
from platecheck.checks.refinement.wedges import Sector, Wedge
from platecheck.fem.material import Material, mean_stiffness
from platecheck.mesh import EdgeKind, Mesh

_ANGLE_DIGITS = 10
_MODULI_DIGITS = 6
"""Wedges that agree to these digits are one, which is solved once."""
STRAIGHT = 1e-6
"""An angle this close to π is no corner."""


def junctions(mesh: Mesh) -> Mask:
    """Return the vertices (vertex,) that lie on a wall or between regions."""
    is_junction = np.zeros(len(mesh.vertices), bool)
    is_junction[mesh.edges.vertices[mesh.is_seam]] = True
    return is_junction


def wedges_at(mesh: Mesh, material: Material, is_chosen: Mask) -> Iterator[tuple[int, Wedge]]:
    """Yield the chosen vertices with their wedges, except where a solution is surely smooth."""
    cells, corners = np.nonzero(is_chosen[mesh.cells])
    vertices = mesh.cells[cells, corners]
    points = mesh.mapping[cells].at_own(mesh.reference.vertices[corners, None])
    moduli = np.broadcast_to(material.values(MODULI, points)[:, 0], (len(MODULI), len(cells))).T
    order = np.argsort(vertices, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(vertices[order])) + 1):
        if len(group):
            relative = moduli[group] / mean_stiffness(moduli[group].T).max()
            for wedge in _wedges(mesh, cells[group], corners[group], relative):
                if not _is_smooth(wedge):
                    yield int(vertices[group[0]]), wedge


def _wedges(mesh: Mesh, cells: Ints, corners: Ints, moduli: Floats) -> Iterator[Wedge]:
    """Chain the cells at one vertex. Parts that touch only in the vertex give a wedge each."""
    first_edges = mesh.edges.of_cell[cells, corners]
    last_edges = mesh.edges.of_cell[cells, mesh.reference.arriving_facets[corners]]
    unvisited = {edge: index for index, edge in enumerate(first_edges.tolist())}
    on_boundary = first_edges[mesh.edges.on_boundary[first_edges]]
    for edge in (on_boundary if len(on_boundary) else first_edges[:1]).tolist():
        x, y = mesh.side_vectors[cells[unvisited[edge]], corners[unvisited[edge]]]
        sectors: list[Sector] = []
        while edge in unvisited:
            index = unvisited.pop(edge)
            rounded = tuple(float(f"{entry:.{_MODULI_DIGITS}g}") for entry in moduli[index])
            angle = mesh.angles[cells[index], corners[index]]
            sector = Sector(EdgeKind(mesh.edge_kinds[edge]), angle, rounded)
            if sectors and sector.first_ray is EdgeKind.INTERIOR and rounded == sectors[-1].moduli:
                previous = sectors.pop()
                sector = previous._replace(angle=previous.angle + angle)
            sectors.append(sector)
            edge = int(last_edges[index])
        yield _canonical(math.atan2(y, x), sectors, EdgeKind(mesh.edge_kinds[edge]))


def _canonical(start: float, sectors: list[Sector], last_ray: EdgeKind) -> Wedge:
    """Round a wedge's angles. If it closes within one sector, that sector's halves are joined."""
    is_closed = last_ray < 0
    if (
        last_ray is EdgeKind.INTERIOR
        and len(sectors) > 1
        and sectors[0].moduli == sectors[-1].moduli
    ):
        first, *between, last = sectors
        start -= last.angle
        sectors = [last._replace(angle=last.angle + first.angle), *between]
    rounded = tuple(each._replace(angle=round(each.angle, _ANGLE_DIGITS)) for each in sectors)
    return Wedge(round(start % math.pi, _ANGLE_DIGITS), rounded, None if is_closed else last_ray)


def _is_smooth(wedge: Wedge) -> bool:
    """Return whether the vertex lies in one material, or on a straight edge, wall or border."""
    rays = {sector.first_ray for sector in wedge.sectors}
    if wedge.last_ray is None and len(wedge.sectors) == 1:
        return rays == {EdgeKind.INTERIOR}
    is_straight = all(abs(each.angle - math.pi) < STRAIGHT for each in wedge.sectors)
    if wedge.last_ray is None:
        return is_straight and len(rays) == 1
    return is_straight and len(wedge.sectors) == 1 and rays == {wedge.last_ray}
