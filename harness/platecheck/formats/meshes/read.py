"""From the content of a mesh file, in any format, to a valid mesh of a plate with its tags."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError, located
from platecheck.formats.meshes.cell_tags import CellTags
from platecheck.formats.meshes.content import Content, corner_count_of, sides_of
from platecheck.formats.meshes.formats import read_content
from platecheck.formats.meshes.plane import plane_points
from platecheck.formats.meshes.welding import welded
from platecheck.mesh import TRIANGLE
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.mesh.topology import Mesh, cross
from platecheck.mesh.validate import is_used, valid_mesh

_VOLUME = re.compile("tetra|hexahedron|wedge|pyramid|polyhedron|prism|voxel", re.IGNORECASE)
_CURVED_CELL = 1e-5
"""A cell is reported as curved if a side's node lies this far off it, relative to its length."""
_CURVED_BOUNDARY = 1e-3
"""The same for a curve of the plate's boundary, which rounded coordinates must not suggest."""


@dataclass(frozen=True)
class MeshFile:
    """The mesh that a file describes, and what else the file says of it."""

    mesh: Mesh
    tags: Mapping[str, Mask]
    """(cell, side): the boundary edges that carry each tag."""
    notes: tuple[str, ...]
    """What the user should know about the file."""
    vertex_numbers: Ints | None = None
    """Each vertex's place among the file's points."""
    files: tuple[Path, ...] = ()
    """The mesh's file, and those that it refers to."""
    stray_edges: Mapping[str, int] = field(default_factory=dict)
    """How many edges of a tag are not on the boundary, if any."""
    curved_sides: Mask | None = None
    """(cell, side): the boundary edges that are curved in the file, and straight in the mesh."""
    may_be_curved: bool = False
    """Whether the file can curve edges in a way that is not read."""
    inner_tags: Mapping[str, Ints] = field(default_factory=dict)
    """The numbers of the inner edges that carry each tag."""
    cell_tags: Mapping[str, Ints] = field(default_factory=dict)
    """The numbers of the cells that carry each tag."""


class _Cells(NamedTuple):
    """The file's surface cells of one type."""

    corner_count: int
    nodes: Ints
    """(cell, node): the corners, then the nodes on the sides, then the inner ones."""

    @property
    def corners(self) -> Ints:
        """The nodes at the corners, as (cell, corner)."""
        return self.nodes[:, : self.corner_count]


def read_mesh(path: Path, cell_type: str | None = None, weld: bool = False) -> MeshFile:
    """Read a mesh file of any format. The arguments are those of `plate_in`."""
    with located(path), np.errstate(all="ignore"):
        return plate_in(read_content(path), path.name, cell_type, weld)


def plate_in(content: Content, name: str, cell_type: str | None, weld: bool) -> MeshFile:
    """Return the mesh of a plate in a file's content, or refuse if it is not a valid one.

    `name` is what the notes call the file. With the `cell_type` "triangle", quadrilaterals are
    split. With `weld`, points that coincide become one vertex.
    """
    with np.errstate(all="ignore"):  # bad numbers get a message of their own
        blocks = _surface_cells(content)
        _require_known_points(content, blocks)
        points, plane_notes = plane_points(content.points, [block.nodes for block in blocks])
        cells, cell_numbers = _one_cell_type(points, blocks, cell_type)
        all_corners = [block.corners for block in blocks]
        welded_point, weld_notes = welded(points, all_corners, content, weld)
        bulges = [_bulges(points, block) for block in blocks]
        mesh = valid_mesh(points, welded_point[cells], cell_numbers)

    curved_count = sum(int((bulge > _CURVED_CELL).any(axis=1).sum()) for bulge in bulges)
    notes = [*content.notes, *plane_notes]
    if curved_count:
        notes.append(f"{curved_count} higher-order cells are curved; only their corners are used")
    notes += weld_notes

    used_points = np.flatnonzero(is_used(welded_point[cells], len(points)))
    vertex_of_welded = np.full(len(points), -1)
    vertex_of_welded[used_points] = np.arange(len(mesh.vertices))
    vertex_of_point = vertex_of_welded[welded_point]
    tagged = {tag: _on_boundary(mesh, vertex_of_point[own]) for tag, own in content.tags.items()}
    curved_edges = [
        sides_of(block.corners)[bulge > _CURVED_BOUNDARY]
        for block, bulge in zip(blocks, bulges, strict=True)
    ]
    curved_sides = None
    if curved_count:
        curved_sides = _on_boundary(mesh, vertex_of_point[np.vstack(curved_edges)]).sides
    return MeshFile(
        mesh,
        tags={tag: found.sides for tag, found in tagged.items() if found.sides.any()},
        notes=tuple(f"{name}: {note}" for note in notes),
        vertex_numbers=used_points,
        files=content.files,
        stray_edges={tag: found.stray_count for tag, found in tagged.items() if found.stray_count},
        curved_sides=curved_sides,
        may_be_curved=content.may_be_curved,
        inner_tags={tag: found.inner for tag, found in tagged.items() if len(found.inner)},
        cell_tags=CellTags(content.cell_labels, all_corners, origins=cell_numbers - 1),
    )


