"""The lowest eigenvalues of A x = λ B x, with a proof that none is skipped.

For some shift, the floor, K = A − floor · B is positive definite, and the eigenvalues above the
floor are sought. They are the largest of T = (A − shift · B)⁻¹ B, which is symmetric in K's inner
product. Block Lanczos on T only proposes them, and each is accepted by its residual. By Sylvester's
law of inertia, A − s B has as many negative eigenvalues as lie between the floor and s. So the list
is complete if that count agrees with it for an s just above the last one, the ceiling.

The shift of the iteration starts at the floor. Where eigenvalues converge slowly, it moves up.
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
"""The relative residual of an accepted pair. The mode's error is of this order."""
_HORIZON = 1e11
"""Beyond this many times the eigenvalue nearest to the floor, B x = 0 cannot be ruled out."""
_MOST_ROUNDS = 40
_MOST_EXTRA_PAIRS = 300
"""At most this many further pairs are sought to complete a cluster."""
_FIRST_BLOCK_WIDTH = 2
"""Symmetric plates have double eigenvalues."""
_WIDEST_BLOCK = 32
_MOST_DENSE_DOFS = 150
_SHARES_OF_THE_WAY = (0.95, 0.7, 0.3, 0.05, 1e-3, 1e-6, 0)
"""The shift tries to move these shares of the way to its target, until one passes no eigenvalue."""


class Lowest(NamedTuple):
    """The lowest eigenpairs above a floor, in rising order."""

    values: Floats
    uncertainties: Floats
    """The error of each value, from round-off and from the iteration."""
    vectors: Floats
    """The eigenvectors (dof, pair), which are orthonormal in K."""
    ceiling: float
    """No other eigenvalue lies between the floor and this. It is NaN if that is not proved."""


class Floor(NamedTuple):
    """A shift at which A − shift · B is positive definite, with that matrix's inverse."""

    shift: float
    factors: CountedInverse


class _Found(NamedTuple):
    """The outcome of a search. The ceiling is that of `Lowest`."""

    pairs: Pairs
    ceiling: float


def find_floor(problem: Eigenproblem, may_be_negative: bool = True) -> Floor | None:
    """Find a shift at which A − shift · B is positive definite, or return None.

    Parameters
    ----------
    problem
        The matrices A and B. The shift is 0 if A itself is positive definite.
    may_be_negative
        Whether to try negative shifts if it is not, as with a penalty that is too weak.
    """
    factors = problem.factorise_if_definite(0.0)
    if factors:
        return Floor(0.0, factors)
    right = problem.right_diagonal
    if not may_be_negative or not right.any():
        return None
    # A weak penalty's negative eigenvalues are at most about as large as the mesh's highest
    # positive ones, which the ratios of the diagonals estimate.
    ratios = problem.stiffness_diagonal[right > 0] / right[right > 0]
    shift = -float(np.median(ratios)) / 64
    while 0 < -shift < 1e6 * ratios.max():
        if problem.factorise_if_definite(shift):
            factors = problem.factorise_if_definite(2 * shift)  # well away from any eigenvalue
            if factors:
                return Floor(2 * shift, factors)
        shift *= 8
    return None


def lowest(problem: Eigenproblem, count: int, floor: float, factors: CountedInverse) -> Lowest:
    """Find the lowest eigenpairs above the floor, and prove that none lies between them.

    Parameters
    ----------
    problem
        The matrices A and B. Their factorisation is overwritten.
    count
        The number of pairs wanted. The result has more if that completes a cluster, and fewer if
        no more exist.
    floor, factors
        The result of `find_floor`.
    """
    search = _Search(problem, floor, factors)
    is_small = problem.dimension <= max(_MOST_DENSE_DOFS, 2 * _basis_size(count))
    try:
        pairs, ceiling = search.solve_densely(count) if is_small else search.iterate(count)
    except np.linalg.LinAlgError:  # K is positive definite only by a rounding error
        pairs, ceiling = _Found(Pairs.none(problem.size), math.nan)
    # Kato and Temple: with a gap to all other eigenvalues, the error is residual² / gap.
    gaps = ceiling - pairs.values
    errors = pairs.residuals * np.fmin(len(pairs.values) * pairs.residuals / gaps, 1)
    return Lowest(pairs.values, pairs.round_off + errors, pairs.vectors, ceiling)


def _basis_size(count: int) -> int:
    """Return the number of Lanczos vectors that a round may spend on `count` pairs."""
    return 4 * count + 40


def _column_products(left: Floats, right: Floats) -> Floats:
    """Return the dot product of each column of one block with the same column of another."""
    return np.einsum("dp,dp->p", left, right)


