"""Meshes and their fields as VTU files, which meshio writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from platecheck.arrays import Floats, Ints

if TYPE_CHECKING:
    import meshio

_CELL_NAMES = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}
"""These are meshio's names of cells in the plane, by their number of corners."""


def write_vtu(
    path: Path,
    points: Floats,
    cells: Ints,
    point_data: Mapping[str, Floats] | None = None,
    cell_data: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Write (point, 2) points and (cell, corner) cells, with named fields on each, compressed."""
    content = meshio_mesh(points, cells.astype(np.int32))
    content.point_data = dict(point_data or {})
    content.cell_data = {name: [values] for name, values in (cell_data or {}).items()}
    content.write(path, "vtu")


def meshio_mesh(points: Floats, *blocks: Ints) -> "meshio.Mesh":
    """Return a mesh in the plane z = 0, from (point, 2) points and (cell, corner) blocks."""
    import meshio  # slow to import, and most runs write no mesh

    in_space = np.column_stack([points, np.zeros(len(points))])
    return meshio.Mesh(in_space, [(_CELL_NAMES[block.shape[1]], block) for block in blocks])
