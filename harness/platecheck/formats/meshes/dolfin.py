"""Reading the XML meshes of legacy DOLFIN, if their cells are triangles.

<mesh> holds <vertices> and <cells>, whose entries each have an index from 0. In its <domains>, a
<mesh_value_collection> of dimension 1 marks edges, each by a cell and the number of a side. One of
dimension 2 marks cells. These markers are the tags.
"""

import re
from xml.etree.ElementTree import Element

import numpy as np

from platecheck.arrays import Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import CellLabels, Content, Tags, labelled, united
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.xml_tree import attribute, child, parse_xml

# DOLFIN sorts a cell's vertices, and gives each side the number of the vertex opposite it.
_ENDS_OF_SIDE = np.array([[1, 2], [0, 2], [0, 1]])
_INDEX = re.compile(r"\d{1,18}")
_VALUE = re.compile(r"-?\d{1,20}")


def read(source: Source) -> Content:
    """Read a DOLFIN XML file."""
    mesh = child(parse_xml(source.text), "mesh")
    cell_type = attribute(mesh, "celltype")
    if cell_type != "triangle":
        raise InputError(
            f"only DOLFIN's meshes of triangles are read, and this one's cells are {cell_type[:30]}"
        )
    vertices = child(mesh, "vertices")
    dimension = int(attribute(mesh, "dim"))
    points = _table(vertices, ["x", "y", "z"][:dimension], float)
    cells = _table(child(mesh, "cells"), ["v0", "v1", "v2"], int)
    collections = mesh.iterfind("domains/mesh_value_collection[@dim='1']")
    tags = united(_tags(markers, cells) for markers in collections)
    labels = [
        _cell_labels(markers, cells, array=f"domains{number}")
        for number, markers in enumerate(
            mesh.iterfind("domains/mesh_value_collection[@dim='2']"), 1
        )
    ]
    return Content(points, [("triangle", cells)], tags, cell_labels=labels)


def _cell_labels(markers: Element, cells: Ints, array: str) -> CellLabels:
    """Read the markers of cells. If one is faulty there are none, since the mesh needs none."""
    rows = [(marker.get("cell_index", ""), marker.get("value", "")) for marker in markers]
    if not all(
        _INDEX.fullmatch(index) and int(index) < len(cells) and _VALUE.fullmatch(value)
        for index, value in rows
    ):
        rows = []
    marked_cells = np.array([int(index) for index, _ in rows], int)
    labels = [int(value) for _, value in rows]
    return CellLabels(("triangle", cells[marked_cells]), labels, array=array)


def _tags(markers: Element, cells: Ints) -> Tags:
    rows = [
        [int(attribute(marker, name)) for name in ("cell_index", "local_entity", "value")]
        for marker in markers
    ]
    marked_cells, sides, labels = np.array(rows, int).reshape(-1, 3).T
    corners = np.sort(cells[marked_cells], axis=1)
    edges = np.take_along_axis(corners, _ENDS_OF_SIDE[sides], axis=1)
    return labelled(edges, labels)


def _table(parent: Element, columns: list[str], kind: type) -> np.ndarray:
    """Return the attributes `columns` of an element's children, as (child, column) by index."""
    rows = {
        int(attribute(entry, "index")): [kind(attribute(entry, name)) for name in columns]
        for entry in parent
    }
    size = len(parent)
    if int(attribute(parent, "size")) != size or sorted(rows) != list(range(size)):
        raise InputError(
            f"the entries of <{parent.tag}> are not numbered from 0 up to their declared size"
        )
    return np.array([rows[index] for index in range(size)], kind).reshape(size, len(columns))
