"""An enclosure of λ₁, the least eigenvalue of A_h x = λ N x for a positive definite N.

Two facts give its ends:

    A_h − s N has a Cholesky factor exactly when s < λ₁,        λ₁ ≤ xᵀ A_h x / xᵀ N x for every x.

Lanczos's method only has to find good candidates for x and s. If it settles on a wrong eigenvalue,
the factorisation just below that value fails, and the search goes on.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from platecheck.arrays import EPSILON, Floats
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.lanczos import lanczos, normalised
from platecheck.spectrum.pencil import Pencil

WIDTH = 1e-8
"""A bracket is at most this wide, unless round-off makes it wider."""
_GAP = WIDTH / 4
"""The distance sought between the quotient and the last shift. It leaves room for round-off."""
_CLOSED = 1.5
"""The search ends when the shift is within this many gaps of the quotient."""
_MOST_ROUNDS = 60
_LOWEST_SHIFT = -1e15
_NOISE = 0.3
"""A start vector gets random noise of this relative size."""


@dataclass(frozen=True, eq=False)
class Bracket:
    """The enclosure lower ≤ λ₁ ≤ upper. An end that could not be established is infinite."""

    lower: float
    """The highest shift that has a Cholesky factor, less the round-off."""
    value: float
    """The Rayleigh quotient of `mode`."""
    upper: float
    """The quotient plus its round-off."""
    mode: Floats
    """The approximate eigenvector, on the free dofs."""


class _Quotient(NamedTuple):
    value: float
    round_off: float
    """How far the rounding of the matrices' entries moves the value."""


class _Factorised(NamedTuple):
    """A shift below λ₁, with (A_h − shift · N)⁻¹."""

    shift: float
    inverse: Inverse


class _Solved(NamedTuple):
    """A penalty factor whose λ₁ is known."""

    factor: float
    deficit: float
    """This is 1 − λ₁."""


def brackets(
    pencil: Pencil, factors: Sequence[float], candidates: Floats | None = None
) -> Iterator[Bracket]:
    """Yield the bracket for each penalty factor, starting each search from the one before.

    A caller that needs A_h⁻¹ too may save a factorisation by taking it just before the bracket.

    Parameters
    ----------
    pencil
        The matrices. Their factorisation is overwritten.
    factors
        The factors on the penalty.
    candidates
        Likely lowest modes (factor, dof), such as another backend's. They affect the time taken,
        but not what is proved.
    """
    mode = None
    history: list[_Solved] = []
    for index, factor in enumerate(factors):
        if candidates is not None:
            found = _bracket_from_candidate(pencil, factor, candidates[index])
        else:
            found = bracket(pencil, factor, _extrapolated_shift(history, factor), mode)
        if math.isfinite(found.lower) and found.value < 1:
            mode = found.mode
            history.append(_Solved(factor, 1 - found.value))
        yield found


def bracket(
    pencil: Pencil, factor: float, guess: float = 0.0, start: Floats | None = None
) -> Bracket:
    """Enclose λ₁ for one penalty factor.

    Each round runs Lanczos's method at the current shift, and then tries a shift just below the
    best Rayleigh quotient. `guess` and `start` affect the time taken, but not what is proved.

    Parameters
    ----------
    pencil
        The matrices. Their factorisation is overwritten.
    factor
        The factor on the penalty.
    guess
        A likely lower bound for λ₁, which is the first shift.
    start
        A likely lowest mode (dof,). By default the iteration starts from noise.
    """
    best = Bracket(-math.inf, math.nan, math.inf, np.zeros(pencil.size))
    if pencil.norm(factor).diagonal.min() <= 0:
        return best
    factorised = _factorise_at_or_below(pencil, factor, guess, step=0.02 * (1 - guess))

    random = np.random.default_rng(0)
    mode = start
    failed_shift = math.inf
    may_lack_lowest = True  # by symmetry, a vector may be orthogonal to the lowest mode
    for _ in range(_MOST_ROUNDS):
        if factorised is None:
            break
        shift = factorised.shift
        norm = pencil.norm(factor)
        if mode is None or may_lack_lowest:
            mode = _perturbed(mode, norm, random)
        mode, error_estimate = lanczos(factorised.inverse, norm, mode, _GAP)
        quotient = _rayleigh_quotient(mode, norm, pencil.consistency())
        del norm  # the next factorisation needs the memory

        upper = quotient.value + quotient.round_off
        has_improved = upper < best.upper - _GAP / 10
        if upper < best.upper:
            best = Bracket(best.lower, quotient.value, upper, mode)
        round_off = best.upper - best.value
        gap = max(_GAP, round_off)

        ceiling = min(best.value, failed_shift)
        if best.value - shift > _CLOSED * gap and ceiling - shift > gap / 8:
            # Aim below the quotient by its error, or a quarter of the way down from a failure.
            step = max(error_estimate, gap) if ceiling == best.value else (ceiling - shift) / 4
            lowest_target = (shift + ceiling) / 2 if step > gap else shift
            target = max(ceiling - step, lowest_target)
            factorised = _factorise_at_or_below(pencil, factor, target, 3 * step, floor=shift)
            may_lack_lowest = factorised is None or factorised.shift < target
            if may_lack_lowest:
                failed_shift = target
            if factorised is not None:
                shift = factorised.shift
        elif may_lack_lowest or has_improved:
            may_lack_lowest = False  # the shift cannot rise, so iterate once more at the same one
        else:
            factorised = None
        best = replace(best, lower=min(shift, best.value) - round_off)
        if best.value - shift <= _CLOSED * gap:
            break
    return best


