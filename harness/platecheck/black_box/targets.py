"""What a solver should converge to: the exact solution, or the limit of the reference's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem import lagrange
from platecheck.fem.quadrature import cell_rule
from platecheck.fem.space import Space
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.refine import refine
from platecheck.mesh.topology import cross

SURVEY_CELLS = 16_384


@dataclass(frozen=True, eq=False)
class Target:
    """A function on the plate. Its sizes are root mean squares: L² norms on a plate of unit area."""

    mesh: Mesh
    values: Callable[[Ints, Floats], Floats]
    """From cells of the mesh and (point, 2) positions in them to (point,)."""
    uncertainty: float = 0.0

    @property
    def height(self) -> float:
        return rms(*self._survey[1:])

    @cached_property
    def variation(self) -> float:
        return deviation(*self._survey[1:])

    @cached_property
    def slope(self) -> float:
        """|∇u|, from the differences between neighbouring cells."""
        mesh, values, areas = self._survey
        one, other = mesh.edges.cells[~mesh.edges.on_boundary].T
        centres = mesh.corners.mean(axis=1)
        quotients = (values[one] - values[other]) / np.linalg.norm(
            centres[one] - centres[other], axis=1
        )
        return 2**0.5 * rms(quotients, areas[one] + areas[other])

    @cached_property
    def _survey(self) -> tuple[Mesh, Floats, Floats]:
        """A fine mesh, with the values at its cells' centres and their areas."""
        mesh = with_cells(self.mesh, SURVEY_CELLS)
        parents = np.arange(len(mesh.cells)) // (len(mesh.cells) // len(self.mesh.cells))
        return mesh, self.values(parents, mesh.corners.mean(axis=1)), mesh.areas


def rms(values: Floats, weights: Floats) -> float:
    return float(np.average(values**2, weights=weights)) ** 0.5


def deviation(values: Floats, weights: Floats) -> float:
    return rms(values - np.average(values, weights=weights), weights)


def with_cells(mesh: Mesh, count: int) -> Mesh:
    """Refined until it has at least as many."""
    while len(mesh.cells) < count:
        mesh = refine(mesh)
    return mesh


def exact_target(mesh: Mesh, problem: Program) -> Target:
    return Target(
        mesh, lambda _, points: problem.evaluate(["u"], x=points[:, 0], y=points[:, 1])[0]
    )


def reference_target(
    spaces: Sequence[Space], solutions: Sequence[Floats], rate: float, round_off: float
) -> Target:
    """Richardson's limit of solutions on three successive levels of triangles, which converge at `rate`.

    The uncertainty is its distance from the limit of the first two, and so does not rest on the rate being right.
    """
    tail, mesh = 1 / (2**rate - 1), spaces[2].mesh

    def limit(level: int, cells: Ints, points: Floats) -> Floats:
        coarse, fine = (
            _values(spaces[n], solutions[n], cells // 4 ** (2 - n), points)
            for n in (level - 1, level)
        )
        return fine + tail * (fine - coarse)

    rule, cells, squares = cell_rule(TRIANGLE, 4), np.arange(len(mesh.cells)), 0.0
    for shapes, weight in zip(
        lagrange.tabulate(TRIANGLE, 1, rule.points)[0].T, rule.weights, strict=True
    ):
        points = shapes @ mesh.corners
        squares += (
            2 * weight * rms(limit(2, cells, points) - limit(1, cells, points), mesh.areas) ** 2
        )
    uncertainty = max(tail, 1) * squares**0.5 + round_off / mesh.areas.sum() ** 0.5
    return Target(mesh, lambda cells, points: limit(2, cells, points), uncertainty)


def _values(space: Space, function: Floats, cells: Ints, points: Floats) -> Floats:
    first, second, third = space.mesh.corners[cells].transpose(1, 0, 2)
    unit = np.column_stack(
        [cross(points - first, third - first), cross(second - first, points - first)]
    )
    basis = lagrange.tabulate(TRIANGLE, space.degree, unit / (2 * space.mesh.areas[cells, None]))[0]
    return (basis * function[space.cell_dofs[cells].T]).sum(axis=0)
