"""The nodes and elements of Gmsh 1 and 2, where each element carries its physical group."""

from collections import defaultdict

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.gmsh.elements import Elements, Numbers, element_type


def nodes(numbers: Numbers, is_parametric: bool) -> tuple[Ints, Floats]:
    count = numbers.words.count()
    numbers.words.end_line()
    if not is_parametric:
        return numbers.nodes(count)
    records = []
    for _ in range(count):
        records.append(numbers.nodes(1))
        dimension = numbers.several(2, "int")[0]
        numbers.several(dimension if dimension in (1, 2) else 0, "real")
    return np.concatenate([number for number, _ in records]), np.vstack(
        [point for _, point in records]
    )


def elements(numbers: Numbers, is_version_1: bool, known: Ints) -> list[Elements]:
    """`known` are the nodes' numbers."""
    count = numbers.words.count()
    numbers.words.end_line()
    if numbers.is_binary:
        return _binary_elements(numbers, count)
    rows: dict[tuple[int, bool], list[list[int]]] = defaultdict(list)
    defined = set(known.tolist())
    for _ in range(count):
        _, kind, *rest = map(int, numbers.words.line().split())
        # Version 1: group, entity, number of nodes. Version 2: number of tags, group, entity, partitions.
        group, own = (
            (rest[:1], rest[3:])
            if is_version_1
            else (rest[1 : 1 + min(rest[0], 1)], rest[1 + rest[0] :])
        )
        if len(own) != element_type(kind)[1]:
            raise InputError(
                f"this is not an element of type {kind}, which has {element_type(kind)[1]} nodes"
            )
        if not defined.issuperset(own):
            raise InputError(f"node {min(set(own) - defined)} is not defined")
        rows[kind, bool(group)].append(group + own)
    return [
        _block(kind, np.array(table, int), has_group) for (kind, has_group), table in rows.items()
    ]


def _binary_elements(numbers: Numbers, count: int) -> list[Elements]:
    tables: dict[tuple[int, int], list[Ints]] = defaultdict(list)
    while count > 0:
        kind, size, tag_count = numbers.several(3, "int").tolist()
        width = 1 + tag_count + element_type(kind)[1]
        tables[kind, tag_count].append(
            numbers.several(size * width, "int").reshape(size, width)[:, 1:]
        )
        count -= size
    return [
        _block(kind, np.vstack(parts), tag_count > 0) for (kind, tag_count), parts in tables.items()
    ]


def _block(kind: int, table: Ints, has_group: bool) -> Elements:
    """Each row starts with the group, if there is one, and ends with the nodes."""
    shape, count = element_type(kind)
    return Elements(shape, table[:, -count:], table[:, 0] if has_group else None)
