"""MATLAB's arrays as text files: NAME_c4n.dat and NAME_n4e.dat, perhaps with NAME_n4sDb.dat and NAME_n4sNb.dat."""

import re

import numpy as np

from platecheck.errors import InputError, located
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.matlab import mesh_in
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import on_line, real

NAME = re.compile(r"(?i)(.*)(c4n|n4e|n4sDb|n4sNb)(\.(?:dat|txt|csv))")


def read(source: Source) -> Content:
    found, arrays = NAME.fullmatch(source.name), {}
    assert found is not None
    for array in ("c4n", "n4e", "n4sDb", "n4sNb"):
        name = found[1] + array + found[3]
        if array in ("c4n", "n4e") or source.find(name):
            own = source if array.lower() == found[2].lower() else source.refer(name)
            with located(name):
                arrays[array] = _table(own.text)
    return mesh_in(arrays)


def _table(text: str) -> np.ndarray:
    """As MATLAB's `load` reads it."""
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if fields := re.sub("[,;]", " ", re.sub("[%#].*", "", line)).split():
            with on_line(f"line {number}"):
                rows.append(list(map(real, fields)))
                if len(fields) != len(rows[0]):
                    raise InputError(
                        f"it has {len(fields)} numbers, and the first row has {len(rows[0])}"
                    )
    return np.array(rows)
