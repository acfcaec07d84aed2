"""Nastran's bulk data. The property numbers of bars, beams and rods are the tags."""

import re
from collections.abc import Sequence

import numpy as np

from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.frames import Frame, cylindrical, spherical
from platecheck.formats.meshes.listing import Listing
from platecheck.formats.meshes.nastran.cards import Card, bulk_cards
from platecheck.formats.meshes.source import Source
from platecheck.formats.meshes.words import on_line

# Each card's shape, and how many nodes it may have.
_ELEMENTS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE", "CBUSH", "CBUSH1D", "CGAP"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CTRAX3", "CPLSTN3", "CPLSTS3"), ("triangle", 3)),
    **dict.fromkeys(
        ("CTRIA6", "CTRIAX", "CTRAX6", "CPLSTN6", "CPLSTS6", "CTRIAX6"), ("triangle", 6)
    ),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR", "CQUADX4", "CPLSTN4", "CPLSTS4"), ("quad", 4)),
    **dict.fromkeys(("CQUAD8", "CQUADX8", "CPLSTN8", "CPLSTS8"), ("quad", 8)),
    **dict.fromkeys(("CQUAD", "CQUAD9", "CQUADX"), ("quad", 9)),
    **{"CTETRA": ("tetra", 4), "CPYRAM": ("pyramid", 5), "CPYRA": ("pyramid", 5)},
    **{"CPENTA": ("wedge", 6), "CHEXA": ("hexahedron", 8)},
}
# Other cards that make or copy points and cells, and names that have run into the next field.
_UNREAD = re.compile(
    r"C(TR|Q|PLST|HEX|TET|PEN|IF|GEN)\w*|E?GRID\w+|EGRID|SEBULK|RELOC|INSTNCE|=.*|(GRID|C\w+)\s.*"
)


def read(source: Source) -> Content:
    cards, listing = bulk_cards(source), Listing()
    systems = _Systems(cards)
    for card in cards:
        with on_line(card.place):
            if card.name == "GRID":
                number, point = int(card.text(0)), systems.position(card)
                if (
                    number not in listing.index or listing.points[listing.index[number]] != point
                ):  # a copy is allowed
                    listing.add_node(number, point)
            elif card.name not in _ELEMENTS and _UNREAD.fullmatch(card.name):
                way_out = "Export GRID, CTRIA3 and CQUAD4 cards, in fields of 8 or 16 columns or with commas"
                raise InputError(f"the card {card.name[:20]!r} is not read. {way_out}")
    for card in (card for card in cards if card.name in _ELEMENTS):
        with on_line(card.place):
            shape, count = _ELEMENTS[card.name]
            nodes = [card.text(2 + index) for index in range(count)]
            if card.name == "CTRIAX6":  # its nodes run round the cell
                nodes = nodes[::2] + nodes[1::2]
            if (
                count > 4
                and shape in ("triangle", "quad")
                and not all(node.strip("0") for node in nodes)
            ):
                nodes = nodes[
                    : 3 if shape == "triangle" else 8 if all(nodes[:8]) else 4
                ]  # the others are optional
            if shape != "line" or all(nodes):  # a bush may end on the ground
                listing.add_cell(shape, nodes, card.text(1).lstrip("0") or card.text(1))
    return listing.content()


class _Systems:
    """A coordinate system is defined by three points in another one (CORD2), or by three grid points (CORD1)."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self.grids = {card.text(0).lstrip("0"): card for card in cards if card.name == "GRID"}
        self.default = next((card.text(1) for card in cards if card.name == "GRDSET"), "")
        self.cards: dict[int, Card] = {}
        self.frames: dict[int, Frame | None] = {}
        for card in (card for card in cards if re.fullmatch("CORD[12][RCS]", card.name)):
            for start in (0, 4) if card.name.startswith("CORD1") and card.text(4) else (0,):
                with on_line(card.place):
                    self.cards[int(card.text(start))] = Card(
                        card.place, card.name, card.fields[start:]
                    )

    def position(self, grid: Card) -> list[float]:
        return self._placed(grid.point(2), int(grid.text(1) or self.default or 0))

    def _placed(self, point: list[float], system: int) -> list[float]:
        if not system:
            return point
        if system not in self.cards:
            raise InputError(f"no CORD1 or CORD2 card defines the coordinate system {system}")
        if self.cards[system].name.endswith("C"):
            point = cylindrical(*point)
        elif self.cards[system].name.endswith(
            "S"
        ):  # R, the angle from the z axis, the angle round it
            point = spherical(point[0], point[2], 90 - point[1])
        return self._frame(system).place(point).tolist()

    def _frame(self, system: int) -> Frame:
        """From its origin, a point on its z axis, and one in its x-z plane."""
        if system not in self.frames:
            card, self.frames[system] = self.cards[system], None
            if card.name.startswith("CORD2"):
                if len(card.fields) < 11:
                    raise InputError(
                        f"the continuation of {card.name} {system} must follow it directly"
                    )
                points = [
                    self._placed(card.point(start), int(card.text(1) or 0)) for start in (2, 5, 8)
                ]
            elif all(card.text(index).lstrip("0") in self.grids for index in (1, 2, 3)):
                points = [
                    self.position(self.grids[card.text(index).lstrip("0")]) for index in (1, 2, 3)
                ]
            else:
                raise InputError(
                    f"the coordinate system {system} needs a grid point that is not defined"
                )
            origin, on_z, in_plane = np.array(points)
            self.frames[system] = Frame.spanned(origin, on_z - origin, in_plane - origin, first=2)
        if not (frame := self.frames[system]):
            raise InputError(f"the coordinate system {system} is defined by itself")
        return frame
