"""The nodes and elements of an Abaqus part, or of a deck without parts."""

import math
import re
from typing import NamedTuple

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.abaqus.deck import Keyword, fields
from platecheck.formats.meshes.content import admit_cells
from platecheck.formats.meshes.frames import GLOBAL, Frame, cylindrical, spherical
from platecheck.formats.meshes.words import on_line, real

_SURFACE = re.compile(r"(?:CPS|CPEG?|CAX|DC2D|AC2D|M3D|R3D|SFM3D|DS|S)([34689])|STRI([36])")
_VOLUME = re.compile(r"[AD]?C3D|SC[68]")
_THREE_NODE_LINE = re.compile(r"T[23]D3|B[23][23]")


class Element(NamedTuple):
    place: str
    shape: str
    nodes: list[int]


def reals(words: list[str], count: int) -> list[float]:
    """A blank is 0."""
    return [real(word or "0") for word in (words + [""] * count)[:count]]


class Part:
    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, Element] = {}
        self.repeated: set[int] = set()
        """The numbers that several elements have."""
        self.frame = GLOBAL

    def add_nodes(self, keyword: Keyword) -> list[int]:
        system, numbers = keyword.options.get("SYSTEM", "R").upper(), []
        for place, line in keyword.lines:
            with on_line(place):
                number, *words = fields(line)
                if system not in ("R", "C", "S") or not (words or "," in line):
                    raise InputError(
                        "expected a node's number and its coordinates, with SYSTEM=R, C or S"
                    )
                point = reals(words, 3)
                point = (
                    point
                    if system == "R"
                    else cylindrical(*point)
                    if system == "C"
                    else spherical(*point)
                )
                numbers.append(
                    self._add_node(
                        int(number),
                        point if self.frame is GLOBAL else self.frame.place(point).tolist(),
                    )
                )
        return numbers

    def set_system(self, keyword: Keyword) -> None:
        """The origin, a point on the x axis, and one in the x-y plane. Without the last, z keeps its direction."""
        with on_line(keyword.place):
            first, second = ([fields(line) for _, line in keyword.lines] + [[], []])[:2]
            origin, on_x = np.reshape(reals(first, 6), (2, 3))
            if len(first) <= 3:
                self.frame = Frame(origin, GLOBAL.axes)
            elif second:
                self.frame = Frame.spanned(
                    origin, on_x - origin, np.array(reals(second, 3)) - origin
                )
            else:
                self.frame = Frame.spanned(origin, GLOBAL.axes[2], on_x - origin, first=2)

    def generate_nodes(self, keyword: Keyword) -> list[int]:
        """*NGEN: evenly on the straight line between two nodes."""
        numbers = []
        for place, line in keyword.lines:
            with on_line(place):
                first, last, *rest = fields(line)
                span = range(int(first), int(last), int(rest[0] or 1) if rest else 1)
                if (
                    not span
                    or (span.stop - span.start) % span.step
                    or not {span.start, span.stop} <= self.nodes.keys()
                ):
                    raise InputError(
                        "expected two nodes that are defined, a whole number of steps apart"
                    )
                admit_cells(len(self.nodes) + len(span))
                points = np.linspace(
                    self.nodes[span.start], self.nodes[span.stop], len(span) + 1
                ).tolist()
                numbers += [span.start, *map(self._add_node, span[1:], points[1:]), span.stop]
        return numbers

    def add_elements(self, keyword: Keyword) -> list[int]:
        name, numbers, words = keyword.options.get("TYPE", "").upper(), [], list[str]()
        surface = _SURFACE.match(name)
        count = int(surface[1] or surface[2]) if surface else 0
        for index, (place, line) in enumerate(keyword.lines, 1):
            words += filter(None, fields(line))
            if line.endswith(",") and len(words) <= count and index < len(keyword.lines):
                continue
            with on_line(place):
                nodes = words[1:]
                if _VOLUME.match(name):
                    raise InputError(
                        f"this is a volume mesh, not a plate: it has {name[:20]} elements"
                    )
                if surface and len(nodes) != count:
                    raise InputError(f"a {name} element has {count} nodes, not {len(nodes)}")
                if surface:
                    element = Element(
                        place, "triangle" if count in (3, 6) else "quad", list(map(int, nodes))
                    )
                elif len(nodes) > 2 and not _THREE_NODE_LINE.match(name):
                    raise InputError(f"unknown element type {name[:20]!r}")
                elif len(nodes) > 1 and all(node.isdecimal() for node in nodes):
                    element = Element(place, "line", [int(nodes[0]), int(nodes[-1])])
                else:  # a mass, or a spring to the ground or to an instance
                    element = Element(place, "vertex", [])
                numbers.append(self._add_element(int(words[0]), element))
            words = []
        return numbers

    def generate_elements(self, keyword: Keyword) -> list[int]:
        """*ELGEN: copies of an element, with a count and the steps in node and element numbers for each direction."""
        numbers = []
        for place, line in keyword.lines:
            with on_line(place):
                master, *rest = (int(word or 1) for word in (fields(line) + [""] * 9)[:10])
                counts, node_steps, element_steps = rest[0::3], rest[1::3], rest[2::3]
                if master not in self.elements or master in self.repeated or min(counts) < 1:
                    raise InputError("expected an element that is defined, and positive counts")
                admit_cells(len(self.elements) + math.prod(counts))
                _, shape, nodes = self.elements[master]
                numbers.append(master)
                steps = np.indices(counts[::-1]).reshape(3, -1)[::-1].T[1:]
                for shift, offset in zip(
                    (steps @ node_steps).tolist(), (steps @ element_steps).tolist(), strict=True
                ):
                    copy = Element(place, shape, [node + shift for node in nodes])
                    if absent := [node for node in copy.nodes if node not in self.nodes]:
                        raise InputError(f"node {min(absent)} is not defined")
                    numbers.append(self._add_element(master + offset, copy))
        return numbers

    def _add_node(self, number: int, point: list[float]) -> int:
        if number in self.nodes:
            raise InputError(f"node {number} is defined twice")
        self.nodes[number] = point
        return number

    def _add_element(self, number: int, element: Element) -> int:
        """Some converters start again at 1 for each type. That does no harm unless a set lists such a number."""
        if number in self.elements:
            self.repeated.add(number)
            number = -len(self.elements)
        self.elements[number] = element
        return number
