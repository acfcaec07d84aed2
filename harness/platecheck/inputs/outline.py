"""The boundary of a case's plate as closed loops of edges, with the kinds that they get."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.inputs.supports import condition_values
from platecheck.mesh import EdgeKind
from platecheck.mesh.topology import cross
from platecheck.model.case import Case

_MOST_PIECES = 1_000_000
"""The most points of the boundary at which a condition is evaluated."""
_LEAST_ENCLOSED_AREA = 1e-9
"""Relative to the square of its length. A loop that encloses less is the two banks of a slit."""


@dataclass(frozen=True, eq=False)
class Outline:
    """The boundary edges of level 0, each running with the plate on its left.

    A condition can give parts of one edge different kinds. So each edge is divided into the
    pieces that it has on the finest level.
    """

    edges: Ints
    """(edge,): the number of each among all edges of the mesh."""
    vertices: Ints
    """(edge, 2): the numbers of its first and its last vertex."""
    starts: Floats
    """(edge, 2): the coordinates of its first vertex."""
    vectors: Floats
    """(edge, 2): from its first vertex to its last."""
    midpoints: Floats
    """(edge, piece, 2)"""
    kinds: Ints
    """(edge, piece): the `EdgeKind`."""

    @cached_property
    def lengths(self) -> Floats:
        """The length of each edge."""
        return np.hypot(*self.vectors.T)

    @cached_property
    def loops(self) -> list[Ints]:
        """The edges of each closed loop, in the order in which they follow each other."""
        first, last = self.vertices.T
        following = np.empty(len(first), int)
        following[np.argsort(last, kind="stable")] = np.argsort(first, kind="stable")
        unvisited = dict(enumerate(following.tolist()))
        loops = []
        for edge in range(len(first)):
            loop = []
            current = edge
            while current in unvisited:
                loop.append(current)
                current = unvisited.pop(current)
            if loop:
                loops.append(np.array(loop))
        return loops

    @cached_property
    def on_hole(self) -> Mask:
        """Whether each edge belongs to a hole, or to a slit that does not reach the outer edge."""
        on_hole = np.zeros(len(self.edges), bool)
        for loop in self.loops:
            offsets = self.starts[loop] - self.starts[loop[0]]
            signed_area = cross(offsets, self.vectors[loop]).sum() / 2
            on_hole[loop] = signed_area < _LEAST_ENCLOSED_AREA * self.lengths[loop].sum() ** 2
        return on_hole

    @property
    def size(self) -> float:
        """The diagonal of the plate's bounding box."""
        return float(np.hypot(*np.ptp(self.starts, axis=0)))

    def place(self, point: Floats) -> str:
        """Write a point for a message, rounded to about 1e-4 of the plate's size."""
        decimals = 4 - math.floor(math.log10(self.size))
        x, y = (round(coordinate, decimals) + 0.0 for coordinate in point.tolist())
        return f"({x:.12g}, {y:.12g})"

    def length_by_kind(self) -> dict[EdgeKind, float]:
        """Return the total length of each kind of edge that the boundary has."""
        return {
            EdgeKind(kind): float((self.kinds == kind).mean(axis=1) @ self.lengths)
            for kind in np.unique(self.kinds)
        }


def outline_of(case: Case) -> Outline:
    """Return the boundary of a case, with its tags and its conditions applied."""
    mesh = case.mesh
    edges = np.flatnonzero(mesh.edges.on_boundary)
    vertices = mesh.edges.vertices[edges]
    starts = mesh.vertices[vertices[:, 0]]
    vectors = mesh.vertices[vertices[:, 1]] - starts

    piece_count = 1
    if case.edges_where:
        piece_count = min(2 ** max(case.levels), max(_MOST_PIECES // len(edges), 1))
    fractions = (np.arange(piece_count) + 0.5) / piece_count
    midpoints = starts[:, None] + fractions[:, None] * vectors[:, None]
    piece_lengths = mesh.edge_lengths[edges, None] / piece_count

    kinds = np.broadcast_to(mesh.edge_kinds[edges, None], midpoints.shape[:2])
    for kind, condition in case.edges_where.items():
        kinds = np.where(condition_values(condition, midpoints, piece_lengths) == 1, kind, kinds)
    return Outline(edges, vertices, starts, vectors, midpoints, kinds)
