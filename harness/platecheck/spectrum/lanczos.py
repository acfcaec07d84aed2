"""Shift-and-invert Lanczos, which proposes the lowest mode of A_h x = λ N x."""

import math
from collections.abc import Sequence

import numpy as np

from platecheck.arrays import Floats
from platecheck.spectrum.factor import Inverse, Symmetric

_STEPS, _MOST_STEPS = 10, 40


def unit(x: Floats, norm: Symmetric) -> Floats:
    return x / math.sqrt(abs(x @ (norm @ x)))


def lanczos(
    inverse: Inverse, norm: Symmetric, start: Floats, enough: float
) -> tuple[Floats, float]:
    """The top Ritz vector of (A_h − sN)⁻¹N, and how far its λ = s + 1/θ may be above λ₁.

    It stops when that doubt is below `enough`, or when a nearer shift would get there sooner.
    That is before the basis loses its orthogonality, so three terms suffice.
    """
    worth = (
        20 + len(start) ** 0.5 / 15
    )  # twice the steps that another round would cost, as convergence speeds up
    most = min(_MOST_STEPS, len(start))
    basis = np.empty((most + 1, len(start)))
    diagonal, beside, distances = list[float](), list[float](), list[float]()
    basis[0] = unit(start, norm)
    weighted = norm @ basis[0]
    for count in range(1, most + 1):
        x = inverse(weighted)
        if beside:
            x -= beside[-1] * basis[count - 2]
        diagonal.append(x @ weighted)
        x -= diagonal[-1] * basis[count - 1]
        weighted = norm @ x
        length = math.sqrt(max(float(x @ weighted), 0))

        thetas, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
        theta, residual = thetas[-1], length * abs(vectors[-1, -1])
        distances.append(1 / theta)
        doubt = 1 / theta - 1 / (theta + residual)
        if length <= 1e-12 * theta:
            break
        if count > 3:
            rest, rate = _still_to_gain(distances)
            doubt = min(doubt, rest)
            # A pause in the gain often ends a few steps later, so a costly round is not begun at once.
            is_slow = count >= max(_STEPS, worth / 4) and doubt * rate ** (worth / 3) > 10 * enough
            if doubt < enough or is_slow:
                break
        basis[count], weighted = x / length, weighted / length
        beside.append(length)
    return vectors[:, -1] @ basis[: len(diagonal)], doubt


def _still_to_gain(values: Sequence[float]) -> tuple[float, float]:
    """How far the Ritz values may yet fall, and by what factor their gain shrinks in three steps.

    At the edge of a dense spectrum the error is C/m² after m steps, which is m/6 times the last three's gain.
    A little more is allowed, since a shift that is too high wastes a factorisation.
    """
    gain = max(values[-4] - values[-1], 0)
    before = values[-7] - values[-4] if len(values) > 6 else 0
    rate = gain / before if 0 < gain < before else 1
    return gain * max(len(values) / 5, 3), rate
