"""Nodes and cells that a file lists one by one, under numbers of its own."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, node_set_tags, united

_NODE_COUNTS = {"line": (2, 3), "triangle": (3, 6), "quad": (4, 8, 9)}


class Listing:
    def __init__(self) -> None:
        self.index: dict[int, int] = {}
        """For each node's number, its place among the points."""
        self.points: list[Sequence[float]] = []
        self.cells: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
        self.tags: dict[str, list[list[int]]] = defaultdict(list)
        self.node_sets: dict[str, list[int]] = defaultdict(list)

    def add_node(self, number: int, point: Sequence[float]) -> None:
        if number in self.index:
            raise InputError(f"node {number} is defined twice")
        self.index[number] = len(self.points)
        x, y, *z = point
        self.points.append([x, y, z[0] if z else 0])

    def places(self, numbers: Iterable[str | int]) -> list[int]:
        try:
            return [self.index[int(number)] for number in numbers]
        except KeyError as error:
            raise InputError(f"node {error} is not defined") from None

    def add_cell(self, kind: str, numbers: Sequence[str | int], tag: str = "") -> list[int]:
        """Returns the cell's points. Only a line keeps its tag."""
        if len(numbers) not in _NODE_COUNTS.get(kind, [len(numbers)]):
            raise InputError(f"a {kind} cannot have {len(numbers)} nodes")
        nodes = self.places(numbers)
        self.cells[kind, len(nodes)].append(nodes)
        if kind == "line" and tag:
            self.tags[tag].append(nodes[:2])
        return nodes

    def content(self) -> Content:
        blocks = [(kind, np.array(cells, int)) for (kind, _), cells in self.cells.items()]
        tags = {tag: np.array(edges, int).reshape(-1, 2) for tag, edges in self.tags.items()}
        return Content(
            np.reshape(self.points, (-1, 3)),
            blocks,
            united([tags, node_set_tags(blocks, self.node_sets)]),
        )
