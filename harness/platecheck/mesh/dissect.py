"""Nested dissection of a mesh: an order of elimination that keeps a Cholesky factor small."""

import numpy as np
from numpy.typing import NDArray

from platecheck.arrays import Floats, Ints, Mask
from platecheck.mesh.summation import summation_matrix
from platecheck.mesh.topology import Mesh

_LEAF = 8  # cells
_NORMALS = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [2, 1], [1, 2], [2, -1], [1, -2]], float)
"""Of the lines that may cut a part. A byte holds a bit for each."""
_SHARED = 0.25
"""About this share of a cell's dofs is saved where two cells of a layer have an edge in common."""


def dissection(mesh: Mesh) -> Floats:
    """(cell,): each cell's turn. A layer of cells that cuts a part in two comes after both halves.

    The whole part of a turn is 0 or 1 in the halves of the plate, and 2 in the cut between them.
    The form couples cells only across edges. So if each dof is eliminated with the last of its
    cells, nothing fills in between the halves. All parts of a generation are cut at once.
    """
    centres = mesh.corners.mean(axis=1)
    links = mesh.edges.cells[~mesh.edges.on_boundary].T
    cells, part = np.arange(len(mesh.cells)), np.zeros(len(mesh.cells), np.intp)
    turns, turn = np.zeros(len(cells), int), 0
    while len(cells):
        is_above, is_cut = _best_cuts(centres, links, part)
        if not turn:
            sides = is_above + 2 * is_cut
        half = 2 * part + is_above
        sizes = np.bincount(half, minlength=2 * part.max() + 2)
        stays = ~is_cut & (sizes[half] > _LEAF) & (sizes[half ^ 1] > 0)
        turn -= 2 * len(sizes)
        turns[cells[~stays]] = turn + half[~stays] + len(sizes) * is_cut[~stays]
        links = (np.cumsum(stays) - 1).take(
            links.compress(stays[links[0]] & stays[links[1]], axis=1)
        )
        part = (np.cumsum(sizes > _LEAF) - 1)[half[stays]]
        cells, centres = cells[stays], centres.compress(stays, axis=0)
    return sides + (turns - turn) / -turn


def _best_cuts(centres: Floats, links: Ints, part: Ints) -> tuple[Mask, Mask]:
    """The cells above each part's cut, and the layer just below it.

    Of the lines through the part's centre, the cut has the fewest dofs in its layer for the halves that it separates.
    """
    sizes = np.maximum(np.bincount(part), 1)[:, None]
    middles = _sums(part, centres, len(sizes)) / sizes
    above = np.packbits((centres - middles.take(part, axis=0)) @ _NORMALS.T > 0, bitorder="little")
    crossed, layers = above[links[0]] ^ above[links[1]], np.zeros_like(above)
    for end in links.compress(is_crossed := crossed > 0, axis=1):
        np.bitwise_or.at(layers, end, crossed[is_crossed] & ~above[end])

    def count(parts: Ints, lines: NDArray[np.uint8]) -> Floats:
        """(part, line)"""
        some = np.flatnonzero(lines > 0)
        return _sums(
            parts[some], np.unpackbits(lines[some], bitorder="little").reshape(-1, 8), len(sizes)
        )

    upper, layer = count(part, above), count(part, layers)
    dofs = layer - _SHARED * count(part[links[0]], layers[links[0]] & layers[links[1]])
    best = np.argmin((dofs + 0.01) / (upper * (sizes - upper - layer) + 1e-9), axis=1).astype(
        np.uint8
    )[part]
    return above >> best & 1 == 1, layers >> best & 1 == 1


def _sums(parts: Ints, rows: np.ndarray, count: int) -> Floats:
    """(part, column): the sum of each part's rows."""
    return summation_matrix(parts, count) @ rows
