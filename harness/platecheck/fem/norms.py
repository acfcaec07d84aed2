"""The errors of discrete functions against a problem's exact solution."""

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem.samples import CellBatch, X, Y, batches, cell_samples, given_trace, trace
from platecheck.fem.space import Space

_DERIVATIVES = {"u": (), "u_x": (X,), "u_y": (Y,), "u_xx": (X, X), "u_xy": (X, Y), "u_yy": (Y, Y)}
"""These are the problem's outputs, with the directions in which each is a derivative."""
_MULTIPLICITIES = np.array([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 2], [0, 0, 1]])
"""(derivative, norm): how often each derivative counts in L², H¹ and H²."""


def squared_errors(
    space: Space, problem: Program, functions: list[Floats], order: int, corner_cells: Ints
) -> Floats:
    """Return the squares of u − v in L² and the H¹ and broken H² seminorms, as (function, 3).

    Each function v is (dof,). `order` and `corner_cells` choose the rule, as for `cell_samples`.
    """
    local = np.array([space.local_values(values) for values in functions])

    def integrate(batch: CellBatch) -> list[Floats]:
        x, y = batch.samples.position
        exact = problem.evaluate(list(_DERIVATIVES), x=x, y=y)
        squares = []
        for u, directions in zip(exact, _DERIVATIVES.values(), strict=True):
            error = batch.samples.derivative(*directions) - u
            squares.append(np.einsum("fpc,fpc,pc->f", error, error, batch.dx))
        return squares

    all_batches = cell_samples(space.mesh, space.degree, order, local, corner_cells)
    by_derivative = np.sum([integrate(batch) for batch in all_batches], axis=0)
    return by_derivative.T @ _MULTIPLICITIES


def squared_jumps(space: Space, problem: Program, values: Floats, order: int) -> Floats:
    """Return ‖[∂ₙ(u − v)]‖²_E as (..., edge), for functions v of the shape (..., dof).

    It is 0 on simply supported and free edges.
    """
    mesh = space.mesh
    local = np.array([space.local_values(function) for function in np.atleast_2d(values)])
    squares = np.zeros((len(local), len(mesh.edges)))
    for edges in batches(np.flatnonzero(~mesh.edges.on_boundary), order * len(local)):
        plus, minus = (trace(mesh, space.degree, order, edges, side, local) for side in (0, 1))
        jump = plus.slope() + minus.slope()
        squares[:, edges] = (plus.ds * jump**2).sum(axis=1)
    for edges in batches(np.flatnonzero(mesh.fixes_slope), order):
        edge = trace(mesh, space.degree, order, edges, 0, local)
        jump = edge.slope() - given_trace(problem, edge).slope()
        squares[:, edges] = (edge.ds * jump**2).sum(axis=1)
    return squares.reshape(*values.shape[:-1], -1)
