"""Netgen's .vol. The numbers and names of boundary conditions are the tags."""

import re

import numpy as np

from platecheck.arrays import Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Block, Content, by_type, labelled
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line

_SHAPES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad"}
# How many numbers each node of a cell has after all the nodes.
_SURFACES = {"surfaceelements": 0, "surfaceelementsgi": 1, "surfaceelementsuv": 2}
_SEGMENTS = {"edgesegments": 4, "edgesegmentsgi": 6, "edgesegmentsgi2": 12, "edgesegmentsgi3": 7}
_NAMES = ("bcnames", "cd2names", "cd3names", "materials")


def read(source: Source) -> Content:
    words = Words(source.text, r"(?m)^[ \t]*#")
    points, blocks, notes = np.zeros((0, 3)), list[Block](), []
    settings, names, segments = (
        {"dimension": 3, "geomtype": 0},
        dict[str, dict[int, str]](),
        np.zeros((0, 3), int),
    )
    with on_line(words):
        while (keyword := words.word()) != "endmesh":
            if keyword in settings:
                settings[keyword] = words.count()
            elif keyword == "points":
                points = words.table(words.count(), 3)
            elif keyword in _SURFACES:
                blocks += _cells(words, _SURFACES[keyword])
            elif keyword in _SEGMENTS:
                is_on_surface = settings["dimension"] == 3 and settings["geomtype"] != 0
                segments = _segments(words.table(words.count(), _SEGMENTS[keyword]), is_on_surface)
            elif keyword in _NAMES:
                rows = [words.line().split(maxsplit=1) for _ in range(words.count())]
                names[keyword] = {int(number): "".join(name) for number, *name in rows}
            elif keyword == "volumeelements":
                if count := words.count():
                    raise InputError(
                        f"this is a volume mesh, not a plate: it has {count} volume elements"
                    )
            elif re.match(r"(surface|volume)elements|edgesegments|[^a-z]", keyword):
                raise InputError(
                    f"expected a section of Netgen's that is read, not {keyword[:40]!r}"
                )
            else:  # descriptors, colours, periodic pairs, the coefficients of curved cells
                notes += (
                    ["its cells may be curved; only their corners are used"]
                    if keyword == "curvedelements"
                    else []
                )
                words.skip_to(rb"(?m)^[ \t]*[a-z]\w{3,}[ \t]*$")
    own_names = names.get("bcnames" if settings["dimension"] == 2 else "cd2names")
    tags = labelled(segments[:, :2] - 1, segments[:, 2], own_names)
    return Content(points, blocks, tags, notes, may_be_curved=bool(notes))


def _cells(words: Words, extras: int) -> list[Block]:
    """A row is: surface, condition, two domains, the number of nodes, the nodes."""
    rows: dict[int, list[list[int]]] = {}
    for _ in range(words.count()):
        row = words.line().split()
        if (size := int(row[4])) not in _SHAPES or len(row) < 5 + size * (1 + extras):
            raise InputError(f"this is not a triangle or quadrilateral with {size} nodes")
        rows.setdefault(size, []).append(list(map(int, row[5 : 5 + size])))
    return by_type((_SHAPES[size], np.array(cells, int) - 1) for size, cells in rows.items())


def _segments(table: np.ndarray, is_on_surface: bool) -> Ints:
    """(segment, 3): its ends and its boundary's number. On a surface in space, the first column is the face's."""
    if table.shape[1] == _SEGMENTS["edgesegmentsgi3"]:
        return table[:, [0, 1, 6]].astype(int) + np.array([0, 0, 1])
    return table[:, [2, 3, 8 if is_on_surface and table.shape[1] > 8 else 0]].astype(int)
