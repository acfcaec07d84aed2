"""Medit's .mesh and .meshb, which MMG, FreeFEM and Gmsh write. The references of edges are the tags."""

import re

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, by_type, labelled, united
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line

# Each keyword's code in a binary file, its shape and its number of nodes.
_CELLS = {
    "edges": (5, "line", 2),
    "triangles": (6, "triangle", 3),
    "quadrilaterals": (7, "quad", 4),
    "tetrahedra": (8, "tetra", 4),
    "prisms": (9, "wedge", 6),
    "hexahedra": (10, "hexahedron", 8),
    "pyramids": (49, "pyramid", 5),
    "trianglesp2": (24, "triangle", 6),
    "edgesp2": (25, "line", 3),
    "quadrilateralsq2": (27, "quad", 9),
}
_OTHER_CELLS = re.compile(
    r"(?i)(edges|triangles|quadrilaterals|tetrahedra|prisms|pyramids|hexah?edra)([pq]\d\w*)?|poly\w+"
)
_SECOND_ORDER = {"line": (3,), "triangle": (6,), "quad": (8, 9)}
_KEYWORD = rb"\s[A-Za-z]"
_DIMENSION, _VERTICES, _END = 3, 4, 54


def read(source: Source) -> Content:
    """Version 1 means single precision, but text keeps all the digits that it has."""
    words = Words(re.sub('"[^"\n]*"', "", source.text), "#")
    dimension, points, tables = 0, None, []
    with on_line(words):
        while (keyword := words.word()).lower() != "end":
            if keyword.lower() == "dimension":
                dimension = words.count()
            elif keyword.lower() == "vertices":
                if dimension not in (2, 3) or points is not None:
                    raise InputError("expected one list of Vertices, after a Dimension of 2 or 3")
                points = words.table(words.count(), dimension + 1)[:, :-1]
            elif keyword.lower() in _CELLS:
                _, shape, size = _CELLS[keyword.lower()]
                tables.append((shape, _cell_table(words, shape, size)))
            elif _OTHER_CELLS.fullmatch(keyword):
                raise InputError(
                    f"Medit's {keyword[:40]} are not read. Save triangles or quadrilaterals"
                )
            elif keyword[0].isalpha():  # corners, ridges, normals, links to a geometry
                words.skip_to(_KEYWORD)
            else:
                raise InputError("the list above goes on after all that its count declares")
    return _content(points, tables)


def _cell_table(words: Words, shape: str, size: int) -> Ints:
    """Gmsh writes cells of the second order under the keywords for the first."""
    count = words.count()
    values = words.numbers_until(_KEYWORD, int)
    for nodes in (size, *_SECOND_ORDER.get(shape, ())):
        if len(values) == count * (nodes + 1):
            return values.reshape(count, nodes + 1)
    raise InputError(
        f"the list above is cut short or too long: it has {len(values):,} numbers for {count:,} cells"
    )


def read_binary(source: Source) -> Content:
    from meshio.medit._medit_internal import medit_codes

    words, order = Words(source.data), "<" if source.data[0] else ">"
    dimension, points, tables = 0, None, []
    cells = {code: (shape, size) for code, shape, size in _CELLS.values()}

    def number(size: int) -> int:
        return int(words.binary(1, f"{order}i{size}")[0])

    with on_line(words):
        _, version = number(4), number(4)
        real, integer = "f4" if version == 1 else "f8", 8 if version == 4 else 4
        while (code := number(4)) != _END:
            following = number(8 if version > 2 else 4)
            name = medit_codes.get(code, [""])[0].removeprefix("Gmf")
            if code == _DIMENSION:
                dimension = number(4)
            elif code == _VERTICES and dimension in (2, 3):
                record = [("x", order + real, dimension), ("reference", f"{order}i{integer}")]
                points = words.binary(number(integer), record)["x"].astype(float)
            elif code in cells:
                shape, size = cells[code]
                table = words.binary(number(integer) * (size + 1), f"{order}i{integer}")
                tables.append((shape, table.reshape(-1, size + 1).astype(int)))
            elif not name or _OTHER_CELLS.fullmatch(name) or following < words.position:
                raise InputError(
                    f"Medit's {name or f'keyword {code}'} is not read. Save triangles or quadrilaterals"
                )
            else:
                words.position = following
    return _content(points, tables)


def _content(points: Floats | None, tables: list[tuple[str, Ints]]) -> Content:
    """Each row of a table has a cell's points, counted from 1, and its reference."""
    tags = united(labelled(table - 1, table[:, -1]) for shape, table in tables if shape == "line")
    blocks = by_type((shape, table[:, :-1] - 1) for shape, table in tables)
    return Content(np.zeros((0, 2)) if points is None else points, blocks, tags)
