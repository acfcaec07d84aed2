"""From VTK's arrays to blocks of cells. The integer data of lines are the tags."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Block, Content, by_type, labelled_by_arrays

POLY_DATA = {"vertices": 2, "lines": 4, "polygons": 7, "triangle_strips": 6}
"""The lists of a polygonal data set, in the order of its cell data, with their types of cell."""

_POLY_LINE, _STRIP, _POLYGON, _PIXEL = 4, 6, 7, 8
_SHAPES = {
    **dict.fromkeys((0, 1, 2), "vertex"),
    **dict.fromkeys((3, _POLY_LINE, 21, 35, 68, 75), "line"),
    **dict.fromkeys((5, _STRIP, 22, 34, 69, 76), "triangle"),
    **dict.fromkeys((_PIXEL, 9, 23, 28, 30, 70, 77), "quad"),
    **dict.fromkeys((10, 24, 71, 78), "tetra"),
    **dict.fromkeys((11, 12, 25, 29, 33, 72, 79), "hexahedron"),
    **dict.fromkeys((13, 15, 16, 26, 31, 32, 73, 80), "wedge"),
    **dict.fromkeys((14, 27, 37, 74, 81), "pyramid"),
    **dict.fromkeys((41, 42), "polyhedron"),
    _POLYGON: "polygon",
}
_NODE_COUNTS = {3: 2, 5: 3, _PIXEL: 4, 9: 4, 21: 3, 22: 6, 23: 8, 28: 9, 30: 6, 34: 7}
# Bits of vtkGhostType: another piece has this cell; finer cells replace it, or it is blanked.
_DUPLICATE, _ABSENT = 1, 8 | 32


@dataclass(frozen=True)
class Cells:
    types: Ints
    """(cell,)"""
    sizes: Ints
    """(cell,): the number of nodes."""
    nodes: Ints
    """Those of all cells, one after another."""

    @classmethod
    def chained(cls, lists: "list[Cells]") -> "Cells":
        parts = [(own.types, own.sizes, own.nodes) for own in lists]
        return cls(*map(np.concatenate, zip((np.zeros(0, int),) * 3, *parts, strict=True)))


def content_of(
    points: Floats,
    cells: Cells,
    data: Mapping[str, Mapping[str, np.ndarray]],
    has_neighbours: bool = False,
) -> Content:
    """`data` has the arrays of each "point", "cell" and the whole "field". `has_neighbours` if it is one of several."""
    if (
        len(cells.types) != len(cells.sizes)
        or cells.sizes.sum() != len(cells.nodes)
        or (cells.sizes < 0).any()
    ):
        raise InputError("the file is damaged or cut short: its lists of cells do not match")
    labels = {name: own.ravel() for name, own in data["cell"].items() if own.dtype.kind in "iu"}
    labels = {name: own for name, own in labels.items() if len(own) == len(cells.types)}
    ghosts = labels.pop("vtkGhostType", 0) | np.minimum(labels.pop("vtkGhostLevels", 0), _DUPLICATE)
    is_own = np.broadcast_to(
        ghosts & (_ABSENT | _DUPLICATE * has_neighbours) == 0, cells.types.shape
    )

    starts, keys = (
        np.cumsum(cells.sizes) - cells.sizes,
        cells.sizes * 256 + cells.types.clip(-1, 254),
    )
    blocks, edges, owners = list[Block](), [np.zeros((0, 2), int)], [np.zeros(0, int)]
    for first in np.sort(np.unique(keys, return_index=True)[1]):
        chosen = np.flatnonzero(
            (keys == keys[first]) & (is_own | (_SHAPES.get(cells.types[first]) == "line"))
        )
        shape, nodes = _block(
            cells.types[first], cells.nodes[starts[chosen, None] + np.arange(cells.sizes[first])]
        )
        if shape != "line":
            blocks.append((shape, nodes))
        elif len(nodes):
            edges.append(nodes[:, :2])
            owners.append(np.repeat(chosen, len(nodes) // len(chosen)))
    # meshio keeps Gmsh's names as fields of a number and a dimension.
    names = {
        int(own[0]): name
        for name, own in data["field"].items()
        if own.shape == (2,) and own[1] == 1
    }
    tags = labelled_by_arrays(
        np.vstack(edges), {n: own[np.concatenate(owners)] for n, own in labels.items()}, names
    )
    point_data = {name: own for name, own in data["point"].items() if len(own) == len(points)}
    return Content(points.astype(float), by_type(blocks), tags, point_data=point_data)


def _block(kind: int, nodes: Ints) -> Block:
    if kind not in _SHAPES:
        raise InputError(
            f"VTK's cell type {kind} is not read. Save the mesh with triangles or quadrilaterals"
        )
    shape, size = _SHAPES[kind], nodes.shape[1]
    if size != _NODE_COUNTS.get(kind, size) or size < {"line": 2, "triangle": 3, "quad": 4}.get(
        shape, 0
    ):
        raise InputError(f"a cell of VTK's type {kind} cannot have {size} nodes")
    if kind in (_POLY_LINE, _STRIP):
        width = 2 if kind == _POLY_LINE else 3
        return shape, np.lib.stride_tricks.sliding_window_view(nodes, width, axis=1).reshape(
            -1, width
        )
    return shape, nodes[:, [0, 1, 3, 2]] if kind == _PIXEL else nodes
