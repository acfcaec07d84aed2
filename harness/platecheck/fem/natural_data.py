"""The share of the load that the boundary's moments and shear forces make."""

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend import Job
from platecheck.fem.forms import Forms
from platecheck.fem.samples import Trace
from platecheck.fem.space import Space


class _WithoutSlopes(Forms):
    def given_slope(self, given: Trace) -> Floats:
        return np.zeros_like(given.slope())


def natural_load(job: Job, space: Space) -> Floats:
    """Return the load of the natural boundary data, as (dof,).

    That is ∫ M_nn(u) ∂ₙv where the slope is free, and ∫ M_nt(u) ∂ₜv − (div M(u))·n v where the
    deflection is.
    """
    return _WithoutSlopes(job, space).boundary_loads().unpenalised
