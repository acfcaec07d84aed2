"""A user's NGSolve space and forms, as arrays."""

from dataclasses import dataclass, replace
from typing import Any

import ngsolve as ng
import numpy as np

from platecheck.backend import Captured, Matrix, Unsuited

_STRAIGHT = 1e-9  # relative to the coordinates
_MOST_BONUS_ORDERS = 6  # that a script may have added to the order of the cells' quadrature


@dataclass(frozen=True, eq=False, kw_only=True)
class Plate(Captured):
    """What NGSolve hands over. If cells are curved, the inherited fields are those of the straight ones."""

    shifted_points: np.ndarray | None = None
    """(cell, point, 2): the Lagrange nodes of the geometry's degree in each straight cell."""
    shifts: np.ndarray | None = None
    """(cell, point, 2): how far the curving moves them."""
    cell_rules: np.ndarray | None = None
    """(point, 4): the rule's number, ξ, η and the weight, for the rules that the cell term may have."""
    is_load_guessed: bool = False
    """Whether the solution does not solve the system with `load`, which may not be the one that was used."""


def plate_of(form: Any, is_residual: bool = False) -> Plate:
    """From a copy of the form, since its own matrix may be condensed, halved by symmetry, or absent."""
    space = form.space
    basis = _basis(space)
    whole = ng.BilinearForm(space, check_unused=False)
    for integrator in form.integrators:
        whole += integrator
    if not is_residual:
        return Plate(matrix=compressed(whole.Assemble().mat), fixed=fixed_by(space.FreeDofs()), **basis)

    state, residual, offset = (ng.GridFunction(space).vec for _ in range(3))
    whole.Apply(state, offset)
    whole.AssembleLinearization(state)
    plate = Plate(matrix=compressed(whole.mat), fixed=fixed_by(space.FreeDofs()), **basis)
    state.FV().NumPy()[:] = np.random.default_rng(0).uniform(1, 2, plate.size)
    whole.Apply(state, residual)
    if (residual - offset - whole.mat * state).Evaluate().Norm() > 1e-9 * residual.Norm():
        raise Unsuited("it is not linear")
    return replace(plate, load=-values(offset))


def compressed(matrix: Any) -> Matrix:
    data, indices, indptr = matrix.CSR()
    return Matrix(np.array(indptr, np.int64), np.array(indices), np.array(data))


def values(vector: Any) -> np.ndarray:
    return vector.FV().NumPy().copy()


def fixed_by(free_dofs: Any) -> np.ndarray:
    return np.flatnonzero(~np.array(list(free_dofs), bool))


def _basis(space: Any) -> dict[str, Any]:
    """The mesh, and the hierarchical basis at equispaced nodes. A hybrid form has one H1 space among others."""
    mesh = space.mesh
    parts = list(space.components) if isinstance(space, ng.ProductSpace) else [space]
    own = [index for index, part in enumerate(parts) if isinstance(part, ng.H1) and part.dim == 1]
    if len(own) != 1 or mesh.dim != 2:
        kinds = " × ".join(type(part).__name__ for part in parts)
        raise Unsuited(f"its space is {kinds} in {mesh.dim}D, and a C⁰ interior penalty method has one H1 in 2D")
    if mesh.comm.size > 1:
        raise Unsuited("its mesh is spread over several ranks. Run it on one")
    deflection, first = parts[own[0]], sum(part.ndof for part in parts[: own[0]])
    elements = [([vertex.nr for vertex in cell.vertices], cell.dofs) for cell in deflection.Elements()]
    if len({(len(corners), len(dofs)) for corners, dofs in elements}) > 1 or len(elements) != mesh.ne:
        raise Unsuited("its cells differ in their shape or their degree, or the space lacks some")
    cells, dofs = (np.array(column) for column in zip(*elements, strict=True))

    k, count = deflection.globalorder, cells.shape[1]
    points = _lattice(k, count)
    if len(points) != dofs.shape[1]:
        raise Unsuited(f"its cells have {dofs.shape[1]} dofs, and degree {k} has {len(points)}")
    # The basis depends on a cell only through the order of its vertices' numbers.
    _, examples, kind = np.unique(cells.argsort(axis=1), axis=0, return_index=True, return_inverse=True)
    shapes = [deflection.GetFE(ng.ElementId(ng.VOL, cell)) for cell in examples.tolist()]
    at_nodes = np.array([[list(shape.CalcShape(x, y)) for x, y in points] for shape in shapes])[kind.ravel()]

    vertices = np.array([vertex.point for vertex in mesh.vertices])
    nodes = at_nodes[..., :count] @ vertices[cells]  # the basis starts with the vertices' hat functions
    return {
        "vertices": vertices,
        "cells": cells,
        "cell_dofs": first + dofs,
        "cell_nodes": nodes,
        "cell_values": at_nodes,
        **_curving(mesh, vertices[cells], k),
    }


def _lattice(degree: int, corner_count: int) -> list[tuple[float, float]]:
    """List the equispaced nodes of this degree on the reference triangle or square."""
    steps = range(degree + 1)
    return [(i / degree, j / degree) for i in steps for j in steps if corner_count == 4 or i + j <= degree]


def _curving(mesh: Any, corners: np.ndarray, degree: int) -> dict[str, np.ndarray]:
    """Return the fields of `Plate` for a curved mesh, or none. `corners` is (cell, corner, 2)."""
    count = corners.shape[1]
    deformation = mesh.deformation
    points = _lattice(max(mesh.GetCurveOrder(), deformation.space.globalorder if deformation else 1), count)
    straight = _corner_weights(np.array(points), count) @ corners
    mapped = ng.CF((ng.x, ng.y))(mesh.MapToAllElements(ng.IntegrationRule(points, [0.0] * len(points)), ng.VOL))
    shifts = mapped.reshape(straight.shape) - straight
    if np.abs(shifts).max() <= _STRAIGHT * np.abs(corners).max():
        return {}
    # NGSolve takes the order 2k, and on triangles lowers it by the orders of the two derivatives.
    usual = 2 * degree - 4 * (count == 3)
    rows = []
    for number, order in enumerate(range(usual, 2 * degree + _MOST_BONUS_ORDERS + 1)):
        rule = ng.IntegrationRule(ng.TRIG if count == 3 else ng.QUAD, order)
        on_cell = np.array(rule.points)
        if count == 3:  # platecheck's triangle has its first corner at the origin
            on_cell = _corner_weights(on_cell, count)[:, 1:]
        rows += [(number, *point, weight) for point, weight in zip(on_cell, rule.weights, strict=True)]
    return {"shifted_points": straight, "shifts": shifts, "cell_rules": np.array(rows)}


def _corner_weights(points: np.ndarray, corner_count: int) -> np.ndarray:
    """Return (point, corner): the corners' hat functions on NGSolve's reference cell."""
    x, y = points.T
    if corner_count == 3:
        return np.column_stack([x, y, 1 - x - y])
    return np.column_stack([(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y])
