"""The material that a fit shows in each cell, and the means that suit it on each edge.

A cell's energy is h(v) · C h(u), with h = (∂ₓₓ, ∂ᵧᵧ, ∂ₓᵧ) and the symmetric moduli C. On an edge of
the cell, the normal moment is then

    M_nn(u) = a ∂ₙₙu + b ∂ₜₜu + c ∂ₙₜu.

Across an edge, a plate's solution has a continuous M_nn and a continuous gradient, and so a
continuous ∂ₜₜu and ∂ₙₜu. Its ∂ₙₙu jumps where the material does. So J is consistent if it has
w M_nn₊ + (1 − w) M_nn₋ for any weight w, and not if it has ⟨a⟩ ⟨∂ₙₙu⟩.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.examine.fitting.estimates import Estimate
from platecheck.examine.fitting.fit import Fit, Tie, Unknown
from platecheck.examine.fitting.terms import TermFamily, TermKey

_MODULI = {
    "cell": [[1, 0, 0], [0, 1, 0], [0, 0, 2]],
    "cell_poisson": [[0, 1, 0], [1, 0, 0], [0, 0, -2]],
    "cell_mixed": [[0, 0, 0], [0, 0, 0], [0, 0, 1]],
    "cell_unequal": [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
    "cell_xx_xy": [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
    "cell_yy_xy": [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
}
"""The C of each term of the cells' fourth-order part."""
MATERIAL_TERMS = tuple(_MODULI)
MEANS = ("mean", "mean_poisson", "mean_twist")
"""The terms of J whose coefficients are a, b and c."""


class NeededMeans(NamedTuple):
    """What makes J consistent on each edge, for the weights that the code has there."""

    by_term: dict[str, Estimate]
    """(edge,): the coefficient of each of the `MEANS`."""
    across: Floats
    """(side, edge): each cell's stiffness a across the edge. On the boundary both are the same."""


def moduli(fit: Fit) -> Floats:
    """Return C as (cell, 3, 3)."""
    values = [fit.estimate(TermKey(name, "cells")).value for name in MATERIAL_TERMS]
    return np.asarray(np.einsum("tc,tij->cij", values, list(_MODULI.values())))


def means_of_moments(family: TermFamily, transpose_factor: float) -> list[Unknown]:
    """Tie J and Jᵀ on the interior edges to ⟨M_nn⟩ of an isotropic material in each cell.

    With means of their own, a P₂ matrix would not determine the materials along its boundary.
    """
    mesh = family.setup.mesh
    cells = mesh.edges.cells[family.items("interior")]
    edges = np.arange(len(cells))
    unknowns = []
    for name, transposed, source, sides in (
        ("mean", "transpose", "cell", (1 / 2, 1 / 2)),
        ("mean_poisson", "transpose_poisson", "cell_poisson", (1 / 2, 1 / 2)),
        ("skew_mean", "skew_transpose", "cell", (-1 / 4, 1 / 4)),
    ):
        entries = np.tile(sides, len(edges)), (edges.repeat(2), cells.ravel())
        weights = sparse.csr_array(entries, (len(edges), len(mesh.cells)))
        for term, factor in ((name, 1), (transposed, transpose_factor)):
            tie = Tie(TermKey(source, "cells"), factor * weights)
            unknowns.append(Unknown(TermKey(term, "interior"), edges, tie=tie))
    return unknowns


def needed_means(fit: Fit) -> NeededMeans:
    """Find the means that suit the cells on each edge."""
    mesh = fit.family.setup.mesh
    edges = mesh.edges
    cells = np.where(edges.on_boundary, edges.cells[:, 0], edges.cells.T)  # (side, edge)
    x, y = mesh.edge_normals
    hessians = np.array(  # h of n⊗n, of t⊗t and of n⊗t + t⊗n
        [[x * x, y * y, x * y], [y * y, x * x, -x * y], [-2 * x * y, 2 * x * y, x * x - y * y]]
    )
    moments = np.einsum("ie,seij,mje->mse", hessians[0], moduli(fit)[cells], hessians)
    parts = [fit.estimate(TermKey(name, "cells")) for name in MATERIAL_TERMS]
    margin = np.sum([part.margin for part in parts], axis=0)[cells].sum(axis=0)
    is_known = np.all([part.is_known for part in parts], axis=0)[cells].all(axis=0)

    # With the coefficients m of the mean and s of the skew mean, J has (m/2 ∓ s) ∂ₙₙu±. So the
    # weights are (m/2 ∓ s)/a±, and the needed m is that for which they add up to 1.
    skew = fit.on_edges("skew_mean")
    plus, minus = moments[0]
    is_jump = (np.abs(plus - minus) > margin) & (plus > 0) & (minus > 0)
    total = np.where(is_jump, plus + minus, 1)
    weight = np.where(is_jump, (minus - 2 * skew.value) / total, 0.5)
    by_weight = weight * moments[:, 0] + (1 - weight) * moments[:, 1]
    margin = margin * (1 + np.abs(weight)) + 2 * is_jump * skew.margin
    is_known &= skew.is_known | ~is_jump
    estimates = [Estimate(values, margin, is_known) for values in by_weight]
    return NeededMeans(dict(zip(MEANS, estimates, strict=True)), moments[0])
