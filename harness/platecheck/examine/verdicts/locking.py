"""Whether a penalty is so large that it locks the solution, and how accurate that solution is.

A large penalty forces the solution towards the C¹ functions of the space, of which a low degree has
few. The form stays consistent and stable, so only a comparison shows it: that with the same form
under a moderate penalty. Any penalty stiffens a coarse mesh, so a usual one is not called locking.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.examine.causes import Cause
from platecheck.examine.verdicts.definiteness import Stability, round_up
from platecheck.examine.verdicts.judgement import Judgement, passed
from platecheck.examine.verdicts.solving import inverse_of
from platecheck.spectrum.pencil import Pencil
from platecheck.spectrum.stable_factor import least_stable_factor

_MODERATE_OVER_LEAST = 5
"""A moderate penalty is this many times the least stable one, which gives λ₁ ≈ 1/2."""
_LEAST_DIAGONAL_SHARE = 6
"""A moderate penalty adds at least this many times the rest of the form to the matrix's trace."""
_USUAL_EXCESS = 50
"""A usual penalty is at most this many times the moderate one. That is σ ≈ 500 for P₂."""
_NOTICEABLE_SHARE = 0.01
"""An unusual penalty that suppresses less of the solution does no harm."""
_MOST = 0.5
_NEARLY_ALL = 0.9
"""A solution with a larger relative error, or of which more is suppressed, is of no use."""
_FAR_ABOVE = 5
"""An error is far above another if it is this many times as large."""
_NEGLIGIBLE_ERROR = 1e-3
"""A smaller relative error passes whatever the mesh allows, since a sound solver may leave it."""


class Suppression(NamedTuple):
    """What a penalty does to the solution, against the same form with a moderate penalty."""

    share: float
    """The share of the response to a load that it suppresses."""
    factor: float
    """The factor on it that makes it moderate."""


class Errors(NamedTuple):
    """Errors in L², relative to the exact solution."""

    own: float
    """That of the code's solution."""
    moderate: float = math.nan
    """That of the same form with the moderate penalty, which is what the mesh allows.

    It is NaN unless the code's form, data and solver are right, so that only the penalty differs.
    """


def moderate_factor(
    stability: Stability, matrix: sparse.csr_array, penalty: sparse.csr_array, is_free: Mask
) -> float:
    """Return the factor, at most 1, that makes a penalty moderate, or NaN for an unstable form.

    It is a few times the least stable factor. The non-symmetric variant is stable with any penalty,
    so the penalty also keeps the size of the rest of `matrix`, which is the fourth-order part.
    """
    if stability.judgement.verdict != "pass":
        return math.nan
    of_penalty = penalty.diagonal()[is_free].sum()
    if of_penalty <= 0:
        return 1.0
    of_rest = (matrix.diagonal() - penalty.diagonal())[is_free].sum()
    balance = max(abs(of_rest) / of_penalty, EPSILON)
    least = stability.stable_factor
    if math.isnan(least):
        least = _search_stable_factor(sparse.csr_array(matrix - penalty), penalty, is_free, balance)
    return float(min(max(_MODERATE_OVER_LEAST * least, _LEAST_DIAGONAL_SHARE * balance), 1))


def is_unusual(factor: float) -> bool:
    """Tell whether a penalty that this factor makes moderate is far above the usual ones."""
    return factor * _USUAL_EXCESS < 1


def suppressed_share(
    matrix: sparse.csr_array, penalty: sparse.csr_array, load: Floats, is_free: Mask, factor: float
) -> Suppression | None:
    """Measure by how much the penalty lessens the work of a load, or return None if that fails.

    Parameters
    ----------
    matrix
        (dof, dof): the fourth-order part with its penalty. Its symmetric part is positive definite.
    penalty
        (dof, dof): the penalty alone.
    load
        (dof,): a smooth probing load, such as the mass matrix times the solution.
    is_free
        (dof,): where no value is imposed.
    factor
        The factor on the penalty that makes it moderate, or NaN.
    """
    if factor == 1:
        return Suppression(0.0, 1.0)
    probe = load[is_free]
    if math.isnan(factor) or not (np.isfinite(probe).all() and probe.any()):
        return None
    probe = probe / np.abs(probe).max()
    works = []
    for each in (matrix, matrix - (1 - factor) * penalty):
        inverse = inverse_of(sparse.csr_array(each)[is_free][:, is_free])
        works.append(probe @ inverse(probe) if inverse else math.nan)
    own, moderate = works
    if math.isnan(own) or not moderate > 0:
        return None
    return Suppression(float(np.clip(1 - own / moderate, 0, 1)), factor)


