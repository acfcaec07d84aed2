"""λ₁ of A_h x = λ N x, between a Cholesky factorisation and a Rayleigh quotient.

A_h − sN has a Cholesky factor exactly when s < λ₁, and every Rayleigh quotient is at least λ₁.
The iteration in between only has to find good candidates: if it settles on a wrong eigenvalue,
the factorisation just below that value fails.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh_tridiagonal

from platecheck.arrays import EPSILON, Floats
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.pencil import Pencil

WIDTH = 1e-8
_GAP = WIDTH / 4  # between the quotient and the last shift; the rest is left for round-off
_STEPS = 10  # of Lanczos, about the cost of half a factorisation
_MOST_STEPS = 30
_MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Bracket:
    """lower ≤ λ₁ ≤ upper. An end that could not be established is infinite."""

    lower: float
    value: float
    """The Rayleigh quotient of `mode`."""
    upper: float
    """The same, plus its round-off."""
    mode: Floats


def brackets(pencil: Pencil, factors: Sequence[float], guess: float = 0.0) -> Iterator[Bracket]:
    """λ₁ for each penalty factor, each starting from the one before.

    `guess` is a likely lower bound for the first. It affects the time taken, not the result.
    """
    mode, history = None, list[tuple[float, float]]()
    for factor in factors:
        if history:
            # 1 − λ₁ falls like factor^−p with p between ½ and 1; take the last p seen.
            (before, far), (last, near) = history[-2:][0], history[-1]
            power = math.log(far / near) / math.log(last / before) if last != before else 0.45
            guess = 1 - 1.003 * near * (last / factor) ** min(max(0.97 * power, 0), 1)
        found = bracket(pencil, factor, guess, mode)
        if math.isfinite(found.lower) and found.value < 1:
            mode = found.mode
            history.append((factor, 1 - found.value))
        yield found


def bracket(pencil: Pencil, factor: float, guess: float = 0.0, start: Floats | None = None) -> Bracket:
    norm, consistency = pencil.norm(factor), pencil.consistency()
    best = Bracket(-math.inf, math.nan, math.inf, np.zeros(pencil.size))
    if norm.diagonal.min() <= 0:
        return best
    found = _shift_below(pencil, factor, guess, 0.02 * (1 - guess))

    random = np.random.default_rng(0)
    mode, failed_shift, is_misled = start, math.inf, True
    for _ in range(_MOST_ROUNDS):
        if found is None:
            break
        shift, inverse = found
        if mode is None or is_misled:  # the vector so far may lack the lowest mode, by symmetry
            noise = _unit(random.standard_normal(pencil.size) / np.sqrt(norm.diagonal), norm)
            mode = noise if mode is None else _unit(mode, norm) + 0.3 * noise
        mode, doubt = _lanczos(inverse, norm, mode)
        value, round_off = _rayleigh_quotient(mode, norm, consistency)
        has_improved = value + round_off < best.upper - _GAP / 10
        if value + round_off < best.upper:
            best = Bracket(best.lower, value, value + round_off, mode)
        round_off = best.upper - best.value
        gap = max(_GAP, round_off)

        ceiling = min(best.value, failed_shift)
        if best.value - shift > 1.5 * gap and ceiling - shift > gap / 8:
            step = max(doubt, gap) if ceiling == best.value else (ceiling - shift) / 4
            target = max(ceiling - step, (shift + ceiling) / 2 if step > gap else shift)
            found = _shift_below(pencil, factor, target, 8 * step, floor=shift)
            if is_misled := found is None or found[0] < target:
                failed_shift = target
            shift = found[0] if found else shift
        elif is_misled or has_improved:
            is_misled = False
        else:
            found = None
        best = replace(best, lower=min(shift, best.value) - round_off)
        if best.value - shift <= 1.5 * gap:
            break
    return best


def least_stable_factor(pencil: Pencil) -> float:
    """The factor on the penalty from which A_h is positive definite: from above, to five digits."""
    unstable, stable = 1.0, 1.0
    while pencil.cholesky(stable, 0.0) is None:
        unstable, stable = stable, 4 * stable
        if stable > 1e15:
            return math.nan
    while unstable == stable and stable > 1e-15:
        unstable /= 4
        if pencil.cholesky(unstable, 0.0) is not None:
            stable = unstable
    while stable > (1 + 1e-5) * unstable:
        middle = math.sqrt(stable * unstable)
        if pencil.cholesky(middle, 0.0) is None:
            unstable = middle
        else:
            stable = middle
    return stable


def _rayleigh_quotient(x: Floats, norm: Symmetric, consistency: Symmetric) -> tuple[float, float]:
    """The quotient, and how far the rounding of the matrices' entries moves it.

    The errors in a row are taken as independent. Those of different rows add up in full, because
    congruent cells round alike.
    """
    square = x @ (norm @ x)
    ratio = x @ (consistency @ x) / square
    rows = consistency.row_spread(x) + abs(ratio) * norm.row_spread(x)
    return float(1 - ratio), float(EPSILON / 2 * (np.abs(x) @ rows) / abs(square))


def _shift_below(
    pencil: Pencil, factor: float, shift: float, step: float, floor: float = -1e15
) -> tuple[float, Inverse] | None:
    """Go down from `shift` in growing steps until a factorisation succeeds."""
    while (inverse := pencil.cholesky(factor, shift)) is None:
        if shift <= floor:
            return None
        shift, step = max(shift - step, floor), 8 * step
    return shift, inverse


def _unit(x: Floats, norm: Symmetric) -> Floats:
    return x / math.sqrt(abs(x @ (norm @ x)))


def _lanczos(inverse: Inverse, norm: Symmetric, start: Floats) -> tuple[Floats, float]:
    """The top Ritz vector of (A_h − sN)⁻¹N, and how far its λ = s + 1/θ may be above λ₁."""
    most = min(_MOST_STEPS, len(start))
    basis = np.empty((most + 1, len(start)))
    diagonal, beside, distances = list[float](), list[float](), list[float]()
    basis[0] = _unit(start, norm)
    weighted = norm @ basis[0]
    for count in range(1, most + 1):
        x = inverse(weighted)
        diagonal.append(x @ weighted)
        x -= diagonal[-1] * basis[count - 1]
        x -= (basis[:count] @ (norm @ x)) @ basis[:count]
        weighted = norm @ x
        length = math.sqrt(max(float(x @ weighted), 0))

        thetas, vectors = eigh_tridiagonal(diagonal, beside)
        theta, residual = thetas[-1], length * abs(vectors[-1, -1])
        distances.append(1 / theta)
        doubt = 1 / theta - 1 / (theta + residual)
        if length <= 1e-12 * theta:
            break
        if count > 3:
            doubt = min(doubt, 3 * (distances[-4] - distances[-1]))
            # Near the end, more steps are cheaper than another factorisation.
            if doubt < _GAP or (count >= _STEPS and doubt > 1000 * _GAP):
                break
        basis[count], weighted = x / length, weighted / length
        beside.append(length)
    return vectors[:, -1] @ basis[: len(diagonal)], doubt
