"""The errors of a discrete function."""

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.budget import side_by_side
from platecheck.fem.samples import (
    Samples,
    X,
    Y,
    batches,
    cell_samples,
    edge_measure,
    given_trace,
    trace,
)
from platecheck.fem.space import Space


def squared_errors(
    space: Space, problem: Program, functions: list[Floats], order: int, corner_cells: Ints
) -> Floats:
    """(function, 3): the squares of u − v in L² and in the H¹ and broken H² seminorms."""
    names = ["u", "u_x", "u_y", "u_xx", "u_xy", "u_yy"]
    directions = [(), (X,), (Y,), (X, X), (X, Y), (Y, Y)]
    local = np.array([space.local_values(values) for values in functions])

    def in_batch(batch: tuple[Ints, Samples, Floats]) -> list[Floats]:
        _, v, dx = batch
        exact = problem.evaluate(names, x=v.position[0], y=v.position[1])
        errors = (v.derivative(*by) - u for u, by in zip(exact, directions, strict=True))
        return [np.einsum("fpc,fpc,pc->f", error, error, dx) for error in errors]

    squares = np.sum(
        side_by_side(in_batch, cell_samples(space.mesh, space.degree, order, local, corner_cells)),
        0,
    ).T
    return squares @ np.array([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 2], [0, 0, 1]])


def squared_jumps(space: Space, problem: Program, values: Floats, order: int) -> Floats:
    """(..., dof) → (..., edge): ‖[∂ₙ(u − v)]‖²_E, and 0 on simply supported and free edges."""
    mesh, local = (
        space.mesh,
        np.array([space.local_values(function) for function in np.atleast_2d(values)]),
    )
    squares = np.zeros((len(local), len(mesh.edges)))
    for edges in batches(np.flatnonzero(~mesh.edges.on_boundary), order * len(local)):
        jump = sum(trace(mesh, space.degree, order, edges, s, local).slope() for s in (0, 1))
        squares[:, edges] = (edge_measure(mesh, order, edges) * jump**2).sum(axis=1)
    for edges in batches(np.flatnonzero(mesh.fixes_slope), order):
        edge = trace(mesh, space.degree, order, edges, 0, local)
        jump = edge.slope() - given_trace(problem, edge).slope()
        squares[:, edges] = (edge_measure(mesh, order, edges) * jump**2).sum(axis=1)
    return squares.reshape(*values.shape[:-1], -1)
