"""Reading a mesh whose MATLAB arrays are saved as text, one to a file.

NAME_c4n.dat has the coordinates of the nodes, and NAME_n4e.dat the nodes of the elements. The
optional NAME_n4sDb.dat and NAME_n4sNb.dat have the Dirichlet and the Neumann edges, which become
tags. Any of the four files stands for the mesh. `matlab` interprets the arrays.
"""

import re

import numpy as np

from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.matlab import mesh_in
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import parsing_at, real

FILE_NAME = re.compile(r"(?i)(.*)(c4n|n4e|n4sDb|n4sNb)(\.(?:dat|txt|csv))")
_REQUIRED = ("c4n", "n4e")
_OPTIONAL = ("n4sDb", "n4sNb")


def read(source: Source) -> Content:
    """Read the mesh that a file belongs to, whose name must match `FILE_NAME`."""
    found = FILE_NAME.fullmatch(source.name)
    assert found is not None
    prefix, given_array, suffix = found.groups()
    arrays = {}
    for array in (*_REQUIRED, *_OPTIONAL):
        name = prefix + array + suffix
        if array in _REQUIRED or source.find(name):
            file = source if array.lower() == given_array.lower() else source.refer(name)
            with located(name):
                arrays[array] = _table(file.text)
    return mesh_in(arrays)


def _table(text: str) -> np.ndarray:
    """Read rows of numbers as MATLAB's `load` does, between blanks, commas or semicolons."""
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        without_comment = re.sub("[%#].*", "", line)
        fields = re.sub("[,;]", " ", without_comment).split()
        if not fields:
            continue
        with parsing_at(f"line {number}"):
            rows.append(list(map(real, fields)))
            if len(fields) != len(rows[0]):
                raise InputError(
                    f"it has {len(fields)} numbers, and the first row has {len(rows[0])}"
                )
    return np.array(rows)
