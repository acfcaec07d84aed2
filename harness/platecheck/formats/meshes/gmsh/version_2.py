"""Reading the nodes and elements of Gmsh 1 and 2, where each element carries its physical group.

Both sections start with a count, which is text even in a binary file. A node has its number, x, y
and z. In $ParametricNodes, the dimension and the number of its entity follow, and then one
parameter on a curve, or two on a surface. An element has

    version 1:  number, type, group, entity, count of nodes, nodes
    version 2:  number, type, count of tags, tags, nodes

where the tags are the group, the entity and the partitions. A binary file has blocks of elements.
Each starts with their type, their count and their count of tags, which the elements then leave out.
"""

from collections import defaultdict

import numpy as np

from platecheck.arrays import Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.gmsh.elements import Elements, element_type
from platecheck.formats.meshes.gmsh.fields import Fields, Nodes


def read_nodes(fields: Fields, is_parametric: bool) -> Nodes:
    """Read a section of nodes."""
    count = fields.words.count()
    fields.words.end_line()
    if not is_parametric:
        return fields.nodes(count)
    records = []
    for _ in range(count):
        records.append(fields.nodes(1))
        dimension, _ = fields.array(2, "int")
        if dimension in (1, 2):
            fields.array(dimension, "real")
    return Nodes.concatenated(records)


def read_elements(fields: Fields, node_numbers: Ints, is_version_1: bool) -> list[Elements]:
    """Read a section of elements.

    In text, each is checked against `node_numbers` at once, so that an error can name its line.
    """
    count = fields.words.count()
    fields.words.end_line()
    if fields.is_binary:
        return _read_binary_elements(fields, count)
    defined = set(node_numbers.tolist())
    rows: dict[tuple[int, bool], list[list[int]]] = defaultdict(list)
    for _ in range(count):
        _, kind, *rest = map(int, fields.words.line().split())
        if is_version_1:
            tags = rest[:2]
            nodes = rest[3:]
        else:
            tag_count = rest[0]
            tags = rest[1 : 1 + tag_count]
            nodes = rest[1 + tag_count :]
        node_count = element_type(kind).node_count
        if len(nodes) != node_count:
            raise InputError(f"this is not an element of type {kind}, which has {node_count} nodes")
        if not defined.issuperset(nodes):
            raise InputError(f"node {min(set(nodes) - defined)} is not defined")
        rows[kind, bool(tags)].append(tags[:1] + nodes)
    return [
        _block(kind, np.array(table, int), has_group) for (kind, has_group), table in rows.items()
    ]


def _read_binary_elements(fields: Fields, count: int) -> list[Elements]:
    tables: dict[tuple[int, int], list[Ints]] = defaultdict(list)
    while count > 0:
        kind, block_size, tag_count = fields.array(3, "int").tolist()
        width = 1 + tag_count + element_type(kind).node_count
        table = fields.table(block_size, width, "int")
        tables[kind, tag_count].append(table[:, 1:])
        count -= block_size
    return [
        _block(kind, np.vstack(parts), has_group=tag_count > 0)
        for (kind, tag_count), parts in tables.items()
    ]


def _block(kind: int, table: Ints, has_group: bool) -> Elements:
    """Build a block from rows that start with the group, if any, and end with the nodes."""
    shape, node_count = element_type(kind)
    return Elements(shape, table[:, -node_count:], [table[:, 0]] if has_group else [])
