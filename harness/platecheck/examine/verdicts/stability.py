"""Whether a code's matrix is positive definite, and by what factor its penalty may change.

λ₁ is the least value of A_h(v,v) / (a_pw + c)(v,v), with the code's own D, ν and σ in the norm.
Only the symmetric part of A_h enters. Where a known form explains the matrix, that form stands in
for it: on a fine mesh, rounding the entries to a few digits makes a sound matrix indefinite.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.examine.causes import Cause
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.terms import (
    EDGE_PLACES,
    JUMPS_OF_BENDING,
    LOWER_ORDER,
    TermKey,
)
from platecheck.examine.verdicts.judgement import Judgement, passed
from platecheck.mesh import rigid
from platecheck.model.penalty import kappa
from platecheck.spectrum.bracket import WIDTH, Bracket, bracket
from platecheck.spectrum.inertia import count_negative_eigenvalues
from platecheck.spectrum.pencil import Pencil
from platecheck.spectrum.stable_factor import least_stable_factor

_FACTOR_TOLERANCE = 0.03
"""The stable factor of a small matrix exceeds the least one by at most this share."""
_LARGE_DOFS = 30_000
"""From this size on, the stable factor is the first of a few trials that is stable."""
_MOST_TRIALS = 8
_SMALLEST_TRIAL = 1e-9
_LARGEST_SIGMA_RATIO = 1e12
"""What σ over the guaranteed σ is taken to be on a mesh in which no edge has a penalty term."""
_ZERO_EIGENVALUE = 100 * WIDTH
"""A λ₁ that is known this closely, and has no sign, is 0."""


@dataclass(frozen=True, eq=False)
class Stability:
    """The verdict on a matrix's stability, with the numbers behind it."""

    judgement: Judgement
    eigenvalue: Bracket
    """The bracket on λ₁. Its mode is on the free dofs."""
    negative_count: int | None = None
    """How many eigenvalues are negative, if they could be counted."""
    stable_factor: float = math.nan
    """A factor on the whole penalty, close to the least, for which the matrix is positive definite.

    It is 0 if any positive factor serves, and NaN if none was found or the penalty is not known.
    """


class _CodePencil(NamedTuple):
    pencil: Pencil
    uses_own_penalty: bool
    """Whether the pencil's c is the code's whole penalty, so that a factor on it has a meaning."""


def energy_norm(form: FittedForm) -> dict[TermKey, Floats]:
    """Return the coefficients of the norm a_pw + c.

    An edge whose own penalty is not positive gets the guaranteed one, with a = 2.
    """
    penalty = form.on_edges("penalty")
    least = penalty.margin if form.is_known else 0
    is_positive = (penalty.value > least) & (form.is_known or form.has_stiffness)
    guaranteed = 2 * form.scale * form.guaranteed_sigma / form.mesh.edge_lengths
    weights = np.where(is_positive, penalty.value, guaranteed)
    family = form.fit.family
    method = family.symmetric_method(form.norm_material, weights, form.has_slope)
    return {key: values for key, values in method.items() if key.term.in_norm}


def judge_stability(form: FittedForm) -> Stability:
    """Bracket λ₁, count the negative eigenvalues, and find the least stable penalty."""
    loose = _loose_part(form)
    if loose:
        reason = f"the matrix is singular: no support stops {loose}"
        zero = Bracket(-math.inf, 0.0, 0.0, np.zeros(0))
        return Stability(Judgement("fail", Cause.RIGID_MOTION, reason), zero)

    pencil, uses_own_penalty = _build_pencil(form)
    # The theorem's κ is a good first shift, even if the form is only the nearest known one.
    sigma = form.on_edges("penalty").value * form.mesh.edge_lengths / form.scale
    sigma_ratio = (sigma / form.guaranteed_sigma)[form.has_slope].min(initial=_LARGEST_SIGMA_RATIO)
    eigenvalue = bracket(pencil, 1.0, kappa(sigma_ratio) or 0.0)
    if not math.isfinite(eigenvalue.lower):
        reason = "a_pw + c is not positive definite to working precision"
        return Stability(Judgement("inconclusive", Cause.SINGULAR_NORM, reason), eigenvalue)

    margin = _rounding_margin(form, pencil, eigenvalue)
    text = f"λ₁ = {eigenvalue.value:.4g}"
    if not form.is_known:
        text += " in the norm of the nearest known form"
    factor = math.nan
    if eigenvalue.lower > margin + WIDTH:
        # With θ = −1, J drops out of A_h(v,v), which is then the norm itself.
        is_skew = form.transpose_factor == -1 and eigenvalue.lower > 1 - 2 * WIDTH
        if uses_own_penalty:
            factor = 0.0 if is_skew else _stable_factor(pencil, eigenvalue.value, 1.0)
        return Stability(passed(f"{text}, and no eigenvalue is negative"), eigenvalue, 0, factor)
    if eigenvalue.upper < -margin - WIDTH:
        count = count_negative_eigenvalues(pencil.system(1.0))
        if uses_own_penalty:  # the search starts just above the guaranteed penalty
            factor = _stable_factor(pencil, eigenvalue.value, max(1.05 / sigma_ratio, 2))
        reason = f"{text}, and {_negative_text(count, pencil.size)}"
        return Stability(Judgement("fail", Cause.INDEFINITE, reason), eigenvalue, count, factor)
    if max(margin, eigenvalue.upper - eigenvalue.lower) <= _ZERO_EIGENVALUE:
        reason = "λ₁ = 0: the matrix is singular"
        return Stability(Judgement("fail", Cause.SINGULAR_MATRIX, reason), eigenvalue, 0)
    reason = f"{text}, which the matrix's rounding can move past 0"
    return Stability(Judgement("inconclusive", Cause.TOO_FEW_DIGITS, reason), eigenvalue)


