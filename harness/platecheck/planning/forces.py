"""Refusing an exact solution whose forces at the centre of its polar coordinates are not the case's."""

import math

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.fem.points import ON_THE_PLATE
from platecheck.mesh import Mesh
from platecheck.mesh.topology import cross
from platecheck.model.plate import Point
from platecheck.model.problem import Problem
from platecheck.planning.points import place

_HESSIAN, _THIRD = ["u_xx", "u_xy", "u_yy"], ["u_xxx", "u_xxy", "u_xyy", "u_yyy"]


def require_matching_forces(mesh: Mesh, problem: Problem, origin: Point) -> None:
    clearance = _clearance(mesh, problem.corner)
    for at, _ in problem.point_loads:
        if not (
            clearance
            and problem.corner
            and math.dist(at, problem.corner) <= ON_THE_PLATE * mesh.size
        ):
            raise InputError(
                f"problem.point_loads: `exact` does not bend under the load at {place(at, origin)}. "
                "The two go together only at the centre of `problem.polar`, inside the plate, "
                "where u has the part F r² log r / (8πD)"
            )
    if problem.point_loads:
        given, borne = (
            sum(force for _, force in problem.point_loads),
            _force(problem, 1e-5 * clearance),
        )
        if not math.isclose(given, borne, rel_tol=1e-4):
            raise InputError(
                f"problem.point_loads: the force is {given:.6g}, and `exact` bears {borne:.6g}"
            )
    elif clearance and _is_kinked(problem, clearance):
        raise InputError(
            "problem.exact is not smooth at the centre of `problem.polar`, which lies inside the plate: its bending is "
            "not continuous there, as under a point load. Only on the boundary, or with `point_loads`, may it be so"
        )
    elif problem.corner and _has_unbounded_shear(mesh, problem):
        raise InputError(
            f"problem.exact: its shear force on a free or guided edge grows without bound towards "
            f"{place(problem.corner, origin)}, where no quadrature integrates it"
        )


def _clearance(mesh: Mesh, centre: Point | None) -> float:
    """The distance from the boundary, and 0 for a point that is not well inside."""
    if (
        centre is None
        or not (cross(mesh.side_vectors, centre - mesh.corners) >= 0).all(axis=1).any()
    ):
        return 0.0
    ends = mesh.vertices[mesh.edges.vertices[mesh.edges.on_boundary]]
    towards, along = centre - ends[:, 0], ends[:, 1] - ends[:, 0]
    nearest = ((towards * along).sum(axis=1) / (along**2).sum(axis=1)).clip(0, 1)
    distance = float(np.linalg.norm(towards - nearest[:, None] * along, axis=1).min())
    return distance if distance >= ON_THE_PLATE * mesh.size else 0.0


def _around(problem: Problem, names: list[str], offsets: np.ndarray) -> Floats:
    """At complex offsets from the centre."""
    points = complex(*problem.corner or (0, 0)) + offsets
    return problem.program.evaluate(names, x=points.real, y=points.imag)


def _force(problem: Problem, radius: float) -> float:
    """∮ D ∂ₙΔu over a small circle."""
    normals = np.exp(2j * np.pi * (np.arange(32) + 0.3) / 32)
    xxx, xxy, xyy, yyy = _around(problem, _THIRD, radius * normals)
    shear = (xxx + xyy) * normals.real + (xxy + yyy) * normals.imag
    return float(2 * math.pi * radius * problem.material.stiffness * shear.mean())


def _is_kinked(problem: Problem, clearance: float) -> bool:
    """The Hessian's spread over two small circles shrinks with them if it is continuous."""
    circles = np.outer([1, 0.1], np.exp(1j * np.linspace(0.1, 6, 12))).ravel()
    wide, narrow = (
        _around(problem, _HESSIAN, share * clearance * circles) for share in (1e-2, 1e-5)
    )
    return bool(
        np.ptp(narrow, axis=1).max() > 0.7 * np.ptp(wide, axis=1).max() + 1e-3 * np.abs(wide).max()
    )


def _has_unbounded_shear(mesh: Mesh, problem: Problem) -> bool:
    """On the free and guided edges that end in the centre. A shear that vanishes there leaves only round-off."""
    edges = np.flatnonzero(mesh.edges.on_boundary & ~mesh.fixes_deflection)
    ends = (mesh.vertices[mesh.edges.vertices[edges]] - np.array(problem.corner)) @ [1, 1j]
    touches = np.abs(ends).min(axis=1) <= ON_THE_PLATE * mesh.size
    if not touches.any():
        return False
    normal_x, normal_y = mesh.edge_normals[:, edges[touches]]
    xxx, xxy, xyy, yyy = third = _around(
        problem, _THIRD, np.outer([1e-1, 1e-4], ends[touches].sum(axis=1))
    )
    far, near = np.abs((xxx + xyy) * normal_x + (xxy + yyy) * normal_y)
    return bool(
        (
            near
            > 3 * far + 1e-8 * np.abs(third[:, 1]).max(axis=0) + np.abs(third[:, 0]).max(axis=0)
        ).any()
    )
