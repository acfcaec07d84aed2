"""A mesh with its boundary groups, for another program to read."""

from functools import partial
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from platecheck.mesh import TRIANGLE, EdgeKind, Mesh

GROUPS = {"clamped": 1, "simply_supported": 2, "free": 3, "guided": 4}
"""The tags of boundary edges."""
_PLATE, _POINT_SUPPORTS = 5, 6  # the tags of all cells, and of these vertices

MESH_FORMATS: dict[str, tuple[str, Any]] = {
    "gmsh": (".msh", partial(meshio.gmsh.write, fmt_version="2.2", binary=False)),
    "vtu": (".vtu", meshio.vtu.write),
    "vtk": (".vtk", partial(meshio.vtk.write, fmt_version="4.2")),
    "xdmf": (".xdmf", partial(meshio.xdmf.write, data_format="XML")),
    "medit": (".mesh", meshio.medit.write),
}
"""Each with its suffix and its writer."""


def write_mesh(stem: Path, mesh: Mesh, origin: tuple[float, float], mesh_format: str) -> Path:
    """Boundary edges have the plate on their left. The path is `stem` with the format's suffix."""
    outer = mesh.edges.on_boundary
    tags = np.array([GROUPS[EdgeKind(kind).key] for kind in mesh.edge_kinds[outer]], np.int32)
    order = tags.argsort(kind="stable")
    labels = [tags[order], np.full(len(mesh.cells), _PLATE, np.int32)]
    content = meshio.Mesh(
        np.column_stack([mesh.vertices + origin, np.zeros(len(mesh.vertices))]),
        [
            ("line", mesh.edges.vertices[outer][order]),
            ("triangle" if mesh.cell_type is TRIANGLE else "quad", mesh.cells),
        ],
    )
    if mesh_format == "gmsh":
        content.cell_data = {"gmsh:physical": labels, "gmsh:geometrical": labels}
        content.field_data = {name: np.array([tag, 1]) for name, tag in GROUPS.items()}
        content.field_data["plate"] = np.array([_PLATE, 2])
        if mesh.point_supports:
            content.cells.append(meshio.CellBlock("vertex", np.array(mesh.point_supports)[:, None]))
            labels.append(np.full(len(mesh.point_supports), _POINT_SUPPORTS, np.int32))
            content.field_data["point_supports"] = np.array([_POINT_SUPPORTS, 0])
    else:
        content.cell_data = {"group": labels}
        if mesh.point_supports:
            is_support = np.isin(np.arange(len(mesh.vertices)), mesh.point_supports)
            content.point_data = {"group": (_POINT_SUPPORTS * is_support).astype(np.int32)}
    suffix, write = MESH_FORMATS[mesh_format]
    write(str(path := stem.with_suffix(suffix)), content)
    return path
