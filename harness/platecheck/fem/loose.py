"""The rigid motions of a plate whose pins are released, by what the mass or the membrane forces make of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.fem import lagrange
from platecheck.fem.space import Space
from platecheck.mesh import Mesh
from platecheck.mesh.rigid import rigid_motions

_NO_WORK = 1e-9
"""Of the forces' size. A slope that is computed from three vertices has lost a few digits."""


class LooseMotions(NamedTuple):
    """Each is (dof, motion), and together they are a basis R. B is the mass or the geometric matrix."""

    loaded: Floats
    """Rᵀ B R is regular."""
    neutral: Floats
    """Rᵀ B R = 0, but B R is not: a hinged plate's turn under shear."""
    idle: Floats
    """B R = 0: a lift, or a turn about the line of the forces."""


def loose_motions(space: Space, pins: Sequence[int], forces: Floats | None) -> LooseMotions:
    """Without `forces`, for the mass."""
    none = np.zeros((space.size, 0))
    if not pins:
        return LooseMotions(none, none, none)
    mesh = replace(
        space.mesh, point_supports=tuple(v for v in space.mesh.point_supports if v not in pins)
    )
    motions = rigid_motions(mesh)
    if forces is None:
        return LooseMotions(_at_nodes(space, motions), none, none)

    slopes, forces = _slopes(mesh, motions), forces / np.abs(forces).max()
    _, sizes, turns = np.linalg.svd(_rows(forces @ slopes), full_matrices=False)
    is_felt = sizes > _NO_WORK * max(np.linalg.norm(slopes), np.sqrt(mesh.areas.sum()) / mesh.size)
    felt = turns[is_felt].T / sizes[is_felt]
    work, directions = np.linalg.eigh(_rows(slopes @ felt).T @ _rows(forces @ slopes @ felt))
    groups = (
        felt @ directions[:, np.abs(work) > _NO_WORK],
        felt @ directions[:, np.abs(work) <= _NO_WORK],
    )
    return LooseMotions(
        *(_at_nodes(space, motions @ group) for group in (*groups, turns[~is_felt].T))
    )


def _slopes(mesh: Mesh, motions: Floats) -> Floats:
    """(cell, 2, motion): √|T| times the gradient."""
    sides = mesh.corners[:, [1, -1]] - mesh.corners[:, :1]
    rises = motions[mesh.cells[:, [1, -1]]] - motions[mesh.cells[:, :1]]
    return np.sqrt(mesh.areas)[:, None, None] * np.linalg.solve(sides, rises)


def _rows(by_cell: Floats) -> Floats:
    """With zero rows below, so that there are never fewer rows than motions."""
    return np.vstack([*by_cell.swapaxes(0, 1), np.zeros((by_cell.shape[-1],) * 2)])


def _at_nodes(space: Space, at_vertices: Floats) -> Floats:
    hats = lagrange.tabulate(space.mesh.cell_type, 1, space.reference_nodes)[0].transpose(1, 2, 0)
    values = np.empty(
        (space.size + 1, at_vertices.shape[1])
    )  # the unused places go to the last row
    values[space.cell_dofs] = hats @ at_vertices[space.mesh.cells]
    return values[:-1]
