"""Abaqus's .inp, with one instance at most. Node sets, sets of line elements and surfaces of edges are the tags."""

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.meshes.abaqus.deck import Keyword, fields, keywords
from platecheck.formats.meshes.abaqus.part import Part, reals
from platecheck.formats.meshes.abaqus.sets import Sets
from platecheck.formats.meshes.content import CORNER_COUNTS, Content
from platecheck.formats.meshes.frames import cos_sin
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import on_line


def read(source: Source) -> Content:
    own, instance, outer = _scopes(keywords(source))
    plate = Sets(Part())
    _apply(own, plate.part, plate)
    instance_name = instance.options.get("NAME", "") if instance else ""
    assembly = Sets(plate.part, (instance_name, plate), Part())
    _apply(outer, assembly.own, assembly)
    for place, shape, _ in assembly.own.elements.values():
        if shape in CORNER_COUNTS:
            raise InputError(
                f"{place}: there are cells both inside and outside the instance. Put them into one part"
            )

    listing = Listing()
    for number, point in plate.part.nodes.items():
        listing.add_node(number, point)
    for place, shape, nodes in plate.part.elements.values():
        with on_line(place):
            listing.add_cell(shape, nodes)
    # The part's sets go by INSTANCE.SET if the assembly has one of the same name.
    for sets in (plate, assembly):
        hidden = assembly.spellings if sets is plate else {}
        _add_tags(
            listing,
            sets,
            {k: f"{instance_name}.{n}" if k in hidden else n for k, n in sets.spellings.items()},
        )
    content = listing.content()
    if instance and instance.lines:
        content.points = _moved(content.points, instance)
    return content


def _scopes(deck: list[Keyword]) -> tuple[list[Keyword], Keyword | None, list[Keyword]]:
    """The keywords that define the plate, its *INSTANCE, and the keywords outside them."""
    parts, outer, instance = dict[str, list[Keyword]](), list[Keyword](), None
    current = outer
    for keyword in deck:
        if keyword.name == "PART":
            current = parts.setdefault(keyword.options.get("NAME", "").upper(), [])
        elif keyword.name == "INSTANCE":
            if instance:
                raise InputError(
                    f"{keyword.place}: an assembly of several instances is not a single mesh. Merge them"
                )
            instance, current = (
                keyword,
                parts.setdefault(keyword.options.get("PART", "").upper(), []),
            )
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = outer
        else:
            current.append(keyword)
    names = [keyword.name for keyword in deck]
    if current is not outer or names.count("ASSEMBLY") > names.count("ENDASSEMBLY"):
        raise InputError("the file is cut short")
    if instance:
        return parts[instance.options.get("PART", "").upper()], instance, outer
    if len(parts) > 1:
        raise InputError(
            f"it has {len(parts)} parts, and no *INSTANCE that says which is the plate"
        )
    return deck, None, []


def _apply(deck: list[Keyword], part: Part, sets: Sets) -> None:
    makers = {
        **{"NODE": ("NSET", part.add_nodes), "NGEN": ("NSET", part.generate_nodes)},
        **{"ELEMENT": ("ELSET", part.add_elements), "ELGEN": ("ELSET", part.generate_elements)},
    }
    made = {}
    for index, keyword in enumerate(deck):
        if keyword.name in makers:
            made[index] = makers[keyword.name][1](keyword)
        elif keyword.name == "SYSTEM":
            part.set_system(keyword)
    for index, keyword in enumerate(deck):  # a set may come before its nodes
        if index in made:
            kind = makers[keyword.name][0]
            sets.add(kind, keyword.options.get(kind, ""), made[index] if part is sets.part else [])
        elif keyword.name in ("NSET", "ELSET"):
            sets.define(keyword)
        elif keyword.name == "SURFACE":
            sets.define_surface(keyword)


def _add_tags(listing: Listing, sets: Sets, names: dict[str, str]) -> None:
    """A surface gives a tag unless a set of nodes or lines has its name."""
    elements = sets.part.elements
    for key, name in names.items():
        members = sorted(sets.members["ELSET"].get(key, set()) & elements.keys())
        if lines := [
            elements[number].nodes for number in members if elements[number].shape == "line"
        ]:
            listing.tags[name] += map(listing.places, lines)
        if key in sets.members["NSET"]:
            listing.node_sets[name] += listing.places(
                sets.members["NSET"][key] & listing.index.keys()
            )
        elif key in sets.sides and not lines:
            listing.tags[name] += map(listing.places, sets.sides[key])


def _moved(points: Floats, instance: Keyword) -> Floats:
    """A translation, and then a rotation by degrees about the axis between two points."""
    for index, (place, line) in enumerate(instance.lines):
        with on_line(place):
            if index == 0 and len(fields(line)) <= 3:
                points = points + reals(fields(line), 3)
                continue
            *ends, degrees = reals(fields(line), 7)
            (start, end), (cos, sin) = np.reshape(ends, (2, 3)), cos_sin(degrees)
            if degrees and np.array_equal(start, end):
                raise InputError("the axis of the rotation has no direction")
            axis, arms = (end - start) / (np.linalg.norm(end - start) or 1), points - start
            points = (
                start
                + cos * arms
                + sin * np.cross(axis, arms)
                + (1 - cos) * np.outer(arms @ axis, axis)
            )
    return points
