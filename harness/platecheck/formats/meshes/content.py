"""What every reader returns, and the steps to it that formats share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from platecheck import limits
from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError

Block = tuple[str, Ints]
"""meshio's name for a type of cell, and the cells (cell, node) of that type, corners first."""
Tags = dict[str, Ints]
"""For each tag, its edges (edge, 2) as pairs of points."""

CORNER_COUNTS = {"triangle": 3, "quad": 4}


@dataclass
class Content:
    """What a mesh file holds, whatever its format."""

    points: Floats
    """(point, 2) or (point, 3)"""
    blocks: list[Block]
    tags: Tags = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    point_data: dict[str, np.ndarray] = field(default_factory=dict)
    """(point,) or (point, component), by name. Only VTK's formats fill it."""
    pieces: Ints | None = None
    """(point,): each point's piece, if the mesh comes in pieces that do not share their points."""
    is_loose: bool = False
    """Whether deal.II wrote it, which repeats the points that cells share."""
    files: tuple[Path, ...] = ()
    """All that were read."""
    may_be_curved: bool = False
    """Whether the file can curve edges in a way that is not read."""


def whole(values: np.ndarray) -> Ints:
    """Indices and labels that were stored as floats."""
    if (
        values.dtype.kind not in "biu"
        and not ((np.abs(values) < 2**53) & (values == np.round(values.real))).all()
    ):
        raise InputError("expected whole numbers")
    return values.real.astype(np.int64)


def labelled(edges: Ints, labels: Ints, names: Mapping[int, str] | None = None) -> Tags:
    """Each label is a tag, and so is its name if it has one."""
    numbered = {int(label): edges[labels == label, :2] for label in np.unique(labels)}
    named = [{names[label]: own} for label, own in numbered.items() if names and names.get(label)]
    return united([{str(label): own for label, own in numbered.items()}, *named])


def physical_tags(edges: Ints, groups: Ints, names: Mapping[int, str]) -> Tags:
    """A curve that enters one of Gmsh's groups reversed has its number with a minus sign."""
    return united(
        [
            labelled(edges, np.abs(groups), names),
            labelled(edges[groups < 0], groups[groups < 0], names),
        ]
    )


def labelled_by_arrays(edges: Ints, arrays: Mapping[str, Ints], names: Mapping[int, str]) -> Tags:
    """The plain numbers are Gmsh's physical tags, or else the first array's. Several also give tags ARRAY:NUMBER."""
    first = "gmsh:physical" if "gmsh:physical" in arrays else next(iter(arrays), "gmsh:geometrical")
    if first == "gmsh:physical":
        tags = physical_tags(edges, arrays[first], names)
    elif first == "CellEntityIds":  # Gmsh's own VTK, in which −1 is no group
        is_free = arrays[first] == -1
        tags = physical_tags(edges[~is_free], arrays[first][~is_free], names)
        tags |= labelled(edges[is_free], arrays[first][is_free])
    else:
        tags = {} if first == "gmsh:geometrical" else labelled(edges, arrays[first], names)
    others = {
        name: labels for name, labels in arrays.items() if not name.startswith(("gmsh:", "vtk"))
    }
    for name, labels in others.items() if set(others) - {first} else ():
        tags |= {f"{name}:{label}": own for label, own in labelled(edges, labels).items()}
    return tags


def united(parts: Iterable[Tags]) -> Tags:
    edges: dict[str, list[Ints]] = {}
    for tags in parts:
        for name, own in tags.items():
            edges.setdefault(name, []).append(own)
    return {name: np.vstack(own) for name, own in edges.items()}


def by_type(blocks: Iterable[Block]) -> list[Block]:
    """One block for each type and number of nodes, in the order in which they first appear."""
    parts: dict[tuple[str, int], list[Ints]] = {}
    for kind, cells in blocks:
        if len(cells):
            parts.setdefault((kind, cells.shape[1]), []).append(cells)
    return [(kind, np.vstack(cells)) for (kind, _), cells in parts.items()]


def sides_of(corners: Ints) -> Ints:
    """(cell, corner) → (cell, side, 2). Side s runs from corner s to the next."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)


def outer_sides(blocks: Iterable[Block]) -> Ints:
    """(edge, 2): the sides that only one cell has, with the lower point first."""
    shapes = ((CORNER_COUNTS.get(kind.rstrip("0123456789")), cells) for kind, cells in blocks)
    parts = [sides_of(cells[:, :count]).reshape(-1, 2) for count, cells in shapes if count]
    sides = np.sort(np.vstack([np.zeros((0, 2), np.int64), *parts]), axis=1)
    _, first, counts = np.unique(
        sides @ [sides.max(initial=0) + 1, 1], return_index=True, return_counts=True
    )
    return sides[first[counts == 1]]


def node_set_tags(blocks: Iterable[Block], sets: Mapping[str, Sequence[int] | Ints]) -> Tags:
    """A set of points tags the boundary edges that have both ends in it."""
    sides = outer_sides(blocks if sets else [])
    return {name: sides[np.isin(sides, members).all(axis=1)] for name, members in sets.items()}


def joined(pieces: Sequence[Content]) -> Content:
    """The pieces side by side. Their common points are merged once the mesh is checked."""
    pieces = [piece for piece in pieces if len(piece.points)]
    if len(pieces) < 2:
        return pieces[0] if pieces else Content(np.zeros((0, 3)), [])
    for piece in pieces:
        if any(((cells < 0) | (cells >= len(piece.points))).any() for _, cells in piece.blocks):
            raise InputError("a cell refers to a point that its piece does not have")
    sizes = [len(piece.points) for piece in pieces]
    placed = list(zip(pieces, np.cumsum([0, *sizes[:-1]]), strict=True))
    common = [
        name for name in pieces[0].point_data if all(name in piece.point_data for piece in pieces)
    ]
    return Content(
        points=np.vstack(
            [np.pad(piece.points, [(0, 0), (0, 3 - piece.points.shape[1])]) for piece in pieces]
        ),
        blocks=by_type(
            (kind, cells + start) for piece, start in placed for kind, cells in piece.blocks
        ),
        tags=united(
            {name: edges + start for name, edges in piece.tags.items()} for piece, start in placed
        ),
        notes=list(dict.fromkeys(note for piece in pieces for note in piece.notes)),
        point_data={
            name: np.concatenate([piece.point_data[name] for piece in pieces]) for name in common
        },
        pieces=np.repeat(np.arange(len(pieces)), sizes),
        is_loose=any(piece.is_loose for piece in pieces),
        may_be_curved=any(piece.may_be_curved for piece in pieces),
    )


def admit_cells(count: int) -> None:
    """For cells that a file implies without listing them."""
    if count > limits.IMPLIED_CELLS:
        raise InputError(f"it implies {count:,} cells, over the limit of {limits.IMPLIED_CELLS:,}")


def lattice_cells(columns: int, rows: int) -> Ints:
    """(cell, 4): the quadrilaterals between points that are numbered row by row."""
    first = (columns * np.arange(rows - 1)[:, None] + np.arange(columns - 1)).ravel()
    return first[:, None] + np.array([0, 1, columns + 1, columns])


def polygon_blocks(faces: Iterable[Sequence[int]]) -> list[Block]:
    rows: dict[int, list[Sequence[int]]] = {}
    for face in faces:
        rows.setdefault(len(face), []).append(face)
    return [("polygon", np.array(own, int)) for own in rows.values()]
