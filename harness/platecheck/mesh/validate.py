"""From raw arrays to a mesh that the method applies to, or a message that names the cell."""

from dataclasses import replace
from functools import reduce
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.errors import InputError
from platecheck.mesh.kinds import QUADRILATERAL, TRIANGLE, CellType
from platecheck.mesh.topology import Mesh, cross

_FLAT = 1e-10  # the sine of an angle, below which it counts as zero
_NEAR = 1e-5  # of an edge's length; text files often keep only six digits
_SMALLEST, LARGEST = 1e-30, 1e30  # so that h⁻⁸ and its square stay within doubles


def valid_mesh(vertices: ArrayLike, cells: ArrayLike, numbers: Ints | None = None) -> Mesh:
    """Drop unused vertices, turn every cell anticlockwise, and refuse what is not conforming.

    Messages call the cells by their `numbers`, which count from 1 unless given.
    """
    points, corners = _as_arrays(vertices, cells)
    used = is_used(corners, len(points))
    mesh = Mesh(points[used], (np.cumsum(used) - 1)[corners], plane_cell_type(corners.shape[1]))
    named = _Cells(mesh, np.arange(1, len(mesh.cells) + 1) if numbers is None else numbers)
    named.refuse(~np.isfinite(mesh.reaches), "has a coordinate that is NaN or infinite")
    named.refuse(mesh.reaches > LARGEST, f"lies beyond {LARGEST:g}")

    if (mesh.areas < 0).any():
        backwards = [0, *range(mesh.corner_count - 1, 0, -1)]
        mesh = replace(
            mesh, cells=np.where(mesh.areas[:, None] < 0, mesh.cells[:, backwards], mesh.cells)
        )
    _check_shapes(mesh, named)
    _check_edges(mesh, named)
    _check_boundary(mesh, named)
    return mesh


def is_used(cells: Ints, points: int) -> Mask:
    """(point,)"""
    used = np.zeros(points, bool)
    used[cells] = True
    return used


def plane_cell_type(corner_count: int) -> CellType:
    """For plain arrays that are known to lie in the plane, where the number of corners does tell."""
    return {3: TRIANGLE, 4: QUADRILATERAL}[corner_count]


def coincident_vertices(points: Floats, cells: Ints) -> Ints:
    """(vertex,): for each vertex, the first one that the cells use at the same place."""
    x, y = (coordinate[cells] for coordinate in points.T)
    lengths = np.sqrt((x - np.roll(x, 1, axis=1)) ** 2 + (y - np.roll(y, 1, axis=1)) ** 2)
    used = np.flatnonzero(is_used(cells, len(points)))
    reach = (
        _NEAR * lengths.min(initial=LARGEST, where=lengths > 0)
        + 4 * EPSILON * np.abs(points[used]).max()
    )
    tree = KDTree(points[used], balanced_tree=False, compact_nodes=False)
    if not len(pairs := used[tree.query_pairs(reach, output_type="ndarray")]):
        return np.arange(len(points))
    group = _groups(pairs, len(points))
    return np.unique(group, return_index=True)[1][group]


def _as_arrays(vertices: ArrayLike, cells: ArrayLike) -> tuple[Floats, Ints]:
    try:
        points, corners = np.asarray(vertices, float), np.asarray(cells)
    except (TypeError, ValueError):
        raise InputError("vertices and cells must be rectangular arrays of numbers") from None
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"vertices must have the shape (n, 2), not {points.shape}")
    if corners.ndim != 2 or corners.shape[1] not in (3, 4) or not len(corners):
        raise InputError(f"cells must have the shape (n, 3) or (n, 4), not {corners.shape}")
    if corners.dtype.kind not in "iu":
        raise InputError("cells must hold integers")
    if (outside := ((corners < 0) | (corners >= len(points))).any(axis=1)).any():
        raise InputError(f"cell {outside.argmax() + 1} refers to a vertex that does not exist")
    return points, corners


class _Cells:
    def __init__(self, mesh: Mesh, numbers: Ints) -> None:
        self.mesh, self.numbers = mesh, numbers

    def name(self, cell: int | np.integer) -> str:
        corners = " ".join(f"({x:.6g}, {y:.6g})" for x, y in self.mesh.corners[cell])
        return f"cell {self.numbers[cell]}, with corners {corners},"

    def blame(self, cell: int | np.integer, fault: str) -> NoReturn:
        raise InputError(f"{self.name(cell)} {fault}")

    def refuse(self, is_bad: Mask | np.bool_, fault: str) -> None:
        if is_bad.any():
            self.blame(int(is_bad.argmax()), fault)


