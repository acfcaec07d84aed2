"""The XML of the old DOLFIN. The markers of edges in its <domains> are the tags."""

from xml.etree.ElementTree import Element

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, labelled, united
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.xml_tree import attribute, child, parse_xml

_OPPOSITE = np.array([[1, 2], [0, 2], [0, 1]])


def read(source: Source) -> Content:
    mesh = child(parse_xml(source.text), "mesh")
    if (kind := attribute(mesh, "celltype")) != "triangle":
        raise InputError(
            f"only DOLFIN's meshes of triangles are read, and this one's cells are {kind[:30]}"
        )
    points = _table(child(mesh, "vertices"), list("xyz"[: int(attribute(mesh, "dim"))]), float)
    cells, tags = _table(child(mesh, "cells"), ["v0", "v1", "v2"], int), []
    for markers in mesh.iterfind("domains/mesh_value_collection[@dim='1']"):
        rows = [
            [int(attribute(own, name)) for name in ("cell_index", "local_entity", "value")]
            for own in markers
        ]
        cell, side, labels = np.array(rows, int).reshape(-1, 3).T
        # DOLFIN sorts a cell's vertices, and numbers each side by the one opposite.
        tags.append(
            labelled(
                np.take_along_axis(np.sort(cells[cell], axis=1), _OPPOSITE[side], axis=1), labels
            )
        )
    return Content(points, [("triangle", cells)], united(tags))


def _table(parent: Element, columns: list[str], kind: type) -> np.ndarray:
    rows = {
        int(attribute(own, "index")): [kind(attribute(own, name)) for name in columns]
        for own in parent
    }
    if int(attribute(parent, "size")) != len(parent) or sorted(rows) != list(range(len(parent))):
        raise InputError(
            f"the entries of <{parent.tag}> are not numbered from 0 up to their declared size"
        )
    return np.array([rows[index] for index in range(len(rows))], kind).reshape(
        len(rows), len(columns)
    )
