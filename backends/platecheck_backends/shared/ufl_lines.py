"""Line loads, from the basis that a library tabulates on its unit cell."""

import numpy as np

from platecheck_backends.shared.line_loads import line_forces
from platecheck_backends.shared.ufl_spaces import Spaces

_NEWTON_STEPS = 40
"""A few would do, except at a corner that is almost straight, where each step only halves the error."""


def line_loads(spaces: Spaces) -> np.ndarray:
    """Return Σ ∫ q φ_i as (dof,). Every rank knows all cells' dofs, and so has the whole vector."""
    job, dofs = spaces.job, spaces.cell_dofs(spaces.lagrange)
    cells, points, forces = line_forces(job)
    corners = job.vertices[job.cells[cells]]
    s, t = _cell_coordinates((corners - points[:, None]) @ [1, 1j])
    # The library may have turned or mirrored the cell. Its nodes at the corners tell how.
    first, second, *_, last = spaces.unit_nodes()[spaces.nearest_nodes(cells, corners).T]
    basis = spaces.unit_basis(first + s[:, None] * (second - first) + t[:, None] * (last - first))
    return np.bincount(dofs[cells].ravel(), (forces[:, None] * basis).ravel(), dofs.max() + 1)


def _cell_coordinates(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the s and t at which cells with complex `corners` (cell, corner) have the point 0.

    s runs from the first corner to the second, and t from the first to the last.
    """
    first, second, *opposite, last = corners.T
    twist = first - second + opposite[0] - last if opposite else 0
    s = t = np.full(len(corners), 0.5)
    for _ in range(_NEWTON_STEPS):
        along_s, along_t = second - first + t * twist, last - first + s * twist
        misfit = first + s * along_s + t * (last - first)
        s = s - (misfit / along_t).imag / (along_s / along_t).imag
        t = t - (misfit / along_s).imag / (along_t / along_s).imag
    return s, t