def judge_accuracy(suppressed: Suppression | None, errors: Errors | None) -> Judgement:
    """Judge the accuracy by the errors if there are any, and else by what the penalty suppresses.

    `suppressed` is None if it is not known, as for a form that is unstable.
    """
    if errors is not None and math.isfinite(errors.own):
        return _judge_errors(suppressed, errors)
    if suppressed is None:
        reason = "it is not known how much of the solution the penalty suppresses"
        return Judgement("inconclusive", Cause.UNKNOWN_FORM, reason)
    if suppressed.factor == 1:
        return passed("the penalty is too small to lock the solution")
    if _may_lock(suppressed):
        reason = f"{_suppression_text(suppressed)}. {_advice(suppressed)}"
        return Judgement("inconclusive", Cause.LOCKING, reason)
    return passed(_suppression_text(suppressed))


def _judge_errors(suppressed: Suppression | None, errors: Errors) -> Judgement:
    own, moderate = errors
    text = f"the relative error in L² is {_percent(own)}"
    if own <= _NEGLIGIBLE_ERROR:
        return passed(text)
    is_allowed_known = math.isfinite(moderate)
    if is_allowed_known and suppressed and suppressed.factor < 1:
        text += f", against {_percent(moderate)} with a moderate penalty"

    if suppressed and is_unusual(suppressed.factor):
        # On a coarse mesh even the whole solution is not far above the error that the mesh allows.
        is_mostly_lost = min(own, suppressed.share) > _MOST and not own <= moderate
        if own > _FAR_ABOVE * moderate or is_mostly_lost:
            reason = f"the penalty locks the solution: {text}. {_advice(suppressed)}"
            return Judgement("fail", Cause.LOCKING, reason)
        if _may_lock(suppressed) and not own <= 2 * moderate:
            reason = f"{text}, and {_suppression_text(suppressed)}. {_advice(suppressed)}"
            return Judgement("inconclusive", Cause.LOCKING, reason)
    if not is_allowed_known:
        reason = f"{text}. What this mesh allows is known only for a sound form, data and solver"
        return Judgement("inconclusive", Cause.ERROR_NOT_JUDGED, reason)
    if own > _NEARLY_ALL:
        return Judgement("inconclusive", Cause.MESH_TOO_COARSE, f"{text}. Use a finer mesh")
    # The error grows at most in proportion to the penalty.
    if own > _FAR_ABOVE * moderate / (suppressed.factor if suppressed else 1):
        reason = (
            f"the relative error in L² is {_percent(own)}, where this mesh allows "
            f"{_percent(moderate)}, and the penalty does not explain that"
        )
        return Judgement("inconclusive", Cause.ERROR_NOT_JUDGED, reason)
    return passed(text)


def _search_stable_factor(
    rest: sparse.csr_array, penalty: sparse.csr_array, is_free: Mask, start: float
) -> float:
    """Return the first stable one of some doubling factors, which end at 1."""
    terms = {"cell": (rest + rest.T) / 2, "consistency": 0 * rest, "penalty": penalty}
    trials = start * 2.0 ** np.arange(max(-math.log2(start), 0))
    stable = least_stable_factor(Pencil(terms, is_free), trials, tolerance=math.inf)
    return 1.0 if math.isnan(stable) else stable


def _may_lock(suppressed: Suppression) -> bool:
    return suppressed.share > (_NOTICEABLE_SHARE if is_unusual(suppressed.factor) else _NEARLY_ALL)


def _suppression_text(suppressed: Suppression) -> str:
    is_small = suppressed.share < _NEGLIGIBLE_ERROR
    share = f"less than {_percent(_NEGLIGIBLE_ERROR)}" if is_small else _percent(suppressed.share)
    return f"the penalty suppresses {share} of the solution that a moderate one gives"


def _advice(suppressed: Suppression) -> str:
    return f"Multiply the penalty by {round_up(suppressed.factor):.2g}, or raise the degree"


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
