"""Converting Nastran's grid points from their own coordinate systems to the basic one.

A system is defined by its origin, a point on its z axis, and a point in its x-z plane. A CORD2 card
has the system's number, the number of another system, and the three points in that one. A CORD1
card has the system's number and three grid points, and may define a second system in the same way.

The last letter of the card's name says whether coordinates in the system are rectangular (R),
cylindrical (C) or spherical (S). The basic system has the number 0. A GRID that names no system is
in that of the GRDSET card, if there is one.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.frames import Frame, cylindrical, spherical
from platecheck.formats.meshes.nastran.cards import Card
from platecheck.formats.meshes.words import parsing_at

_DEFINITION = re.compile("CORD[12][RCS]")
_CORD1_FIELDS = 4
_CORD2_FIELDS = 11


class CoordinateSystems:
    """The coordinate systems of a deck, each of which is worked out when it is first needed."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self._grids = {card.unpadded(0): card for card in cards if card.name == "GRID"}
        self._default = next((card.text(1) for card in cards if card.name == "GRDSET"), "")
        self._definitions: dict[int, Card] = {}
        self._frames: dict[int, Frame] = {}
        self._begun: set[int] = set()
        for card in cards:
            if not _DEFINITION.fullmatch(card.name):
                continue
            with parsing_at(card.place):
                self._definitions[int(card.text(0))] = card
                if card.name.startswith("CORD1") and card.text(_CORD1_FIELDS):
                    second = replace(card, fields=card.fields[_CORD1_FIELDS:])
                    self._definitions[int(second.text(0))] = second

    def position(self, grid: Card) -> list[float]:
        """Return the basic coordinates of a GRID card."""
        return self._to_basic(grid.point(2), system=int(grid.text(1) or self._default or 0))

    def _to_basic(self, point: list[float], system: int) -> list[float]:
        if system == 0:
            return point
        if system not in self._definitions:
            raise InputError(f"no CORD1 or CORD2 card defines the coordinate system {system}")
        name = self._definitions[system].name
        if name.endswith("C"):
            point = cylindrical(*point)
        elif name.endswith("S"):
            radius, angle_from_z, angle_round_z = point
            point = spherical(radius, longitude=angle_round_z, latitude=90 - angle_from_z)
        return self._frame(system).to_global(point).tolist()

    def _frame(self, system: int) -> Frame:
        if system not in self._frames:
            if system in self._begun:
                raise InputError(f"the coordinate system {system} is defined by itself")
            self._begun.add(system)
            origin, on_z_axis, in_xz_plane = np.array(self._defining_points(system))
            self._frames[system] = Frame.from_z_axis(
                origin, on_z_axis - origin, in_xz_plane - origin
            )
        return self._frames[system]

    def _defining_points(self, system: int) -> list[list[float]]:
        """Return the basic coordinates of the three points that define a system."""
        card = self._definitions[system]
        if card.name.startswith("CORD2"):
            if len(card.fields) < _CORD2_FIELDS:
                raise InputError(
                    f"the continuation of {card.name} {system} must follow it directly"
                )
            return [
                self._to_basic(card.point(start), system=int(card.text(1) or 0))
                for start in (2, 5, 8)
            ]
        numbers = [card.unpadded(index) for index in (1, 2, 3)]
        if not all(number in self._grids for number in numbers):
            raise InputError(
                f"the coordinate system {system} needs a grid point that is not defined"
            )
        return [self.position(self._grids[number]) for number in numbers]
