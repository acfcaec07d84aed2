"""The residual error estimator, on triangles and parallelograms."""

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend import Job
from platecheck.fem.load_values import load_samples
from platecheck.fem.points import point_samples
from platecheck.fem.samples import X, Y, batches, edge_measure, given_trace, trace
from platecheck.fem.space import Space
from platecheck.mesh import QUADRILATERAL


def residual_order(job: Job) -> int:
    """f − Δ²u_h starts at degree k − 3, so it needs a lower rule than u − u_h, which starts at k + 1."""
    return (
        job.error_order
        if job.cell_type == "quadrilateral"
        else min(job.error_order, max(2 * job.degree + 1, 9))
    )


def indicators(space: Space, job: Job, sigma: Floats, solution: Floats) -> Floats:
    """(cell,): η²(T), with h_T² = |T| and σ by edge.

    η²(T) = ‖h_T²(f/D − Δ²u_h)‖²_T + Σ_{E⊂∂T} σ_E²/h_E ‖[∂ₙu_h]‖²_E
          + Σ_{E⊂∂T, interior} ( h_E ‖[∂ₙₙu_h]‖²_E + h_E³ ‖[∂ₙΔu_h]‖²_E )

    Where the slope is imposed, the jump is ∂ₙu_h − ∂ₙu. Other boundary edges have h_E ‖M_nn(u_h − u)/D‖²_E.
    Where the deflection is not imposed, there is also h_E³ ‖V(u_h − u)/D‖²_E, with Kirchhoff's shear V.
    A point load in T adds (F d/D)², with its distance d from T's nearest corner.
    """
    mesh, k, local = space.mesh, space.degree, space.local_values(solution)
    problem, order = job.problem, 2 * k + 1
    in_cells = np.empty(len(mesh.cells))
    for cells, u_h, dx, f in load_samples(job, mesh, residual_order(job), local):
        residual = f / job.stiffness
        if k > 3 or mesh.cell_type is QUADRILATERAL:
            residual -= u_h.laplacian(X, X) + u_h.laplacian(Y, Y)
        in_cells[cells] = mesh.areas[cells] ** 2 * (dx * residual**2).sum(axis=0)

    on_edges = np.empty(len(mesh.edges))
    for edges in batches(np.flatnonzero(~mesh.edges.on_boundary), order):
        plus, minus = (trace(mesh, k, order, edges, side, local) for side in (0, 1))
        h = mesh.edge_lengths[edges]
        density = (
            sigma[edges] ** 2 / h * (plus.slope() + minus.slope()) ** 2
            + h * (plus.bending() - minus.bending()) ** 2
            + h**3 * (plus.shear() + minus.shear()) ** 2
        )
        on_edges[edges] = (edge_measure(mesh, order, edges) * density).sum(axis=0)

    edges = np.flatnonzero(mesh.edges.on_boundary)
    edge, h = trace(mesh, k, order, edges, 0, local), mesh.edge_lengths[edges]
    given, poisson = given_trace(problem, edge), job.poisson
    density = np.where(
        mesh.fixes_slope[edges],
        sigma[edges] ** 2 / h * (edge.slope() - given.slope()) ** 2,
        h * (edge.bending(poisson) - given.bending(poisson)) ** 2,
    )
    if (is_loose := ~mesh.fixes_deflection[edges]).any():
        density += np.where(
            is_loose,
            h**3 * (edge.kirchhoff_shear(poisson) - given.kirchhoff_shear(poisson)) ** 2,
            0,
        )
    on_edges[edges] = (edge_measure(mesh, order, edges) * density).sum(axis=0)
    if len(loads := job.point_loads):
        which, cells, _ = point_samples(mesh, 1, loads[:, :2])
        distances = np.linalg.norm(mesh.corners[cells] - loads[which, None, :2], axis=2).min(axis=1)
        np.add.at(in_cells, cells, (loads[which, 2] * distances / job.stiffness) ** 2)
    return in_cells + on_edges[mesh.edges.of_cell].sum(axis=1)
