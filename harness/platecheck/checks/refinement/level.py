"""One solve's error in one norm, as the slope and the cap see it."""

import math
from typing import NamedTuple

from platecheck.checks.allowances import SAFETY
from platecheck.checks.causes import Cause as JobCause
from platecheck.checks.refinement.causes import Cause
from platecheck.checks.refinement.yardstick import Norm, Yardstick
from platecheck.fem.isotropic import Isotropic
from platecheck.output.rows import NORMS, Check, Run, Verdict, check_on


class Finding(NamedTuple):
    """A verdict with its cause, as a code and as a sentence."""

    verdict: Verdict
    code: Cause | JobCause
    reason: str


def undecided(code: Cause | JobCause, reason: str) -> Finding:
    """Return an inconclusive finding."""
    return Finding("inconclusive", code, reason)


BROKE_DOWN = undecided(JobCause.SOLVE_BROKE_DOWN, "the solve broke down")
TOO_COARSE = undecided(Cause.MESH_TOO_COARSE, "the mesh is too coarse for u: refine it")


class Level(NamedTuple):
    """One solve's error in one norm, and what the theory expects of it."""

    run: Run
    yardstick: Yardstick
    norm: Norm

    @property
    def name(self) -> str:
        """The error's column in runs.csv."""
        return NORMS[self.norm]

    @property
    def error(self) -> float:
        """The norm of u − u_h, as the backend reports it."""
        return float(getattr(self.run, self.name))

    @property
    def round_off(self) -> float:
        """The most that round-off, in the solve and in the formula for u, adds to the error."""
        run = self.run
        in_solve = (run.round_off_l2, run.round_off_h1, run.round_off_h, run.round_off_h)
        return SAFETY * in_solve[self.norm] + float(self.yardstick.formula_round_off[self.norm])

    @property
    def is_above_round_off(self) -> bool:
        """Whether the error is larger than round-off can make it."""
        return self.error > self.round_off

    @property
    def benchmark(self) -> float:
        """The error of a method that is as good as interpolation."""
        return float(self.yardstick.benchmark(self.run.a)[self.norm])

    @property
    def cap(self) -> float:
        """The largest error that passes."""
        return float(self.yardstick.caps(self.run.a)[self.norm])

    @property
    def load_effect(self) -> float:
        """The most that the load's quadrature adds to the error."""
        return float(self.yardstick.load_effect[self.norm])

    @property
    def form_quadrature_effect(self) -> float:
        """The most that the form's quadrature adds to the error."""
        return float(self.yardstick.form_quadrature_effect[self.norm])

    @property
    def coercivity_loss(self) -> float:
        """The factor by which weak coercivity can raise the error."""
        return float(self.yardstick.coercivity_loss[self.norm])

    def weak_coercivity(self) -> Finding:
        """Return the finding for an error that `coercivity_loss` explains."""
        material = self.yardstick.setup.problem.material
        cause, remedy = "this material's contrast", "a more even one"
        if self.yardstick.amplification > math.sqrt(self.coercivity_loss):
            cause, remedy = "a compression so near to buckling", "a smaller one"
        elif isinstance(material, Isotropic):
            cause, remedy = f"ν = {material.poisson:g} and a free edge", "ν ≤ 0.5"
        return undecided(
            Cause.WEAK_COERCIVITY,
            f"with {cause}, a sound code's {self.name} can be "
            f"{round(self.coercivity_loss, 1):g} times the usual one: "
            f"add levels, or test with {remedy}",
        )

    def row(self, what: str, finding: Finding, value: float | None, limit: float) -> Check:
        """Return the row of checks.csv for this error's "rate" or "cap"."""
        quantity = f"{self.name} {what}"
        return check_on(
            self.run, "rates", quantity=quantity, value=value, limit=limit, **finding._asdict()
        )