def _negative_text(count: int | None, size: int) -> str:
    amount = "some" if count is None else f"{count:,}"
    verb = "is" if count == 1 else "are"
    return f"{amount} of {size:,} eigenvalues {verb} negative"


def _build_pencil(form: FittedForm) -> _CodePencil:
    """Build the pencil (A_h, a_pw + c) of the examined code.

    Whatever A_h lacks of the norm counts as J + Jᵀ.
    """
    family = form.fit.family
    norm = energy_norm(form)
    penalty_terms = [TermKey("penalty", place) for place in EDGE_PLACES]
    cell = family.matrix({term: norm[term] for term in norm if term not in penalty_terms})
    penalty = family.matrix({term: norm[term] for term in penalty_terms})
    if form.is_known:
        differences = {}
        for term, values in form.fit.coefficients.items():
            difference = norm.get(term, 0) - values
            if (np.abs(difference) > form.fit.estimate(term).margin).any():
                differences[term] = difference
        norm_minus_system = family.matrix(differences)
        uses_own_penalty = (
            form.stiffness.is_positive
            and form.is_stiffness_decisive
            and not any(term in differences for term in penalty_terms)
            and not form.has_any(JUMPS_OF_BENDING)  # a hybrid method's parameter changes these too
        )
    else:
        norm_minus_system = cell + penalty - form.system.matrix
        uses_own_penalty = False
    matrices = {"cell": cell, "consistency": norm_minus_system / 2, "penalty": penalty}
    space = form.setup.space
    pencil = Pencil(matrices, form.system.is_free, space.elimination_order(space.cell_dofs))
    return _CodePencil(pencil, uses_own_penalty)


def _rounding_margin(form: FittedForm, pencil: Pencil, eigenvalue: Bracket) -> float:
    """Return how far the digits of the input can move λ₁.

    For a known form that is the relative margin of D. Otherwise it is the first-order change of the
    mode's Rayleigh quotient when each entry moves by its rounding.
    """
    if form.is_known:
        return float(form.stiffness.margin / form.scale) if form.has_stiffness else 0.0
    mode = eigenvalue.mode
    spread = np.abs(mode) @ pencil.system(1.0).row_spread(mode)
    return float(form.system.rounding * spread / (mode @ (pencil.norm(1.0) @ mode)))


def _loose_part(form: FittedForm) -> str:
    """Name what can move as a rigid body, or return "" if the supports hold all parts."""
    if form.has_any(LOWER_ORDER):
        return ""
    mesh = replace(form.marked_mesh, point_supports=())
    cell_dofs = form.setup.space.cell_dofs
    cells, slots = np.nonzero(form.system.is_fixed[cell_dofs])
    fixed_nodes = rigid.HeldPoints(cells, form.system.nodes[cell_dofs[cells, slots]])
    motions = rigid.rigid_motions(mesh, fixed_nodes)  # (vertex, motion)
    if not motions.size:
        return ""
    part_of_cell = rigid.parts(mesh)
    if not part_of_cell.any():
        return "the plate's rigid motions"
    most_moved_cell = np.abs(motions[mesh.cells]).sum(axis=(1, 2)).argmax()
    centre = mesh.corners[part_of_cell == part_of_cell[most_moved_cell]].mean(axis=(0, 1))
    return f"the part at {form.setup.place(centre)}"


def _stable_factor(pencil: Pencil, eigenvalue: float, likely_stable: float) -> float:
    """Return `Stability.stable_factor`, given λ₁ and a factor from which the search may start."""
    if pencil.size < _LARGE_DOFS:
        return least_stable_factor(pencil, likely_stable * 8.0 ** np.arange(5), _FACTOR_TOLERANCE)
    # Relative to the norm, J falls like 1/√factor. So the least factor is near (1 − λ₁)².
    first = max(1.15 * (1 - eigenvalue) ** 2, _SMALLEST_TRIAL)
    trials = first * 1.3 ** np.arange(_MOST_TRIALS)
    if eigenvalue >= 0:
        trials = trials[trials < 1]
    return least_stable_factor(pencil, trials, tolerance=math.inf)
