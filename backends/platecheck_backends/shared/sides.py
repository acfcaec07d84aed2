"""Finding a cell's sides again after a library has turned the cell."""

import numpy as np

from platecheck.backend import Job


def nearest_to_midpoints(job: Job, points: np.ndarray) -> np.ndarray:
    """(cell, side): which of each cell's points (cell, point, 2) is the midpoint of that side."""
    corners = job.vertices[job.cells]
    midpoints = (corners + np.roll(corners, -1, axis=1)) / 2
    return np.abs(points[:, None] - midpoints[:, :, None]).sum(axis=3).argmin(axis=2)
