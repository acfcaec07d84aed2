"""Coarse meshes of plates with curves, chamfers and holes."""

import numpy as np

from platecheck.mesh import QUADRILATERAL, TRIANGLE, Mesh
from platecheck.mesh.domains import grid
from platecheck.mesh.refine import triangulated


def arc(first_degrees, last_degrees, sides):
    """The points of the unit circle that divide an arc evenly."""
    angles = np.radians(np.linspace(first_degrees, last_degrees, sides + 1))
    return np.column_stack([np.cos(angles), np.sin(angles)])


def fan(rim):
    """Triangles from the mean of a polygon's corners, which run anticlockwise."""
    rim = np.array(rim, float)
    corners = np.arange(len(rim))
    cells = np.column_stack([np.full(len(rim), len(rim)), corners, np.roll(corners, -1)])
    return Mesh(np.vstack([rim, rim.mean(axis=0)]), cells, TRIANGLE)


def regular(sides):
    return fan(arc(0, 360, sides)[:-1])


def square_round(hole):
    """One layer of cells round a hole, out to the square (−3, 3)²."""
    outer = 3 * hole / np.abs(hole).max(axis=1, keepdims=True)
    inner = np.arange(len(hole))
    following = np.roll(inner, -1)
    cells = np.column_stack([inner, inner + len(hole), following + len(hole), following])
    return triangulated(Mesh(np.vstack([hole, outer]), cells, QUADRILATERAL))


def square_with_hole():
    """The unit square without the square of side 0.5 in its middle."""
    mesh = grid([0, 0.25, 0.75, 1], [0, 0.25, 0.75, 1])
    is_kept = np.abs(mesh.corners.mean(axis=1) - 0.5).max(axis=1) > 0.1
    return triangulated(Mesh(mesh.vertices, mesh.cells[is_kept], QUADRILATERAL))


def write_off(folder, mesh, digits=17):
    lines = ["OFF", f"{len(mesh.vertices)} {len(mesh.cells)} 0"]
    lines += [f"{x:.{digits}g} {y:.{digits}g} 0" for x, y in mesh.vertices]
    lines += [" ".join(map(str, [len(cell), *cell])) for cell in mesh.cells]
    (folder / "plate.off").write_text("\n".join(lines) + "\n")
    return folder / "plate.off"
