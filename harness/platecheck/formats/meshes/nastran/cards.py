"""The cards of Nastran's bulk data, in small, large or free fields, with included files in their places."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from platecheck.errors import InputError, located
from platecheck.formats.meshes.source import Source

_BEGIN = re.compile(r"(?im)^[ \t]*BEGIN[ \t]+BULK[ \t]*(\$.*)?$")
_REAL = re.compile(r"([-+]?[\d.]+)(?:[ED]([-+]?\d+)|([-+]\d+))?")


@dataclass
class Card:
    place: str
    name: str
    fields: list[str]

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def real(self, index: int) -> float:
        """A blank is 0, and 1.5-3 is 1.5e-3."""
        if not (found := _REAL.fullmatch(self.text(index) or "0")):
            raise InputError(f"{self.text(index)[:30]!r} is not a number")
        return float(f"{found[1]}e{found[2] or found[3] or 0}")

    def point(self, start: int) -> list[float]:
        return [self.real(index) for index in range(start, start + 3)]


def bulk_cards(source: Source) -> list[Card]:
    """A file without BEGIN BULK is all bulk data, and needs no ENDDATA."""
    cards, has_begun = list[Card](), bool(_BEGIN.search(source.text))
    for place, line in _lines(source, ""):
        line = line.upper()
        if _BEGIN.match(line) and not has_begun:
            cards, has_begun = [], True
        elif line.lstrip().startswith("ENDDATA"):
            return cards
        elif line.lstrip().startswith("BEGIN"):
            raise InputError(
                f"{place}: {line.strip()[:40]} starts a further model, which is not read"
            )
        else:
            name, fields = _fields(line)
            if name[:1] not in ("", "+", "*"):
                cards.append(Card(place, name.rstrip("* "), fields))
            elif cards:
                cards[-1].fields += fields
    if has_begun:
        raise InputError("the file is cut short: it has no ENDDATA")
    return cards


def _lines(source: Source, prefix: str) -> Iterator[tuple[str, str]]:
    begin = None if prefix else _BEGIN.search(source.text)
    skipped = source.text.count("\n", 0, begin.start()) + 1 if begin else 0
    lines = enumerate(source.text.split("\n")[skipped:], skipped + 1)
    for number, line in lines:
        if include := re.match(r"(?i)\s*INCLUDE\b\s*(.*)", line):
            name = include[1].strip()
            while name.count("'") == 1 and (following := next(lines, None)):  # a long name goes on
                name += following[1].strip()
            name = (
                name.split(name[0])[1]
                if name.startswith(("'", '"'))
                else name.partition("$")[0].strip()
            )
            with located(f"{prefix}line {number}"):
                included = source.refer(name)
            yield from _lines(included, f"{name}: ")
        elif (line := line.partition("$")[0].rstrip()) and not line.startswith(("//", "#")):
            yield f"{prefix}line {number}", line


def _fields(line: str) -> tuple[str, list[str]]:
    """A line's first field, and its eight fields of data, or four large ones. The last only marks a continuation."""
    if "," in line[:72]:
        name, *fields = (field.strip() for field in line.split(","))
        count = 4 if "*" in name else 8
        is_marked = len(fields) == count + 1 and not re.fullmatch(
            r"[-+]?[\d.][-+\d.ED]*", fields[-1]
        )
        fields = fields[:count] if is_marked else fields
        return name, fields + [""] * (-len(fields) % count or count * (not fields))
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[start : start + width].strip() for start in range(8, 72, width)]
