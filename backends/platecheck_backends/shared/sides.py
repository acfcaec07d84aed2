"""From a quadratic Lagrange space to the sides of the job's cells, however a library has turned them."""

import numpy as np

from platecheck.backend import Job


def dofs_at_midpoints(job: Job, cell_dofs: np.ndarray, cell_nodes: np.ndarray) -> np.ndarray:
    """(cell, side): the quadratic space's dof on each side."""
    corners = job.vertices[job.cells]
    midpoints = (corners + np.roll(corners, -1, axis=1)) / 2
    nearest = np.abs(cell_nodes[:, None] - midpoints[:, :, None]).sum(axis=3).argmin(axis=2)
    return np.take_along_axis(cell_dofs, nearest, axis=1)


def sigma_by_side(job: Job, weighted: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """(cell, side): σ_E = ∫_E σ v / ∫_E v, from the integrals for the quadratic v of the edge's midpoint.

    On the other edges v is zero only up to round-off, which would show where σ_E is 0.
    """
    sigma = weighted / plain
    return np.where(job.simply_supported & (np.abs(sigma) < 1e-10 * sigma.max()), 0, sigma)
