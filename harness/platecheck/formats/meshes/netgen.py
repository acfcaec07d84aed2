"""Netgen's .vol. The numbers and names of boundary conditions and of domains are the tags.

A file consists of sections, each a keyword, a count and that many rows. Points are counted from 1.
"""

import re
from dataclasses import replace

import numpy as np

from platecheck.arrays import Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import CellLabels, Content, labelled
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, parsing_at

_SHAPES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad"}
_SURFACES = {"surfaceelements": 0, "surfaceelementsgi": 1, "surfaceelementsuv": 2}
"""The sections of cells, with how many numbers follow the nodes for each node."""
_SEGMENTS = {"edgesegments": 4, "edgesegmentsgi": 6, "edgesegmentsgi2": 12, "edgesegmentsgi3": 7}
"""The sections of boundary edges, with the length of their rows."""
_NAMES = ("bcnames", "cd2names", "cd3names", "materials")
_NEXT_KEYWORD = rb"(?m)^[ \t]*[a-z]\w{3,}[ \t]*$"


def read(source: Source) -> Content:
    """Read a .vol file of a plane mesh, or of a surface in space."""
    words = Words(source.text, r"(?m)^[ \t]*#")
    content = Content(np.zeros((0, 3)), [])
    settings = {"dimension": 3, "geomtype": 0}
    names: dict[str, dict[int, str]] = {}
    segments = np.zeros((0, 3), int)
    domains: list[CellLabels] = []
    with parsing_at(words):
        while (keyword := words.word()) != "endmesh":
            if keyword in settings:
                settings[keyword] = words.count()
            elif keyword == "points":
                content.points = words.table(words.count(), 3)
            elif keyword in _SURFACES:
                domains += _cells(words, _SURFACES[keyword])
            elif keyword in _SEGMENTS:
                is_on_surface = settings["dimension"] == 3 and settings["geomtype"] != 0
                segments = _segments(words.table(words.count(), _SEGMENTS[keyword]), is_on_surface)
            elif keyword in _NAMES:
                rows = [words.line().split(maxsplit=1) for _ in range(words.count())]
                names[keyword] = {int(number): "".join(name) for number, *name in rows}
            elif keyword == "volumeelements":
                _require_no_volume(words.count())
            elif re.match(r"(surface|volume)elements|edgesegments|[^a-z]", keyword):
                raise InputError(
                    f"expected a section of Netgen's that is read, not {keyword[:40]!r}"
                )
            else:  # descriptors, colours, periodic pairs, the coefficients of curved cells
                content.may_be_curved |= keyword == "curvedelements"
                words.skip_to(_NEXT_KEYWORD)
    if content.may_be_curved:
        content.notes.append("its cells may be curved; only their corners are used")
    edge_names = names.get("bcnames" if settings["dimension"] == 2 else "cd2names")
    content.tags = labelled(segments[:, :2] - 1, segments[:, 2], edge_names)
    domain_names = names.get("materials" if settings["dimension"] == 2 else "bcnames", {})
    by_label = {str(number): [name] for number, name in domain_names.items()}
    content.cell_labels = [replace(labelling, names=by_label) for labelling in domains]
    content.blocks = [labelling.block for labelling in domains]
    return content


def _require_no_volume(count: int) -> None:
    if count:
        raise InputError(f"this is a volume mesh, not a plate: it has {count} volume elements")


def _cells(words: Words, extras: int) -> list[CellLabels]:
    """Read cells. A row has the surface, the condition, two domains, the node count, the nodes.

    In a plane mesh, the condition is the number of the cell's own domain.
    """
    labels: dict[int, list[str]] = {}
    rows: dict[int, list[list[int]]] = {}
    for _ in range(words.count()):
        row = words.line().split()
        size = int(row[4])
        if size not in _SHAPES or len(row) < 5 + size * (1 + extras):
            raise InputError(f"this is not a triangle or quadrilateral with {size} nodes")
        rows.setdefault(size, []).append(list(map(int, row[5 : 5 + size])))
        labels.setdefault(size, []).append(row[1])
    return [
        CellLabels((_SHAPES[size], np.array(cells, int) - 1), labels[size])
        for size, cells in rows.items()
    ]


def _segments(table: np.ndarray, is_on_surface: bool) -> Ints:
    """Return (segment, 3): the two ends of each segment, and the number of its boundary."""
    if table.shape[1] == _SEGMENTS["edgesegmentsgi3"]:
        return table[:, [0, 1, 6]].astype(int) + np.array([0, 0, 1])
    # On a surface in space, the first column has the number of the face.
    boundary_column = 8 if is_on_surface and table.shape[1] > 8 else 0
    return table[:, [2, 3, boundary_column]].astype(int)
