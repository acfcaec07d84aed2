"""The least penalty for which the stability theorem holds, for any material."""

from platecheck.arrays import Floats, Mask
from platecheck.examine.fitting.terms import TermFamily, TermKey
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.sigma import sigma_by_edge
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.model.penalty import named_rule


def guaranteed_sigma(space: Space, trace_constants: Floats) -> Floats:
    """Return σ (edge,) of the rule `sharp` at a = 1. With a times this, λ₁ ≥ 1 − 1/√a.

    `trace_constants` has C_T for each cell.
    """
    rule = named_rule("sharp", space.mesh.cell_type)
    return sigma_by_edge(rule.program, space, 1.0, trace_constants)


def stable_method(
    family: TermFamily, material: Isotropic, has_slope: Mask
) -> dict[TermKey, Floats]:
    """Return the coefficients of the symmetric method with the rule `sharp` at a = 2.

    It stands in for a code whose own form is not known. `has_slope` marks the edges with J and c.
    """
    space = family.setup.space
    sigma = 2 * guaranteed_sigma(space, sharp_constants(space, material))
    penalties = material.edge_stiffness(space.mesh) * sigma / space.mesh.edge_lengths
    return family.symmetric_method(material, penalties, has_slope)