def _check_shapes(mesh: Mesh, named: _Cells) -> None:
    x, y = np.ascontiguousarray(mesh.side_vectors.T)  # (side, cell)
    lengths = np.sqrt(x**2 + y**2)
    named.refuse((lengths < _SMALLEST).any(axis=0), "is flat: two of its corners coincide")
    x, y = x / lengths, y / lengths
    sines = np.roll(x, 1, axis=0) * y - np.roll(y, 1, axis=0) * x
    slack = _FLAT + 4 * EPSILON * mesh.reaches / lengths.min(axis=0)
    reflex = (sines < -slack).sum(axis=0)
    named.refuse(reflex > 1, "is folded: its sides cross. Are its corners in order round the cell?")
    named.refuse(reflex == 1, "is not convex")
    named.refuse((sines <= slack).any(axis=0), "is flat: three corners are in line")

    x, y = (reduce(np.add, np.sort(coordinate[mesh.cells]).T) for coordinate in mesh.vertices.T)
    centres = x + 1j * y
    order = np.argsort(centres, kind="stable")
    if len(twins := np.flatnonzero(np.diff(centres[order]) == 0)):
        named.blame(order[twins[0] + 1], f"repeats cell {named.numbers[order[twins[0]]]}")


def _check_edges(mesh: Mesh, named: _Cells) -> None:
    edges = mesh.edges
    crowded = np.bincount(edges.of_cell.ravel()) > 2
    if crowded.any():
        first, *others = np.flatnonzero((edges.of_cell == crowded.argmax()).any(axis=1))
        listed = " and ".join(map(str, named.numbers[others][:3]))
        named.blame(first, f"shares one edge with cells {listed}: an edge has two cells at most")
    # Anticlockwise neighbours run through their edge in opposite directions, unless they overlap.
    starts = mesh.cells[edges.cells, edges.sides]
    if (folded := (starts[:, 0] == starts[:, 1]) & ~edges.on_boundary).any():
        plus, minus = edges.cells[folded.argmax()]
        named.blame(minus, f"is folded over cell {named.numbers[plus]}")


def _check_boundary(mesh: Mesh, named: _Cells) -> None:
    """A hanging node makes inner edges look like boundary. An overlap makes boundaries cross."""
    outer = np.flatnonzero(mesh.edges.on_boundary)
    cell, length = mesh.edges.cells[outer, 0], mesh.edge_lengths[outer]
    ends = mesh.vertices[mesh.edges.vertices[outer]]
    centres = ends.mean(axis=1)
    nearby = KDTree(centres).query_ball_point(centres, 1.01 * length)
    edge, other = np.repeat(np.arange(len(outer)), list(map(len, nearby))), np.concatenate(nearby)
    edge, other = np.r_[edge, other], np.r_[other, edge]

    # The other edge's ends, along and across this one, in units of its length.
    direction = ((ends[:, 1] - ends[:, 0]) / length[:, None] ** 2)[edge, None]
    offsets = ends[other] - ends[edge, :1]
    along, across = (offsets * direction).sum(axis=2), cross(direction, offsets)
    thickness = (mesh.areas / mesh.diameters)[cell]
    rounding = 4 * EPSILON * np.abs(ends[edge]).max(axis=(1, 2))
    near = ((_NEAR * np.minimum(thickness[edge], thickness[other]) + rounding) / length[edge])[
        :, None
    ]
    in_line = np.abs(across) <= near
    overlaps = (
        in_line.all(axis=1) & (np.ptp(along.clip(0, 1), axis=1) > near[:, 0]) & (edge != other)
    )
    vertices = mesh.edges.vertices[outer]
    is_twin = (np.abs(along - 0.5) <= 0.5 + near) & (np.abs(along - 0.5) >= 0.5 - near)
    is_twin &= (vertices[other, :, None] != vertices[edge, None]).all(axis=2)
    on_slit = _on_slits(vertices, edge[overlaps], other[overlaps], is_twin[overlaps].any(axis=1))
    if (hanging := in_line & (np.abs(along - 0.5) < 0.5 - near) & ~on_slit[edge, None]).any():
        pair, end = np.argwhere(hanging)[0]
        x, y = ends[other[pair], end]
        named.blame(
            cell[edge[pair]], f"has a hanging node at ({x:.6g}, {y:.6g}) on one of its edges"
        )

    straddles = (across.min(axis=1) < -near[:, 0]) & (across.max(axis=1) > near[:, 0])
    if (crossing := straddles & np.roll(straddles, len(edge) // 2)).any():
        pair = crossing.argmax()
        named.blame(cell[edge[pair]], f"overlaps cell {named.numbers[cell[other[pair]]]}")


def _on_slits(vertices: Ints, edge: Ints, other: Ints, has_twins: Mask) -> Mask:
    """(edge,): the edges of slits, whose two sides need not match.

    Unlike the crack at a hanging node, a slit has two vertices in one place somewhere. `edge` and
    `other` pair the edges that overlap.
    """
    links = np.vstack([vertices[edge], np.column_stack([vertices[edge, 0], vertices[other, 0]])])
    crack = _groups(links, int(vertices.max()) + 1)[vertices[:, 0]]
    return np.isin(crack, crack[edge[has_twins]]) & np.isin(np.arange(len(vertices)), edge)


def _groups(pairs: Ints, count: int) -> Ints:
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]
