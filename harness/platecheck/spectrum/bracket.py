"""λ₁ of A_h x = λ N x, between a Cholesky factorisation and a Rayleigh quotient.

A_h − sN has a Cholesky factor exactly when s < λ₁, and every Rayleigh quotient is at least λ₁.
The iteration in between only has to find good candidates: if it settles on a wrong eigenvalue,
the factorisation just below that value fails.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from platecheck.arrays import EPSILON, Floats
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.lanczos import lanczos, unit
from platecheck.spectrum.pencil import Pencil
from platecheck.spectrum.stable_factor import least_stable_factor as least_stable_factor

WIDTH = 1e-8
_GAP = WIDTH / 4  # between the quotient and the last shift; the rest is left for round-off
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


def brackets(
    pencil: Pencil, factors: Sequence[float], candidates: Floats | None = None
) -> Iterator[Bracket]:
    """λ₁ for each penalty factor, each starting from the one before.

    `candidates` are (factor, dof): likely lowest modes. They affect the time taken, not what is proved.
    A caller that needs A_h⁻¹ too saves a factorisation by taking it just before the bracket.
    """
    mode, history = None, list[tuple[float, float]]()
    for index, factor in enumerate(factors):
        if candidates is not None:
            found = _confirmed(pencil, factor, candidates[index])
        else:
            found = bracket(pencil, factor, _extrapolated(history, factor), mode)
        if math.isfinite(found.lower) and found.value < 1:
            mode = found.mode
            history.append((factor, 1 - found.value))
        yield found


def _extrapolated(history: Sequence[tuple[float, float]], factor: float) -> float:
    """A likely lower bound. 1 − λ₁ falls like factor^−p with p between ½ and 1; take the last p seen."""
    if not history:
        return 0.0
    (before, far), (last, near) = history[-2:][0], history[-1]
    power = math.log(far / near) / math.log(last / before) if last != before else 0.45
    return float(1 - 1.003 * near * (last / factor) ** min(max(0.97 * power, 0), 1))


def bracket(
    pencil: Pencil, factor: float, guess: float = 0.0, start: Floats | None = None
) -> Bracket:
    """`guess` is a likely lower bound, and `start` a likely mode. They affect the time taken, not the result."""
    best = Bracket(-math.inf, math.nan, math.inf, np.zeros(pencil.size))
    if pencil.norm(factor).diagonal.min() <= 0:
        return best
    found = _shift_below(pencil, factor, guess, 0.02 * (1 - guess))

    random = np.random.default_rng(0)
    mode, failed_shift, is_misled = start, math.inf, True
    for _ in range(_MOST_ROUNDS):
        if found is None:
            break
        (shift, inverse), norm = found, pencil.norm(factor)
        if mode is None or is_misled:  # the vector so far may lack the lowest mode, by symmetry
            mode = _shaken(mode, norm, random)
        mode, doubt = lanczos(inverse, norm, mode, _GAP)
        value, round_off = _rayleigh_quotient(mode, norm, pencil.consistency())
        del norm  # the next factorisation needs the room
        has_improved = value + round_off < best.upper - _GAP / 10
        if value + round_off < best.upper:
            best = Bracket(best.lower, value, value + round_off, mode)
        round_off = best.upper - best.value
        gap = max(_GAP, round_off)

        ceiling = min(best.value, failed_shift)
        if best.value - shift > 1.5 * gap and ceiling - shift > gap / 8:
            step = max(doubt, gap) if ceiling == best.value else (ceiling - shift) / 4
            target = max(ceiling - step, (shift + ceiling) / 2 if step > gap else shift)
            found = _shift_below(pencil, factor, target, 3 * step, floor=shift)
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


def _confirmed(pencil: Pencil, factor: float, candidate: Floats) -> Bracket:
    """One Rayleigh quotient and one factorisation, if `candidate` is the lowest mode. If not, it starts a search."""
    norm = pencil.norm(factor)
    if norm.diagonal.min() <= 0 or not 0 < (height := np.abs(candidate).max()) < math.inf:
        return bracket(pencil, factor)
    candidate = candidate / height
    value, round_off = _rayleigh_quotient(candidate, norm, pencil.consistency())
    del norm
    if not math.isfinite(value + round_off):
        return bracket(pencil, factor)
    if pencil.cholesky(factor, shift := value - 1.5 * max(_GAP, round_off)):
        return Bracket(shift - round_off, value, value + round_off, candidate)
    return bracket(pencil, factor, min(value - 0.01 * abs(1 - value), 1 - WIDTH), candidate)


def _shaken(mode: Floats | None, norm: Symmetric, random: np.random.Generator) -> Floats:
    noise = unit(random.standard_normal(len(norm.diagonal)) / np.sqrt(norm.diagonal), norm)
    return noise if mode is None else unit(mode, norm) + 0.3 * noise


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
