"""Solving a system whose assembled matrix has lost its softest modes to round-off.

Rounding the entries of a fourth-order operator changes it by ε h⁻⁴. On a long strip that can exceed
its lowest eigenvalues, and plain iterative refinement with the rounded matrix then stalls. But the
rounded matrix is wrong in only a few modes, so GMRES with it as the preconditioner converges in a
few steps, given an accurate way to apply the operator.
"""

from collections.abc import Callable

import scipy  # It loads scipy.sparse.linalg on first use, which few jobs come to.

from platecheck.arrays import Floats
from platecheck.spectrum.factor import Inverse

_TOLERANCE = 1e-4
"""The share of the preconditioned residual that may remain. The solution is a correction, so a few
digits of it are enough."""
_MOST_STEPS = 30


def solve_by_gmres(
    apply: Callable[[Floats], Floats], inverse: Inverse, right_side: Floats
) -> Floats | None:
    """Solve A x = `right_side` to about four digits, or return None if GMRES does not converge.

    `apply` multiplies a vector by A, and `inverse` is the inverse of the rounded matrix.
    """
    shape = (len(right_side), len(right_side))
    operator = scipy.sparse.linalg.LinearOperator(shape, lambda x: inverse(apply(x)), dtype=float)
    solution, has_failed = scipy.sparse.linalg.gmres(
        operator, inverse(right_side), rtol=_TOLERANCE, restart=_MOST_STEPS, maxiter=2
    )
    return None if has_failed else solution
