"""Shift-and-invert Lanczos, which proposes the lowest mode of A_h x = λ N x.

For a shift s < λ₁, the operator T = (A_h − s N)⁻¹ N is symmetric in the inner product of N, and has
the eigenvalues θ = 1/(λ − s). The largest belongs to λ₁, and stands out the more, the nearer s is
to λ₁. The recurrence

    β_j v_{j+1} = T v_j − α_j v_j − β_{j−1} v_{j−1}

builds an N-orthonormal basis in which T is tridiagonal, with the diagonal α and the off-diagonal β.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.spectrum.factor import Inverse, Symmetric

_LEAST_STEPS_FOR_A_SHIFT = 10
"""An iteration is not given up as slow before this many steps."""
_MOST_STEPS = 40
_BREAKDOWN = 1e-12
"""If β is below this share of θ, the basis spans an invariant subspace."""
_WINDOW = 3
"""Progress is measured over this many steps."""


class Proposal(NamedTuple):
    """An approximation to the lowest mode."""

    mode: Floats
    error_estimate: float
    """How far the mode's eigenvalue may still lie above λ₁. This is an estimate, not a bound."""


class _Progress(NamedTuple):
    """How the Ritz values of the last steps have fallen."""

    remaining: float
    """How far they may yet fall."""
    rate: float
    """The factor by which their gain has shrunk from one window of steps to the next."""


def normalised(x: Floats, norm: Symmetric) -> Floats:
    """Scale x so that xᵀ N x = 1."""
    return x / math.sqrt(abs(x @ (norm @ x)))


def lanczos(inverse: Inverse, norm: Symmetric, start: Floats, tolerance: float) -> Proposal:
    """Return the Ritz vector for the largest eigenvalue of (A_h − s N)⁻¹ N.

    The iteration stops when its error estimate is below the tolerance, or when a factorisation at a
    nearer shift would get there sooner. That is before the basis loses its orthogonality, so there
    is no reorthogonalisation.

    Parameters
    ----------
    inverse
        (A_h − s N)⁻¹, for a shift s below λ₁.
    norm
        The positive definite N.
    start
        The first vector (dof,).
    tolerance
        The error in λ₁ that is small enough.
    """
    most_steps = min(_MOST_STEPS, len(start))
    basis = np.empty((most_steps + 1, len(start)))
    basis[0] = normalised(start, norm)
    weighted = norm @ basis[0]
    diagonal: list[float] = []
    off_diagonal: list[float] = []
    distances: list[float] = []  # λ − s for the best Ritz value of each step
    for step in range(1, most_steps + 1):
        x = inverse(weighted)
        if off_diagonal:
            x -= off_diagonal[-1] * basis[step - 2]
        diagonal.append(x @ weighted)
        x -= diagonal[-1] * basis[step - 1]
        weighted = norm @ x
        length = math.sqrt(max(float(x @ weighted), 0))

        thetas, ritz_vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(off_diagonal, -1))
        theta = thetas[-1]
        residual = length * abs(ritz_vectors[-1, -1])
        distances.append(1 / theta)
        error_estimate = 1 / theta - 1 / (theta + residual)
        if length <= _BREAKDOWN * theta:
            break
        if step > _WINDOW:
            progress = _progress_of(distances)
            error_estimate = min(error_estimate, progress.remaining)
            if error_estimate < tolerance:
                break
            if _is_too_slow(step, len(start), progress.rate, error_estimate / tolerance):
                break
        basis[step] = x / length
        weighted = weighted / length
        off_diagonal.append(length)
    return Proposal(ritz_vectors[:, -1] @ basis[: len(diagonal)], error_estimate)


def _progress_of(values: Sequence[float]) -> _Progress:
    """Extrapolate the falling Ritz values of the steps so far.

    At the edge of a dense spectrum the error after m steps is C/m², which is m/6 times the gain of
    the last three steps. A little more is allowed, since a shift that is too high wastes a
    factorisation.
    """
    gain = max(values[-1 - _WINDOW] - values[-1], 0)
    earlier_gain = 0.0
    if len(values) > 2 * _WINDOW:
        earlier_gain = values[-1 - 2 * _WINDOW] - values[-1 - _WINDOW]
    rate = gain / earlier_gain if 0 < gain < earlier_gain else 1
    return _Progress(gain * max(len(values) / 5, 3), rate)


def _is_too_slow(step: int, size: int, rate: float, relative_error: float) -> bool:
    """Tell whether a nearer shift would reach the tolerance sooner than further steps.

    `rate` is that of `_Progress`, and `relative_error` is the error estimate over the tolerance.
    """
    affordable = _steps_worth_a_new_shift(size)
    # A pause in the gain often ends a few steps later, so a costly new shift is not tried at once.
    if step < max(_LEAST_STEPS_FOR_A_SHIFT, affordable / 4):
        return False
    return bool(relative_error * rate ** (affordable / _WINDOW) > 10)


def _steps_worth_a_new_shift(size: int) -> float:
    """Return how many further steps are better than starting again at a nearer shift.

    In the plane a factorisation costs about √size times as much as a solve. The number is twice
    the cost of a new start in steps, because Lanczos's convergence speeds up as it goes.
    """
    return 20 + math.sqrt(size) / 15
