"""Reading the numbers in a Gmsh file, which has the same fields as text and as binary."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.formats.meshes.words import Words

FieldType = Literal["int", "size", "real"]
"""These stand for int, size_t and double in Gmsh's description of its format."""


class Nodes(NamedTuple):
    """The numbers (node,) that the file gives some nodes, and their coordinates (node, 3)."""

    numbers: Ints
    points: Floats

    @classmethod
    def concatenated(cls, parts: "Sequence[Nodes]") -> "Nodes":
        """Join any number of lists of nodes."""
        numbers = np.concatenate([np.zeros(0, int), *(part.numbers for part in parts)])
        points = np.vstack([np.zeros((0, 3)), *(part.points for part in parts)])
        return cls(numbers, points)


class Fields:
    """A reader of fields, which are binary if there is a `byte_order`, "<" or ">"."""

    def __init__(self, words: Words, byte_order: str = "", size_bytes: int = 8) -> None:
        self.words = words
        self.is_binary = bool(byte_order)
        self._dtypes = {
            "int": f"{byte_order}i4",
            "size": f"{byte_order}i{size_bytes}",
            "real": f"{byte_order}f8",
        }

    def array(self, count: int, field_type: FieldType) -> np.ndarray:
        """Read `count` fields of one type."""
        kind = float if field_type == "real" else int
        if self.is_binary:
            return self.words.binary(count, self._dtypes[field_type]).astype(kind)
        return self.words.numbers(count, kind)

    def table(self, rows: int, columns: int, field_type: FieldType) -> np.ndarray:
        """Read fields of one type into an array (row, column)."""
        return self.array(rows * columns, field_type).reshape(rows, columns)

    def integer(self, field_type: FieldType) -> int:
        """Read a single whole number."""
        return int(self.array(1, field_type)[0])

    def nodes(self, count: int, parameter_count: int = 0) -> Nodes:
        """Read records of a node's number, x, y, z, and parametric coordinates that are dropped."""
        if not self.is_binary:
            table = self.words.table(count, 4 + parameter_count)
            return Nodes(table[:, 0].astype(int), table[:, 1:4])
        record = [
            ("number", self._dtypes["int"]),
            ("coordinates", self._dtypes["real"], 3 + parameter_count),
        ]
        records = self.words.binary(count, record)
        return Nodes(records["number"].astype(int), records["coordinates"][:, :3].astype(float))
