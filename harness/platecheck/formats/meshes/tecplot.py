"""Tecplot's text: zones of triangles, of quadrilaterals, or of I × J points."""

import re

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, by_type, joined, lattice_cells
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import Words, on_line

_SHAPES = {"LINESEG": ("line", 2), "TRIANGLE": ("triangle", 3), "QUADRILATERAL": ("quad", 4)}
_SHAPES |= {"TETRAHEDRON": ("tetra", 4), "BRICK": ("hexahedron", 8)}
_SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,]+)')
_SHARING = (
    "VARSHARELIST",
    "CONNECTIVITYSHAREZONE",
    "PASSIVEVARLIST",
    "D",
    "FACENEIGHBORCONNECTIONS",
)
_NUMBERS = rb"(?m)^[ \t]*[-+.\d]"


def read(source: Source) -> Content:
    text = re.sub(r"(?m)^[ \t]*[-+.\d].*", lambda line: line[0].replace(",", " "), source.text)
    words, names, times = Words(text, r"(?m)^[ \t]*#"), list[str](), []
    zones: dict[tuple[bytes, bytes], Content] = {}
    with on_line(words):
        while words.peek():
            start = words.position
            words.skip_to(_NUMBERS)
            header = words.data[start : words.position].decode().upper()
            if listed := re.search(r'VARIABLES\s*=((?:"[^"]*"|.|\n(?=\s*"))*)', header):
                names = [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s,]+', listed[1])]
            if len(parts := re.split(r"(?m)^\s*ZONE\b", header)) != 2:
                if (
                    zones and len(parts) == 1 and header.strip() and not words.peek()
                ):  # text and settings
                    break
                raise InputError("expected one ZONE in front of these numbers")
            settings = dict(_SETTING.findall(parts[1]))
            times.append(float(settings.get("SOLUTIONTIME", 0)))
            if times[-1] != times[0]:
                words.skip_to(rb"(?im)^[ \t]*ZONE")
            elif (zone := _zone(words, settings, names)).blocks and zone.blocks[0][0] != "line":
                # The same mesh may come again with other values.
                zones[zone.points.tobytes(), zone.blocks[0][1].tobytes()] = zone
    content = joined(list(zones.values()))
    content.notes += (
        [f"the first of its {len(set(times))} time steps was read"] if len(set(times)) > 1 else []
    )
    return content


def _zone(words: Words, settings: dict[str, str], names: list[str]) -> Content:
    kind = settings.get("ZONETYPE", settings.get("ET", "ORDERED")).removeprefix("FE")
    unread = [name for name in _SHARING if name in settings] + [kind] * (
        kind not in (*_SHAPES, "ORDERED")
    )
    if unread:
        raise InputError(
            f"a zone with {unread[0][:30]} is not read. Save each zone in full, with triangles or quadrilaterals"
        )
    # A name may have its unit with it, as in "X [m]".
    stems = [re.sub(r"^COORDINATE|\s*[\[(].*", "", name) for name in names]
    if "X" not in stems or "Y" not in stems:
        raise InputError("it has no VARIABLES called X and Y")

    sides = [count for name in "IJK" if (count := int(settings.get(name, 1))) != 1]
    if kind == "ORDERED" and (len(sides) != 2 or "VARLOCATION" in settings):
        raise InputError(
            "an ordered zone is read only with I × J points that carry all the variables"
        )
    point_count = (
        sides[0] * sides[1]
        if kind == "ORDERED"
        else int(settings.get("NODES") or settings.get("N", ""))
    )
    cell_count = int(settings.get("ELEMENTS") or settings.get("E", "0"))
    if settings.get(
        "DATAPACKING", settings.get("F", "BLOCK" if "ZONETYPE" in settings else "POINT")
    ).endswith("POINT"):
        columns = list(words.table(point_count, len(names)).T)
    else:
        columns = [
            words.numbers(cell_count if _is_centred(settings, n) else point_count)
            for n in range(len(names))
        ]
    points = np.column_stack([columns[stems.index(axis)] for axis in "XYZ" if axis in stems])
    if kind == "ORDERED":
        return Content(points, [("quad", lattice_cells(*sides))])

    shape, size = _SHAPES[kind]
    cells = words.table(cell_count, size, int) - 1
    is_triangle = (cells[:, -1] == cells[:, -2]) & (shape == "quad")  # its last corner stands twice
    return Content(
        points, by_type([(shape, cells[~is_triangle]), ("triangle", cells[is_triangle, :3])])
    )


def _is_centred(settings: dict[str, str], variable: int) -> bool:
    """Whether it has one value for each cell."""
    lists = re.findall(r"\[([^\]]*)\]\s*=\s*CELLCENTERED", settings.get("VARLOCATION", ""))
    spans = [span.split("-") for own in lists for span in own.split(",")]
    is_listed = any(int(span[0]) <= variable + 1 <= int(span[-1]) for span in spans)
    return is_listed or variable >= int(settings.get("NV", variable + 1))