def _bracket_from_candidate(pencil: Pencil, factor: float, candidate: Floats) -> Bracket:
    """Enclose λ₁ by one quotient and one factorisation, if `candidate` is the lowest mode.

    If it is not, it starts a search.
    """
    norm = pencil.norm(factor)
    height = np.abs(candidate).max()
    if norm.diagonal.min() <= 0 or not 0 < height < math.inf:
        return bracket(pencil, factor)
    candidate = candidate / height
    value, round_off = _rayleigh_quotient(candidate, norm, pencil.consistency())
    del norm  # the factorisation needs the memory
    if not math.isfinite(value + round_off):
        return bracket(pencil, factor)
    shift = value - _CLOSED * max(_GAP, round_off)
    if pencil.cholesky(factor, shift):
        return Bracket(shift - round_off, value, value + round_off, candidate)
    guess = min(value - 0.01 * abs(1 - value), 1 - WIDTH)
    return bracket(pencil, factor, guess, candidate)


def _extrapolated_shift(history: Sequence[_Solved], factor: float) -> float:
    """Return a likely lower bound for λ₁, from its values at earlier factors.

    1 − λ₁ falls like factor^−p, with p between ½ and 1. This takes the last p seen, and errs a
    little towards a lower shift.
    """
    if not history:
        return 0.0
    last = history[-1]
    before = history[-2] if len(history) > 1 else last
    power = 0.45
    if last.factor != before.factor:
        power = math.log(before.deficit / last.deficit) / math.log(last.factor / before.factor)
    power = min(max(0.97 * power, 0), 1)
    return float(1 - 1.003 * last.deficit * (last.factor / factor) ** power)


def _perturbed(mode: Floats | None, norm: Symmetric, random: np.random.Generator) -> Floats:
    """Add noise to a mode, so that it has a share of every eigenvector. None gives pure noise."""
    noise = random.standard_normal(len(norm.diagonal)) / np.sqrt(norm.diagonal)
    noise = normalised(noise, norm)
    return noise if mode is None else normalised(mode, norm) + _NOISE * noise


def _rayleigh_quotient(x: Floats, norm: Symmetric, consistency: Symmetric) -> _Quotient:
    """Return xᵀ A_h x / xᵀ N x, computed as 1 − xᵀ K x / xᵀ N x, and its round-off.

    The rounding errors within a row are taken as independent. Those of different rows add up in
    full, because congruent cells round alike.
    """
    square = x @ (norm @ x)
    ratio = x @ (consistency @ x) / square
    row_errors = consistency.row_spread(x) + abs(ratio) * norm.row_spread(x)
    round_off = EPSILON / 2 * (np.abs(x) @ row_errors) / abs(square)
    return _Quotient(float(1 - ratio), float(round_off))


def _factorise_at_or_below(
    pencil: Pencil, factor: float, shift: float, step: float, floor: float = _LOWEST_SHIFT
) -> _Factorised | None:
    """Go down from `shift` in growing steps until A_h − shift · N has a Cholesky factor.

    Returns None if it has none even at `floor`.
    """
    while True:
        inverse = pencil.cholesky(factor, shift)
        if inverse is not None:
            return _Factorised(shift, inverse)
        if shift <= floor:
            return None
        shift = max(shift - step, floor)
        step *= 8
