"""Functions of a space at single points."""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.fem.samples import Samples
from platecheck.mesh import QUADRILATERAL, CellType, Mesh
from platecheck.mesh.locate import locate
from platecheck.mesh.topology import cross

ON_THE_PLATE = 1e-6
"""How far a user's point may miss the plate or a vertex, relative to the plate's size."""


class PointSamples(NamedTuple):
    """Pairs of a point and a cell that it lies in. A point on an edge or a vertex has several."""

    points: Ints
    cells: Ints
    basis: Samples
    """Its derivatives are (local, 1, pair)."""

    @property
    def shares(self) -> Floats:
        """(pair,): 1 over the number of the point's cells."""
        return 1 / np.bincount(self.points)[self.points]


def point_samples(mesh: Mesh, degree: int, points: Floats) -> PointSamples:
    """`points` is (point, 2). Those outside the plate are left out."""
    which, cells, *_ = locate(mesh, points, ON_THE_PLATE * mesh.size)
    corners = mesh.corners[cells]
    # `locate` also keeps the boundary's cells that are merely within reach.
    sides = mesh.side_vectors[cells]
    depths = (cross(sides, points[which, None] - corners) / np.linalg.norm(sides, axis=2)).min(
        axis=1
    )
    best = np.full(len(points), -np.inf)
    np.maximum.at(best, which, depths)
    thicknesses = mesh.areas[cells] / mesh.diameters[cells]
    kept = depths >= best[which] - (1e-9 + 100 * mesh.shape_precision[cells]) * thicknesses
    which, cells, corners = which[kept], cells[kept], corners[kept]
    on_unit_cell = to_unit_cell(mesh.cell_type, corners, points[which, None]).swapaxes(0, 1)
    return PointSamples(
        which, cells, Samples(mesh.cell_type, corners, degree, on_unit_cell, np.arange(len(cells)))
    )


def to_unit_cell(cell_type: CellType, corners: Floats, points: Floats) -> Floats:
    """(cell, point, 2): invert x = x₀ + ξ e₁ + η e₂ + ξη d by Newton's method."""
    first, second = (corners[:, i, None] - corners[:, :1] for i in (1, -1))
    twist = (
        corners[:, 2, None] - corners[:, 3, None] - first
        if cell_type is QUADRILATERAL
        else 0 * first
    )
    offsets, is_affine = points - corners[:, :1], not twist.any()
    xi = eta = np.full((1, 1, 1), 0.5)
    for _ in range(1 if is_affine else 40):
        by_xi, by_eta = first + eta * twist, second + xi * twist
        misfit = offsets - xi * first - eta * by_eta
        steps = np.stack([cross(misfit, by_eta), cross(by_xi, misfit)]) / cross(by_xi, by_eta)
        xi, eta = xi + steps[0, ..., None], eta + steps[1, ..., None]
        if np.abs(steps).max(initial=0) < 1e-9:  # the next step would be its square
            break
    return np.concatenate([xi, eta], axis=2)
