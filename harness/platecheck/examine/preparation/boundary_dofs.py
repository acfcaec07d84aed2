"""The dofs on the edges of a Lagrange space of one degree, whatever condition holds there."""

import numpy as np

from platecheck.arrays import Ints, Mask
from platecheck.fem.space import Space


def dofs_on_edges(space: Space, edges: Ints) -> Ints:
    """Return (edge, k + 1): the dofs on each of these edges, with its two ends first."""
    mesh = space.mesh
    per_side = space.degree - 1
    slots = mesh.corner_count + mesh.edges.sides[edges, :1] * per_side + np.arange(per_side)
    between_ends = space.cell_dofs[mesh.edges.cells[edges, :1], slots]
    return np.hstack([mesh.edges.vertices[edges], between_ends])


def is_on_edges(space: Space, edges: Mask) -> Mask:
    """Return (dof,): whether each dof lies on one of the edges that the mask (edge,) marks."""
    return np.isin(np.arange(space.size), dofs_on_edges(space, np.flatnonzero(edges)))


def is_on_boundary(space: Space) -> Mask:
    """Return (dof,): whether each dof lies on the boundary."""
    return is_on_edges(space, space.mesh.edges.on_boundary)
