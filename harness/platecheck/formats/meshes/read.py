"""From a mesh file to the plate that it describes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import Content, Tags
from platecheck.formats.meshes.formats import read_content
from platecheck.formats.meshes.plane import plane_points
from platecheck.formats.meshes.welding import welded
from platecheck.mesh import TRIANGLE
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.mesh.topology import Mesh, cross
from platecheck.mesh.validate import is_used, plane_cell_type, valid_mesh

_VOLUME = re.compile("tetra|hexahedron|wedge|pyramid|polyhedron|prism|voxel", re.IGNORECASE)


@dataclass(frozen=True)
class MeshFile:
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


def read_mesh(path: Path, cell_type: str | None = None, weld: bool = False) -> MeshFile:
    with located(path), np.errstate(all="ignore"):
        return plate_in(read_content(path), path.name, cell_type, weld)


def plate_in(content: Content, name: str, cell_type: str | None, weld: bool) -> MeshFile:
    """Check a mesh. With `cell_type` "triangle", quadrilaterals are split."""
    with np.errstate(all="ignore"):  # bad numbers get a message of their own
        blocks = _plate_blocks(content)
        points, plane_notes = plane_points(content.points, [cells for _, cells in blocks])
        cells, numbers = _one_cell_type(points, blocks, cell_type)
        renamed, weld_notes = welded(
            points, [nodes[:, :count] for count, nodes in blocks], content, weld
        )
        notes = [*content.notes, *plane_notes, *_curvature_notes(points, blocks), *weld_notes]
        mesh = valid_mesh(points, renamed[cells], numbers)

    index, used = np.full(len(points), -1), np.flatnonzero(is_used(renamed[cells], len(points)))
    index[used] = np.arange(len(mesh.vertices))
    tags, strays = _boundary_tags(mesh, index[renamed], content.tags)
    return MeshFile(
        mesh, tags, tuple(f"{name}: {note}" for note in notes), used, content.files, strays
    )


def _plate_blocks(content: Content) -> list[tuple[int, Ints]]:
    """The surface cells, each block with its number of corners."""
    blocks = []
    for kind, cells in content.blocks:
        if _VOLUME.search(kind):
            raise InputError(
                f"this is a volume mesh, not a plate: it has {len(cells)} {kind} cells"
            )
        if not len(cells) or kind.startswith(("vertex", "line")):
            continue
        if kind.startswith("polygon"):
            if cells.shape[1] not in (3, 4):
                raise InputError(f"it has cells with {cells.shape[1]} corners. Triangulate them")
            blocks.append((cells.shape[1], cells))
        elif shape := re.search("(triangle)|quad", kind, re.IGNORECASE):
            blocks.append((3 if shape[1] else 4, cells))
        else:
            raise InputError(f"it has {len(cells)} cells of the type {kind}, which is not read")
    if not blocks:
        raise InputError(
            "it holds no triangles or quadrilaterals. With physical groups, Gmsh saves a surface only if it is in one"
        )
    if content.points.ndim != 2 or content.points.shape[1] not in (2, 3):
        raise InputError("it holds no points in a plane or in space")
    start = 1
    for count, cells in blocks:
        is_bad = ((cells < 0) | (cells >= len(content.points))).any(axis=1) | (
            cells.shape[1] < count
        )
        if is_bad.any():
            raise InputError(
                f"cell {start + is_bad.argmax()} refers to a point that does not exist"
            )
        start += len(cells)
    for tag, edges in content.tags.items():
        if ((edges < 0) | (edges >= len(content.points))).any():
            raise InputError(
                f"an edge with the tag {tag[:60]!r} refers to a point that does not exist"
            )
    return [(count, cells.astype(int)) for count, cells in blocks]


def _one_cell_type(
    points: Floats, blocks: list[tuple[int, Ints]], wanted: str | None
) -> tuple[Ints, Ints]:
    """The cells' corners, and each cell's number among the file's surface cells."""
    counts = {n: sum(len(cells) for count, cells in blocks if count == n) for n in (3, 4)}
    if wanted != "triangle" and all(counts.values()):
        raise InputError(
            f"it mixes {counts[3]} triangles and {counts[4]} quadrilaterals. "
            "With --cells triangle the quadrilaterals are split"
        )
    if wanted == "quadrilateral" and counts[3]:
        raise InputError("it holds triangles, which cannot be made into quadrilaterals")
    parts, numbers, start = [], [], 1
    for count, nodes in blocks:
        cells, own = nodes[:, :count], start + np.arange(len(nodes))
        start += len(nodes)
        if count == 4 and wanted == "triangle":
            # In a non-convex cell, only one diagonal lies inside.
            halves = Mesh(points, split_quadrilaterals(cells), TRIANGLE).areas.reshape(-1, 2)
            cells = np.where(
                halves.prod(axis=1, keepdims=True) > 0, cells, np.roll(cells, 1, axis=1)
            )
            cells, own = split_quadrilaterals(cells), np.repeat(own, 2)
        parts.append(cells)
        numbers.append(own)
    return np.vstack(parts), np.concatenate(numbers)


def _curvature_notes(points: Floats, blocks: list[tuple[int, Ints]]) -> list[str]:
    curved = 0
    for count, cells in blocks:
        nodes = cells.shape[1]
        order = (math.isqrt(8 * nodes + 1) - 3) // 2 if count == 3 else math.isqrt(nodes + 1) - 1
        if order < 2:
            continue
        straight = Mesh(points, cells[:, :count], plane_cell_type(count))
        sides = straight.side_vectors[:, None]
        offsets = points[cells[:, count : count * order], None] - straight.corners[:, None]
        # (cell, node, side): the distance from each side, relative to its length
        distance = np.abs(cross(sides, offsets)) / (sides**2).sum(axis=3)
        curved += int((distance.min(axis=2) > 1e-5).any(axis=1).sum())
    return (
        [f"{curved} higher-order cells are curved; only their corners are used"] if curved else []
    )


def _boundary_tags(mesh: Mesh, index: Ints, tags: Tags) -> tuple[dict[str, Mask], dict[str, int]]:
    """The sides of each tag, and how many of its edges are none. `index` is each point's vertex, or −1."""
    on_boundary = mesh.edges.on_boundary[mesh.edges.of_cell]
    outer, sides, strays = mesh.side_keys[on_boundary], {}, {}
    for tag, edges in tags.items():
        low, high = np.sort(index[edges], axis=1).T
        keys = np.unique(low * len(mesh.vertices) + high)
        if (is_tagged := np.isin(outer, keys)).any():
            sides[tag] = np.zeros_like(on_boundary)
            sides[tag][on_boundary] = is_tagged
        if count := len(keys) - int(is_tagged.sum()):
            strays[tag] = count
    return sides, strays
