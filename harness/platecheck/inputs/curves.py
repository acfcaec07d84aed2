"""Recognising the parts of a polygon that stand for a curve.

An arc shows as a run of corners that all turn a little and to the same side, with short sides
between them. Only angles and ratios of lengths enter, and a vertex on a straight side is no
corner. So the answer does not depend on the units, the origin or the refinement of the mesh.
"""

from collections.abc import Iterator

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.inputs.outline import Outline
from platecheck.mesh.topology import cross

_LARGEST_TURN = np.radians(38)
"""The most that a corner of an arc turns. A decagon stands for a circle, and a nonagon does not."""
_LEAST_BEND = np.radians(2)
"""How far an arc must turn without its two sharpest corners, which a chamfer has too."""
_LONGEST_SIDE = 1 / 3
"""The longest side of an arc, relative to the diagonal of the plate's bounding box."""
_STRAIGHT_BELOW = (1e-6, 1e-4, 1e-2)
"""Turns below which a vertex is no corner. Each is tried: a small one finds a finely divided
arc, and a large one finds an arc whose sides were divided and then written with few digits."""


def point_on_arc(outline: Outline, is_eligible: Mask) -> Floats | None:
    """Return a vertex of an arc that consists of eligible edges, or None if there is no such arc.

    `is_eligible` is (edge, piece), as the outline's kinds are.
    """
    longest_side = _LONGEST_SIDE * outline.size
    for loop in outline.loops:
        # Entry i is of the vertex at which edge i of the loop starts.
        previous = np.roll(loop, 1)
        arriving = outline.vectors[previous]
        leaving = outline.vectors[loop]
        turns = np.arctan2(cross(arriving, leaving), (arriving * leaving).sum(axis=1))
        is_gentle = np.abs(turns) <= _LARGEST_TURN
        may_be_on_arc = is_gentle & is_eligible[previous, -1] & is_eligible[loop, 0]
        if not may_be_on_arc.any():
            continue
        for straight_below in _STRAIGHT_BELOW:
            corners = np.flatnonzero(np.abs(turns) > straight_below)
            is_short = _side_lengths(outline.lengths[loop], corners) <= longest_side
            for run in _runs(turns[corners], may_be_on_arc[corners], is_short):
                if np.sort(np.abs(turns[corners[run]]))[:-2].sum() >= _LEAST_BEND:
                    return outline.starts[loop[corners[run[len(run) // 2]]]]
    return None


def _side_lengths(edge_lengths: Floats, corners: Ints) -> Floats:
    """Return the distance along a loop from each corner to the next."""
    positions = np.r_[0, np.cumsum(edge_lengths)]
    return np.diff(np.r_[positions[corners], positions[-1] + positions[corners[:1]]])


def _runs(turns: Floats, may_be_on_arc: Mask, is_short: Mask) -> Iterator[Ints]:
    """Yield the runs of three or more successive corners of a loop that can form one arc.

    Each argument is (corner,). `is_short` is of the side that follows the corner.
    """
    turns_alike = turns * np.roll(turns, -1) > 0
    joins_next = turns_alike & is_short & may_be_on_arc & np.roll(may_be_on_arc, -1)
    # Start behind a break, so that no run is cut where the loop happens to begin.
    breaks = np.flatnonzero(~joins_next)
    first = breaks[0] + 1 if len(breaks) else 0
    order = np.roll(np.arange(len(turns)), -first)
    for run in np.split(order, np.flatnonzero(~joins_next[order]) + 1):
        if len(run) >= 3:
            yield run
