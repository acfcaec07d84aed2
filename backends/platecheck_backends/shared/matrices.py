"""A library's compressed rows as a result's matrix."""

import numpy as np

from platecheck.backend import Matrix


def without_zeros(indptr: np.ndarray, indices: np.ndarray, data: np.ndarray) -> Matrix:
    """Libraries give every term the pattern of the whole form, which a boundary term hardly fills."""
    kept = np.flatnonzero(data)
    return Matrix(np.searchsorted(kept, indptr), indices[kept], data[kept])
