"""Deciding which coincident points are one vertex, and which are the two sides of a slit.

Coincident points stay apart, unless the user asks to weld them, the file repeats its points for
each cell, or they join two pieces of a mesh that was saved in pieces.
"""

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, sides_of
from platecheck.mesh.validate import LARGEST, coincident_vertices


def welded(
    points: Floats, blocks: list[Ints], content: Content, weld: bool
) -> tuple[Ints, list[str]]:
    """Return for each point the point that replaces it, and notes on what was decided.

    `blocks` are the cells (cell, corner). With `weld`, all coincident points are merged.
    """
    sides = np.vstack([sides_of(corners).reshape(-1, 2) for corners in blocks])
    unchanged: Ints = np.arange(len(points))
    repeats_points = content.is_loose or not _has_shared_edge(sides)
    if repeats_points or content.pieces is not None:
        # Then a tagged edge need not use the points of its cell either.
        sides = np.vstack([sides, *content.tags.values()])
    if not (np.abs(points[sides]) <= LARGEST).all():  # `valid_mesh` names the cell
        return unchanged, []
    originals = coincident_vertices(points, sides)
    copies = np.flatnonzero(originals != unchanged)
    if not len(copies):
        return unchanged, []

    if weld:
        return originals, [f"{_describe(points[copies])} were welded"]
    if repeats_points:
        cause = (
            "deal.II writes each cell's own" if content.is_loose else "no two cells share an edge"
        )
        note = f"{_describe(points[copies])} were welded, since {cause}. That closes any slit"
        return originals, [note]

    pieces = np.zeros_like(unchanged) if content.pieces is None else content.pieces
    is_joint = _is_joint(originals, pieces)
    notes = []
    if is_joint.any():
        notes.append(
            f"its {pieces.max() + 1} pieces were joined. That closes any slit along their borders"
        )
    on_slits = copies[~is_joint[copies]]
    if len(on_slits):
        notes.append(
            f"{_describe(points[on_slits])} stay apart, as a slit with two boundaries. "
            "If they are a seam, use --weld"
        )
    return np.where(is_joint, originals, unchanged), notes


def _is_joint(originals: Ints, pieces: Ints) -> Mask:
    """Mark the points (point,) at the places where several pieces meet.

    `originals` has the first point at each point's place, and `pieces` has each point's piece.
    """
    is_joint = np.isin(originals, originals[pieces != pieces[originals]])
    place_and_piece = np.column_stack([originals[is_joint], pieces[is_joint]])
    if len(np.unique(place_and_piece, axis=0)) < len(place_and_piece):
        raise InputError(
            "its pieces meet on a slit, whose sides cannot be told apart. "
            "Save one piece, or use --weld"
        )
    return is_joint


def _describe(coincident: Floats) -> str:
    x, y = coincident[0]
    return f"{len(coincident)} coincident vertices, the first at ({x:.6g}, {y:.6g}),"


def _has_shared_edge(sides: Ints) -> bool:
    """Tell whether two of the sides (side, 2) join the same two points."""
    lower = np.minimum(*sides.T).astype(np.int64)
    higher = np.maximum(*sides.T)
    keys = lower * (int(sides.max()) + 1) + higher
    return bool((np.diff(np.sort(keys)) == 0).any())
