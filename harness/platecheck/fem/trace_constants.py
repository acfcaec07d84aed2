"""The cell-wise eigenvalue problems behind the sharp rule and the local bound on λ₁."""

import math

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.budget import side_by_side
from platecheck.fem import lagrange
from platecheck.fem.quadrature import cell_rule, interval_rule
from platecheck.fem.samples import Samples, Trace, batches
from platecheck.fem.space import Space
from platecheck.mesh import TRIANGLE, CellType

_NEEDLE = 10  # a cell's length over its thickness
_HARMONIC = 1e-11  # a smaller Laplacian, relative to the largest, is round-off


def sharp_constants(space: Space, poisson: float = 0.0) -> Floats:
    """(cell,): the least C_T with Σ_{E⊂∂T} |T|/h_E ‖M_nn(v)‖²_E ≤ C_T D ∫_T M(v) : D²v."""
    return trace_eigenvalues(space, np.ones(space.mesh.cells.shape), poisson)


def local_eigenvalues(
    space: Space, sigma: Floats, sharp: Floats | None = None, poisson: float = 0.0
) -> Floats:
    """(cell,): μ_T, such that λ₁ ≥ 1 − √(max μ_T) for the penalty `sigma` by edge.

    σ_E/h_E is split into shares s_{T,E} of its cells, and μ_T is the largest eigenvalue of
    Σ_E ω²/s_{T,E} ‖M_nn(v)‖²_E over D ∫_T M(v) : D²v. Any split is valid. This one follows C_T/|T|, with the
    `sharp` constants or else the paper's, so that both rules get μ_T ≤ 1/a where the theorem covers them.
    """
    mesh, edges, k = space.mesh, space.mesh.edges, space.degrees
    constants = (k - 1) * (k if mesh.cell_type is TRIANGLE else k - 1) if sharp is None else sharp
    # A boundary edge counts its cell twice here, and twice again turns ω² = ¼ into 1.
    total = (constants / mesh.areas)[edges.cells].sum(axis=1) * np.where(edges.on_boundary, 2, 1)
    with np.errstate(divide="ignore"):
        by_edge = np.where(sigma > 0, mesh.edge_lengths**2 * total / (4 * sigma), 0)
    weights = by_edge[edges.of_cell] / constants[:, None]
    if sharp is not None and np.allclose(weights, weights[:, :1], rtol=1e-12, atol=0):
        return weights.max(axis=1) * sharp
    return trace_eigenvalues(space, weights, poisson)


def trace_eigenvalues(space: Space, weights: Floats, poisson: float = 0.0) -> Floats:
    """(cell,): the largest eigenvalue of Σ_E weight_{T,E} |T|/h_E ‖M_nn(v)‖²_E over D ∫_T M(v) : D²v.

    It depends on the cell's shape alone, so each distinct shape is solved once.
    """
    mesh = space.mesh
    points = mesh.corners @ [1, 1j]
    shapes = (points - points[:, :1]) / (points[:, 1:2] - points[:, :1])  # side 0 becomes [0, 1]
    if (
        poisson == 1 and mesh.cell_type is TRIANGLE
    ):  # Δv is then any polynomial of degree k − 2, whatever the shape
        shapes[:, 2] = 1j
    scale = weights.max(axis=1, keepdims=True)
    relative = weights / np.where(scale > 0, scale, 1)
    x, y = shapes[:, 2:].real, shapes[:, 2:].imag
    # Equal to 12 digits of the cell's thickness.
    keys = np.column_stack([space.degrees, x / y.min(axis=1)[:, None], np.log(y), relative])
    keys = np.ascontiguousarray(keys.round(12) + 0.0)
    _, first, shape_of_cell = np.unique(
        keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True, return_inverse=True
    )
    corners = np.stack([shapes[first].real, shapes[first].imag], axis=2)
    values = np.empty(len(first))

    def solve(batch: Ints) -> None:
        degree = int(space.degrees[first[batch[0]]])
        values[batch] = _largest(
            mesh.cell_type, corners[batch], degree, relative[first[batch]], poisson
        )

    degrees = space.degrees[first]
    work = [b for k in np.unique(degrees) for b in batches(np.flatnonzero(degrees == k), 4 * k**3)]
    side_by_side(solve, work)
    return values[shape_of_cell] * scale[:, 0]


def _largest(
    cell_type: CellType, corners: Floats, degree: int, weights: Floats, poisson: float
) -> Floats:
    """With the forms' quadrature. Leaving out three corners' functions removes P₁."""
    order = 2 * degree - 4 if cell_type is TRIANGLE else 2 * degree + 1
    cell, edge = cell_rule(cell_type, order), interval_rule(order)
    basis = Samples(cell_type, corners, degree, cell.points[:, None])
    dx = cell.weights[:, None] * basis.determinant
    hessians = (basis.hessian(poisson) * np.tile(np.sqrt(dx / dx.sum(axis=0)), (3, 1)))[3:].T

    sides = np.roll(corners, -1, axis=1) - corners
    normals = (sides[..., ::-1] * [1, -1] / np.linalg.norm(sides, axis=2, keepdims=True)).T
    bendings = []
    for side, points in enumerate(lagrange.side_points(cell_type, edge.points)):
        normal, roots = normals[:, side], np.sqrt(np.outer(edge.weights, weights[:, side]))
        bendings.append(
            Trace(Samples(cell_type, corners, degree, points[:, None]), normal).bending(poisson)
            * roots
        )
    traces = np.concatenate(bendings, axis=1)[3:]  # (function, point, cell)
    if poisson == 1:
        return _largest_modulo_harmonic(hessians, traces.transpose(2, 0, 1))

    # ‖D²v‖ = ‖Lᵀv‖. The Gram matrix squares the condition number, so needles take QR instead.
    lower = np.empty((len(corners), len(traces), len(traces)))
    # So do all cells as |ν| nears 1, where the energy loses its hold on some polynomials.
    thickness = basis.determinant.min(axis=0) * math.sqrt(1 - abs(poisson))
    is_needle = np.ptp(corners, axis=1).max(axis=1) ** 2 > _NEEDLE * thickness
    stout = np.ascontiguousarray(hessians[~is_needle])
    lower[~is_needle] = np.linalg.cholesky(stout.transpose(0, 2, 1) @ stout)
    lower[is_needle] = np.swapaxes(np.linalg.qr(hessians[is_needle], mode="r"), 1, 2)

    # Forward substitution for all cells at once, since NumPy has no batched triangular solve.
    reduced = np.ascontiguousarray(traces.transpose(2, 0, 1))
    for row in range(len(traces)):
        reduced[:, row] -= (lower[:, row, None, :row] @ reduced[:, :row])[:, 0]
        reduced[:, row] /= lower[:, row, row, None]
    reduced = reduced if reduced.shape[1] < reduced.shape[2] else reduced.transpose(0, 2, 1)
    return np.linalg.eigvalsh(reduced @ reduced.transpose(0, 2, 1))[:, -1]


def _largest_modulo_harmonic(laplacians: Floats, traces: Floats) -> Floats:
    """For ν = 1 both forms vanish on harmonic polynomials.

    `laplacians` is (cell, point, function), and `traces` is (cell, function, point).
    """
    _, sizes, functions = np.linalg.svd(laplacians, full_matrices=False)
    scales = np.where(sizes > _HARMONIC * sizes[:, :1], sizes, np.inf)
    return np.linalg.norm(functions @ traces / scales[..., None], ord=2, axis=(1, 2)) ** 2
