"""One Cholesky factorisation on two cores, for a matrix whose halves meet only in a cut.

Each half h is factorised together with the cut c, which comes last. The last block G_h of that factor has
G_h G_hᵀ = A_cc − A_ch A_hh⁻¹ A_hc. So A's Schur complement on the cut is S = G₀G₀ᵀ + G₁G₁ᵀ − A_cc,
and A is positive definite exactly when both parts and S are.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, lapack

from platecheck.arrays import Floats, Ints, Mask
from platecheck.budget import side_by_side
from platecheck.spectrum.cholmod import Factor

_CUT = 2


def has_halves(lower: sparse.csc_array, turns: Floats) -> bool:
    """Whether the turns name two halves and a cut, and no entry joins the halves, as a faulty matrix's may."""
    sides = turns.astype(np.int8)
    if not np.bincount(sides, minlength=_CUT + 1).all():
        return False
    return not (sides.take(lower.indices) + np.repeat(sides, np.diff(lower.indptr)) == 1).any()


class Halves:
    """Like `Factor`. The whole part of an unknown's turn is its half, 0 or 1, or 2 in the cut."""

    def __init__(self, lower: sparse.csc_array, turns: Floats) -> None:
        sides = turns.astype(np.int8)
        numbers = np.arange(lower.nnz, dtype=lower.indptr.dtype)
        entries = sparse.csc_array((numbers, lower.indices, lower.indptr), lower.shape)
        self._cut = np.flatnonzero(sides == _CUT)
        self._in_cut = entries[:, self._cut][self._cut].tocoo()
        self._halves = side_by_side(lambda side: _Half(entries, turns, sides != 1 - side), (0, 1))

    def factorise(self, values: Floats) -> bool:
        first, second = side_by_side(lambda half: half.complement(values), self._halves)
        if first is None or second is None:
            return False
        first += second
        first[self._in_cut.row, self._in_cut.col] -= values[self._in_cut.data]
        self._complement, failure = lapack.dpotrf(
            first.T, lower=False, clean=False, overwrite_a=True
        )
        return not failure and bool(np.isfinite(self._complement.diagonal()).all())

    def solve(self, right_sides: Floats) -> Floats:
        inner, loads = zip(
            *side_by_side(lambda half: half.condense(right_sides), self._halves), strict=True
        )
        on_cut = cho_solve(
            (self._complement, False), right_sides[self._cut] + sum(loads), check_finite=False
        )
        solutions = np.empty(right_sides.shape, order="F")
        side_by_side(lambda side: self._halves[side].expand(inner[side], on_cut, solutions), (0, 1))
        solutions[self._cut] = on_cut
        return solutions


class _Half:
    def __init__(self, entries: sparse.csc_array, turns: Floats, is_member: Mask) -> None:
        """`entries` numbers those of the whole matrix. The members include the cut."""
        members = np.flatnonzero(is_member)
        own = entries[:, members][members]
        self._factor = Factor(own, turns[members], own.data)
        self._unknowns = members[self._factor.order]
        places = np.flatnonzero(turns[self._unknowns] >= _CUT)
        self._cut: Ints = places[np.argsort(self._unknowns[places])]
        """The places in the factor of the cut's unknowns."""

    def complement(self, values: Floats) -> Floats | None:
        """G Gᵀ"""
        if not self._factor.factorise(values):
            return None
        self._last = self._factor.block(self._cut)
        return self._last @ self._last.T

    def condense(self, right_sides: Floats) -> tuple[Floats, Floats]:
        """L⁻¹ (b_h, 0), and the load −A_ch A_hh⁻¹ b_h that this half puts on the cut."""
        own = right_sides[self._unknowns]
        own[self._cut] = 0
        inner = self._factor.forward(own)
        return inner, self._last @ inner[self._cut]

    def expand(self, inner: Floats, on_cut: Floats, solutions: Floats) -> None:
        """Write this half's part of the solutions, given that on the cut."""
        inner[self._cut] = self._last.T @ on_cut
        solutions[self._unknowns] = self._factor.backward(inner)
