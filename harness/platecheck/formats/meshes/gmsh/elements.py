"""Gmsh's types of element, and its numbers as text or bytes."""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.words import Words

# For each shape, Gmsh's types with their numbers of nodes.
_NODE_COUNTS = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangle": {
        2: 3,
        9: 6,
        20: 9,
        21: 10,
        22: 12,
        23: 15,
        24: 15,
        25: 21,
        42: 28,
        43: 36,
        44: 45,
        45: 55,
        46: 66,
    },
    "quad": {
        3: 4,
        16: 8,
        10: 9,
        39: 12,
        36: 16,
        40: 16,
        41: 20,
        37: 25,
        38: 36,
        47: 49,
        48: 64,
        49: 81,
        50: 100,
    },
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    "hexahedron": {5: 8, 17: 20, 12: 27, 92: 64, 93: 125},
    "wedge": {6: 6, 18: 15, 13: 18},
    "pyramid": {7: 5, 19: 13, 14: 14},
}
_TYPES = {
    kind: (shape, count) for shape, counts in _NODE_COUNTS.items() for kind, count in counts.items()
}


def element_type(kind: int) -> tuple[str, int]:
    """Its shape, and its number of nodes."""
    if kind not in _TYPES:
        raise InputError(
            f"Gmsh's element type {kind} is not read. Mesh with triangles or quadrilaterals"
        )
    return _TYPES[kind]


class Elements(NamedTuple):
    shape: str
    nodes: Ints
    """(element, node), by the file's numbers."""
    group: Ints | None
    """(element,): a physical group. Elements that are in several appear once for each."""


class Numbers:
    """The same fields stand in text files and in binary ones."""

    def __init__(self, words: Words, byte_order: str = "", size_bytes: int = 8) -> None:
        self.words, self.is_binary = words, bool(byte_order)
        self._types = {
            "int": f"{byte_order}i4",
            "size": f"{byte_order}i{size_bytes}",
            "real": f"{byte_order}f8",
        }

    def several(self, count: int, field: str) -> np.ndarray:
        kind = float if field == "real" else int
        if self.is_binary:
            return self.words.binary(count, self._types[field]).astype(kind)
        return self.words.numbers(count, kind)

    def one(self, field: str) -> int:
        return int(self.several(1, field)[0])

    def nodes(self, count: int, parameters: int = 0) -> tuple[Ints, np.ndarray]:
        """Records of a number and a point."""
        if not self.is_binary:
            table = self.words.table(count, 4 + parameters)
            return table[:, 0].astype(int), table[:, 1:4]
        records = self.words.binary(
            count, [("n", self._types["int"]), ("x", self._types["real"], 3 + parameters)]
        )
        return records["n"].astype(int), records["x"][:, :3].astype(float)
