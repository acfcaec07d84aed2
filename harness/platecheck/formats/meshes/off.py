"""Geomview's .off, as text."""

import re

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, polygon_blocks
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line


def read(source: Source) -> Content:
    words, faces = Words(source.text, "#"), []
    with on_line(words):
        if not re.fullmatch("(ST)?C?N?OFF", words.word()) or words.peek() == "BINARY":
            raise InputError("only OFF as text and in three dimensions is read")
        point_count, face_count = map(int, words.line().split()[:2])
        # Normals and colours may end each line.
        points = np.reshape(
            [list(map(float, words.line().split()[:3])) for _ in range(point_count)],
            (point_count, 3),
        )
        for _ in range(face_count):
            faces.append(words.numbers(words.count(), int).tolist())
            words.end_line()
        words.expect_end()
    return Content(points, polygon_blocks(faces))
