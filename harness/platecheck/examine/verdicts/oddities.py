"""Features that are no fault, but so unusual that only the user can say whether they are meant."""

import math

import numpy as np

from platecheck.checks.wording import factor_text
from platecheck.examine.causes import Cause
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.verdicts.weak_values import judge_weak_values
from platecheck.examine.wording import edges_text


def find_oddities(form: FittedForm) -> dict[str, Judgement]:
    """Return a judgement for each unusual feature, by its row's `quantity`."""
    oddities = {}
    if form.is_known and form.has_stiffness and math.isnan(form.transpose_factor):
        reason = (
            f"the transpose J(v,u) {_transpose_text(form)}. "
            "That is consistent, but none of the usual variants"
        )
        oddities["symmetry"] = Judgement("inconclusive", Cause.UNUSUAL_TRANSPOSE, reason)
    if form.system.imposition == "weak":
        oddities["boundary"] = judge_weak_values(form)
    return oddities


def _transpose_text(form: FittedForm) -> str:
    mean = form.on_edges("mean")
    transpose = form.on_edges("transpose")
    is_off = transpose.differs_from(mean.value, mean.margin) & mean.differs_from(0)
    if not is_off.any():
        return "has another ν than J(u,v)"
    ratio = np.median(transpose.value[is_off] / mean.value[is_off])
    factor = ratio.round(9) + 0  # adding 0 turns −0 into 0
    return f"is {factor_text(factor)} times J(u,v) on {edges_text(form.setup, is_off)}"
