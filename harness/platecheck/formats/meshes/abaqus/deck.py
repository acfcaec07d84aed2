"""Splitting an Abaqus deck into keywords with their data lines.

A line that starts with ** is a comment. One that starts with * has a keyword and its parameters, as
in `*Element, type=S3`, and may go on in the next line after a comma. The lines below it are its
data, with fields between commas. Letter case and blanks in names do not matter, and any unambiguous
beginning of a name stands for it. The file that INPUT names is read in place.

Keywords that do not bear on the mesh pass through with whatever parameters they have. One that
would change the mesh in a way that is not read is refused.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from platecheck.errors import InputError, located
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import real

# The keywords that define the mesh and are read, with the parameters that they may have.
_PARAMETERS = {
    "NODE": ("NSET", "SYSTEM", "INPUT"),
    "ELEMENT": ("TYPE", "ELSET", "INPUT"),
    "NSET": ("NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"),
    "ELSET": ("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"),
    "NGEN": ("NSET",),
    "ELGEN": ("ELSET",),
    "INSTANCE": ("NAME", "PART"),
    "INCLUDE": ("INPUT",),
    "SYSTEM": (),
}
_PARAMETERS_WITHOUT_VALUE = ("GENERATE", "INTERNAL", "UNSORTED")
# The other keywords that make, move or remove nodes and elements.
_UNREAD = ("NFILL", "NCOPY", "NMAP", "ELCOPY", "IMPORT", "IMPERFECTION", "SYMMETRICMODELGENERATION")
_ADVICE = "Have Abaqus/CAE write the deck again, which lists every node and element"


class Line(NamedTuple):
    """A line of the deck, with its place for messages, as in "nodes.inc: line 7"."""

    place: str
    text: str


@dataclass
class Keyword:
    """A keyword with its parameters and its data lines."""

    place: str
    name: str
    """The name is in capitals and has no blanks, as in ENDPART."""
    options: dict[str, str]
    """The parameters' names are written in the same way. Their values keep their letter case."""
    lines: list[Line] = field(default_factory=list)


def fields(line: str) -> list[str]:
    """Split a line at its commas. Blank fields keep their places, except at the end."""
    return [word.strip().strip('"') for word in line.rstrip(", \t").split(",")]


def reals(words: list[str], count: int) -> list[float]:
    """Convert the first `count` fields to numbers. A blank or missing field is 0."""
    padded = words + [""] * count
    return [real(word or "0") for word in padded[:count]]


def keywords(source: Source) -> list[Keyword]:
    """Return the keywords of a deck, with those of included files in their places."""
    deck: list[Keyword] = []
    for entry in _keywords_and_lines(source, prefix=""):
        if isinstance(entry, Keyword):
            deck.append(entry)
        elif deck:
            deck[-1].lines.append(entry)
    return deck


def _keywords_and_lines(source: Source, prefix: str) -> Iterator[Keyword | Line]:
    """Yield the keywords and the data lines of a file. `prefix` starts each one's place."""
    texts = (text.strip() for text in source.text.split("\n"))
    lines = deque(
        Line(f"{prefix}line {number}", text)
        for number, text in enumerate(texts, 1)
        if text and not text.startswith("**")
    )
    while lines:
        line = lines.popleft()
        if not line.text.startswith("*"):
            yield line
            continue
        text = line.text
        while text.endswith(",") and lines and _has_parameters(lines[0].text):
            text += lines.popleft().text
        with located(line.place):
            keyword = _keyword(line.place, text)
            file_name = keyword.options.get("INPUT", "") if keyword.name in _PARAMETERS else ""
            included = source.refer(file_name) if file_name else None
        if keyword.name != "INCLUDE":
            yield keyword
        if included:
            yield from _keywords_and_lines(included, f"{file_name}: ")


def _has_parameters(text: str) -> bool:
    """Tell whether a line continues a keyword, which some programs end with a comma regardless."""
    if text.startswith("*"):
        return False
    return "=" in text or text.upper().startswith(_PARAMETERS_WITHOUT_VALUE)


def _keyword(place: str, text: str) -> Keyword:
    """Parse a keyword's line.

    A shortened parameter is completed. A shortened keyword that might change the mesh is refused.
    """
    written, *parameters = fields(text.removeprefix("*"))
    name = _normalised(written)
    might_change_mesh = len(name) > 2 and any(
        full_name.startswith(name) for full_name in (*_PARAMETERS, *_UNREAD)
    )
    if might_change_mesh and name not in _PARAMETERS:
        raise InputError(f"*{written.upper()} is not read. {_ADVICE}")
    options = {}
    for parameter in filter(None, parameters):
        written_key, _, value = parameter.partition("=")
        key = _normalised(written_key)
        if name in _PARAMETERS:
            completions = [full_key for full_key in _PARAMETERS[name] if full_key.startswith(key)]
            if len(completions) != 1:
                raise InputError(f"*{name} with {key[:30]} is not read. {_ADVICE}")
            key = completions[0]
        options[key] = value.strip().strip("\"'")
    return Keyword(place, name, options)


def _normalised(name: str) -> str:
    return "".join(name.upper().split())
