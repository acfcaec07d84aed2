"""The penalty on a mesh, with the lower bound on λ₁ that it guarantees. No global solve."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from platecheck.arrays import Floats, Ints
from platecheck.fem.trace_constants import local_eigenvalues
from platecheck.planning.setups import Setup

ROUND_OFF = 1e-10
"""Of the cells' small eigenvalue problems. The bound is lowered by this much."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Penalty:
    """What `platecheck.sigma` returns."""

    edges: pd.DataFrame
    """One row for each edge, as in sigma.csv."""
    lower_bound: float
    """λ₁ is at least this."""
    cell_bounds: Floats
    """(cell,): 1 − √μ_T. The lower bound is the least of these, so low cells are the weak ones."""


def cell_bounds(setup: Setup, a: float | None) -> Floats:
    constants = setup.trace_constants if setup.rule.has_trace_constants else None
    eigenvalues = local_eigenvalues(
        setup.space, setup.sigma(a), constants, setup.problem.material.poisson
    )
    return 1 - np.sqrt(eigenvalues) * (1 + ROUND_OFF)


def penalty_of(setup: Setup, vertex_numbers: Ints | None = None) -> Penalty:
    """`vertex_numbers` are the user's own for the mesh's vertices."""
    mesh, edges, sigma = setup.mesh, setup.mesh.edges, setup.sigma(setup.a[0])
    numbers = edges.vertices if vertex_numbers is None else vertex_numbers[edges.vertices]
    (x_1, y_1), (x_2, y_2) = (mesh.vertices[edges.vertices] + setup.origin).transpose(1, 2, 0)
    columns = {"vertex_1": numbers[:, 0], "vertex_2": numbers[:, 1]}
    table = pd.DataFrame(columns).assign(
        x_1=x_1,
        y_1=y_1,
        x_2=x_2,
        y_2=y_2,
        boundary=edges.on_boundary.astype(int),
        h=mesh.edge_lengths,
    )
    bounds = cell_bounds(setup, setup.a[0])
    return Penalty(
        edges=table.assign(sigma=sigma, sigma_over_h=sigma / mesh.edge_lengths),
        lower_bound=float(bounds.min()) if np.isfinite(bounds).all() else -math.inf,
        cell_bounds=bounds,
    )
