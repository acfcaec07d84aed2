"""The u that a solver should converge to: the exact solution, or the limit of the reference's.

The size of a function is its root mean square over the plate, which is its L² norm on a plate of
unit area.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem import lagrange
from platecheck.fem.quadrature import cell_rule
from platecheck.fem.space import Space
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.refine import refine

SURVEY_CELLS = 16_384
"""The plate is sampled at the centres of a mesh with at least this many cells."""


class _Survey(NamedTuple):
    """A fine mesh, and a function's (cell,) values at its cells' centres."""

    mesh: Mesh
    values: Floats


@dataclass(frozen=True, eq=False)
class Target:
    """A function u on the plate."""

    mesh: Mesh
    values: Callable[[Ints, Floats], Floats]
    """This maps (point,) cells of the mesh, and (point, 2) positions in them, to (point,)."""
    uncertainty: float = 0.0
    """The true solution may differ from u by this size."""

    @property
    def size(self) -> float:
        """Return the root mean square of u."""
        return rms(self._survey.values, self._survey.mesh.areas)

    @cached_property
    def variation(self) -> float:
        """Return the standard deviation of u."""
        return deviation(self._survey.values, self._survey.mesh.areas)

    @cached_property
    def slope(self) -> float:
        """Return the size of |∇u|, from the differences between neighbouring cells."""
        mesh, values = self._survey
        one, other = mesh.edges.cells[~mesh.edges.on_boundary].T
        centres = mesh.corners.mean(axis=1)
        distances = np.linalg.norm(centres[one] - centres[other], axis=1)
        quotients = (values[one] - values[other]) / distances
        # Over all directions, a derivative along one has half the mean square of the gradient.
        return 2**0.5 * rms(quotients, mesh.areas[one] + mesh.areas[other])

    @cached_property
    def _survey(self) -> _Survey:
        fine = refined_to(self.mesh, SURVEY_CELLS)
        children_per_cell = len(fine.cells) // len(self.mesh.cells)
        parents = np.arange(len(fine.cells)) // children_per_cell
        return _Survey(fine, self.values(parents, fine.corners.mean(axis=1)))


def rms(values: Floats, weights: Floats) -> float:
    """Return the weighted root mean square."""
    return float(np.average(values**2, weights=weights)) ** 0.5


def deviation(values: Floats, weights: Floats) -> float:
    """Return the weighted standard deviation."""
    return rms(values - np.average(values, weights=weights), weights)


def refined_to(mesh: Mesh, cell_count: int) -> Mesh:
    """Refine a mesh uniformly until it has at least this many cells."""
    while len(mesh.cells) < cell_count:
        mesh = refine(mesh)
    return mesh


def exact_target(mesh: Mesh, program: Program) -> Target:
    """Return the output u of a problem's program as a target."""
    return Target(
        mesh, lambda _, points: program.evaluate(["u"], x=points[:, 0], y=points[:, 1])[0]
    )


def extrapolated_target(
    spaces: Sequence[Space], solutions: Sequence[Floats], rate: float, round_off: float
) -> Target:
    """Return Richardson's limit of (dof,) solutions on three successive levels of triangles.

    For solutions u₀, u₁, u₂ that converge at this `rate`, the limit is u₂ + (u₂ − u₁)/(2^rate − 1).
    Its uncertainty is its distance from the same limit of u₀ and u₁, which does not rest on the
    rate being right, plus the L² norm `round_off` of u₂.
    """
    mesh = spaces[2].mesh
    remaining_changes = 1 / (2**rate - 1)  # as a multiple of the last one

    def solution_at(level: int, cells: Ints, points: Floats) -> Floats:
        ancestors = cells // 4 ** (2 - level)
        return _evaluate(spaces[level], solutions[level], ancestors, points)

    def limit_up_to(level: int, cells: Ints, points: Floats) -> Floats:
        coarse = solution_at(level - 1, cells, points)
        fine = solution_at(level, cells, points)
        return fine + remaining_changes * (fine - coarse)

    rule = cell_rule(TRIANGLE, 4)
    all_cells = np.arange(len(mesh.cells))
    mean_square = 0.0
    positions = mesh.mapping.at(rule.points).position.transpose(1, 2, 0)  # (point, cell, axis)
    for points, weight in zip(positions, rule.weights, strict=True):
        difference = limit_up_to(2, all_cells, points) - limit_up_to(1, all_cells, points)
        mean_square += 2 * weight * rms(difference, mesh.areas) ** 2  # the weights sum to ½
    uncertainty = max(remaining_changes, 1) * mean_square**0.5 + round_off / mesh.areas.sum() ** 0.5
    return Target(mesh, lambda cells, points: limit_up_to(2, cells, points), uncertainty)


def _evaluate(space: Space, function: Floats, cells: Ints, points: Floats) -> Floats:
    """Return a function's (point,) values at (point, 2) positions in (point,) triangles."""
    reference_points = space.mesh.mapping[cells].inverse(points[:, None])[:, 0]
    basis = lagrange.tabulate(TRIANGLE, space.degree, reference_points)[0]  # (dof, point)
    return (basis * function[space.cell_dofs[cells].T]).sum(axis=0)
