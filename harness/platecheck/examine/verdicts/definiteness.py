"""The verdict on λ₁ of a code's pencil, and the factor by which its penalty may change."""

import math
from dataclasses import dataclass

import numpy as np

from platecheck.examine.causes import Cause
from platecheck.examine.verdicts.judgement import Judgement, passed
from platecheck.spectrum.bracket import WIDTH, Bracket
from platecheck.spectrum.inertia import count_negative_eigenvalues
from platecheck.spectrum.pencil import Pencil
from platecheck.spectrum.stable_factor import least_stable_factor

_FACTOR_TOLERANCE = 0.03
"""The stable factor of a small matrix exceeds the least one by at most this share."""
_LARGE_DOFS = 30_000
"""From this size on, the stable factor is the first of a few trials that is stable."""
_MOST_TRIALS = 8
_SMALLEST_TRIAL = 1e-9
_ZERO_EIGENVALUE = 100 * WIDTH
"""A λ₁ that is known this closely, and has no sign, is 0."""


@dataclass(frozen=True, eq=False)
class Stability:
    """The verdict on a matrix's stability, with the numbers behind it."""

    judgement: Judgement
    eigenvalue: Bracket
    """The bracket on λ₁. Its mode is on the free dofs."""
    negative_count: int | None = None
    """How many eigenvalues are negative, if they could be counted."""
    stable_factor: float = math.nan
    """A factor on the whole penalty, close to the least, for which the matrix is positive definite.

    It is 0 if any positive factor serves, and NaN if none was found or the penalty is not known.
    """


def judge_definiteness(
    pencil: Pencil,
    eigenvalue: Bracket,
    *,
    margin: float = 0.0,
    norm: str = "",
    likely_stable: float | None,
    is_skew: bool,
) -> Stability:
    """Judge the sign of λ₁, count the negative eigenvalues, and find the least stable penalty.

    Parameters
    ----------
    pencil, eigenvalue
        The code's matrices, and the bracket on their λ₁.
    margin
        How far the digits of the input can move λ₁.
    norm
        The name of the pencil's norm, if that is not the code's own.
    likely_stable
        A factor on the penalty from which to search if the matrix is indefinite. It is None if the
        pencil's c is not the code's whole penalty, so that a factor on it has no meaning.
    is_skew
        Whether J(v,u) has the opposite sign of J(u,v).
    """
    if not math.isfinite(eigenvalue.lower):
        reason = "a_pw + c is not positive definite to working precision"
        return Stability(Judgement("inconclusive", Cause.SINGULAR_NORM, reason), eigenvalue)

    text = f"λ₁ = {eigenvalue.value:.4g}"
    if norm:
        text += f" in {norm}"
    factor = math.nan
    if eigenvalue.lower > margin + WIDTH:
        # With θ = −1, J drops out of A_h(v,v), which is then the norm itself.
        is_norm = is_skew and eigenvalue.lower > 1 - 2 * WIDTH
        if likely_stable:
            factor = 0.0 if is_norm else _stable_factor(pencil, eigenvalue.value, 1.0)
        return Stability(passed(f"{text}, and no eigenvalue is negative"), eigenvalue, 0, factor)
    if eigenvalue.upper < -margin - WIDTH:
        count = count_negative_eigenvalues(pencil.system(1.0))
        if likely_stable:
            factor = _stable_factor(pencil, eigenvalue.value, likely_stable)
        reason = f"{text}, and {negative_text(count, pencil.size)}"
        return Stability(Judgement("fail", Cause.INDEFINITE, reason), eigenvalue, count, factor)
    if max(margin, eigenvalue.upper - eigenvalue.lower) <= _ZERO_EIGENVALUE:
        reason = "λ₁ = 0: the matrix is singular"
        return Stability(Judgement("fail", Cause.SINGULAR_MATRIX, reason), eigenvalue, 0)
    reason = f"{text}, which the matrix's rounding can move past 0"
    return Stability(Judgement("inconclusive", Cause.TOO_FEW_DIGITS, reason), eigenvalue)


def describe_stable_factor(stability: Stability) -> list[str]:
    """Say how far the penalty must rise or may fall, in one sentence or in none."""
    factor = stability.stable_factor
    verdict = stability.judgement.verdict
    if factor == 0:
        return ["Any positive penalty keeps it stable"]
    if verdict == "pass" and factor < 1:
        return [f"The penalty may fall to {min(round_up(factor), 1):g} times its size"]
    if verdict == "fail" and factor >= 1:
        return [f"Raise the penalty by a factor of {round_up(factor):g} or more"]
    return []


def round_up(factor: float) -> float:
    """Round a factor on the penalty up to two digits, so that it stays on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(factor)) - 1)
    return math.ceil(factor / unit * (1 + 1e-9)) * unit


def negative_text(count: int | None, size: int) -> str:
    """Say how many of a matrix's eigenvalues are negative."""
    amount = "some" if count is None else f"{count:,}"
    verb = "is" if count == 1 else "are"
    return f"{amount} of {size:,} eigenvalues {verb} negative"


def _stable_factor(pencil: Pencil, eigenvalue: float, likely_stable: float) -> float:
    """Return `Stability.stable_factor`, given λ₁ and a factor from which the search may start."""
    if pencil.size < _LARGE_DOFS:
        return least_stable_factor(pencil, likely_stable * 8.0 ** np.arange(5), _FACTOR_TOLERANCE)
    # Relative to the norm, J falls like 1/√factor. So the least factor is near (1 − λ₁)².
    first = max(1.15 * (1 - eigenvalue) ** 2, _SMALLEST_TRIAL)
    trials = first * 1.3 ** np.arange(_MOST_TRIALS)
    if eigenvalue >= 0:
        trials = trials[trials < 1]
    return least_stable_factor(pencil, trials, tolerance=math.inf)
