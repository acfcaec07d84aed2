"""Whether a code's matrix is positive definite, and by what factor its penalty may change.

λ₁ is the least value of A_h(v,v) / (a_pw + c)(v,v), with the code's own D, ν and σ in the norm.
Only the symmetric part of A_h enters. Where a known form explains the matrix, that form stands in
for it: on a fine mesh, rounding the entries to a few digits makes a sound matrix indefinite.
"""

import math
from dataclasses import replace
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
from platecheck.examine.verdicts.definiteness import Stability, judge_definiteness
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.mesh import rigid
from platecheck.model.penalty import kappa
from platecheck.spectrum.bracket import Bracket, bracket
from platecheck.spectrum.pencil import Pencil

_LARGEST_SIGMA_RATIO = 1e12
"""What σ over the guaranteed σ is taken to be on a mesh in which no edge has a penalty term."""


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
    return judge_definiteness(
        pencil,
        eigenvalue,
        margin=_rounding_margin(form, pencil, eigenvalue),
        norm="" if form.is_known else "the norm of the nearest known form",
        # The search for an unstable matrix starts just above the guaranteed penalty.
        likely_stable=max(1.05 / sigma_ratio, 2) if uses_own_penalty else None,
        is_skew=form.transpose_factor == -1,
    )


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
    if not math.isfinite(eigenvalue.lower):
        return math.inf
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
