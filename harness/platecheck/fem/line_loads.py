"""Line loads as forces at quadrature points, for which each segment is cut at the cells' edges."""

from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.fem.points import ON_THE_PLATE
from platecheck.fem.quadrature import interval_rule
from platecheck.mesh import Mesh
from platecheck.mesh.topology import cross

_SLIVER = 1e-13
"""A piece that is shorter than this share of its segment is round-off, and joins the next."""
_ON_THE_LINE = 1e-9
"""A vertex this close to a segment's line, relative to its edge's length, lies on it."""


class Cuts(NamedTuple):
    """These are the places at which a segment passes from one cell to another."""

    fractions: Floats
    """(piece + 1,): the places as rising shares of the segment, from 0 to 1."""
    length_on_edges: float
    """The share of the segment that runs along edges, and so crosses no cell."""


def cuts(mesh: Mesh, start: Floats, end: Floats) -> Cuts:
    """Cut the segment between two points wherever it meets an edge."""
    vector = end - start
    length = np.hypot(*vector)
    offsets = mesh.vertices - start
    heights = (cross(vector, offsets) / length)[mesh.edges.vertices]  # (edge, end)
    is_on_line = np.abs(heights) <= _ON_THE_LINE * mesh.edge_lengths[:, None]
    along = (offsets @ vector / length**2)[mesh.edges.vertices]

    is_crossed = (heights.prod(axis=1) < 0) & ~is_on_line.any(axis=1)
    first, second = heights[is_crossed].T
    crossings = (along[is_crossed, 1] * first - along[is_crossed, 0] * second) / (first - second)
    # A segment that runs just outside the boundary crosses no edge, but passes its vertices.
    is_passed = is_on_line | (np.abs(heights) <= 2 * ON_THE_PLATE * mesh.size)
    inner = np.unique(np.r_[crossings, along[is_passed]])
    inner = inner[(inner > _SLIVER) & (inner < 1 - _SLIVER)]
    inner = inner[np.diff(inner, prepend=0) > _SLIVER]
    on_edges = np.ptp(along[is_on_line.all(axis=1)].clip(0, 1), axis=1).sum()
    return Cuts(np.r_[0, inner, 1], float(on_edges))


def as_point_loads(mesh: Mesh, line_loads: Floats, order: int) -> Floats:
    """Return the x, y and force (point, 3) of Gauss's rule on each piece of a job's line loads."""
    rule = interval_rule(order)
    rows = [np.zeros((0, 3))]
    for *ends, force in line_loads:
        start, end = np.reshape(ends, (2, 2))
        fractions = cuts(mesh, start, end).fractions
        shares = np.diff(fractions)[:, None]
        places = (fractions[:-1, None] + shares * rule.points).reshape(-1, 1)
        forces = force * np.hypot(*(end - start)) * shares * rule.weights
        rows.append(np.column_stack([start + places * (end - start), forces.ravel()]))
    return np.vstack(rows)
