"""The eigenvalue problems on single cells behind the rule `sharp` and the local bound on λ₁.

For weights w_{T,E} on the sides of a cell T, each problem asks for the largest value of

    Σ_{E⊂∂T} w_{T,E} |T|/(h_E D_{T,E}) ‖M_nn(v)‖²_E  /  ∫_T M(v) : D²v

over the cell's polynomials v. If the material is isotropic and the same everywhere, the value
does not change if the cell is moved, rotated or scaled.
"""

import math

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.budget import side_by_side
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.material import Material
from platecheck.fem.quadrature import cell_order, edge_order, form_rule, interval_rule
from platecheck.fem.samples import Samples, Trace, batches
from platecheck.fem.space import Space
from platecheck.mesh import Mesh
from platecheck.mesh.mapping import Mapping
from platecheck.mesh.topology import cross

_NEEDLE_ASPECT = 10
"""A cell is a needle if its length is more than this many times its thickness."""
_HARMONIC = 1e-11
"""A Laplacian that is smaller than this, relative to the largest, is round-off."""
_SHAPE_DIGITS = 12
"""Cells have one shape if their corners agree to this many digits of their thickness."""


def sharp_constants(space: Space, material: Material) -> Floats:
    """Return C_T as (cell,), which is the largest value for the weights 1."""
    return _trace_eigenvalues(space, np.ones(space.mesh.edges.of_cell.shape), material)


def local_eigenvalues(
    space: Space, sigma: Floats, sharp: Floats | None, material: Material
) -> Floats:
    """Return μ_T as (cell,), such that λ₁ ≥ 1 − √(max μ_T) for the penalty `sigma` (edge,).

    D_E σ_E/h_E is split into shares s_{T,E} of its cells, and μ_T is the largest eigenvalue of
    Σ_E ω²/s_{T,E} ‖M_nn(v)‖²_E over ∫_T M(v) : D²v. Any split is valid. This one follows C_T/|T|,
    with the `sharp` constants or else the paper's, so that both rules get μ_T ≤ 1/a where the
    theorem covers them.
    """
    mesh = space.mesh
    edges = mesh.edges
    k = space.degrees
    papers = (k - 1) * k if mesh.reference.is_simplex else (k - 1) ** 2  # a factor would cancel
    constants = papers if sharp is None else sharp
    # A boundary edge counts its cell twice here, and twice again turns ω² = ¼ into 1.
    totals = (constants / mesh.areas)[edges.cells].sum(axis=1) * np.where(edges.on_boundary, 2, 1)
    with np.errstate(divide="ignore"):
        by_edge = np.where(sigma > 0, mesh.edge_lengths**2 * totals / (4 * sigma), 0)
    weights = by_edge[edges.of_cell] / constants[:, None]
    if not isinstance(material, Isotropic):
        weights *= material.side_stiffness(mesh) / material.edge_stiffness(mesh)[edges.of_cell]
    if sharp is not None and np.allclose(weights, weights[:, :1], rtol=1e-12, atol=0):
        return weights.max(axis=1) * sharp
    return _trace_eigenvalues(space, weights, material)


def _trace_eigenvalues(space: Space, weights: Floats, material: Material) -> Floats:
    """Solve the problem for `weights` (cell, side) on each cell."""
    if isinstance(material, Isotropic):
        return _by_shape(space, weights, material)
    weights = weights / material.side_stiffness(space.mesh)
    return _in_batches(space.mesh.mapping, space.degrees, weights, material)


def _by_shape(space: Space, weights: Floats, material: Isotropic) -> Floats:
    """Solve the problem once for each distinct shape and degree."""
    mesh = space.mesh
    shapes = _normalised_corners(mesh)
    if material.is_laplacian and mesh.reference.is_simplex:
        # Δv is then any polynomial of degree k − 2, whatever the shape.
        shapes[:] = mesh.reference.vertices
    scales = weights.max(axis=1)
    relative_weights = weights / np.where(scales > 0, scales, 1)[:, None]

    x, y = np.moveaxis(shapes[:, 2:], 2, 0)
    keys = np.column_stack([space.degrees, x / y.min(axis=1)[:, None], np.log(y), relative_weights])
    distinct, distinct_of_cell = _distinct_rows(keys.round(_SHAPE_DIGITS))
    mapping = Mapping(mesh.cell_type, shapes[distinct])
    degrees = space.degrees[distinct]
    eigenvalues = _in_batches(mapping, degrees, relative_weights[distinct], material.normalised)
    return eigenvalues[distinct_of_cell] * scales


def _in_batches(mapping: Mapping, degrees: Ints, weights: Floats, material: Material) -> Floats:
    """Solve the problem on all cells of a mapping, in threads. The weights include 1/D_{T,E}."""
    eigenvalues = np.empty(len(mapping))

    def solve(cells: Ints) -> None:
        degree = int(degrees[cells[0]])
        eigenvalues[cells] = _largest_eigenvalues(mapping[cells], degree, weights[cells], material)

    work = [
        batch
        for degree in np.unique(degrees)
        for batch in batches(np.flatnonzero(degrees == degree), 4 * degree**3)
    ]
    side_by_side(solve, work)
    return eigenvalues


