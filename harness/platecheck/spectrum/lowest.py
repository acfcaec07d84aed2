"""The lowest eigenvalues of A x = λ B x, with a proof that none is skipped.

For some floor, K = A − floor · B is positive definite, and the eigenvalues above the floor are sought. Lanczos only
proposes them. Each is accepted by its residual, and they are all if A − s B has as many negative eigenvalues
for an s just above them. Where they are slow to come, the shift of the iteration moves up to them.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from platecheck.arrays import EPSILON, Floats, Ints
from platecheck.spectrum.block_lanczos import ritz_vectors
from platecheck.spectrum.eigenproblem import NO_DOFS, Eigenproblem
from platecheck.spectrum.inertia import CountedInverse, has_true_inertia
from platecheck.spectrum.pairs import Pairs

RESIDUAL = 1e-7
"""Relative. A mode's error is of this order, and its eigenvalue's of the square."""
_HORIZON = 1e11  # times the eigenvalue nearest to the floor; beyond it B x = 0 cannot be ruled out
_MOST_ROUNDS = 40
_MOST_EXTRA = 300  # of a cluster that the wanted number cuts
_WIDEST_BLOCK = 32
_SMALL = 150  # dofs


class Lowest(NamedTuple):
    values: Floats
    uncertainties: Floats
    vectors: Floats
    ceiling: float
    """No other eigenvalue lies between the floor and this. NaN if that is not proved."""


def find_floor(
    problem: Eigenproblem, may_be_negative: bool = True
) -> tuple[float, CountedInverse] | None:
    """A shift at which A − shift · B is positive definite, and its factors. It is 0 if A is."""
    if factors := problem.definite(0.0):
        return 0.0, factors
    stiffness, right = problem.diagonals()
    if may_be_negative and right.any():
        # A weak penalty's negative eigenvalues are at most about as large as the mesh's highest positive ones.
        ratios = stiffness[right > 0] / right[right > 0]
        shift = -float(np.median(ratios)) / 64
        while 0 < -shift < 1e6 * ratios.max():
            if problem.definite(shift) and (factors := problem.definite(2 * shift)):
                return 2 * shift, factors
            shift *= 8
    return None


def lowest(problem: Eigenproblem, count: int, floor: float, factors: CountedInverse) -> Lowest:
    """`count` of them, more to complete a cluster, or fewer if no more exist. The rest is from `find_floor`."""
    search = _Search(problem, floor, factors)
    is_small = problem.dimension <= max(_SMALL, 2 * _steps(count))
    try:
        pairs, ceiling = search.densely(count) if is_small else search.iteratively(count)
    except np.linalg.LinAlgError:  # K is positive definite by a rounding error
        pairs, ceiling = Pairs.none(problem.size), math.nan
    # Kato and Temple: with a gap to all other eigenvalues, the error is of second order in the residual.
    errors = pairs.residuals * np.fmin(
        len(pairs.values) * pairs.residuals / (ceiling - pairs.values), 1
    )
    return Lowest(pairs.values, pairs.round_off + errors, pairs.vectors, ceiling)


def _steps(count: int) -> int:
    return 4 * count + 40


class _Search:
    """It holds the iteration's shift and the factors there, which change as it goes."""

    def __init__(self, problem: Eigenproblem, floor: float, factors: CountedInverse) -> None:
        self.problem, self.floor = problem, floor
        self.shift, self.factors = floor, factors
        self.metric = partial(problem.shifted, floor)
        stiffness, self.right_sizes = problem.diagonals()
        self.sizes = stiffness + abs(floor) * self.right_sizes
        self.random = np.random.default_rng(0)
        self.nearest = math.inf
        """About the least distance of an eigenvalue from the floor, on either side."""

    def densely(self, count: int) -> tuple[Pairs, float]:
        """All eigenvalues are computed, so there is nothing to count."""
        pairs = self._rayleigh_ritz(self.problem.whole_space(self.sizes**-0.5))
        end = pairs.whole_clusters(count)
        ceiling = pairs.values[end - 1 : end + 1].mean() if end < len(pairs.values) else math.inf
        return pairs.at(slice(end))._replace(residuals=np.zeros(end)), float(ceiling)

    def iteratively(self, count: int) -> tuple[Pairs, float]:
        found = pending = Pairs.none(self.problem.size)
        missing, width = count, 2  # symmetric plates have double eigenvalues
        for _ in range(_MOST_ROUNDS):
            vectors = self._candidates(found, pending.vectors[:, :missing], missing, width)
            held = self._spread_dofs(found.vectors, vectors)
            proposed = self._rayleigh_ritz(
                self._apart_from(found, vectors[:, : missing + width + 2])
            )
            proposed = self._with_residuals(proposed, proposed.whole_clusters(missing), found)
            found, pending = (
                found.joined(proposed.at(proposed.is_accepted)),
                proposed.at(~proposed.is_accepted),
            )

            both = found.joined(pending)
            end = both.whole_clusters(count)
            if end > count + _MOST_EXTRA or (both.is_drowned and not found.values.size):
                break
            if missing := max(end, count) - int(both.is_accepted[:end].sum()):
                if not self._move_up(found, pending.values.min(initial=math.inf), held):
                    return found, self._proved(self.shift, self.factors)
                continue

            ceiling = both.ceiling(end)
            if (counted := self.problem.counted(ceiling, held)) is None or counted.negatives < end:
                break
            if counted.negatives == end:
                return both.at(slice(end)), self._proved(ceiling, counted)
            missing = min(counted.negatives - end, max(count, _WIDEST_BLOCK))
            width = min(missing + 1, _WIDEST_BLOCK)
            self._move_up(found, ceiling, held)
        return found.at(slice(count)), math.nan

    def _candidates(self, found: Pairs, pending: Floats, wanted: int, width: int) -> Floats:
        """Ritz vectors of (A − shift · B)⁻¹ B. The start is random, so that no symmetry hides a mode."""

        def operator(x: Floats) -> Floats:
            return self.factors.inverse(self.problem.right(x))

        start = self._noise(width)
        if pending.size:
            start = pending @ self.random.standard_normal((pending.shape[1], width)) + 0.01 * start
        most, kept = _steps(wanted) + 8 * width, 3 * wanted + width + 6
        return self.problem.constrained(
            ritz_vectors(
                operator,
                self.metric,
                operator(start),
                found.vectors,
                wanted,
                RESIDUAL / 4,
                most,
                kept,
            )
        )

    def _apart_from(self, found: Pairs, vectors: Floats) -> Floats:
        """Orthogonal in B too. The least trace of a far lower mode would spoil a Rayleigh quotient."""
        images = self.problem.right(found.vectors)
        return vectors - found.vectors @ (images.T @ vectors * (found.values - self.floor)[:, None])

    def _noise(self, width: int) -> Floats:
        noise = self.random.standard_normal((self.problem.size, width))
        return self.problem.constrained(noise / np.sqrt(len(noise) * self.sizes[:, None]))

    def _rayleigh_ritz(self, basis: Floats) -> Pairs:
        """Those above the floor, as B x = μ K x with λ = floor + 1/μ. Their residuals are not known yet."""
        problem = self.problem
        inverses, turns = linalg.eigh(basis.T @ problem.right(basis), basis.T @ self.metric(basis))
        if inverses.any():
            self.nearest = min(self.nearest, 1 / np.abs(inverses).max())
        vectors = basis @ turns
        # Rounded entries move x·B x and x·K x = 1 by ε times their diagonal parts.
        in_right = EPSILON * (self.right_sizes @ vectors**2 + 1 / self.nearest)
        is_positive = inverses > 100 * in_right
        vectors, inverses, in_right = (
            vectors[:, is_positive],
            inverses[is_positive],
            in_right[is_positive],
        )
        values = np.einsum("dp,dp->p", vectors, problem.shifted(0.0, vectors))
        values /= np.einsum("dp,dp->p", vectors, problem.right(vectors))
        round_off = (EPSILON * (self.sizes @ vectors**2) + in_right / inverses) / inverses
        return Pairs(values, round_off, np.full(len(values), math.inf), vectors).at(
            np.argsort(values)
        )

    def _with_residuals(self, pairs: Pairs, count: int, found: Pairs) -> Pairs:
        """Of the first `count`, where they are small enough.

        T = (A − shift · B)⁻¹ B is symmetric in K, and (λ − shift) T x − x = −(A − shift · B)⁻¹ (A − λ B) x.
        """
        problem, (values, round_off, _, x) = self.problem, pairs.at(slice(count))
        misfits = self.factors.inverse(
            problem.constrained(problem.shifted(0.0, x) - problem.right(x) * values)
        )
        if found.values.size:
            misfits -= found.vectors @ (found.vectors.T @ self.metric(misfits))
        relative, distances = (
            np.sqrt(np.abs(np.einsum("dp,dp->p", misfits, self.metric(misfits)))),
            values - self.shift,
        )
        limits = np.maximum(RESIDUAL * np.minimum(np.abs(values), distances), 3 * round_off)
        is_small = (distances > 0) & (relative * distances <= limits) & (relative < 0.1)
        residuals = pairs.residuals.copy()
        residuals[:count] = np.where(is_small, relative * distances, math.inf)
        return pairs._replace(residuals=residuals)

    def _move_up(self, found: Pairs, target: float, held: Ints) -> bool:
        """Shift towards `target`, but past no eigenvalue that is not found. False if none is left to find."""

        def is_moved(shift: float) -> bool:
            below = int((found.values < shift).sum())
            factors = self.problem.counted(shift, held) if below else self.problem.definite(shift)
            if factors is None or factors.negatives != below:
                return False
            self.shift, self.factors = shift, factors
            return True

        if (
            self.shift < 0 < target
        ):  # the plate's own modes are next to nothing beside the spurious ones
            if is_moved(0.0):
                return True
            target = 0.0
        while target == math.inf:
            if self.nearest == math.inf or self.shift > found.values.max(
                initial=_HORIZON * self.nearest
            ):
                return False
            if not is_moved(shift := 30 * max(self.shift, self.nearest, *found.values[-1:])):
                target = shift
        start = self.shift
        any(
            is_moved(start + share * (target - start))
            for share in (0.95, 0.7, 0.3, 0.05, 1e-3, 1e-6, 0)
        )
        return True

    def _proved(self, ceiling: float, factors: CountedInverse) -> float:
        """The ceiling, or NaN if rounding may have changed these factors' count."""

        def inverse(
            right_sides: Floats,
        ) -> Floats:  # refinement cannot shrink what rounding puts off the constraints
            return self.problem.constrained(factors.inverse(right_sides))

        is_sound = has_true_inertia(inverse, partial(self.problem.shifted, ceiling), self._noise(1))
        return ceiling if is_sound else math.nan

    def _spread_dofs(self, *blocks: Floats) -> Ints:
        """As many as there are vectors, at which their values determine them well. A sample of the dofs will do."""
        count, size = sum(block.shape[1] for block in blocks), self.problem.size
        if not count:
            return NO_DOFS
        sample = self.random.choice(size, min(size, 200 * count), replace=False)
        values = linalg.qr(np.hstack([block[sample] for block in blocks]), mode="economic")[0]
        return np.sort(sample[linalg.qr(values.T, mode="r", pivoting=True)[1][:count]])
