"""Recognising a solution that has not begun to converge, as on a locked mesh.

Every check can pass on such a solution, since it is the right discrete one. The sign is the
compliance: if its last two changes have the ratio r < 1 and go on shrinking so, those still to
come add up to last · r / (1 − r).
"""

from collections.abc import Sequence

import numpy as np

from platecheck.analysis.error_bars import LEAST_LEVELS
from platecheck.analysis.sequences import changes
from platecheck.checks.allowances import BASE
from platecheck.model.case import Caveat, Concern
from platecheck.model.problem import Problem
from platecheck.output.rows import Run

_LARGE_CHANGE = 0.4
"""The share of the compliance that its last change must exceed. On the coarsest meshes of a square,
quadratics change by up to a third and hardly slow down, though they are near the limit."""


def far_from_limit(problem: Problem, runs: Sequence[Run]) -> Caveat | None:
    """Return a caveat if the changes still to come may exceed the compliance itself.

    `runs` is one series, coarsest first. With an exact solution, the check `rates` knows better.
    """
    if problem.has_exact or len(runs) < LEAST_LEVELS:
        return None
    values = np.array([run.compliance for run in runs[-LEAST_LEVELS:]])
    previous, last = changes(values)
    size = np.abs(values).max()
    # A force that stands on a support leaves a compliance of nothing but round-off.
    round_off = BASE * runs[-1].deflection * problem.concentrated_force
    is_large = last > _LARGE_CHANGE * size + round_off
    if not (is_large and last**2 > size * (previous - last)):
        return None
    history = " → ".join(f"{value:.3g}" for value in values)
    return Caveat(
        f"The solution of {runs[-1].case} has not begun to converge.",
        f"the solution has not begun to converge. With k = {runs[-1].degree} the compliance goes "
        f"{history}, so the values may be off by a large factor: add levels, or raise the degree",
        concern=Concern.FAR_FROM_LIMIT,
    )
