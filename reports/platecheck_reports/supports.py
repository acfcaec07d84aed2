"""A plate's outline with the kind of each edge, its regions, its lines and its marked points, as an SVG image."""

import base64
from itertools import cycle
from typing import NamedTuple

import numpy as np

from platecheck_reports.drawing import COLOURS, MARKERS
from platecheck_reports.templating import template

_SIZE = 260
_MARGIN = 9


class Look(NamedTuple):
    """How one kind of edge or of point is drawn."""

    colour: str
    width: float
    dashes: str = "none"
    marker: str = ""
    fill: str = "none"

    @property
    def is_area(self) -> bool:
        """Whether the edges enclose an area that is filled."""
        return self.fill != "none" and not self.marker


_LOOKS = {
    "clamped": Look(COLOURS[0], 4.5),
    "simply supported": Look(COLOURS[1], 3, "7.5 3.6"),
    "free": Look(COLOURS[2], 1.5),
    "guided": Look(COLOURS[3], 4.5, "4.5 4.5"),
    "wall": Look(COLOURS[1], 4.5),
    "line load": Look(COLOURS[7], 2.5, "2.5 1.5"),
    "point support": Look(COLOURS[1], 0.5, marker=MARKERS["up"], fill=COLOURS[1]),
    "point load": Look(COLOURS[7], 0.5, marker=MARKERS["circle"], fill=COLOURS[7]),
    "probe": Look(COLOURS[4], 0.8, marker=MARKERS["cross"]),
}
_REGION_COLOURS = [COLOURS[index] for index in (5, 4, 2, 3, 6, 7)]
_OPACITY = "55"
"""Regions are tinted with this opacity, in hexadecimal, so that the mesh shows through."""
_UNKNOWN = Look(COLOURS[6], 1.5, "1.5 3")
_INNER_EDGES = Look("#80808066", 0.5)


class Sketch(NamedTuple):
    """An image as a data URL, with its legend."""

    source: str
    legend: list[tuple[str, str]]
    """Each name that occurs, with an image of its line or marker."""


class _Layer(NamedTuple):
    look: Look
    chains: list[list[list[float]]]
    """(chain, point, 2). A marker is drawn at the first point of each."""


def sketch(points: np.ndarray, edges: np.ndarray, kinds: np.ndarray, label: str) -> Sketch:
    """Draw edges (edge, 2) by their kinds. A marked point is an edge from the point to itself.

    A kind is an index into the comma-separated names in `label`, or −1 for an inner edge. The edges of a
    name that starts with "region" run round an area, which lies on their left.
    """
    extent = np.ptp(points, axis=0)
    scale = _SIZE / extent.max()
    top_left = [points[:, 0].min(), points[:, 1].max()]
    on_page = np.round(_MARGIN + scale * (points - top_left) * [1, -1], 1)
    layers = [_Layer(_INNER_EDGES, on_page[edges[kinds < 0]].tolist())]
    legend = []
    tints = cycle(_REGION_COLOURS)
    for kind, name in enumerate(label.split(",")):
        own_edges = edges[kinds == kind]
        if len(own_edges):
            look = _tinted(next(tints)) if name.startswith("region") else _LOOKS.get(name, _UNKNOWN)
            layers.append(_Layer(look, [on_page[chain].tolist() for chain in _chains(own_edges)]))
            legend.append((name, _legend_image(look)))
    layers.sort(key=lambda layer: (not layer.look.is_area, bool(layer.look.marker)))
    width, height = np.ceil(scale * extent + 2 * _MARGIN).tolist()
    return Sketch(_data_url(width, height, layers), legend)


def _tinted(colour: str) -> Look:
    return Look(colour, 0.8, fill=colour + _OPACITY)


def _legend_image(look: Look) -> str:
    chain: list[list[float]] = [[14, 7]] if look.marker else [[0, 7], [28, 7]]
    if look.is_area:
        chain = [[3, 1], [25, 1], [25, 13], [3, 13], [3, 1]]
    return _data_url(28, 14, [_Layer(look, [chain])])


def _data_url(width: float, height: float, layers: list[_Layer]) -> str:
    svg = template("sketch.svg").render(width=width, height=height, layers=layers)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _chains(edges: np.ndarray) -> list[list[int]]:
    """Join edges end to start, so that a dash pattern runs on however short they are."""
    following: dict[int, list[int]] = {}
    for start, end in edges.tolist():
        following.setdefault(start, []).append(end)
    starts_of_open_chains = following.keys() - set(edges[:, 1].tolist())
    chains = []
    for first in [*starts_of_open_chains, *following]:
        while following[first]:
            chain = [first]
            while following.get(chain[-1]):
                chain.append(following[chain[-1]].pop())
            chains.append(chain)
    return chains
