"""Features that are no fault, but so unusual that only the user can say whether they are meant."""

import math

import numpy as np

from platecheck.checks.wording import factor_text
from platecheck.examine.causes import Cause
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.terms import LOWER_ORDER
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.wording import edges_text

_INTEGRANDS = {"mass": "u v", "membrane": "∇u·∇v"}


def find_oddities(form: FittedForm) -> dict[str, Judgement]:
    """Return an inconclusive judgement for each unusual feature, by its row's `quantity`."""
    oddities = {}
    if form.is_known and form.has_stiffness and math.isnan(form.transpose_factor):
        reason = (
            f"the transpose J(v,u) {_transpose_text(form)}. "
            "That is consistent, but none of the usual variants"
        )
        oddities["symmetry"] = Judgement("inconclusive", Cause.UNUSUAL_TRANSPOSE, reason)
    if form.has_any(LOWER_ORDER):
        reason = (
            f"it also has {_lower_order_text(form)}, so its equation is not the plate's D Δ²u = f"
        )
        oddities["lower_order"] = Judgement("inconclusive", Cause.LOWER_ORDER_TERMS, reason)
    if form.system.imposition == "weak":
        reason = "u is imposed weakly, and the rows of the boundary's nodes were left out"
        oddities["boundary"] = Judgement("inconclusive", Cause.WEAK_BOUNDARY_VALUES, reason)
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


def _lower_order_text(form: FittedForm) -> str:
    coefficients = {name: form.in_cells(name).median() for name in LOWER_ORDER}
    return " and ".join(
        f"{coefficient.value:.4g}·∫ {_INTEGRANDS[name]}"
        for name, coefficient in coefficients.items()
        if coefficient.differs_from(0)
    )
