"""Reading the polygons in Wavefront's .obj.

Each line is a statement, which a backslash at its end continues. `v` gives a point, perhaps with a
weight or a colour after it. `f` gives a face, with each corner as vertex/texture/normal. Vertices
count from 1, or backwards from the latest one if they are negative. Free-form surfaces and calls of
other files are refused, and all other statements are skipped. No tags are read.
"""

import re

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, polygon_blocks
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, parsing_at


def read(source: Source) -> Content:
    """Read an OBJ file."""
    without_comments = re.sub("#.*", "", source.text)
    words = Words(re.sub(r"\\[ \t]*\n", " ", without_comments))
    points: list[list[float]] = []
    faces = []
    with parsing_at(words):
        while words.peek():
            keyword, *fields = words.line().split()
            if keyword == "v":
                x, y, z = map(float, [*fields, "0"][:3])
                points.append([x, y, z])
            elif keyword in ("f", "fo"):
                numbers = [int(field.partition("/")[0]) for field in fields]
                faces.append(
                    [number + len(points) if number < 0 else number - 1 for number in numbers]
                )
            elif keyword in ("surf", "call"):
                raise InputError(
                    f"the statement {keyword!r} is not read. "
                    "Export the surface as polygons, in one file"
                )
    return Content(np.reshape(points, (-1, 3)), polygon_blocks(faces))
