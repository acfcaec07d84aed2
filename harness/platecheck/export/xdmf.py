"""Writing XDMF as DOLFINx reads it: one type of element in each grid, and the data inline.

The first grid has the points, which the others include. They have two coordinates, since with three
DOLFINx would take the plate for a surface in space.
"""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import meshio
import numpy as np

_GRID_NAMES = {1: "point_supports", 2: "facet_tags", 3: "Grid", 4: "Grid"}
_TOPOLOGIES = {1: "Polyvertex", 2: "Polyline", 3: "Triangle", 4: "Quadrilateral"}
"""Both tables go by the number of an element's corners."""


def write_xdmf(path: str, content: meshio.Mesh) -> None:
    """Write each block of elements as a grid, with its tags from the cell array `group`."""
    root = Element("Xdmf", {"Version": "3.0", "xmlns:xi": "http://www.w3.org/2001/XInclude"})
    domain = SubElement(root, "Domain")
    blocks = zip(content.cells, content.cell_data["group"], strict=True)
    for block, tags in sorted(blocks, key=lambda pair: -pair[0].dim):
        count, corners = block.data.shape
        grid = SubElement(domain, "Grid", Name=_GRID_NAMES[corners], GridType="Uniform")
        topology = SubElement(
            grid,
            "Topology",
            TopologyType=_TOPOLOGIES[corners],
            NumberOfElements=str(count),
            NodesPerElement=str(corners),
        )
        _add_array(topology, block.data)
        if block.dim == 2:
            _add_array(SubElement(grid, "Geometry", GeometryType="XY"), content.points[:, :2])
        else:
            SubElement(grid, "xi:include", xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)")
        group = SubElement(grid, "Attribute", Name="group", AttributeType="Scalar", Center="Cell")
        _add_array(group, tags[:, None])
    indent(root)
    Path(path).write_bytes(tostring(root, "utf-8", xml_declaration=True))


def _add_array(parent: Element, array: np.ndarray) -> None:
    """Add a table (row, column) as text, with all its digits."""
    item = SubElement(
        parent,
        "DataItem",
        Dimensions=" ".join(map(str, array.shape)),
        NumberType="Float" if array.dtype.kind == "f" else "Int",
        Precision=str(array.itemsize),
        Format="XML",
    )
    item.text = "\n".join(" ".join(map(repr, row)) for row in array.tolist())
