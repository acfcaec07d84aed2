"""The moduli that the penalty's D_E is made of."""

import numpy as np

from platecheck.backend import Job
from platecheck.backend.coefficients import MODULI


def moduli_at_centres(job: Job) -> np.ndarray:
    """Return the `MODULI` at the mean of each cell's corners, as (modulus, cell)."""
    x, y = job.vertices[job.cells].mean(axis=1).T
    return job.coefficients.evaluate(MODULI, x=x, y=y, **job.cell_constants)
