"""AVS UCD, as deal.II reads and writes it. A line's material is its tag."""

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line, real

_TYPES = {
    **{"pt": "vertex", "line": "line", "tri": "triangle", "quad": "quad"},
    **{"tet": "tetra", "hex": "hexahedron", "prism": "wedge", "pyr": "pyramid"},
}


def read(source: Source) -> Content:
    words, listing = Words(source.text, "#"), Listing()
    with on_line(words):
        node_count, cell_count, *data_counts = map(int, words.line().split())
        for _ in range(node_count):
            number, *point = words.line().split()
            listing.add_node(int(number), list(map(real, point[:3])))
        for _ in range(cell_count):
            _, tag, kind, *nodes = words.line().split()
            if kind.lower() not in _TYPES:
                raise InputError(f"unknown cell type {kind[:20]!r}")
            listing.add_cell(_TYPES[kind.lower()], nodes, str(int(tag)))
        if not any(data_counts):
            words.expect_end()
    return listing.content()
