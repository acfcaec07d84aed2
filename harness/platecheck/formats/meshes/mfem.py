"""MFEM's conforming meshes, versions 1.0 to 1.3. The boundary's attributes and their named sets are the tags."""

import re

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line

_GEOMETRIES = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid")
_CONTINUOUS = re.compile(r"H1\w*(?:@\w)?_\dD_P(\d+)|(Linear)|Quadratic|Cubic")
_WAY_OUT = "Save a conforming mesh with Mesh::Print or Mesh::PrintVTU"


def read(source: Source) -> Content:
    words, listing = Words(source.text, "#"), Listing()
    rows, sets, notes = list[list[int]](), dict[str, list[str]](), list[str]()
    points: Floats = np.zeros((0, 2))
    with on_line(words):
        if not re.fullmatch(r"MFEM mesh v1\.[0-3]", header := words.line()):
            raise InputError(f"{header[:40]!r} is not read. {_WAY_OUT}")
        while words.peek() and (keyword := words.word()) != "mfem_mesh_end":
            if keyword == "dimension":
                words.count()
            elif keyword in ("elements", "boundary"):
                rows += [list(map(int, words.line().split())) for _ in range(words.count())]
            elif keyword in ("attribute_sets", "bdr_attribute_sets"):
                named = [words.line().split('"')[1:] for _ in range(words.count())]
                sets |= {
                    name: members.split()[1:]
                    for name, members in named
                    if keyword.startswith("bdr")
                }
            elif keyword == "vertices":
                count = words.count()
                points = (
                    _nodes(words, count, notes)
                    if words.peek() == "nodes"
                    else words.table(count, words.count())
                )
            elif keyword == "mfem_serial_mesh_end":
                raise InputError(
                    "this is one rank's part of a parallel mesh. Save the whole with ParMesh::PrintAsSerial"
                )
            else:
                raise InputError(f"the section {keyword[:40]!r} is not read. {_WAY_OUT}")
        if not len(points):
            raise InputError("the file is cut short")
        for number, point in enumerate(points.tolist()):
            listing.add_node(number, point)
    for attribute, geometry, *nodes in rows:
        if not 0 <= geometry < len(_GEOMETRIES):
            raise InputError(f"MFEM's geometry {geometry} is not read")
        listing.add_cell(_GEOMETRIES[geometry], nodes, str(attribute))
    listing.tags |= {
        name: [edge for own in members for edge in listing.tags[own]]
        for name, members in sets.items()
    }
    content = listing.content()
    content.notes += notes
    content.may_be_curved = bool(notes)
    return content


def _nodes(words: Words, count: int, notes: list[str]) -> Floats:
    """The coordinates as a finite element function, whose first dofs are the vertices."""
    words.expect("nodes")
    words.expect("FiniteElementSpace")
    collection, dimension, ordering = (words.line().partition(":")[2].strip() for _ in range(3))
    if not (space := _CONTINUOUS.fullmatch(collection)):
        raise InputError(
            f"nodes in {collection[:40]!r}, as a periodic mesh has them, are not read. {_WAY_OUT}"
        )
    if space[1] != "1" and not space[2]:
        notes.append("its cells may be curved; only their corners are used")
    values = words.numbers_until(rb"mfem_\w*end")
    table = (
        values.reshape(-1, int(dimension))
        if int(ordering)
        else values.reshape(int(dimension), -1).T
    )
    if len(table) < count:
        raise InputError("the file is cut short")
    return table[:count]
