"""Reading AVS UCD, as deal.II reads and writes it.

The first line counts the nodes, the cells, and three kinds of data. Each node then has a line of
its number and its coordinates, and each cell a line of its number, its material, its type and its
nodes. The data that may follow is not read. The material of a line or a cell is its tag.
"""

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, parsing_at, real

_SHAPES = {
    "pt": "vertex",
    "line": "line",
    "tri": "triangle",
    "quad": "quad",
    "tet": "tetra",
    "hex": "hexahedron",
    "prism": "wedge",
    "pyr": "pyramid",
}


def read(source: Source) -> Content:
    """Read a UCD file."""
    words = Words(source.text, comment="#")
    listing = Listing()
    with parsing_at(words):
        node_count, cell_count, *data_counts = map(int, words.line().split())
        for _ in range(node_count):
            number, *point = words.line().split()
            listing.add_node(int(number), list(map(real, point[:3])))
        for _ in range(cell_count):
            _, material, cell_type, *nodes = words.line().split()
            if cell_type.lower() not in _SHAPES:
                raise InputError(f"unknown cell type {cell_type[:20]!r}")
            listing.add_cell(_SHAPES[cell_type.lower()], nodes, tag=str(int(material)))
        if not any(data_counts):
            words.expect_end()
    return listing.content()