def _normalised_corners(mesh: Mesh) -> Floats:
    """Move, rotate and scale each cell so that its side 0 runs from (0, 0) to (1, 0)."""
    offsets = mesh.corners - mesh.corners[:, :1]
    side = offsets[:, 1:2]
    along = (side * offsets).sum(axis=2)
    return np.stack([along, cross(side, offsets)], axis=2) / along[:, 1:2, None]


def _distinct_rows(rows: Floats) -> tuple[Ints, Ints]:
    """Return the index of one row of each value, and for every row which of these it equals."""
    rows = np.ascontiguousarray(rows + 0.0)  # this turns −0 into 0, so that bytes can be compared
    as_bytes = rows.view(f"V{rows[0].nbytes}").ravel()
    _, distinct, distinct_of_row = np.unique(as_bytes, return_index=True, return_inverse=True)
    return distinct, distinct_of_row


def _largest_eigenvalues(
    mapping: Mapping, degree: int, weights: Floats, material: Material
) -> Floats:
    """Solve the problem on each cell of a mapping, with the quadrature of the forms."""
    reference = mapping.cell_type.reference
    order = cell_order(mapping.cell_type, degree, material.varies)
    # Both forms vanish on P₁. Leaving out the functions of that many corners removes it.
    linear_count = reference.dimension + 1

    rule = form_rule(mapping.cell_type, order, material.varies)
    geometry = mapping.at(rule.points)
    dx = rule.weights[:, None] * geometry.determinant
    factors = material.energy_factor(Samples(geometry, degree))
    factors *= np.tile(np.sqrt(dx / dx.sum(axis=0)), (factors.shape[1] // len(dx), 1))
    energies = factors[linear_count:].T

    if material.varies:  # otherwise the cell's order is exact on the edges too, or is theirs
        order = edge_order(mapping.cell_type, degree, varies=True)
    moments = _weighted_moments(mapping, degree, order, weights, material)
    traces = moments[linear_count:].transpose(2, 0, 1)
    if material.is_laplacian:
        return _largest_modulo_harmonic(energies, traces)

    # As |ν| nears 1, the energy loses its hold on some polynomials, as it does on a needle. A
    # general material may do so anywhere.
    coercivity = material.coercivity if isinstance(material, Isotropic) else 0.0
    lengths = np.ptp(mapping.corners, axis=1).max(axis=1)
    thicknesses = geometry.determinant.min(axis=0) / lengths * math.sqrt(coercivity)
    lower = _energy_cholesky(energies, lengths > _NEEDLE_ASPECT * thicknesses)
    reduced = _forward_substitution(lower, traces)
    if reduced.shape[1] >= reduced.shape[2]:  # take the smaller of the two Gram matrices
        reduced = reduced.transpose(0, 2, 1)
    return np.linalg.eigvalsh(reduced @ reduced.transpose(0, 2, 1))[:, -1]


def _weighted_moments(
    mapping: Mapping, degree: int, order: int, weights: Floats, material: Material
) -> Floats:
    """Return √(w ds/h_E) M_nn(φ) at the points of all sides, as (function, point, cell)."""
    rule = interval_rule(order)
    by_side = []
    for side, weight in enumerate(weights.T):
        geometry = mapping.on_facets(side, rule.points)
        edge = Trace(Samples(geometry, degree), geometry, rule)
        ds = edge.ds
        by_side.append(material.normal_moment(edge) * np.sqrt(weight * ds / ds.sum(axis=0)))
    return np.concatenate(by_side, axis=1)


def _energy_cholesky(energies: Floats, is_needle: Mask) -> Floats:
    """Return L with L Lᵀ = BᵀB, for the energy's factors B (cell, point, function).

    The Gram matrix squares the condition number, so needles take a QR factorisation instead.
    """
    count = energies.shape[2]
    lower = np.empty((len(energies), count, count))
    regular = np.ascontiguousarray(energies[~is_needle])
    lower[~is_needle] = np.linalg.cholesky(regular.transpose(0, 2, 1) @ regular)
    lower[is_needle] = np.swapaxes(np.linalg.qr(energies[is_needle], mode="r"), 1, 2)
    return lower


def _forward_substitution(lower: Floats, right_sides: Floats) -> Floats:
    """Solve L X = B for all cells at once, since NumPy has no batched triangular solve."""
    solution = np.ascontiguousarray(right_sides)
    for row in range(lower.shape[1]):
        solution[:, row] -= (lower[:, row, None, :row] @ solution[:, :row])[:, 0]
        solution[:, row] /= lower[:, row, row, None]
    return solution


def _largest_modulo_harmonic(energies: Floats, traces: Floats) -> Floats:
    """Solve the problem for ν = 1, where both forms vanish on the harmonic polynomials.

    `energies` is (cell, point, function), and `traces` is (cell, function, point).
    """
    _, singular_values, functions = np.linalg.svd(energies, full_matrices=False)
    is_harmonic = singular_values <= _HARMONIC * singular_values[:, :1]
    scales = np.where(is_harmonic, np.inf, singular_values)
    return np.linalg.norm(functions @ traces / scales[..., None], ord=2, axis=(1, 2)) ** 2
