"""Triangle's .node and .ele. The tags are the markers in the .edge or .poly beside them, or else the vertices'."""

from pathlib import Path

import numpy as np

from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import Content, labelled, outer_sides, whole
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line


def read(source: Source) -> Content:
    stem = Path(source.name).stem
    if not source.find(f"{stem}.ele"):
        raise InputError(
            f"there is no {stem}.ele with the triangles. Make it with `triangle -pq`, and give that file"
        )

    def words_of(suffix: str) -> Words:
        return Words((source if source.suffix == suffix else source.refer(stem + suffix)).text, "#")

    words = words_of(".node")
    with located(f"{stem}.node"), on_line(words):
        nodes, has_markers = _nodes(words)
        words.expect_end()
        first = int(nodes[0, 0])
        if not np.array_equal(nodes[:, 0], first + np.arange(len(nodes))):
            raise InputError("the vertices are not numbered one after another")
    words = words_of(".ele")
    with located(f"{stem}.ele"), on_line(words):
        count, size, attributes = _header(words, 3, 0)
        if size not in (3, 6):
            raise InputError(f"a triangle cannot have {size} nodes")
        cells = whole(words.table(count, 1 + size + attributes)[:, 1 : 1 + size]) - first
        words.expect_end()
    content = Content(nodes[:, 1:3], [("triangle", cells)])

    for suffix in (own for own in (".edge", ".poly") if source.find(stem + own)):
        words = words_of(suffix)
        with located(stem + suffix), on_line(words):
            if suffix == ".poly" and len(_nodes(words)[0]):
                continue  # it lists vertices of its own, so it is Triangle's input
            count, markers = _header(words, 0)
            if markers:
                edges = words.table(count, 4, int)
                content.tags = labelled(edges[:, 1:3] - first, edges[:, 3])
                return content
    if has_markers and 0 <= cells.min(initial=0) <= cells.max(initial=0) < len(nodes):
        sides = outer_sides(content.blocks)
        start, end = whole(nodes[:, -1])[sides].T
        content.tags = labelled(sides[start == end], start[start == end])
        if mixed := (start != end).sum():
            way_out = "With `triangle -e`, the edges get markers of their own"
            content.notes.append(
                f"{mixed} boundary edges join vertices with different markers, and have no tag. {way_out}"
            )
    return content


def _header(words: Words, *defaults: int) -> list[int]:
    """A count, and fields that may be left out."""
    fields = list(map(int, words.line().split()))
    return [*fields, *defaults[len(fields) - 1 :]]


def _nodes(words: Words) -> tuple[np.ndarray, bool]:
    """Rows of a number, x, y, attributes and perhaps a marker."""
    count, dimension, attributes, markers = _header(words, 2, 0, 0)
    if dimension != 2:
        raise InputError("this is a volume mesh of TetGen's, not a plate")
    return words.table(count, 3 + attributes + markers), bool(markers)
