"""Boundary edges whose terms the matrix cannot tell apart.

A P₂ triangle with two held edges has one free dof, so the penalty, J and Jᵀ of both edges meet in one entry. Such an
edge gets the plainest condition that explains its cell's rows: none, or else that of the boundary next to it.
With one held edge, ∂ₙₙ vanishes across a side at right angles to it. J does not show there, and the penalty decides.
"""

import numpy as np

from platecheck.arrays import Mask
from platecheck.examine.fit import Estimate, Fit
from platecheck.examine.terms import MEANS, MOMENT_PENALTY, TRANSPOSES, Term

_PENALTY, _MOMENT = Term("penalty", "boundary"), Term(MOMENT_PENALTY, "boundary")


def has_slope_terms(found: Fit) -> Mask:
    """(boundary edge,): whether it has a penalty, J or Jᵀ."""
    parts = [found.estimate(Term(name, "boundary")) for name in ("penalty", "mean", "transpose")]
    return np.asarray(np.any([np.abs(part.value) > part.margin for part in parts], axis=0))


def settle_corners(found: Fit) -> Fit:
    terms, mesh = found.terms, found.terms.setup.mesh
    parts = [found.estimate(Term(name, "boundary")) for name in ("penalty", "mean", "transpose")]
    is_open = ~np.all([part.is_known for part in parts], axis=0)
    if not is_open.any() or not found.estimate(Term("mean", "interior")).is_known.any():
        return found
    edges, has_slope = terms.items("boundary"), has_slope_terms(found) & ~is_open
    cells, ends = mesh.edges.cells[edges, 0], mesh.edges.vertices[edges]

    def assuming(guess: Mask) -> Fit:
        zeros, is_clamped = np.zeros(len(edges)), guess | parts[0].differs_from(0)
        assumed = {
            _PENALTY: Estimate(zeros, zeros, ~is_clamped),
            _MOMENT: Estimate(zeros, zeros, is_clamped),
        }
        for name in (*MEANS, *TRANSPOSES):
            outer, inner = (found.estimate(Term(name, place)) for place in ("boundary", "interior"))
            value, margin = (
                outer.at(has_slope) if outer.is_known[has_slope].any() else inner
            ).typical()
            assumed[Term(name, "boundary")] = Estimate(
                value * is_clamped, margin * is_clamped, np.ones_like(is_open)
            )
        return found.assuming(assumed)

    def explains(is_clamped: Mask) -> Mask:
        """(boundary edge,): whether the rows of its cell fit, with no negative penalty."""
        trial = assuming(is_clamped)
        penalty = trial.estimate(_PENALTY)
        is_bad = (
            trial.misfit[terms.setup.space.cell_dofs[cells]].max(axis=1) > trial.sketch.tolerance
        )
        return ~np.isin(cells, cells[is_bad | (is_open & (penalty.value < -penalty.margin))])

    is_first = np.isin(np.arange(len(cells)), np.unique(cells, return_index=True)[1])
    like_neighbours = np.asarray(np.isin(ends, ends[has_slope]).any(axis=1))
    guesses: list[Mask] = [
        np.zeros(len(cells), bool),
        like_neighbours,
        np.ones(len(cells), bool),
        is_first,
        ~is_first,
    ]
    if _MOMENT in found.coefficients:  # then an edge without a slope condition explains any entry
        guesses.insert(1, guesses.pop(0))
    choice, is_left = np.ones(len(cells), bool), is_open.copy()
    for guess in guesses:
        if is_left.any():
            is_chosen = is_left & explains(guess)
            choice[is_chosen], is_left = guess[is_chosen], is_left & ~is_chosen
    settled = assuming(choice)
    return settled if settled.is_complete else found
