"""FreeFEM's .msh. The labels of boundary edges are the tags."""

from platecheck.formats.meshes.content import Content, labelled
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line


def read(source: Source) -> Content:
    words = Words(source.text)
    with on_line(words):
        counts = words.count(), words.count(), words.count()
        # Each row ends with a label.
        points, cells, edges = (
            words.table(counts[0], 3),
            words.table(counts[1], 4, int),
            words.table(counts[2], 3, int),
        )
        words.expect_end()
    return Content(
        points[:, :2], [("triangle", cells[:, :3] - 1)], labelled(edges - 1, edges[:, 2])
    )
