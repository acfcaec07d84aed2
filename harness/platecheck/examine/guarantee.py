"""The least penalty that the theorem covers, for any ν."""

from platecheck.arrays import Floats, Mask
from platecheck.examine.terms import Term, Terms
from platecheck.fem.sigma import sigma_by_edge
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.model.penalty import named_rule


def guaranteed_sigma(space: Space, constants: Floats) -> Floats:
    """(edge,): the rule `sharp` at a = 1. With a times this, λ₁ ≥ 1 − 1/√a."""
    return sigma_by_edge(named_rule("sharp", space.mesh.cell_type).program, space, 1.0, constants)


def stand_in(terms: Terms, poisson: float, has_slope: Mask) -> dict[Term, Floats]:
    """The symmetric method for D = 1, with the guaranteed penalty at a = 2."""
    space = terms.setup.space
    sigma = 2 * guaranteed_sigma(space, sharp_constants(space, poisson))
    return terms.method(1.0, poisson, sigma / space.mesh.edge_lengths, has_slope)
