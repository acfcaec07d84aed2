"""Putting a problem's points on a mesh, and refusing a plate that its supports do not hold.

Meshes and points are in the coordinates of the job. `origin` is where their (0, 0) lies in the
user's coordinates, which messages use.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from platecheck.arrays import AXES, Floats
from platecheck.errors import InputError, located
from platecheck.fem.line_loads import cuts
from platecheck.fem.points import ON_THE_PLATE, point_samples
from platecheck.mesh import EdgeKind, Mesh, rigid
from platecheck.mesh.locate import locate
from platecheck.model.expected import Expected
from platecheck.model.plate import LineLoad, Point, PointLoad, place
from platecheck.model.problem import Problem

_LEAST_JUMP = 1e-5
"""A function with values in (0, 1) that differs by more at one point is not continuous there."""
_SAME_VERTEX = 1e-14
"""Vertices this close, relative to the plate's size, are the two banks of a slit."""


class SupportedMesh(NamedTuple):
    """A mesh with its point supports."""

    mesh: Mesh
    pins: tuple[int, ...]
    """The point supports that were added only to stop the rigid motions of an unloaded plate."""


def with_points_inside(
    mesh: Mesh, problem: Problem, expected: Sequence[Expected], origin: Point
) -> Problem:
    """Move each point load on the boundary just inside, where every library finds it.

    A probe or a load that lies off the plate or on a slit is refused.
    """
    with located("expected"):  # their points are among the probes, and would be blamed on these
        points = [tuple(np.subtract(each.at, origin)) for each in expected if each.at]
        _moved_inside(mesh, points, origin)
    with located("problem.probes"):
        _moved_inside(mesh, problem.probes, origin)
    with located("problem.point_loads"):
        moved = _moved_inside(mesh, [load.at for load in problem.point_loads], origin)
    loads = tuple(
        PointLoad(at, load.force) for at, load in zip(moved, problem.point_loads, strict=True)
    )
    for number, line_load in enumerate(problem.line_loads, 1):
        with located(f"problem.line_loads: entry {number}"):
            _require_on_the_plate(mesh, line_load, origin)
    return replace(problem, point_loads=loads)


def with_point_supports(mesh: Mesh, problem: Problem, origin: Point) -> SupportedMesh:
    """Give the mesh the problem's point supports, and refuse a loaded plate that can move freely.

    A plate that only has modes may be loose. It is pinned, so that the solve and λ₁ are defined.
    """
    if problem.point_supports:
        with located("boundary.point_supports"):
            vertices = _vertices_at(mesh, problem.point_supports, origin)
        mesh = replace(mesh, point_supports=vertices)
    is_free = mesh.edge_kinds == EdgeKind.FREE
    if problem.material.is_laplacian and is_free.any():
        raise InputError(
            f"with ν = 1 a harmonic deflection has no energy, so no {mesh.edge_name} can be free. "
            f"The one at {place(mesh.edge_midpoints[is_free.argmax()], origin)} is"
        )
    motions = rigid.rigid_motions(mesh, _on_foundation(mesh, problem))
    if not motions.size:
        return SupportedMesh(mesh, ())
    pins = tuple(rigid.pins(motions).tolist())
    may_be_loose = not (any(problem.tension) or problem.material.has_foundation)
    if problem.is_loaded or not (problem.modes and may_be_loose):
        ways = "1 way" if len(pins) == 1 else f"{len(pins)} ways"
        on_modes = ""
        if problem.modes and may_be_loose:
            on_modes = ". Modes alone need none: leave the load out"
        remedies = {
            2: "a lift and both turns: a clamped edge, three points that are not in line, or a "
            "foundation",
            3: "every linear function: a clamped face, or four points that are not in one plane",
        }
        raise InputError(
            f"boundary: the plate can move as a rigid body in {ways}, most at "
            f"{place(mesh.vertices[pins[0]], origin)}. Each of its parts needs supports that stop "
            f"{remedies[mesh.dimension]}{on_modes}"
        )
    mesh = replace(mesh, point_supports=mesh.point_supports + pins)
    if rigid.rigid_motions(mesh).size:
        raise InputError(
            f"boundary: more than {rigid.MOST_LOOSE_PARTS} parts of the plate can move as rigid "
            "bodies"
        )
    return SupportedMesh(mesh, pins)


def are_vertices(mesh: Mesh, points: Sequence[Point]) -> bool:
    """Return whether the mesh has a vertex at each of the points."""
    if not points:
        return True
    distances, _ = scipy.spatial.KDTree(mesh.vertices).query(points)
    return bool(distances.max() <= ON_THE_PLATE * mesh.size)