def _surface_cells(content: Content) -> list[_Cells]:
    """Return the triangles and quadrilaterals. Refuse any other cell but a point or a line."""
    blocks = []
    for kind, cells in content.blocks:
        if _VOLUME.search(kind):
            raise InputError(
                f"this is a volume mesh, not a plate: it has {len(cells)} {kind} cells"
            )
        if not len(cells) or kind.startswith(("vertex", "line")):
            continue
        corner_count = corner_count_of((kind, cells))
        if kind.startswith("polygon") and corner_count not in (3, 4):
            raise InputError(f"it has cells with {corner_count} corners. Triangulate them")
        if not corner_count:
            raise InputError(f"it has {len(cells)} cells of the type {kind}, which is not read")
        blocks.append(_Cells(corner_count, cells.astype(int)))
    if not blocks:
        raise InputError(
            "it holds no triangles or quadrilaterals. "
            "With physical groups, Gmsh saves a surface only if it is in one"
        )
    return blocks


def _require_known_points(content: Content, blocks: Sequence[_Cells]) -> None:
    """Refuse a cell or a tagged edge that refers to a point which the file does not have."""
    if content.points.ndim != 2 or content.points.shape[1] not in (2, 3):
        raise InputError("it holds no points in a plane or in space")

    def is_unknown(nodes: Ints) -> Mask:
        return (nodes < 0) | (nodes >= len(content.points))

    first_number = 1
    for corner_count, nodes in blocks:
        is_bad = is_unknown(nodes).any(axis=1) | (nodes.shape[1] < corner_count)
        if is_bad.any():
            number = first_number + is_bad.argmax()
            raise InputError(f"cell {number} refers to a point that does not exist")
        first_number += len(nodes)
    for tag, edges in content.tags.items():
        if is_unknown(edges).any():
            raise InputError(
                f"an edge with the tag {tag[:60]!r} refers to a point that does not exist"
            )


class _NumberedCells(NamedTuple):
    corners: Ints
    """(cell, corner)"""
    numbers: Ints
    """(cell,): what messages call it. The file's surface cells are counted from 1."""


def _one_cell_type(points: Floats, blocks: Sequence[_Cells], wanted: str | None) -> _NumberedCells:
    """Join the blocks, with the quadrilaterals split if triangles are wanted."""
    triangle_count = sum(len(block.nodes) for block in blocks if block.corner_count == 3)
    quadrilateral_count = sum(len(block.nodes) for block in blocks if block.corner_count == 4)
    if wanted != "triangle" and triangle_count and quadrilateral_count:
        raise InputError(
            f"it mixes {triangle_count} triangles and {quadrilateral_count} quadrilaterals. "
            "With --cells triangle the quadrilaterals are split"
        )
    if wanted == "quadrilateral" and triangle_count:
        raise InputError("it holds triangles, which cannot be made into quadrilaterals")
    all_corners = []
    all_numbers = []
    first_number = 1
    for block in blocks:
        corners = block.corners
        numbers = first_number + np.arange(len(corners))
        first_number += len(corners)
        if block.corner_count == 4 and wanted == "triangle":
            corners = _split_inside(points, corners)
            numbers = np.repeat(numbers, 2)
        all_corners.append(corners)
        all_numbers.append(numbers)
    return _NumberedCells(np.vstack(all_corners), np.concatenate(all_numbers))


def _split_inside(points: Floats, quadrilaterals: Ints) -> Ints:
    """Split each quadrilateral along a diagonal inside it. A non-convex one has only one."""
    half_areas = Mesh(points, split_quadrilaterals(quadrilaterals), TRIANGLE).areas.reshape(-1, 2)
    is_inside = half_areas.prod(axis=1, keepdims=True) > 0
    rotated = np.roll(quadrilaterals, 1, axis=1)
    return split_quadrilaterals(np.where(is_inside, quadrilaterals, rotated))


def _bulges(points: Floats, block: _Cells) -> Floats:
    """Return (cell, side): how far a side's nodes lie off its chord, relative to its length.

    Formats number the nodes on the sides differently. So a side with n nodes is taken to have
    the n that lie nearest to its line.
    """
    corner_count, nodes = block
    triangle_order = (math.isqrt(8 * nodes.shape[1] + 1) - 3) // 2
    quadrilateral_order = math.isqrt(nodes.shape[1] + 1) - 1
    order = triangle_order if corner_count == 3 else quadrilateral_order
    if order < 2:
        return np.zeros(block.corners.shape)
    corners = points[block.corners]
    chords = (np.roll(corners, -1, axis=1) - corners)[:, None]
    offsets = points[nodes[:, corner_count : corner_count * order], None] - corners[:, None]
    distances = np.abs(cross(chords, offsets)) / (chords**2).sum(axis=3)  # (cell, node, side)
    return np.sort(distances, axis=1)[:, order - 2]


class _FoundEdges(NamedTuple):
    sides: Mask
    """(cell, side): the boundary edges among them."""
    stray_count: int
    """How many are not on the boundary."""
    inner: Ints
    """The numbers of the inner edges among them."""


def _on_boundary(mesh: Mesh, edges: Ints) -> _FoundEdges:
    """Find edges (edge, 2) on a mesh's boundary. An end that is no vertex has the number −1."""
    low, high = np.sort(edges, axis=1).T
    keys = np.unique(low * len(mesh.vertices) + high)
    is_outer = mesh.edges.on_boundary[mesh.edges.of_cell]
    sides = np.zeros_like(is_outer)
    sides[is_outer] = np.isin(mesh.side_keys[is_outer], keys)
    stray_count = len(keys) - int(sides.sum())
    inner = np.zeros(0, int)
    if stray_count:
        inner = np.unique(mesh.edges.of_cell[~is_outer & np.isin(mesh.side_keys, keys)])
    return _FoundEdges(sides, stray_count, inner)
