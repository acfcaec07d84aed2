"""The 1-norm condition number, estimated from below."""

from collections.abc import Callable

import numpy as np

from platecheck.arrays import Floats


def norm_1(apply: Callable[[Floats], Floats], size: int) -> float:
    """‖B‖₁ of a symmetric B by Hager's method, which unlike SciPy's needs no random numbers."""
    if size <= 32:
        return max(float(np.abs(apply(column)).sum()) for column in np.eye(size))
    x, best = np.full(size, 1 / size), 0.0
    for _ in range(5):
        image = apply(x)
        estimate = float(np.abs(image).sum())
        if estimate <= best * (1 + 1e-6):
            break
        best, slopes = estimate, apply(np.where(image < 0, -1.0, 1.0))
        if np.abs(slopes).max() <= (slopes @ x) * (1 + 1e-6):
            break
        x = np.zeros(size)
        x[np.abs(slopes).argmax()] = 1
    return best
