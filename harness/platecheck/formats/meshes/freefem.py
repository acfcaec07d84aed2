"""Reading FreeFEM's .msh.

The first line counts the vertices, the triangles and the boundary edges. Their rows follow in that
order: x and y for a vertex, and the vertices, counted from 1, for a triangle or an edge. Every row
ends with a label. The labels of the edges and of the triangles are the tags.
"""

from platecheck.formats.meshes.content import CellLabels, Content, labelled
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, parsing_at


def read(source: Source) -> Content:
    """Read a file that FreeFEM's `savemesh` has written."""
    words = Words(source.text)
    with parsing_at(words):
        vertex_count = words.count()
        triangle_count = words.count()
        edge_count = words.count()
        vertices = words.table(vertex_count, 3)
        triangles = words.table(triangle_count, 4, int)
        edges = words.table(edge_count, 3, int)
        words.expect_end()
    tags = labelled(edges[:, :2] - 1, edges[:, 2])
    block = ("triangle", triangles[:, :3] - 1)
    return Content(vertices[:, :2], [block], tags, cell_labels=[CellLabels(block, triangles[:, 3])])
