"""Gmsh's .msh in versions 1, 2 and 4, as text or binary. The physical groups of lines are the tags."""

import codecs
import re

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, by_type, physical_tags, united
from platecheck.formats.meshes.gmsh import version_2, version_4
from platecheck.formats.meshes.gmsh.elements import Elements, Numbers
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line
from platecheck.formats.text import decode

_BINARY = re.compile(rb"\$MeshFormat\s+\S+\s+1\s")
_NODES, _ELEMENTS = ("nod", "nodes", "parametricnodes"), ("elm", "elements")


def read(source: Source) -> Content:
    is_binary = _BINARY.search(source.data[:65536])
    words = Words(source.data.removeprefix(codecs.BOM_UTF8) if is_binary else source.text)
    version, numbers, names = 1.0, Numbers(words), dict[int, str]()
    model = version_4.Reader(numbers, is_4_0=False)
    nodes: list[tuple[Ints, Floats]] = [(np.zeros(0, int), np.zeros((0, 3)))]
    blocks: list[Elements] = []
    with on_line(words):
        while section := _next_section(words):
            if (
                section == "meshformat" and version == 1
            ):  # it comes again in front of appended fields
                version, numbers = _format(words)
                model = version_4.Reader(numbers, is_4_0=version == 4)
            elif section == "physicalnames":
                names |= _names_of_curves(words)
            elif section in ("entities", "partitionedentities") and version >= 4:
                model.entities(are_partitioned=section != "entities")
            elif section in _NODES:
                nodes.append(
                    model.nodes()
                    if version >= 4
                    else version_2.nodes(numbers, section == _NODES[2])
                )
            elif section in _ELEMENTS:
                known = np.concatenate([own for own, _ in nodes])
                blocks += (
                    model.elements()
                    if version >= 4
                    else version_2.elements(numbers, version == 1, known)
                )
            else:  # the format says to skip these: fields, periodic links, comments
                words.skip_to(rb"(?i)\$End" + re.escape(section.encode()))
                if not words.peek() and blocks:
                    break
            words.expect(f"$End{section.title()}")
        if not blocks and not re.search(rb"(?i)\$EndEl", words.data):
            raise InputError("the file is cut short: it has no $Elements")
    content = _content(
        np.concatenate([own for own, _ in nodes]), np.vstack([x for _, x in nodes]), blocks, names
    )
    content.notes += model.notes()
    return content


def _next_section(words: Words) -> str:
    words.skip_to(rb"(?m)^[ \t]*\$\w")
    return words.end_line().split()[0][1:].lower() if words.peek() else ""


def _format(words: Words) -> tuple[float, Numbers]:
    version, is_binary, size_bytes = float(words.word()), words.count(), words.count()
    if not (2 <= version < 3 or 4 <= version <= 4.1) or (is_binary and size_bytes not in (4, 8)):
        raise InputError(
            f"Gmsh's format {version:g} is not read. Convert it with `gmsh FILE -save -format msh41`"
        )
    if not is_binary:
        return version, Numbers(words)
    words.end_line()
    return version, Numbers(words, "<" if words.binary(1, "<i4")[0] == 1 else ">", size_bytes)


def _names_of_curves(words: Words) -> dict[int, str]:
    """Before version 2.1, a name had no dimension."""
    names = {}
    for _ in range(words.count()):
        words.skip_to(rb"\S")
        start = words.position
        words.line()
        found = re.fullmatch(
            r'(?:(\d)\s+)?(-?\d+)\s+"?(.*?)"?', decode(words.data[start : words.position]).strip()
        )
        if not found:
            raise InputError("expected a dimension, a number and a name")
        if found[1] in ("1", None):
            names[int(found[2])] = found[3]
    return names


def _content(
    numbers: Ints, points: Floats, blocks: list[Elements], names: dict[int, str]
) -> Content:
    order = np.argsort(numbers, kind="stable")
    ordered = numbers[order]
    if len(twice := ordered[1:][np.diff(ordered) == 0]):
        raise InputError(f"node {twice[0]} is defined twice")

    def places(nodes: Ints) -> Ints:
        found = np.searchsorted(ordered, nodes)
        if (
            len(absent := nodes[np.append(ordered, -1)[found] != nodes])
            or (found == len(order)).any()
        ):
            raise InputError(f"node {absent[0] if len(absent) else -1} is not defined")
        return order[found]

    lines = [block for block in blocks if block.shape == "line"]
    tags = united(
        physical_tags(places(nodes), group, names) for _, nodes, group in lines if group is not None
    )
    cells = [
        (shape, places(_without_copies(nodes, group)))
        for shape, nodes, group in blocks
        if shape != "line"
    ]
    return Content(points, by_type(cells), tags)


def _without_copies(cells: Ints, group: Ints | None) -> Ints:
    """Versions 1 and 2 write a cell once for each of its physical groups, reversed if it enters one reversed."""
    if group is None or len(np.unique(group)) < 2:
        return cells
    _, first, inverse = np.unique(
        np.sort(cells, axis=1), axis=0, return_index=True, return_inverse=True
    )
    original = first[inverse.ravel()]
    return cells[(original == np.arange(len(cells))) | (group == group[original])]
