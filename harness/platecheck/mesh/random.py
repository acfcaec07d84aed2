"""Random valid meshes."""

import numpy as np

from platecheck.arrays import Floats
from platecheck.mesh.domains import grid
from platecheck.mesh.kinds import QUADRILATERAL, TRIANGLE
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.mesh.topology import Mesh

KINDS = ("triangles", "rectangles", "general quadrilaterals")
_LARGEST_SHIFT = 0.24
"""Cells stay convex if their vertices move by less than a quarter of the narrowest cell."""


def random_mesh(random: np.random.Generator, kind: str, most: int = 5, grading: float = 8) -> Mesh:
    """Draw a graded grid of up to `most` × `most` cells, perturbed, rotated and renumbered.

    `kind` is one of `KINDS`. The widths of the grid's columns, and the heights of its rows, differ
    by up to the factor `grading`.
    """
    xs = _graded_lines(random, most, grading)
    ys = _graded_lines(random, most, grading)
    mesh = grid(xs.tolist(), ys.tolist())
    vertices = mesh.vertices
    if kind != "rectangles":
        shift = _LARGEST_SHIFT * np.array([np.diff(xs).min(), np.diff(ys).min()])
        vertices = vertices + shift * random.uniform(-1, 1, vertices.shape)

    first_corner = random.integers(4, size=(len(mesh.cells), 1))
    cells = np.take_along_axis(mesh.cells, (first_corner + np.arange(4)) % 4, axis=1)
    cells = random.permutation(split_quadrilaterals(cells) if kind == "triangles" else cells)
    order = random.permutation(len(vertices))
    vertices = _rotated(vertices, 2 * np.pi * random.random())
    cell_type = TRIANGLE if kind == "triangles" else QUADRILATERAL
    return Mesh(vertices[order], order.argsort()[cells], cell_type)


def _graded_lines(random: np.random.Generator, most: int, grading: float) -> Floats:
    """Divide (0, 1) into 2 to `most` intervals, and return their ends."""
    steps = grading ** random.random(random.integers(2, most + 1))
    return np.cumsum([0, *steps]) / steps.sum()


def _rotated(points: Floats, angle: float) -> Floats:
    x, y = points.T
    cosine = np.cos(angle)
    sine = np.sin(angle)
    return np.column_stack([cosine * x - sine * y, sine * x + cosine * y])
