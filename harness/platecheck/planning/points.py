"""Putting a problem's points on a mesh, and refusing a plate that its supports do not hold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from platecheck.arrays import Floats
from platecheck.errors import InputError, located
from platecheck.fem.points import ON_THE_PLATE, point_samples
from platecheck.mesh import EdgeKind, Mesh, rigid
from platecheck.mesh.locate import locate
from platecheck.model.plate import Point, PointLoad
from platecheck.model.problem import Problem


def place(point: Floats | Point, origin: Point) -> str:
    """In the user's coordinates."""
    x, y = np.add(point, origin)
    return f"({x:.9g}, {y:.9g})"


def on_the_plate(mesh: Mesh, problem: Problem, origin: Point) -> Problem:
    """With each load on the boundary moved just inside, where every library finds it."""
    with located("problem.probes"):
        _inside(mesh, problem.probes, origin)
    with located("problem.point_loads"):
        moved = _inside(mesh, [load.at for load in problem.point_loads], origin)
    loads = tuple(
        PointLoad(at, load.force) for at, load in zip(moved, problem.point_loads, strict=True)
    )
    return replace(problem, point_loads=loads)


def held(mesh: Mesh, problem: Problem, origin: Point) -> tuple[Mesh, tuple[int, ...]]:
    """The mesh with its point supports, and those of them that only pin a plate without load."""
    if problem.point_supports:
        with located("boundary.point_supports"):
            mesh = replace(mesh, point_supports=_vertices(mesh, problem.point_supports, origin))
    if problem.material.poisson == 1 and (is_free := mesh.edge_kinds == EdgeKind.FREE).any():
        raise InputError(
            f"with ν = 1 a harmonic deflection has no energy, so no edge can be free. "
            f"The one at {place(mesh.edge_midpoints[is_free.argmax()], origin)} is"
        )
    if not (motions := rigid.rigid_motions(mesh)).size:
        return mesh, ()
    pins = tuple(rigid.pins(motions).tolist())
    if problem.is_loaded or not problem.modes:
        ways = f"{len(pins)} way{'s' * (len(pins) > 1)}"
        raise InputError(
            f"boundary: the plate can move as a rigid body in {ways}, most at {place(mesh.vertices[pins[0]], origin)}. "
            "Each of its parts needs supports that stop a lift and both turns: a clamped edge, or three points that "
            "are not in line" + ". Modes alone need none: leave the load out" * bool(problem.modes)
        )
    mesh = replace(mesh, point_supports=mesh.point_supports + pins)
    if rigid.rigid_motions(mesh).size:
        raise InputError(
            f"boundary: more than {rigid.MOST_LOOSE_PARTS} parts of the plate can move as rigid bodies"
        )
    return mesh, pins


def are_vertices(mesh: Mesh, points: Sequence[Point]) -> bool:
    return not points or bool(
        scipy.spatial.KDTree(mesh.vertices).query(points)[0].max() <= ON_THE_PLATE * mesh.size
    )


def _inside(mesh: Mesh, given: Sequence[Point], origin: Point) -> list[Point]:
    if not given:
        return []
    points = np.array(given)
    # Far-off points would overflow the search.
    near = points.clip(mesh.vertices.min(axis=0) - mesh.size, mesh.vertices.max(axis=0) + mesh.size)
    places = locate(mesh, near, ON_THE_PLATE * mesh.size)
    if len(outside := np.setdiff1d(np.arange(len(points)), places.points)):
        (left, bottom), (right, top) = (
            mesh.vertices.min(axis=0) + origin,
            mesh.vertices.max(axis=0) + origin,
        )
        raise InputError(
            f"{place(points[outside[0]], origin)} lies outside the plate, "
            f"which is within {left:.9g} ≤ x ≤ {right:.9g} and {bottom:.9g} ≤ y ≤ {top:.9g}"
        )
    moves = np.linalg.norm(places.positions - points[places.points], axis=1)
    for pair in np.argsort(-moves):  # the least move comes last, and stays
        point = places.points[pair]
        near[point] = places.positions[pair] if places.on_boundary[pair] else points[point]

    # A continuous function has one value at each point, except on a slit.
    which, cells, basis = point_samples(mesh, 1, near)
    heights = np.random.default_rng(0).uniform(size=len(mesh.vertices))
    seen = (basis.derivative()[:, 0] * heights[mesh.cells[cells].T]).sum(axis=0)
    one = np.empty(len(points))
    one[which] = seen
    if (is_torn := np.abs(seen - one[which]) > 1e-5).any():
        where = place(points[which[is_torn.argmax()]], origin)
        raise InputError(f"{where} lies on a slit, where u has two values. Move it onto one bank")
    return [(x, y) for x, y in near.tolist()]


def _vertices(mesh: Mesh, points: Sequence[Point], origin: Point) -> tuple[int, ...]:
    """On a slit, both banks are held."""
    tree, found = scipy.spatial.KDTree(mesh.vertices), set[int]()
    for point in points:
        distance, nearest = tree.query(np.clip(point, -1e100, 1e100))
        if distance > ON_THE_PLATE * mesh.size:
            _inside(mesh, [point], origin)
            raise InputError(
                f"{place(point, origin)} is no vertex of the mesh with {len(mesh.cells):,} cells; the nearest is "
                f"{place(mesh.vertices[nearest], origin)}. Start at a finer level, or put a vertex there"
            )
        found.update(tree.query_ball_point(mesh.vertices[nearest], 1e-14 * mesh.size))
    return tuple(sorted(found))
