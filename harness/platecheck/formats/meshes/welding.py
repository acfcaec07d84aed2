"""Which points in one place are one vertex, and which are the two sides of a slit."""

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.formats.meshes.content import Content, sides_of
from platecheck.mesh.validate import LARGEST, coincident_vertices


def welded(
    points: Floats, blocks: list[Ints], content: Content, weld: bool
) -> tuple[Ints, list[str]]:
    """(point,): the point that stands for each; and notes. `blocks` are (cell, corner). `weld` merges all twins."""
    sides = np.vstack([sides_of(corners).reshape(-1, 2) for corners in blocks])
    own: Ints = np.arange(len(points))
    is_loose = content.is_loose or not _has_shared_edge(sides)
    if (
        is_loose or content.pieces is not None
    ):  # then a tagged edge need not use the points of its cell either
        sides = np.vstack([sides, *content.tags.values()])
    first = coincident_vertices(points, sides) if (np.abs(points[sides]) <= LARGEST).all() else own

    def found(twins: Ints) -> str:
        x, y = points[twins[0]]
        return f"{len(twins)} coincident vertices, the first at ({x:.6g}, {y:.6g}),"

    if not len(twins := np.flatnonzero(first != own)):
        return own, []
    if weld:
        return first, [f"{found(twins)} were welded"]
    if is_loose:
        cause = (
            "deal.II writes each cell's own" if content.is_loose else "no two cells share an edge"
        )
        return first, [f"{found(twins)} were welded, since {cause}. That closes any slit"]

    pieces = np.zeros_like(own) if content.pieces is None else content.pieces
    is_joint = np.isin(first, first[pieces != pieces[first]])
    joints, notes = np.flatnonzero(is_joint), []
    if len(np.unique(np.column_stack([first[joints], pieces[joints]]), axis=0)) < len(joints):
        raise InputError(
            "its pieces meet on a slit, whose sides cannot be told apart. Save one piece, or use --weld"
        )
    if len(joints):
        notes.append(
            f"its {pieces.max() + 1} pieces were joined. That closes any slit along their borders"
        )
    if len(apart := twins[~is_joint[twins]]):
        notes.append(
            f"{found(apart)} stay apart, as a slit with two boundaries. If they are a seam, use --weld"
        )
    return np.where(is_joint, first, own), notes


def _has_shared_edge(sides: Ints) -> bool:
    keys = np.minimum(*sides.T).astype(np.int64) * (int(sides.max()) + 1) + np.maximum(*sides.T)
    return bool((np.diff(np.sort(keys)) == 0).any())
