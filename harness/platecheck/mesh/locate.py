"""The cells in which points lie."""

from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy  # it loads scipy.spatial on first use, which workers rarely come to

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.mesh.topology import Mesh, cross

_CELLS_AT_A_TIME = 4096


class Places(NamedTuple):
    """Pairs of a point and a cell. A point outside the mesh has none, and one on an edge or a slit has several."""

    points: Ints
    cells: Ints
    positions: Floats
    """(pair, 2): the point, moved just inside the cell if it is not."""
    on_boundary: Mask


def locate(mesh: Mesh, points: Floats, tolerance: float = 0.0) -> Places:
    """`points` is (point, 2). They may miss the mesh by `tolerance`."""
    margin = 16 * EPSILON * float(np.abs(mesh.vertices).max())
    tree, reach = scipy.spatial.KDTree(points), tolerance + margin
    starts = range(0, len(mesh.cells), _CELLS_AT_A_TIME)
    found = [
        _near(mesh, tree, np.arange(start, len(mesh.cells))[:_CELLS_AT_A_TIME], reach)
        for start in starts
    ]
    which, cells, depths = map(np.concatenate, zip(*found, strict=True))

    # Of the cells within reach, keep the best. On a slit the other bank's is as good.
    on_boundary = ((depths <= reach) & mesh.edges.on_boundary[mesh.edges.of_cell[cells]]).any(
        axis=1
    )
    best = np.full(len(points), -np.inf)
    np.maximum.at(best, which, depths.min(axis=1))
    kept = on_boundary | (depths.min(axis=1) >= best[which] - margin)
    which, cells, depths = which[kept], cells[kept], depths[kept]

    centres = mesh.corners[cells].mean(axis=1)
    shortfall = np.maximum(margin - depths, 0)
    share = (shortfall / np.maximum(_depths(mesh, cells, centres) - depths, margin)).max(
        axis=1, initial=0
    )
    return Places(
        which, cells, points[which] + share[:, None] * (centres - points[which]), on_boundary[kept]
    )


def _near(
    mesh: Mesh, tree: "scipy.spatial.KDTree", cells: Ints, reach: float
) -> tuple[Ints, Ints, Floats]:
    """The pairs of a point and one of `cells` that are within `reach`, with their `_depths`."""
    centres = mesh.corners[cells].mean(axis=1)
    radii = np.linalg.norm(mesh.corners[cells] - centres[:, None], axis=2).max(axis=1)
    balls = tree.query_ball_point(centres, radii + 2 * reach, return_sorted=False)
    which, cells = (
        np.fromiter(chain.from_iterable(balls), int),
        np.repeat(cells, [len(ball) for ball in balls]),
    )
    depths = _depths(mesh, cells, tree.data[which])
    is_near = (depths >= -reach).all(axis=1)
    return which[is_near], cells[is_near], depths[is_near]


def _depths(mesh: Mesh, cells: Ints, points: Floats) -> Floats:
    """(pair, side): the distance from each side's line, positive towards the cell."""
    sides = mesh.side_vectors[cells]
    return cross(sides, points[:, None] - mesh.corners[cells]) / np.linalg.norm(sides, axis=2)
