"""The least factor t on the penalty for which A(t) = a_pw − J − Jᵀ + t c is positive definite.

The least factor t* is enclosed from both sides. A factor t is stable if A(t) has a Cholesky factor.
At a stable t, A(t*) = A(t) − (t − t*) c gives

    t* = t − 1/μ,    μ = max c(v, v) / A(t)(v, v).

Lanczos's method estimates μ from below, and so bounds t* from below. The next trial lies just
above that bound. Where a trial fails, bisection takes over until one succeeds.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.pencil import Pencil

_RISING_FACTORS = tuple(4.0**power for power in range(25))
_SMALLEST_FACTOR = 1e-15
"""The search ends below this factor, since some matrices are stable for every positive one."""
_LARGEST_DROP = 300
"""A trial is at most this many times smaller than the last stable factor."""
_LEAST_LANCZOS_DOFS = 30


def least_stable_factor(
    pencil: Pencil, trials: Iterable[float] = _RISING_FACTORS, tolerance: float = 1e-5
) -> float:
    """Return a factor on the penalty that is proved stable, and is close to the least such factor.

    Parameters
    ----------
    pencil
        The matrices. Their factorisation is overwritten.
    trials
        Rising factors, of which the first stable one starts the search. The default ones run from
        1 to 3e14.
    tolerance
        The result is at most 1 + `tolerance` times the least stable factor. With `math.inf` it is
        the first stable trial, which costs no further factorisation.

    Returns
    -------
    The factor, or NaN if none of the trials is stable.
    """
    stable = next((float(trial) for trial in trials if pencil.cholesky(trial, 0.0)), math.nan)
    if math.isnan(stable) or tolerance == math.inf:
        return stable

    failed = 0.0
    while stable > max(_SMALLEST_FACTOR, (1 + tolerance) * failed):
        unstable = max(failed, _lower_bound(pencil, stable))
        if stable <= (1 + tolerance) * unstable:
            break
        trial = max((1 + 2 / 3 * tolerance) * unstable, stable / _LARGEST_DROP)
        while pencil.cholesky(trial, 0.0) is None:
            failed = unstable = trial
            if stable <= (1 + tolerance) * failed:
                return stable
            trial = math.sqrt(failed * stable)
        stable = trial
        if stable <= (1 + tolerance) * unstable:
            break
    return stable


def _lower_bound(pencil: Pencil, stable: float) -> float:
    """Return t − 1/μ for the stable factor t, or 0 if the penalty adds no energy."""
    penalty = pencil.penalty()
    if not (penalty.diagonal > 0).any():
        return 0.0
    inverse = pencil.cholesky(stable, 0.0)
    assert inverse is not None
    quotient = _largest_quotient(penalty, pencil.system(stable), inverse)
    return stable - 1 / quotient if quotient > 0 else 0.0


def _largest_quotient(penalty: Symmetric, system: Symmetric, inverse: Inverse) -> float:
    """Estimate μ = max c(v, v) / A(v, v) from below, to about 5 %, with `inverse` for A⁻¹."""
    size = len(system.diagonal)
    if size < _LEAST_LANCZOS_DOFS:
        return float(np.linalg.eigvals(inverse(penalty.full().toarray())).real.max())
    (largest,) = eigsh(
        LinearOperator((size, size), penalty.__matmul__, dtype=float),
        k=1,
        M=LinearOperator((size, size), system.__matmul__, dtype=float),
        Minv=LinearOperator((size, size), inverse, dtype=float),
        which="LA",
        v0=np.random.default_rng(0).standard_normal(size),
        ncv=16,
        tol=0.05,
        return_eigenvectors=False,
    )
    return float(largest)
