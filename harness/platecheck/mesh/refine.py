"""Uniform refinement, and splitting quadrilaterals into triangles."""

import numpy as np

from platecheck.arrays import Ints, Mask
from platecheck.mesh.topology import Mesh

# The children's corners, as indices into: corners, side midpoints, centre.
_CHILDREN = {
    3: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]],
    4: [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]],
}
# The parent's side on which each side of a child lies, or −1.
_PARENT_SIDES = {
    3: [[0, -1, 2], [0, 1, -1], [-1, 1, 2], [-1, -1, -1]],
    4: [[0, -1, -1, 3], [0, 1, -1, -1], [-1, 1, 2, -1], [-1, -1, 2, 3]],
}


def refine(mesh: Mesh, times: int = 1) -> Mesh:
    """Cut each cell into four through its sides' midpoints (red refinement)."""
    for _ in range(times):
        count = mesh.corner_count
        points = [mesh.vertices, mesh.edge_midpoints]
        local = [mesh.cells, len(mesh.vertices) + mesh.edges.of_cell]
        if count == 4:
            local.append(sum(map(len, points)) + np.arange(len(mesh.cells))[:, None])
            points.append(mesh.corners.mean(axis=1))
        cells = np.hstack(local)[:, _CHILDREN[count]].reshape(-1, count)
        mesh = Mesh(np.vstack(points), cells, _inherited_marks(mesh, np.array(_PARENT_SIDES[count])))
    return mesh


def split_quadrilaterals(cells: Ints) -> Ints:
    """(cell, 4) → (2·cell, 3), along the diagonal from the first corner."""
    return cells[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)


def _inherited_marks(mesh: Mesh, parent_sides: Ints) -> Mask | None:
    if mesh.marked is None:
        return None
    return (mesh.marked[:, parent_sides] & (parent_sides >= 0)).reshape(-1, mesh.corner_count)
