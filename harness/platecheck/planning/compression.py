"""Refusing a plate that its membrane forces have buckled, and which has no stable deflection."""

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


def has_compression(job: Job) -> bool:
    """Return whether the job's `tension` is negative in some direction."""
    return bool(np.linalg.eigvalsh(job.tension)[0] < 0)


def require_no_buckling(job: Job, space: Space) -> None:
    """Refuse forces whose least load factor is not above 1. The job's penalty must be stable."""
    forms = Forms(replace(job, tension=np.zeros((2, 2)), compression=-job.tension, mass=0.0), space)
    terms = {name: product.matrix() for name, product in forms.terms().items()}
    free = ~space.is_fixed
    if not free.any():
        return
    problem = Eigenproblem(
        lower_triangle(forms.form.matrix(terms).tocsr(), free),
        lower_triangle(forms.modal_terms()["geometric"].matrix(), free),
    )
    if problem.factorise_if_definite(_LEAST_LOAD_FACTOR):
        return
    floor = find_floor(problem, may_be_negative=False)
    factors = lowest(problem, 1, *floor).values if floor else []
    if len(factors):
        raise InputError(
            f"plate.tension: the plate buckles under {factors[0]:.4g} times these forces, so it "
            "has no stable deflection. N is positive in tension, and `[modes]` finds buckling loads"
        )
