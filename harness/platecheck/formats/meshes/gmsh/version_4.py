"""The entities, nodes and elements of Gmsh 4, where an element is in the physical groups of its entity."""

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.formats.meshes.gmsh.elements import Elements, Numbers, element_type

Entity = tuple[int, int]
"""Its dimension and its number."""


class Reader:
    def __init__(self, numbers: Numbers, is_4_0: bool) -> None:
        self.numbers, self.is_4_0 = numbers, is_4_0
        self.groups: dict[Entity, list[int]] = {}
        self.parents: dict[Entity, Entity] = {}
        """The entity that each one of a partitioned mesh was cut from."""
        self.partition_count = 0
        self.partitions: dict[Entity, list[int]] = {}
        self.meshed: set[Entity] = set()

    def entities(self, are_partitioned: bool) -> None:
        numbers = self.numbers
        if are_partitioned:
            self.partition_count = numbers.one("size")
            numbers.several(2 * numbers.one("size"), "int")  # ghost entities
        for dimension, count in enumerate(numbers.several(4, "size")):
            for _ in range(count):
                entity = parent = dimension, numbers.one("int")
                if are_partitioned:
                    self.parents[entity] = parent = numbers.one("int"), numbers.one("int")
                    self.partitions[entity] = self._list()
                numbers.several(6 if dimension or self.is_4_0 else 3, "real")  # its bounding box
                groups = self._list()
                # The border between two partitions has the groups of the surface that it cuts.
                self.groups[entity] = groups if parent[0] == dimension else []
                if dimension:
                    self._list()  # its boundary

    def nodes(self) -> tuple[Ints, Floats]:
        numbers, blocks = self.numbers, [(np.zeros(0, int), np.zeros((0, 3)))]
        for _ in range(self._block_count()):
            (dimension, _), is_parametric, count = self._block_header()
            parameters = dimension if is_parametric else 0
            if self.is_4_0:
                blocks.append(numbers.nodes(count, parameters))
            else:
                own = numbers.several(count, "size")
                points = numbers.several(count * (3 + parameters), "real").reshape(
                    count, 3 + parameters
                )
                blocks.append((own, points[:, :3]))
        return np.concatenate([own for own, _ in blocks]), np.vstack(
            [points for _, points in blocks]
        )

    def elements(self) -> list[Elements]:
        blocks = []
        for _ in range(self._block_count()):
            entity, kind, count = self._block_header()
            shape, size = element_type(kind)
            table = self.numbers.several(count * (1 + size), "int" if self.is_4_0 else "size")
            nodes = table.reshape(count, 1 + size)[:, 1:]
            groups = self.groups.get(entity, []) if shape == "line" else []
            blocks += [Elements(shape, nodes, np.full(count, group)) for group in groups]
            blocks += [] if groups else [Elements(shape, nodes, None)]
            self.meshed |= {entity} if count else set()
        return blocks

    def notes(self) -> list[str]:
        """What the model has and the file lacks."""
        present = {
            number
            for entity in self.meshed
            if entity[0] == 2
            for number in self.partitions.get(entity, [])
        }
        if len(present) < self.partition_count:
            return [f"it holds only {len(present)} of the mesh's {self.partition_count} partitions"]
        meshed = self.meshed | {self.parents.get(entity) for entity in self.meshed}
        if empty := [
            str(entity[1]) for entity in self.groups if entity[0] == 2 and entity not in meshed
        ]:
            cause = "With physical groups, Gmsh saves a surface only if it is in one"
            return [f"it has no cells on the model's surface {', '.join(empty[:10])}. {cause}"]
        return []

    def _list(self) -> list[int]:
        return self.numbers.several(self.numbers.one("size"), "int").tolist()

    def _block_count(self) -> int:
        return int(self.numbers.several(2 if self.is_4_0 else 4, "size")[0])

    def _block_header(self) -> tuple[Entity, int, int]:
        first, second, kind = self.numbers.several(3, "int").tolist()
        return (second, first) if self.is_4_0 else (first, second), kind, self.numbers.one("size")