def _on_foundation(mesh: Mesh, problem: Problem) -> rigid.HeldPoints | None:
    """Return the corners of the cells on a foundation, which stops all rigid motions of a cell."""
    if not problem.material.has_foundation:
        return None
    cells = np.flatnonzero(problem.material.at_centres(["foundation"], mesh)[0] > 0)
    return rigid.HeldPoints(np.repeat(cells, mesh.corner_count), mesh.corners[cells].reshape(-1, 2))


def _require_on_the_plate(mesh: Mesh, load: LineLoad, origin: Point) -> None:
    """Refuse a segment that leaves the plate, or that runs along a slit."""
    start, end = np.array([load.start, load.end])
    if np.abs([start, end] - mesh.vertices[0]).max() > 2 * mesh.size:  # too far off to be cut
        _moved_inside(mesh, [load.start, load.end], origin)
    fractions = cuts(mesh, start, end).fractions
    shares = (fractions[:-1, None] + np.diff(fractions)[:, None] * [0.5, 0.01, 0.99]).T.ravel()
    points = start + shares[:, None] * (end - start)
    outside = np.setdiff1d(
        np.arange(len(points)), locate(mesh, points, ON_THE_PLATE * mesh.size).points
    )
    if len(outside):
        raise InputError(f"the segment leaves the plate, as at {place(points[outside[0]], origin)}")
    middles = points[: len(fractions) - 1][np.diff(fractions) > ON_THE_PLATE]
    on_slit = _first_on_slit(mesh, middles)
    if on_slit is not None:
        where = place(middles[on_slit], origin)
        raise InputError(f"the segment lies on a slit at {where}, where u has two values")


def _moved_inside(mesh: Mesh, given: Sequence[Point], origin: Point) -> list[Point]:
    """Return the points, with those on the boundary moved into a cell by the least distance."""
    if not given:
        return []
    points = np.array(given)
    low = mesh.vertices.min(axis=0)
    high = mesh.vertices.max(axis=0)
    moved = points.clip(low - mesh.size, high + mesh.size)  # far-off points overflow the search
    places = locate(mesh, moved, ON_THE_PLATE * mesh.size)
    outside = np.setdiff1d(np.arange(len(points)), places.points)
    if len(outside):
        bounds = zip(AXES, low + origin, high + origin, strict=False)
        ranges = " and ".join(f"{start:.9g} ≤ {axis} ≤ {end:.9g}" for axis, start, end in bounds)
        raise InputError(
            f"{place(points[outside[0]], origin)} lies outside the plate, which is within {ranges}"
        )
    distances = np.linalg.norm(places.positions - points[places.points], axis=1)
    for pair in np.argsort(-distances):  # the least move comes last, and stays
        point = places.points[pair]
        moved[point] = places.positions[pair] if places.on_boundary[pair] else points[point]

    on_slit = _first_on_slit(mesh, moved)
    if on_slit is not None:
        where = place(points[on_slit], origin)
        raise InputError(f"{where} lies on a slit, where u has two values. Move it onto one bank")
    return list(map(tuple, moved.tolist()))


def _first_on_slit(mesh: Mesh, points: Floats) -> int | None:
    """Return the index of a point at which a random continuous function has two values."""
    point_of_pair, cells, basis = point_samples(mesh, 1, points)
    nodal_values = np.random.default_rng(0).uniform(size=len(mesh.vertices))
    by_pair = (basis.derivative()[:, 0] * nodal_values[mesh.cells[cells].T]).sum(axis=0)
    by_point = np.empty(len(points))
    by_point[point_of_pair] = by_pair
    differs = np.abs(by_pair - by_point[point_of_pair]) > _LEAST_JUMP
    return int(point_of_pair[differs.argmax()]) if differs.any() else None


def _vertices_at(mesh: Mesh, points: Sequence[Point], origin: Point) -> tuple[int, ...]:
    """Return the vertices at the points, with those of both banks if a point is on a slit."""
    tree = scipy.spatial.KDTree(mesh.vertices)
    found: set[int] = set()
    for point in points:
        distance, nearest = tree.query(np.clip(point, -1e100, 1e100))
        if distance > ON_THE_PLATE * mesh.size:
            _moved_inside(mesh, [point], origin)  # a point off the plate has a better message
            raise InputError(
                f"{place(point, origin)} is no vertex of the mesh with {len(mesh.cells):,} cells; "
                f"the nearest is {place(mesh.vertices[nearest], origin)}. "
                "Start at a finer level, or put a vertex there"
            )
        found.update(tree.query_ball_point(mesh.vertices[nearest], _SAME_VERTEX * mesh.size))
    return tuple(sorted(found))
