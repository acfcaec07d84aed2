"""How near its membrane forces bring a plate to buckling, beyond which it is refused."""

import math
from dataclasses import replace

import numpy as np

from platecheck.backend import Job
from platecheck.errors import InputError
from platecheck.fem.forms import Forms
from platecheck.fem.space import Space
from platecheck.spectrum.eigenproblem import Eigenproblem
from platecheck.spectrum.factor import lower_triangle
from platecheck.spectrum.lowest import find_floor, lowest

_LEAST_LOAD_FACTOR = 1.001
"""Nearer to buckling, a mesh's own error decides whether the plate stands."""


def least_load_factor(job: Job, space: Space) -> float:
    """Return the least multiple of a job's `tension` that buckles its discrete plate.

    It is infinite for forces without compression, and NaN if the penalty is too weak to tell.
    """
    free = ~space.is_fixed
    if np.linalg.eigvalsh(job.tension)[0] >= 0 or not free.any():
        return math.inf
    forms = Forms(replace(job, tension=np.zeros((2, 2)), compression=-job.tension, mass=0.0), space)
    terms = {name: product.matrix() for name, product in forms.terms().items()}
    sides = forms.form.matrix(terms).tocsr(), forms.modal_terms()["geometric"].matrix()
    stiffness, geometric = (lower_triangle(space.restricted_matrix(side), free) for side in sides)
    problem = Eigenproblem(stiffness, geometric)
    floor = find_floor(problem, may_be_negative=False)
    return float(lowest(problem, 1, *floor).values.min(initial=math.inf)) if floor else math.nan


def require_no_buckling(job: Job, space: Space) -> None:
    """Refuse forces whose least load factor is not above 1."""
    factor = least_load_factor(job, space)
    if factor < _LEAST_LOAD_FACTOR:
        raise InputError(
            f"plate.tension: the plate buckles under {factor:.4g} times these forces, so it has no "
            "stable deflection. N is positive in tension, and `[modes]` finds buckling loads"
        )
