"""The condition that a measured form imposes on each boundary facet.

The slope is imposed where the form has the means, and u where the code fixes its dofs or the form
has Nitsche's terms for it. A term in ∂ₙu ∂ₙv or in u v alone is a spring if its weight does not
grow as h falls.
"""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.examine.measured.system import MeasuredSystem, differs, equals
from platecheck.mesh import EdgeKind

GROWING = 0.5
"""A weight that is proportional to a higher power of 1/h is a penalty, and no spring."""
VALUE_PENALTY_POWER = 2.5
"""A penalty on the values of u must grow like h⁻³."""
_NO_WEIGHT = 1e-12


class Boundary(NamedTuple):
    """What holds on each boundary facet. All masks are (facet, field), and false inside."""

    is_fixed: Mask
    """The code fixes the dofs of u."""
    is_weak: Mask
    """The form imposes u by Nitsche's terms or by a penalty."""
    has_slope: Mask
    """The form has terms that are meant to impose the slope."""
    has_rotational_spring: Mask
    has_spring: Mask
    kinds: Floats
    """The `EdgeKind` of every facet, or NaN on the boundary where there is no stiffness."""

    @property
    def is_held(self) -> Mask:
        """Where u is imposed in either way."""
        return self.is_fixed | self.is_weak


def read_boundary(system: MeasuredSystem) -> Boundary:
    """Find the condition on each boundary facet."""
    facets = system.facets
    on_boundary = system.on_boundary & system.is_stiff
    # A function with these dofs vanishes at a facet's centre only if all dofs there are fixed.
    values = np.random.default_rng(0).uniform(1, 2, len(system.is_free)) * system.is_free
    is_fixed = np.zeros(on_boundary.shape, bool)
    is_fixed[system.on_boundary] = np.abs(system.part(system.form.part.traces) @ values) < 1e-9

    has_value_term = on_boundary & ~is_fixed & has_weight(system, facets.value_penalty, 3)
    has_shear = on_boundary & ~is_fixed & differs(facets.shear_factor, 0)
    is_stiff_spring = facets.value_penalty * facets.heights[:, None] ** 3 > 1
    is_penalty = has_value_term & ((facets.value_penalty_power > GROWING) | is_stiff_spring)
    is_weak = has_shear | is_penalty

    has_slope_term = on_boundary & has_weight(system, facets.penalty, 1)
    has_means = differs(facets.means_factor, 0) | differs(facets.transpose_factor, 0)
    is_growing = has_slope_term & (facets.penalty_power > GROWING)
    has_slope = on_boundary & (has_means | is_growing)

    is_held = is_fixed | is_weak
    kinds = np.select(
        [~system.on_boundary, ~system.is_stiff, is_held & has_slope, is_held, has_slope],
        [EdgeKind.INTERIOR, np.nan, EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.GUIDED],
        EdgeKind.FREE,
    )
    return Boundary(
        is_fixed=is_fixed,
        is_weak=is_weak,
        has_slope=has_slope,
        has_rotational_spring=has_slope_term & ~has_slope & equals(facets.means_factor, 0),
        has_spring=has_value_term & ~is_weak,
        kinds=kinds,
    )


def has_weight(system: MeasuredSystem, weights: Floats, power: int) -> Mask:
    """Tell where weights (facet, field) are not 0, if they have the units of h to the −`power`."""
    return np.abs(weights) * system.facets.heights[:, None] ** power > _NO_WEIGHT
