"""MFEM's conforming meshes, in the versions 1.0 to 1.3.

A row of `elements` or `boundary` has an attribute, a geometry and the vertices. The attributes
and their named sets are the tags. The coordinates are a table, or a finite element function, which
may describe curved cells.
"""

import re
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, parsing_at

_GEOMETRIES = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid")
_CONTINUOUS = re.compile(r"H1\w*(?:@\w)?_\dD_P(\d+)|(Linear)|Quadratic|Cubic")
_WAY_OUT = "Save a conforming mesh with Mesh::Print or Mesh::PrintVTU"


class _Vertices(NamedTuple):
    points: Floats
    may_be_curved: bool = False


def read(source: Source) -> Content:
    """Read a mesh that Mesh::Print has written."""
    words = Words(source.text, "#")
    listing = Listing()
    rows: list[list[int]] = []
    boundary_sets: dict[str, list[str]] = {}
    names_of_attributes: dict[str, list[str]] = {}
    vertices = _Vertices(np.zeros((0, 2)))
    with parsing_at(words):
        header = words.line()
        if not re.fullmatch(r"MFEM mesh v1\.[0-3]", header):
            raise InputError(f"{header[:40]!r} is not read. {_WAY_OUT}")
        while words.peek() and (keyword := words.word()) != "mfem_mesh_end":
            if keyword == "dimension":
                words.count()
            elif keyword in ("elements", "boundary"):
                rows += [list(map(int, words.line().split())) for _ in range(words.count())]
            elif keyword == "attribute_sets":
                for name, attributes in _read_sets(words).items():
                    for label in attributes:
                        names_of_attributes.setdefault(label, []).append(name)
            elif keyword == "bdr_attribute_sets":
                boundary_sets |= _read_sets(words)
            elif keyword == "vertices":
                vertices = _read_vertices(words)
            elif keyword == "mfem_serial_mesh_end":
                raise InputError(
                    "this is one rank's part of a parallel mesh. "
                    "Save the whole with ParMesh::PrintAsSerial"
                )
            else:
                raise InputError(f"the section {keyword[:40]!r} is not read. {_WAY_OUT}")
        if not len(vertices.points):
            raise InputError("the file is cut short")
        for number, point in enumerate(vertices.points.tolist()):
            listing.add_node(number, point)
    for attribute, geometry, *nodes in rows:
        if not 0 <= geometry < len(_GEOMETRIES):
            raise InputError(f"MFEM's geometry {geometry} is not read")
        listing.add_cell(_GEOMETRIES[geometry], nodes, str(attribute))
    listing.tags |= {
        name: [edge for attribute in attributes for edge in listing.tags[attribute]]
        for name, attributes in boundary_sets.items()
    }
    content = listing.content(names_of_attributes)
    if vertices.may_be_curved:
        content.notes.append("its cells may be curved; only their corners are used")
        content.may_be_curved = True
    return content


def _read_sets(words: Words) -> dict[str, list[str]]:
    """Read rows of a name in quotes, the number of its attributes, and those attributes.

    A row of any other form gives no set.
    """
    rows = [words.line().split('"')[1:] for _ in range(words.count())]
    return {row[0]: row[1].split()[1:] for row in rows if len(row) == 2}


def _read_vertices(words: Words) -> _Vertices:
    """Read a table of coordinates, or a function whose first dofs belong to the vertices."""
    count = words.count()
    if words.peek() != "nodes":
        return _Vertices(words.table(count, words.count()))
    words.expect("nodes")
    words.expect("FiniteElementSpace")
    collection, dimension, ordering = (words.line().partition(":")[2].strip() for _ in range(3))
    space = _CONTINUOUS.fullmatch(collection)
    if not space:
        raise InputError(
            f"nodes in {collection[:40]!r}, as a periodic mesh has them, are not read. {_WAY_OUT}"
        )
    degree, linear = space.groups()
    values = words.numbers_until(rb"mfem_\w*end")
    is_by_point = int(ordering)
    table = (
        values.reshape(-1, int(dimension)) if is_by_point else values.reshape(int(dimension), -1).T
    )
    if len(table) < count:
        raise InputError("the file is cut short")
    return _Vertices(table[:count], may_be_curved=degree != "1" and not linear)
