"""Random valid meshes."""

import numpy as np

from platecheck.mesh.domains import grid
from platecheck.mesh.kinds import QUADRILATERAL, TRIANGLE
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.mesh.topology import Mesh

KINDS = ("triangles", "rectangles", "general quadrilaterals")


def random_mesh(random: np.random.Generator, kind: str, most: int = 5, grading: float = 8) -> Mesh:
    """A graded grid of up to most × most cells, shaken, turned and numbered at random."""
    widths, heights = (grading ** random.random(random.integers(2, most + 1)) for _ in range(2))
    xs, ys = (np.cumsum([0, *steps]) / steps.sum() for steps in (widths, heights))
    mesh = grid(xs.tolist(), ys.tolist())
    vertices, cells = mesh.vertices, mesh.cells
    if kind != "rectangles":  # less than a quarter of the narrowest cell keeps all cells convex
        reach = 0.24 * np.array([np.diff(xs).min(), np.diff(ys).min()])
        vertices = vertices + reach * random.uniform(-1, 1, vertices.shape)

    first_corner = random.integers(4, size=(len(cells), 1))
    cells = np.take_along_axis(cells, (first_corner + np.arange(4)) % 4, axis=1)
    cells = random.permutation(split_quadrilaterals(cells) if kind == "triangles" else cells)
    order = random.permutation(len(vertices))
    turned = (vertices @ [1, 1j]) * np.exp(2j * np.pi * random.random())
    cell_type = TRIANGLE if kind == "triangles" else QUADRILATERAL
    return Mesh(
        np.column_stack([turned.real, turned.imag])[order], order.argsort()[cells], cell_type
    )
