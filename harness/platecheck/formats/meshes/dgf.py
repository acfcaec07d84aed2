"""DUNE's .dgf. Its boundary ids are the tags, with 1 for the edges that get no other."""

import re
from dataclasses import dataclass, field

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import (
    Content,
    Tags,
    admit_cells,
    joined,
    labelled,
    lattice_cells,
    outer_sides,
)
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line
from platecheck.mesh.refine import split_quadrilaterals

_READ = (
    "vertex",
    "simplex",
    "cube",
    "interval",
    "boundarysegments",
    "boundarydomain",
    "projection",
    "gridparameter",
)
_ROUND_THE_CELL = [0, 1, 3, 2]


@dataclass
class _Block:
    rows: list[list[float]] = field(default_factory=list)
    options: dict[str, list[int]] = field(default_factory=dict)

    def option(self, name: str, default: int) -> int:
        return self.options.get(name, [default])[0]

    def table(self, name: str, widths: tuple[int, ...]) -> Floats:
        """Without the parameters that end each row."""
        found = {len(row) - self.option("parameters", 0) for row in self.rows} or {widths[0]}
        if len(found) > 1 or not found <= set(widths):
            raise InputError(
                f"{name}: a plate has {widths[0]} numbers in each row, not {max(found - {widths[0]})}"
            )
        return np.array([row[: min(found)] for row in self.rows]).reshape(-1, min(found))


def read(source: Source) -> Content:
    blocks = _blocks(Words(source.text.lower(), "%"))
    if "interval" in blocks:
        if any(blocks.get(name, _Block()).rows for name in ("vertex", "simplex", "cube")):
            raise InputError(
                "it has both an Interval and a list of vertices or cells. Give only one"
            )
        content = _intervals(blocks["interval"])
    else:
        content = _listed(blocks)
    if "simplex" in blocks:
        split = [
            ("triangle", split_quadrilaterals(own) if kind == "quad" else own)
            for kind, own in content.blocks
        ]
        content.blocks = split
    content.tags = _tags(content, blocks)
    if "projection" in blocks:
        content.notes.append(
            "its Projection is not applied: refined meshes keep these straight edges"
        )
        content.may_be_curved = True
    return content


def _blocks(words: Words) -> dict[str, _Block]:
    blocks: dict[str, _Block] = {}
    with on_line(words):
        words.line()
        while words.peek():
            if (name := words.line().split()[0]).startswith("#"):
                continue
            if name not in _READ or name in blocks:
                way_out = "Write the grid that DUNE makes of it, as DGF or VTU"
                raise InputError(
                    f"{'a second' if name in blocks else 'the'} block {name[:40]!r} is not read. {way_out}"
                )
            block = blocks[name] = _Block()
            while not (line := words.line()).startswith("#"):
                if name in ("projection", "gridparameter") or not (
                    row := line.partition(":")[0].split()
                ):
                    continue
                if not re.match("[a-z]", row[0]):
                    block.rows.append(list(map(float, row)))
                elif row[0] in ("parameters", "firstindex", "map", "default", "dimension"):
                    block.options[row[0]] = [int(row[1]), *map(int, row[2:])]
                else:
                    raise InputError(f"the keyword {row[0][:40]!r} is not read")
    return blocks


def _listed(blocks: dict[str, _Block]) -> Content:
    vertex, simplex, cube = (blocks.get(name, _Block()) for name in ("vertex", "simplex", "cube"))
    first, order = vertex.option("firstindex", 0), cube.options.get("map", [0, 1, 2, 3])
    if sorted(order) != [0, 1, 2, 3]:
        raise InputError("Cube: the map of a plate's cells is an order of 0, 1, 2 and 3")
    triangles, quads = (
        simplex.table("Simplex", (3,)),
        cube.table("Cube", (4,))[:, np.argsort(order)[_ROUND_THE_CELL]],
    )
    cells = [
        (kind, own.astype(int) - first)
        for kind, own in (("triangle", triangles), ("quad", quads))
        if len(own)
    ]
    return Content(vertex.table("Vertex", (2, 3)), cells)


def _intervals(block: _Block) -> Content:
    """Each is two opposite corners and the numbers of cells."""
    table, pieces = block.table("Interval", (2,)), []
    if len(table) % 3 or not np.isfinite(table).all() or (table[2::3] < 1).any():
        raise InputError("Interval: expected two corners and the numbers of cells")
    admit_cells(sum(int(across) * int(up) for across, up in table[2::3]))
    for *corners, counts in table.reshape(-1, 3, 2):
        (left, bottom), (right, top), (columns, rows) = (
            *np.sort(corners, axis=0),
            counts.astype(int) + 1,
        )
        x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(bottom, top, rows))
        pieces.append(
            Content(
                np.column_stack([x.ravel(), y.ravel()]), [("quad", lattice_cells(columns, rows))]
            )
        )
    return joined(pieces)


def _tags(content: Content, blocks: dict[str, _Block]) -> Tags:
    """A listed segment wins over a box, and an earlier box over a later one."""
    sides, boxes = outer_sides(content.blocks), blocks.get("boundarydomain", _Block())
    if ((sides < 0) | (sides >= len(content.points))).any():
        raise InputError("a cell refers to a vertex that does not exist")
    labels: Ints = np.full(len(sides), boxes.option("default", 1))
    ends, dimension = content.points[sides], content.points.shape[1]
    for label, *box in boxes.table("BoundaryDomain", (5, 7))[::-1]:
        low, high = np.pad(np.reshape(box, (2, -1)), [(0, 0), (0, 1)])[:, :dimension]
        slack = 1e-12 * np.abs(ends).max(initial=0)
        labels[((ends >= low - slack) & (ends <= high + slack)).all(axis=(1, 2))] = label
    first, listed = blocks.get("vertex", _Block()).option("firstindex", 0), {}
    for label, *chain in blocks.get("boundarysegments", _Block()).rows:
        if len(chain) != 2:
            raise InputError(
                f"BoundarySegments: a plate's segment has 2 vertices, not {len(chain)}"
            )
        listed[min(chain) - first, max(chain) - first] = label
    labels[:] = [
        listed.get((low, high), label)
        for (low, high), label in zip(sides.tolist(), labels, strict=True)
    ]
    return labelled(sides, labels)