class _Search:
    """The state of one search: the iteration's shift, and the factors at that shift."""

    def __init__(self, problem: Eigenproblem, floor: float, factors: CountedInverse) -> None:
        self.problem = problem
        self.floor = floor
        self.shift = floor
        self.factors = factors
        self.metric = partial(problem.shifted, floor)
        """The product with K."""
        self.right_diagonal = problem.right_diagonal
        self.metric_diagonal = problem.stiffness_diagonal + abs(floor) * self.right_diagonal
        """K's diagonal, without cancellation between A's and B's."""
        self.random = np.random.default_rng(0)
        self.nearest = math.inf
        """About the least distance of an eigenvalue from the floor, on either side."""

    def solve_densely(self, count: int) -> _Found:
        """Compute all eigenvalues, so that there is nothing to count, and keep the lowest."""
        pairs = self._rayleigh_ritz(self.problem.dense_basis(self.metric_diagonal**-0.5))
        end = pairs.cluster_end(count)
        ceiling = pairs.values[end - 1 : end + 1].mean() if end < len(pairs.values) else math.inf
        return _Found(pairs.at(slice(end))._replace(residuals=np.zeros(end)), float(ceiling))

    def iterate(self, count: int) -> _Found:
        """Run rounds of block Lanczos until the accepted pairs agree with the count by inertia."""
        accepted = pending = Pairs.none(self.problem.size)
        missing = count
        width = _FIRST_BLOCK_WIDTH
        for _ in range(_MOST_ROUNDS):
            vectors = self._candidates(accepted, pending.vectors[:, :missing], missing, width)
            held = self._well_spread_dofs(accepted.vectors, vectors)
            basis = self._orthogonal_to(accepted, vectors[:, : missing + width + 2])
            proposed = self._rayleigh_ritz(basis)
            proposed = self._with_residuals(proposed, proposed.cluster_end(missing), accepted)
            accepted = accepted.joined(proposed.at(proposed.is_accepted))
            pending = proposed.at(~proposed.is_accepted)

            both = accepted.joined(pending)
            end = both.cluster_end(count)
            if end > count + _MOST_EXTRA_PAIRS:
                break
            if both.is_lost_in_round_off and not accepted.values.size:
                break
            missing = max(end, count) - int(both.is_accepted[:end].sum())
            if missing:
                if not self._move_up(accepted, pending.values.min(initial=math.inf), held):
                    return _Found(accepted, self._proved(self.shift, self.factors))
                continue

            ceiling = both.ceiling(end)
            counted = self.problem.factorise(ceiling, held)
            if counted is None or counted.negatives < end:
                break
            if counted.negatives == end:
                return _Found(both.at(slice(end)), self._proved(ceiling, counted))
            # Some eigenvalues were skipped, perhaps copies of a multiple one: widen the block.
            missing = min(counted.negatives - end, max(count, _WIDEST_BLOCK))
            width = min(missing + 1, _WIDEST_BLOCK)
            self._move_up(accepted, ceiling, held)
        return _Found(accepted.at(slice(count)), math.nan)

    def _candidates(self, accepted: Pairs, pending: Floats, wanted: int, width: int) -> Floats:
        """Return Ritz vectors of T for the next `wanted` pairs and some beyond them.

        The first block has `width` columns. It mixes the `pending` vectors of the last round with
        noise, so that no symmetry hides a mode.
        """

        def operator(x: Floats) -> Floats:
            return self.factors.inverse(self.problem.right(x))

        start = self._noise(width)
        if pending.size:
            start = pending @ self.random.standard_normal((pending.shape[1], width)) + 0.01 * start
        vectors = ritz_vectors(
            operator,
            self.metric,
            operator(start),
            accepted.vectors,
            wanted,
            tolerance=RESIDUAL / 4,
            most_vectors=_basis_size(wanted) + 8 * width,
            kept=3 * wanted + width + 6,
        )
        return self.problem.constrained(vectors)

    def _orthogonal_to(self, accepted: Pairs, vectors: Floats) -> Floats:
        """Make vectors orthogonal to the accepted ones in B, as they already are in K.

        The least trace of a far lower mode would spoil a Rayleigh quotient.
        """
        images = self.problem.right(accepted.vectors)
        shares = images.T @ vectors * (accepted.values - self.floor)[:, None]
        return vectors - accepted.vectors @ shares

    def _noise(self, width: int) -> Floats:
        """Return a random block whose columns have about the norm 1 in K."""
        noise = self.random.standard_normal((self.problem.size, width))
        return self.problem.constrained(noise / np.sqrt(len(noise) * self.metric_diagonal[:, None]))

    def _rayleigh_ritz(self, basis: Floats) -> Pairs:
        """Return the Ritz pairs above the floor in the span of a basis, without residuals.

        The problem is solved as B x = μ K x, where K is definite, with λ = floor + 1/μ.
        """
        problem = self.problem
        mu, coefficients = linalg.eigh(basis.T @ problem.right(basis), basis.T @ self.metric(basis))
        if mu.any():
            self.nearest = min(self.nearest, 1 / np.abs(mu).max())
        vectors = basis @ coefficients

        # Rounded entries move xᵀ B x = μ and xᵀ K x = 1 by ε times their diagonal parts.
        mu_round_off = EPSILON * (self.right_diagonal @ vectors**2 + 1 / self.nearest)
        is_positive = mu > 100 * mu_round_off
        vectors = vectors[:, is_positive]
        mu = mu[is_positive]
        metric_round_off = EPSILON * (self.metric_diagonal @ vectors**2)
        round_off = (metric_round_off + mu_round_off[is_positive] / mu) / mu

        values = _column_products(vectors, problem.shifted(0.0, vectors))
        values /= _column_products(vectors, problem.right(vectors))
        pairs = Pairs(values, round_off, np.full(len(values), math.inf), vectors)
        return pairs.at(np.argsort(values))

    def _with_residuals(self, pairs: Pairs, count: int, accepted: Pairs) -> Pairs:
        """Give those of the first `count` pairs their residuals that have small enough ones.

        The relative residual is K's norm of (λ − shift) T x − x = −(A − shift · B)⁻¹ (A − λ B) x,
        without its parts along the pairs that are `accepted` already.
        """
        problem = self.problem
        first = pairs.at(slice(count))
        defects = problem.shifted(0.0, first.vectors) - problem.right(first.vectors) * first.values
        misfits = self.factors.inverse(problem.constrained(defects))
        if accepted.values.size:
            misfits -= accepted.vectors @ (accepted.vectors.T @ self.metric(misfits))
        relative = np.sqrt(np.abs(_column_products(misfits, self.metric(misfits))))

        distances = first.values - self.shift
        absolute = relative * distances
        tolerances = RESIDUAL * np.minimum(np.abs(first.values), distances)
        limits = np.maximum(tolerances, 3 * first.round_off)
        is_small = (distances > 0) & (absolute <= limits) & (relative < 0.1)
        residuals = pairs.residuals.copy()
        residuals[:count] = np.where(is_small, absolute, math.inf)
        return pairs._replace(residuals=residuals)

    def _move_up(self, accepted: Pairs, target: float, held: Ints) -> bool:
        """Move the shift towards `target`, but past no eigenvalue that is not yet accepted.

        An infinite target means that no further eigenvalue is in sight. The shift then rises until
        it meets one. Returns False if there is none up to the horizon.
        """
        if self.shift < 0 < target:
            # Beside a weak penalty's negative eigenvalues, the plate's own are next to 0.
            if self._try_shift(0.0, accepted, held):
                return True
            target = 0.0
        while target == math.inf:
            horizon = accepted.values.max(initial=_HORIZON * self.nearest)
            if self.nearest == math.inf or self.shift > horizon:
                return False
            shift = 30 * max(self.shift, self.nearest, *accepted.values[-1:])
            if not self._try_shift(shift, accepted, held):
                target = shift
        start = self.shift
        for share in _SHARES_OF_THE_WAY:
            if self._try_shift(start + share * (target - start), accepted, held):
                break
        return True

    def _try_shift(self, shift: float, accepted: Pairs, held: Ints) -> bool:
        """Adopt a shift if every eigenvalue below it is accepted, and return whether that is so."""
        below = int((accepted.values < shift).sum())
        problem = self.problem
        factors = problem.factorise(shift, held) if below else problem.factorise_if_definite(shift)
        if factors is None or factors.negatives != below:
            return False
        self.shift = shift
        self.factors = factors
        return True

    def _proved(self, ceiling: float, factors: CountedInverse) -> float:
        """Return the ceiling, or NaN if rounding may have changed the count of its factors."""

        def inverse(right_sides: Floats) -> Floats:
            # Iterative refinement cannot shrink what rounding puts off the constraints.
            return self.problem.constrained(factors.inverse(right_sides))

        apply = partial(self.problem.shifted, ceiling)
        return ceiling if has_true_inertia(inverse, apply, self._noise(1)) else math.nan

    def _well_spread_dofs(self, *blocks: Floats) -> Ints:
        """Choose one dof for each vector, so that holding them all stops these vectors well.

        The dofs are the pivots of a QR factorisation, for which a random sample of them will do.
        """
        count = sum(block.shape[1] for block in blocks)
        if not count:
            return NO_DOFS
        size = self.problem.size
        sample = self.random.choice(size, min(size, 200 * count), replace=False)
        orthonormal, _ = linalg.qr(np.hstack([block[sample] for block in blocks]), mode="economic")
        _, pivots = linalg.qr(orthonormal.T, mode="r", pivoting=True)
        return np.sort(sample[pivots[:count]])
