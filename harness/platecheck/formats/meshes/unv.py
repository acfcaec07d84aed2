"""I-DEAS universal files, as Salome and Gmsh write them. Groups of lines or of nodes are the tags."""

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line

_NODES, _ELEMENTS, _GROUPS = ("781", "2411"), "2412", ("2435", "2452", "2467", "2477")
_OLDER = ("15", "71", "780", "752", "2417", "2429", "2430", "2432")  # nodes, elements and groups
# By the last digit of a plane, plate, membrane or shell element: its shape, and its nodes with the corners first.
_SURFACES = {
    **{1: ("triangle", [0, 1, 2]), 2: ("triangle", [0, 2, 4, 1, 3, 5])},
    **{4: ("quad", [0, 1, 2, 3]), 5: ("quad", [0, 2, 4, 6, 1, 3, 5, 7])},
}
_MEMBRANES = {71: 44, 72: 42, 74: 41, 75: 45}  # they are numbered in another order
_NODE, _ELEMENT = 7, 8


def read(source: Source) -> Content:
    words, listing, lines = Words(source.text), Listing(), dict[int, list[int]]()
    with on_line(words):
        while words.peek():
            words.expect("-1")
            if (dataset := words.line().split()[0]) in _OLDER:
                raise InputError(
                    f"the dataset {dataset} is not read. Export the mesh with 2411, 2412 and 2467"
                )
            if dataset not in (*_NODES, _ELEMENTS, *_GROUPS):
                words.skip_to(rb"(?m)^[ \t]*-1[ \t]*$")
            while words.peek() != "-1":
                if dataset in _NODES:
                    listing.add_node(int(words.line().split()[0]), words.numbers(3).tolist())
                elif dataset == _ELEMENTS:
                    _add_element(words, listing, lines)
                else:
                    _add_group(words, listing, lines)
            words.word()
    return listing.content()


def _add_element(words: Words, listing: Listing, lines: dict[int, list[int]]) -> None:
    number, kind, _, _, _, count = map(int, words.line().split())
    if kind < 40:  # rods and beams have a record for their cross section
        words.line()
    nodes, kind = words.numbers(count, int).tolist(), _MEMBRANES.get(kind, kind)
    if kind < 40:
        lines[number] = listing.add_cell("line", [nodes[0], nodes[-1]])
    elif kind < 100 and kind % 10 in _SURFACES and count == len(_SURFACES[kind % 10][1]):
        shape, order = _SURFACES[kind % 10]
        listing.add_cell(shape, [nodes[place] for place in order])
    elif 100 < kind < 120:
        raise InputError(f"this is a volume mesh, not a plate: it has elements of type {kind}")
    elif count > 2:  # the others are springs and masses
        raise InputError(f"the element type {kind} with {count} nodes is not read")


def _add_group(words: Words, listing: Listing, lines: dict[int, list[int]]) -> None:
    count = int(words.line().split()[7])
    words.end_line()
    name = words.end_line()
    for kind, number, _, _ in words.table(count, 4, int).tolist():
        if kind == _NODE:
            listing.node_sets[name] += listing.places([number])
        elif kind == _ELEMENT and number in lines:
            listing.tags[name].append(lines[number])
    if name in listing.tags:  # its nodes say less than its lines
        listing.node_sets.pop(name, None)
