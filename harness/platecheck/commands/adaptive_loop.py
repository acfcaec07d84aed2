"""One sequence of adaptively refined meshes, and the rules for when it ends.

After each level, Dörfler's criterion marks the cells that hold the share θ of the estimator η²,
and newest-vertex bisection refines them. The sequence ends at a given number of dofs, or earlier
if round-off takes over.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.budget import Budget
from platecheck.checks.allowances import SAFETY
from platecheck.checks.estimator import indicator_noise
from platecheck.checks.refinement.adaptive_rates import adaptive_rate
from platecheck.checks.refinement.caps import cap
from platecheck.checks.refinement.level import Level
from platecheck.checks.refinement.yardstick import Norm, Yardstick
from platecheck.errors import InputError
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.bisect import bisect, longest_side_first, mark, renumbered
from platecheck.model.case import Case
from platecheck.output.rows import Check, Run
from platecheck.planning.setups import Setup, near_origin, setups_on

_MOST_LEVELS = 1000
_COARSEST_PRECISION = 1e-3
"""The most that the rounding of a cell's coordinates may be, relative to its size."""


class Loop:
    """The adaptive refinement of a case that has one degree, one rule and one a.

    Attributes
    ----------
    waiting : Setup or None
        The level to solve next, or None once the loop has ended.
    last : Setup
        The last level that was solved, and before that the first.
    runs : dict of str to list of Run
        Each backend's solves so far.
    obstacle : str
        Why the loop ended early, if that also keeps its rates from being judged.
    remark : str
        Why it ended early otherwise.
    """

    def __init__(self, case: Case, theta: float, max_ndof: int, budget: Budget) -> None:
        self.case = case
        self.theta = theta
        self.max_ndof = max_ndof
        self.budget = replace(budget, ndof=2**31)  # the dofs are limited by `max_ndof` instead
        mesh, self.origin = near_origin(case)
        self.last = self._setup(longest_side_first(mesh), 0)
        self.waiting: Setup | None = self.last
        self.runs: dict[str, list[Run]] = defaultdict(list)
        self.obstacle = ""
        self.remark = ""
        self._ndof_of_last_noise_check = 0

    def advance(
        self, setup: Setup, measurements: Mapping[str, Measurements], runs: Sequence[Run]
    ) -> None:
        """Take a level's results, and prepare the next level unless the loop ends here."""
        self.waiting = None
        if not measurements:
            return
        self.last = setup
        for run in runs:
            self.runs[run.backend].append(run)
        # One backend's η refines the mesh for all. The reference loses the least to round-off.
        driver = "reference" if "reference" in measurements else next(iter(measurements))
        measured = measurements[driver]
        assert measured.indicators is not None
        breakdown = self._find_breakdown(setup, measured, self.runs[driver])
        if breakdown:
            self.obstacle = f"stopped at {measured.ndof:,} dofs: {breakdown}"
            return
        marked = mark(measured.indicators[0], self.theta)
        self._propose(renumbered(bisect(setup.mesh, marked)), setup.level + 1)

    def verdicts(self) -> Iterator[Check]:
        """Yield each backend's rate of η, and with an exact solution its error's rate and size."""
        has_exact = self.case.problem.has_exact
        yardstick = Yardstick(self.last)
        degree = int(self.last.space.degrees.min())
        for runs in self.runs.values():
            for quantity in ("eta", "error_h") if has_exact else ("eta",):
                obstacle = self.obstacle or _round_off_in_solution(runs, quantity)
                yield adaptive_rate(runs, quantity, degree, obstacle)
            if has_exact and not self.obstacle and runs[-1].level == self.last.level:
                yield cap(Level(runs[-1], yardstick, Norm.ENERGY))

    def _propose(self, mesh: Mesh, level: int) -> None:
        """Make a mesh the next level, if it is within all limits."""
        if mesh.shape_precision.max() > _COARSEST_PRECISION:
            self.remark = "the next cells would be too small for their coordinates' 16 digits"
            return
        if level > _MOST_LEVELS:
            self.remark = f"it has reached {_MOST_LEVELS} levels. A larger θ needs fewer"
            return
        setup = self._setup(mesh, level)
        if setup.space.free_count > self.max_ndof:
            return
        try:
            self.budget.admit(len(mesh.cells), TRIANGLE, setup.space.degree)
        except InputError as error:
            self.remark = f"the next level is too large: {error}"
        else:
            self.waiting = setup

    def _setup(self, mesh: Mesh, level: int) -> Setup:
        return replace(next(setups_on(self.case, mesh, level, self.origin)), refinement="adaptive")

    def _find_breakdown(self, setup: Setup, measured: Measurements, runs: Sequence[Run]) -> str:
        """Return why further refinement is pointless, or "" if it is not."""
        eta = runs[-1].eta
        if not np.isfinite(eta):
            return "the solve broke down"
        # The noise in η costs a second estimate, so it is not computed on every level.
        has_stalled = len(runs) > 1 and eta >= runs[-2].eta
        if has_stalled or measured.ndof >= 2 * self._ndof_of_last_noise_check:
            self._ndof_of_last_noise_check = measured.ndof
            if eta**2 <= SAFETY * indicator_noise(setup, measured).sum():
                return "round-off has taken over the estimator"
        return _round_off_in_solution(runs, "error_h" if self.case.problem.has_exact else "eta")


def _round_off_in_solution(runs: Sequence[Run], quantity: str) -> str:
    """Say so if the quantity has stopped falling at a size that round-off explains, or give ""."""
    history = [getattr(run, quantity) for run in runs]
    is_rising = len(history) > 1 and history[-1] > min(history[:-1])
    is_small = history[-1] <= SAFETY * runs[-1].round_off_h
    return "round-off has taken over the solution" if is_rising and is_small else ""
