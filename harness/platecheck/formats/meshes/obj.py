"""Wavefront's .obj, with polygons only."""

import re

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, polygon_blocks
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line


def read(source: Source) -> Content:
    words, points, faces = (
        Words(re.sub(r"\\[ \t]*\n", " ", re.sub("#.*", "", source.text))),
        list[list[float]](),
        [],
    )
    with on_line(words):
        while words.peek():
            keyword, *fields = words.line().split()
            if keyword == "v":  # a weight or a colour may follow
                x, y, z = map(float, [*fields, "0"][:3])
                points.append([x, y, z])
            elif keyword in ("f", "fo"):  # vertex/texture/normal, and from the end if negative
                numbers = [int(field.partition("/")[0]) for field in fields]
                faces.append(
                    [number + len(points) if number < 0 else number - 1 for number in numbers]
                )
            elif keyword in ("surf", "call"):
                raise InputError(
                    f"the statement {keyword!r} is not read. Export the surface as polygons, in one file"
                )
    return Content(np.reshape(points, (-1, 3)), polygon_blocks(faces))
