"""Reading Geomview's .off, as text.

After the keyword OFF, a line counts the points and the faces. Each point has a line that starts
with x, y and z. Each face has its number of corners and then the corners, counted from 0. Normals,
colours and texture coordinates may end a line, and are skipped. The format has no tags.
"""

import re

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, polygon_blocks
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, parsing_at

_KEYWORD = re.compile("(ST)?C?N?OFF")  # the prefixes announce textures, colours and normals


def read(source: Source) -> Content:
    """Read an OFF file."""
    words = Words(source.text, comment="#")
    with parsing_at(words):
        if not _KEYWORD.fullmatch(words.word()) or words.peek() == "BINARY":
            raise InputError("only OFF as text and in three dimensions is read")
        point_count, face_count = map(int, words.line().split()[:2])
        rows = [list(map(float, words.line().split()[:3])) for _ in range(point_count)]
        points = np.reshape(rows, (point_count, 3))
        faces = []
        for _ in range(face_count):
            corner_count = words.count()
            faces.append(words.numbers(corner_count, int).tolist())
            words.end_line()
        words.expect_end()
    return Content(points, polygon_blocks(faces))
