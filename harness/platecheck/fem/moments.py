"""The deflection and the bending moments m = −M(u) of a function, at probes and throughout the cells."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints
from platecheck.fem import lagrange
from platecheck.fem.points import point_samples
from platecheck.fem.samples import Direction, Samples, X, Y, batches
from platecheck.fem.space import Space

_SAG = 1 / 8  # a curvature c moves the middle between two nodes by c d²/8
_SHARE = 1 / 4  # of the jump: half of it lies on either side, and the middle of a cell has less


def moments(samples: Samples, stiffness: float, poisson: float, *along: Direction) -> Floats:
    """(3, …): m_xx, m_yy and m_xy, or their derivative `along` a direction."""
    xx, yy, xy = (samples.derivative(*twice, *along) for twice in ((X, X), (Y, Y), (X, Y)))
    return -stiffness * np.array([xx + poisson * yy, yy + poisson * xx, (1 - poisson) * xy])


def in_cells(space: Space, u: Floats, points: Floats, cells: Ints) -> Iterator[Samples]:
    """A function at `points` on the unit cell, in batches of the `cells`."""
    mesh, values, dofs = space.mesh, space.enclosed(u), space.enclosing.cell_dofs
    for part in batches(cells, len(points)):
        yield Samples(
            mesh.cell_type,
            mesh.corners[part],
            space.degree,
            points[:, None],
            values=values[dofs[part].T],
        )


class Gauges:
    """Reads u, m_xx, m_yy and m_xy at some points. On an edge or a vertex it is the mean of the cells around."""

    def __init__(self, space: Space, points: Floats, stiffness: float, poisson: float) -> None:
        self._space, self._count, self._material = space, len(points), (stiffness, poisson)
        self._at = at = point_samples(space.mesh, space.degree, points)
        self._dofs = space.enclosing.cell_dofs[at.cells].T
        self._weights = np.array([at.basis.derivative(), *moments(at.basis, stiffness, poisson)])[
            :, :, 0
        ]
        self._mean = sparse.csr_array((at.shares, (at.points, np.arange(len(at.points)))))

    def read(self, u: Floats) -> Floats:
        """(point, 4)"""
        local = self._space.enclosed(u)[self._dofs]
        # Derivatives ignore a constant, and taking it off first saves their digits.
        by_cell = (self._weights * (local - local[0])).sum(axis=1)
        by_cell[0] += local[0]
        return self._mean @ by_cell.T

    @cached_property
    def gains(self) -> Floats:
        """(point, 4): the most that a reading changes if no nodal value changes by more than 1."""
        return self._mean @ np.abs(self._weights).sum(axis=1).T

    def scatter(self, u: Floats) -> Floats:
        """(point, 2): how far u and the moments may stray within the point's cells, by their jumps at the corners.

        For odd k the moments' error is nearly continuous, and only that of their gradient jumps.
        """
        space, mesh, at = self._space, self._space.mesh, self._at
        corners = mesh.cells[at.cells]
        around = np.flatnonzero(np.isin(mesh.cells, corners).any(axis=1))
        parts = [
            np.concatenate([moments(part, *self._material, *along) for along in ((), (X,), (Y,))]).T
            for part in in_cells(space, u, lagrange.CORNERS[mesh.cell_type], around)
        ]
        values = np.concatenate(parts).reshape(-1, 9)
        vertices, places = np.unique(mesh.cells[around].ravel(), return_inverse=True)
        low, high = np.full((len(vertices), 9), np.inf), np.full((len(vertices), 9), -np.inf)
        np.fmin.at(low, places, values)
        np.fmax.at(high, places, values)
        jumps = (high - low)[vertices.searchsorted(corners)].max(axis=1)
        degrees = space.degrees[at.cells]
        spacing = mesh.diameters[at.cells] / degrees
        in_moments = jumps[:, :3].max(axis=1) + spacing / degrees * jumps[:, 3:].max(axis=1)
        in_u = _SAG * spacing**2 * in_moments / self._material[0]
        return self._mean @ np.column_stack([in_u, _SHARE * in_moments])
