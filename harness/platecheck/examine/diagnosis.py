"""All that a matrix shows of its code, without any claim. `examine` and `diagnose` both start from this."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats
from platecheck.checks.terms import mismatch_by_edge
from platecheck.examine.evidence import evidence_on
from platecheck.examine.faults import faults_of
from platecheck.examine.form import Form
from platecheck.examine.guarantee import guaranteed_sigma
from platecheck.examine.identify import identify
from platecheck.examine.rules import Formula, explains_corners, formula_of
from platecheck.examine.specimen import Specimen
from platecheck.examine.stability import Stability, norm_poisson, stability_of
from platecheck.fem.trace_constants import sharp_constants
from platecheck.output.rows import Verdict


@dataclass(frozen=True, eq=False)
class Consistency:
    verdict: Verdict
    reason: str
    misfit: Floats | None = None
    """(edge,): where something is wrong, if that is not everywhere alike."""


@dataclass(frozen=True, eq=False)
class Diagnosis:
    form: Form
    consistency: Consistency
    stability: Stability
    constants: Floats
    """(cell,): C_T for the code's ν."""
    formula: Formula | None

    @property
    def is_sound(self) -> bool:
        return self.consistency.verdict == self.stability.verdict == "pass"

    @property
    def guaranteed(self) -> Floats:
        """(edge,): the least σ that the theorem covers."""
        return guaranteed_sigma(self.form.setup.space, self.constants)

    @cached_property
    def sigma(self) -> Floats:
        """(edge,): NaN where it cannot be told. Where only a sum shows, a formula that gives that sum tells."""
        sigma = self.form.sigma
        if (
            self.formula
            and not sigma.is_known.all()
            and explains_corners(self.form, self.formula.sigma)
        ):
            return np.where(sigma.is_known, sigma.value, self.formula.sigma)
        return np.where(sigma.is_known, sigma.value, np.nan)


def diagnosis_of(specimen: Specimen) -> Diagnosis:
    form = Form(specimen, identify(specimen))
    constants = sharp_constants(form.setup.space, norm_poisson(form))
    stability = stability_of(form, guaranteed_sigma(form.setup.space, constants))
    return Diagnosis(
        form, _consistency(form, stability), stability, constants, formula_of(form, constants)
    )


def _consistency(form: Form, stability: Stability) -> Consistency:
    if not form.fit.is_complete:
        evidence = evidence_on(form, stability.verdict == "pass")
        by_edge = mismatch_by_edge(form.setup.space, "cell", evidence.misfit)
        return Consistency(
            evidence.verdict, evidence.reason, by_edge if evidence.verdict == "fail" else None
        )
    if faults := faults_of(form):
        is_wrong = np.any([fault.edges for fault in faults], axis=0)
        text = "; ".join(dict.fromkeys(fault.text for fault in faults))
        return Consistency("fail", text, None if is_wrong[form.has_slope].all() else 1.0 * is_wrong)
    if form.doubt or not form.has_stiffness:
        return Consistency(
            "inconclusive", form.doubt or "the cell term does not show beside the penalty"
        )
    closeness = max(form.fit.misfit.max(), 1e-16)
    return Consistency(
        "pass", f"the means suit the cell term, and the form explains every row to {closeness:.0e}"
    )
