"""The keywords of an Abaqus deck with their data lines, and with included files in their places."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from platecheck.errors import InputError, located
from platecheck.formats.meshes.source import Source

Line = tuple[str, str]
"""Its place, and its text."""

# The keywords that are read, with the parameters that they may have.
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
# The others that make, move or remove nodes and elements.
_UNREAD = ("NFILL", "NCOPY", "NMAP", "ELCOPY", "IMPORT", "IMPERFECTION", "SYMMETRICMODELGENERATION")
_WAY_OUT = "Have Abaqus/CAE write the deck again, which lists every node and element"


@dataclass
class Keyword:
    place: str
    name: str
    """In capitals and without blanks, as are the names of its options."""
    options: dict[str, str]
    lines: list[Line] = field(default_factory=list)


def fields(line: str) -> list[str]:
    """Blank fields keep their places, except at the end."""
    return [word.strip().strip('"') for word in line.rstrip(", \t").split(",")]


def keywords(source: Source) -> list[Keyword]:
    found = list[Keyword]()
    for entry in _entries(source, ""):
        if isinstance(entry, Keyword):
            found.append(entry)
        elif found:
            found[-1].lines.append(entry)
    return found


def _entries(source: Source, prefix: str) -> Iterator[Keyword | Line]:
    numbered = enumerate((line.strip() for line in source.text.split("\n")), 1)
    lines = [
        (f"{prefix}line {number}", line)
        for number, line in numbered
        if line and not line.startswith("**")
    ][::-1]
    while lines:
        place, line = lines.pop()
        if not line.startswith("*"):
            yield place, line
            continue
        while line.endswith(",") and lines and _is_parameters(lines[-1][1]):
            line += lines.pop()[1]
        with located(place):
            keyword = _keyword(place, line)
            name = keyword.options.get("INPUT", "") if keyword.name in _PARAMETERS else ""
            included = source.refer(name) if name else None
        if keyword.name != "INCLUDE":
            yield keyword
        if included:
            yield from _entries(included, f"{name}: ")


def _is_parameters(line: str) -> bool:
    """Some programs end a keyword's line with a comma although nothing follows."""
    return not line.startswith("*") and (
        "=" in line or line.upper().startswith(("GENERATE", "INTERNAL", "UNSORTED"))
    )


def _keyword(place: str, line: str) -> Keyword:
    """Abaqus takes any unambiguous beginning of a name for the name."""
    written, *parameters = fields(line[1:])
    name, options = "".join(written.upper().split()), {}
    if (
        name not in _PARAMETERS
        and len(name) > 2
        and any(own.startswith(name) for own in (*_PARAMETERS, *_UNREAD))
    ):
        raise InputError(f"*{written.upper()} is not read. {_WAY_OUT}")
    for key, _, value in (parameter.partition("=") for parameter in parameters if parameter):
        key = "".join(key.upper().split())
        meant = [own for own in _PARAMETERS.get(name, [key]) if own.startswith(key)]
        if len(meant) != 1:
            raise InputError(f"*{name} with {key[:30]} is not read. {_WAY_OUT}")
        options[meant[0]] = value.strip().strip("\"'")
    return Keyword(place, name, options)
