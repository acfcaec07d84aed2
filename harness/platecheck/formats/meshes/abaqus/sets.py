"""Abaqus's node sets, element sets and surfaces, within a part or within the assembly."""

import re
from collections.abc import Collection, Iterable
from itertools import pairwise

from platecheck.errors import InputError
from platecheck.formats.meshes.abaqus.deck import Keyword, fields
from platecheck.formats.meshes.abaqus.part import Part
from platecheck.formats.meshes.content import CORNER_COUNTS
from platecheck.formats.meshes.words import on_line


class Sets:
    """Names ignore letter case. The members are numbers of the plate's `part`."""

    def __init__(
        self, part: Part, instance: "tuple[str, Sets] | None" = None, own: Part | None = None
    ) -> None:
        """The assembly's sets can refer to those of its `instance`, and to reference points of its `own`."""
        self.part, self.instance, self.own = part, instance, own or Part()
        self.members: dict[str, dict[str, set[int]]] = {"NSET": {}, "ELSET": {}}
        self.sides: dict[str, list[tuple[int, int]]] = {}
        """Those of the surfaces that are made of elements."""
        self.spellings: dict[str, str] = {}

    def add(self, kind: str, name: str, numbers: Iterable[int]) -> None:
        if name:
            self.members[kind].setdefault(self._key(name), set()).update(numbers)

    def define(self, keyword: Keyword) -> None:
        """*NSET or *ELSET."""
        kind, options, numbers = keyword.name, keyword.options, set[int]()
        prefix = f"{options['INSTANCE']}." if "INSTANCE" in options else ""
        if kind == "NSET" and "ELSET" in options:
            with on_line(keyword.place):
                elements = self.part.elements
                chosen = self._named("ELSET", prefix + options["ELSET"]) & elements.keys()
                numbers |= {node for number in chosen for node in elements[number].nodes}
        for place, line in keyword.lines:
            with on_line(place):
                words = list(filter(None, fields(line)))
                if "GENERATE" in options:
                    first, last, *step = map(int, words)
                    span, known = range(first, last + 1, *step[:1]), self._numbers(self.part, kind)
                    words = [
                        str(number)
                        for number in (span if len(span) < len(known) else known)
                        if number in span
                    ]
                numbers.update(*(self._named(kind, prefix + word) for word in words))
        self.add(kind, options.get(kind, ""), numbers)

    def define_surface(self, keyword: Keyword) -> None:
        """Side 1 runs from an element's first node to its second. Without a side, all its free sides are meant."""
        name, kind = keyword.options.get("NAME", ""), keyword.options.get("TYPE", "ELEMENT").upper()
        if kind != "ELEMENT" or "COMBINE" in keyword.options or "CROP" in keyword.options:
            return  # it gives no tag, so a case that names it is refused
        sides = self.sides.setdefault(self._key(name), [])
        for place, line in keyword.lines:
            with on_line(place):
                members, side = [*fields(line), ""][:2]
                numbered = re.fullmatch(r"[SE](\d)", side.upper())
                for number in (
                    self._named("ELSET", members) & self.part.elements.keys() if members else ()
                ):
                    _, shape, nodes = self.part.elements[number]
                    own = list(pairwise(nodes[: CORNER_COUNTS.get(shape, 0)] + nodes[:1]))
                    if numbered:
                        sides += own[int(numbered[1]) - 1 : int(numbered[1])]
                    elif side.upper() in ("", "EDGE"):
                        sides += own

    def _key(self, name: str) -> str:
        self.spellings.setdefault(name.upper(), name)
        return name.upper()

    @staticmethod
    def _numbers(part: Part, kind: str) -> Collection[int]:
        return part.nodes if kind == "NSET" else part.elements

    def _named(self, kind: str, word: str) -> set[int]:
        """A number or a set, perhaps after the instance's name and a point."""
        word = word.upper()
        if word.isdecimal():
            if kind == "ELSET" and int(word) in self.part.repeated:
                raise InputError(f"element {word} is defined twice")
            return set() if int(word) in self._numbers(self.own, kind) else {int(word)}
        if word in self.members[kind]:
            return self.members[kind][word]
        if self.instance and word.startswith(prefix := f"{self.instance[0].upper()}."):
            inner = word.removeprefix(prefix)
            is_ours = inner in self.members[kind] and inner not in self.instance[1].members[kind]
            return self.members[kind][inner] if is_ours else self.instance[1]._named(kind, inner)
        raise InputError(f"no set called {word[:80]!r} is defined above")
