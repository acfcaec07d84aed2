"""An estimate of ‖B‖₁ from products with B alone. With B = A⁻¹ it gives the condition number of A.

The function ‖B x‖₁ is convex, so its maximum over ‖x‖₁ ≤ 1 lies at a unit vector. Hager's method
climbs from one unit vector to the next along the gradient Bᵀ sign(B x). Unlike SciPy's
`onenormest`, it needs no random numbers.
"""

from collections.abc import Callable

import numpy as np

from platecheck.arrays import Floats

_MOST_EXACT_SIZE = 32
_MOST_STEPS = 5
_LEAST_GAIN = 1e-6
"""The climb ends when a step would raise the estimate by no more than this share."""


def norm_1(apply: Callable[[Floats], Floats], size: int) -> float:
    """Estimate ‖B‖₁ of a symmetric B from below. For a small B the result is exact.

    Parameters
    ----------
    apply
        The product of B with a vector.
    size
        The number of B's rows.
    """
    if size <= _MOST_EXACT_SIZE:
        return max(float(np.abs(apply(column)).sum()) for column in np.eye(size))
    x = np.full(size, 1 / size)
    best = 0.0
    for _ in range(_MOST_STEPS):
        image = apply(x)
        estimate = float(np.abs(image).sum())
        if estimate <= best * (1 + _LEAST_GAIN):
            break
        best = estimate
        gradient = apply(np.where(image < 0, -1.0, 1.0))
        if np.abs(gradient).max() <= (gradient @ x) * (1 + _LEAST_GAIN):
            break
        x = np.zeros(size)
        x[np.abs(gradient).argmax()] = 1
    return best
