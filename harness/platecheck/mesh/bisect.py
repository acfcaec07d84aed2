"""Dörfler marking and newest-vertex bisection. A triangle's refinement edge is its side 0."""

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.mesh.kinds import TRIANGLE, EdgeKind
from platecheck.mesh.topology import Mesh

_UNCUT = -1
"""This stands in place of the midpoint of a side that is not cut."""


def mark(indicators: Floats, theta: float) -> Ints:
    """Return a smallest set of cells whose indicators sum to at least θ times the total.

    Halving the candidates at their median takes linear time, where sorting would not.
    """
    candidates = np.flatnonzero(indicators > 0)
    if theta == 1:
        return candidates
    missing = theta * indicators.sum()
    chosen = []
    while len(candidates) > 1:
        half = len(candidates) // 2
        candidates = candidates[np.argpartition(-indicators[candidates], half)]
        larger_sum = indicators[candidates[:half]].sum()
        if larger_sum >= missing:
            candidates = candidates[:half]
        else:
            chosen.append(candidates[:half])
            candidates = candidates[half:]
            missing -= larger_sum
    return np.concatenate([*chosen, candidates])


def longest_side_first(mesh: Mesh) -> Mesh:
    """Renumber each triangle's corners so that its longest side is its refinement edge."""
    longest = mesh.edge_lengths[mesh.edges.of_cell].argmax(axis=1)
    order = (longest[:, None] + np.arange(3)) % 3
    cells = np.take_along_axis(mesh.cells, order, axis=1)
    kinds = np.take_along_axis(mesh.kinds_by_side, order, axis=1)
    return Mesh(mesh.vertices, cells, TRIANGLE, kinds)


def bisect(mesh: Mesh, marked_cells: Ints) -> Mesh:
    """Bisect the marked cells, and as few others as keep the mesh conforming."""
    is_cut = _closure(mesh, marked_cells)
    midpoint_of_edge = np.where(is_cut, len(mesh.vertices) + np.cumsum(is_cut) - 1, _UNCUT)
    midpoints = midpoint_of_edge[mesh.edges.of_cell]
    cells = mesh.cells
    kinds = mesh.kinds_by_side
    # The first round cuts side 0. Sides 1 and 2 then are the children's side 0, for the second.
    for _ in range(2):
        is_split = midpoints[:, 0] != _UNCUT
        first, second, third = cells[is_split].T
        newest, on_1, on_2 = midpoints[is_split].T
        kind_0, kind_1, kind_2 = kinds[is_split].T
        uncut = np.full_like(newest, _UNCUT)
        inner = np.full_like(kind_0, EdgeKind.INTERIOR)
        cells = _with_children(cells, is_split, (third, first, newest), (second, third, newest))
        midpoints = _with_children(midpoints, is_split, (on_2, uncut, uncut), (on_1, uncut, uncut))
        kinds = _with_children(kinds, is_split, (kind_2, kind_0, inner), (kind_1, inner, kind_0))
    return Mesh(np.vstack([mesh.vertices, mesh.edge_midpoints[is_cut]]), cells, TRIANGLE, kinds)


def renumbered(mesh: Mesh) -> Mesh:
    """Number the vertices as the cells first name them, so that neighbours lie near in memory."""
    _, first_mention = np.unique(mesh.cells, return_index=True)
    order = np.argsort(first_mention)
    cells = np.argsort(order)[mesh.cells]
    return Mesh(mesh.vertices[order], cells, mesh.cell_type, mesh.kinds)


def _closure(mesh: Mesh, marked_cells: Ints) -> Mask:
    """Return which edges are cut: a cell with any side cut has its refinement edge cut too.

    Each edge is met once.
    """
    refinement_edge = mesh.edges.of_cell[:, 0]
    is_cut = np.zeros(len(mesh.edges), bool)
    front = refinement_edge[marked_cells]
    while len(front):
        is_cut[front] = True
        reached = refinement_edge[mesh.edges.cells[front]].ravel()
        front = np.unique(reached[~is_cut[reached]])
    return is_cut


def _with_children(
    rows: np.ndarray, is_split: Mask, *children: tuple[np.ndarray, ...]
) -> np.ndarray:
    """Replace each split row by the rows of its two children, which are given by columns.

    The children take their parent's place, so that neighbours stay near in memory.
    """
    grown = np.repeat(rows, 1 + is_split, axis=0)
    first_child = (np.arange(len(rows)) + np.cumsum(is_split))[is_split] - 1
    for offset, columns in enumerate(children):
        grown[first_child + offset] = np.stack(columns, axis=1)
    return grown
