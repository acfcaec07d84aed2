"""A mesh with its boundary groups, for another program to read.

A file holds the boundary edges, sorted by their tags and with the plate on their left, and then the
cells. Gmsh has the tags as physical groups, and the other formats in arrays named `group`. XDMF
has the cells first, and the edges and the point supports in grids of their own.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.export.xdmf import write_xdmf
from platecheck.mesh import EdgeKind, Mesh
from platecheck.output.vtu import meshio_mesh

_EDGE_TAGS = {"clamped": 1, "simply_supported": 2, "free": 3, "guided": 4}
_CELL_TAG = 5
_POINT_SUPPORT_TAG = 6


class MeshFormat(NamedTuple):
    """A format that --mesh-format can name."""

    suffix: str
    write: Callable[[str, meshio.Mesh], None]


MESH_FORMATS = {
    "gmsh": MeshFormat(".msh", partial(meshio.gmsh.write, fmt_version="2.2", binary=False)),
    "vtu": MeshFormat(".vtu", meshio.vtu.write),
    "vtk": MeshFormat(".vtk", partial(meshio.vtk.write, fmt_version="4.2")),
    "xdmf": MeshFormat(".xdmf", write_xdmf),
    "medit": MeshFormat(".mesh", meshio.medit.write),
}


class _Block(NamedTuple):
    """Elements of one type, as (element, corner), with one tag for each."""

    elements: Ints
    tags: Ints


def write_mesh(stem: Path, mesh: Mesh, origin: tuple[float, float], mesh_format: str) -> Path:
    """Write a mesh in the user's coordinates, and return its path: `stem` with a suffix."""
    points = mesh.vertices + origin
    blocks = [_boundary_edges(mesh), _with_one_tag(mesh.cells, _CELL_TAG)]
    if mesh_format == "gmsh":
        content = _with_physical_groups(points, blocks, mesh.point_supports)
    elif mesh_format == "xdmf":  # DOLFINx reads tags of elements, and no array of the points
        content = _with_group_arrays(points, blocks + _support_blocks(mesh.point_supports), ())
    else:
        content = _with_group_arrays(points, blocks, mesh.point_supports)
    chosen = MESH_FORMATS[mesh_format]
    path = stem.with_suffix(chosen.suffix)
    chosen.write(str(path), content)
    return path


def _boundary_edges(mesh: Mesh) -> _Block:
    on_boundary = mesh.edges.on_boundary
    kinds = mesh.edge_kinds[on_boundary]
    tags = np.array([_EDGE_TAGS[EdgeKind(kind).key] for kind in kinds], np.int32)
    order = tags.argsort(kind="stable")
    return _Block(mesh.edges.vertices[on_boundary][order], tags[order])


def _with_one_tag(elements: Ints, tag: int) -> _Block:
    return _Block(elements, np.full(len(elements), tag, np.int32))


def _support_blocks(supports: tuple[int, ...]) -> list[_Block]:
    """Return the point supports as one block of elements of dimension 0, if there are any."""
    return [_with_one_tag(np.array(supports)[:, None], _POINT_SUPPORT_TAG)] if supports else []


def _with_physical_groups(
    points: Floats, blocks: list[_Block], supports: tuple[int, ...]
) -> meshio.Mesh:
    """Return the content of a Gmsh file, in which point supports are elements of dimension 0."""
    # meshio names a group by its tag and its dimension.
    groups = {name: np.array([tag, 1]) for name, tag in _EDGE_TAGS.items()}
    groups["plate"] = np.array([_CELL_TAG, 2])
    if supports:
        groups["point_supports"] = np.array([_POINT_SUPPORT_TAG, 0])
    blocks = blocks + _support_blocks(supports)
    content = meshio_mesh(points, *(block.elements for block in blocks))
    tags = [block.tags for block in blocks]
    content.cell_data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    content.field_data = groups
    return content


def _with_group_arrays(
    points: Floats, blocks: list[_Block], supports: tuple[int, ...]
) -> meshio.Mesh:
    content = meshio_mesh(points, *(block.elements for block in blocks))
    content.cell_data = {"group": [block.tags for block in blocks]}
    if supports:
        point_tags = np.zeros(len(points), np.int32)
        point_tags[list(supports)] = _POINT_SUPPORT_TAG
        content.point_data = {"group": point_tags}
    return content
