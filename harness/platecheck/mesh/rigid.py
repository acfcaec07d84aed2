"""A mesh's connected parts, and the rigid motions that their supports leave."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from platecheck.arrays import Floats, Ints
from platecheck.mesh.topology import Mesh

_IN_LINE = 1e-6
"""Supports that are this close to a line, relative to their part, do not stop a turn about it."""
MOST_LOOSE_PARTS = 300


def parts(mesh: Mesh) -> Ints:
    """(cell,): numbered from 0. Cells that share only a vertex do not hold together."""
    links = sparse.coo_array(
        (np.ones(len(mesh.edges)), tuple(mesh.edges.cells.T)), shape=(len(mesh.cells),) * 2
    )
    return connected_components(links, directed=False)[1]


def rigid_motions(mesh: Mesh) -> Floats:
    """(vertex, motion): a basis of the deflections that are linear on each part and that no support stops.

    Of more than `MOST_LOOSE_PARTS` parts that their own supports do not hold, only the first ones move.
    """
    edges = mesh.edges
    if mesh.fixes_deflection[edges.on_boundary].all():
        return np.zeros((len(mesh.vertices), 0))
    part_of_cell, count = parts(mesh), len(mesh.vertices)
    # A joint is a vertex as one part sees it.
    part, vertex = np.divmod(
        np.unique(count * part_of_cell[:, None].astype(np.int64) + mesh.cells), count
    )
    starts = np.searchsorted(part, np.arange(part[-1] + 1))
    points = mesh.vertices[vertex]
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    linear = np.column_stack(
        [np.ones(len(part)), (points - low[part]) / (high - low).max(axis=1)[part, None]]
    )

    # Each row says that a combination of a part's 1, x and y vanishes.
    is_held = np.isin(
        vertex, np.r_[edges.vertices[mesh.fixes_deflection].ravel(), mesh.point_supports]
    )
    slopes = np.pad(mesh.edge_normals[:, mesh.fixes_slope].T, ((0, 0), (1, 0)))
    rows = np.vstack([linear[is_held], slopes])
    owners = np.r_[part[is_held], part_of_cell[edges.cells[mesh.fixes_slope, 0]]]
    grams = np.zeros((len(starts), 3, 3))
    np.add.at(grams, owners, rows[:, :, None] * rows[:, None])
    strengths, directions = np.linalg.eigh(grams)
    is_loose = strengths <= _IN_LINE**2 * strengths[:, 2:]
    is_loose[np.flatnonzero(is_loose[:, 0])[MOST_LOOSE_PARTS:]] = False
    loose, which = np.nonzero(is_loose)
    motions = (linear @ directions[loose, :, which].T) * (part[:, None] == loose)  # (joint, motion)

    # Parts that meet at a vertex move together there.
    _, first = np.unique(vertex, return_index=True)
    gaps = motions - motions[first[vertex]]
    gaps = gaps[np.abs(gaps).max(axis=1, initial=0) > _IN_LINE]
    return motions[first] @ linalg.null_space(gaps, _IN_LINE) if len(gaps) else motions[first]


def pins(motions: Floats) -> Ints:
    """As many vertices as there are motions, and far apart, at which u = 0 stops them all."""
    return linalg.qr(motions.T, mode="r", pivoting=True)[1][: motions.shape[1]]
