"""Dörfler marking and newest-vertex bisection. A triangle's refinement edge is its side 0."""

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.mesh.kinds import TRIANGLE, EdgeKind
from platecheck.mesh.topology import Mesh


def mark(indicators: Floats, theta: float) -> Ints:
    """A smallest set of cells whose indicators sum to at least θ times the total.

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
            candidates, missing = candidates[half:], missing - larger_sum
    return np.concatenate([*chosen, candidates])


def longest_side_first(mesh: Mesh) -> Mesh:
    """Choose the first refinement edges."""
    longest = mesh.edge_lengths[mesh.edges.of_cell].argmax(axis=1)
    turn = (longest[:, None] + np.arange(3)) % 3
    kinds = np.take_along_axis(mesh.side_kinds, turn, axis=1)
    return Mesh(mesh.vertices, np.take_along_axis(mesh.cells, turn, axis=1), TRIANGLE, kinds)


def bisect(mesh: Mesh, marked_cells: Ints) -> Mesh:
    """Bisect the marked cells, and as few others as keep the mesh conforming."""
    cut = _closure(mesh, marked_cells)
    midpoint = np.where(cut, len(mesh.vertices) + np.cumsum(cut) - 1, -1)
    cells, midpoints, kinds = mesh.cells, midpoint[mesh.edges.of_cell], mesh.side_kinds
    for _ in range(2):  # side 0 first; sides 1 and 2 then are the children's side 0
        is_split = midpoints[:, 0] >= 0
        first, second, third = cells[is_split].T
        newest, on_1, on_2 = midpoints[is_split].T
        kind_0, kind_1, kind_2 = kinds[is_split].T
        none, inner = np.full_like(newest, -1), np.full_like(kind_0, EdgeKind.CLAMPED)
        cells = _with_children(cells, is_split, (third, first, newest), (second, third, newest))
        midpoints = _with_children(midpoints, is_split, (on_2, none, none), (on_1, none, none))
        kinds = _with_children(kinds, is_split, (kind_2, kind_0, inner), (kind_1, inner, kind_0))
    return Mesh(np.vstack([mesh.vertices, mesh.edge_midpoints[cut]]), cells, TRIANGLE, kinds)


def renumbered(mesh: Mesh) -> Mesh:
    """With the vertices in the order in which the cells name them, so that neighbours lie near in memory."""
    order = np.argsort(np.unique(mesh.cells, return_index=True)[1])
    return Mesh(mesh.vertices[order], np.argsort(order)[mesh.cells], mesh.cell_type, mesh.boundary)


def _closure(mesh: Mesh, marked_cells: Ints) -> Mask:
    """(edge,): a cell with any side cut has its refinement edge cut. Each edge is met once."""
    refinement_edge = mesh.edges.of_cell[:, 0]
    cut = np.zeros(len(mesh.edges), bool)
    front = refinement_edge[marked_cells]
    while len(front):
        cut[front] = True
        reached = refinement_edge[mesh.edges.cells[front]].ravel()
        front = np.unique(reached[~cut[reached]])
    return cut


def _with_children(
    rows: np.ndarray, is_split: Mask, *children: tuple[np.ndarray, ...]
) -> np.ndarray:
    """Replace each split row by its children's, in place so that neighbours stay near in memory."""
    grown = np.repeat(rows, 1 + is_split, axis=0)
    start = (np.arange(len(rows)) + np.cumsum(is_split))[is_split] - 1
    for offset, child in enumerate(children):
        grown[start + offset] = np.stack(child, axis=1)
    return grown
