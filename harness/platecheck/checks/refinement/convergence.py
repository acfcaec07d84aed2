"""What the theory says, before any solve, of how a plate's values approach their limits."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.checks.allowances import Allowances
from platecheck.checks.refinement.regularity import corner_exponents
from platecheck.fem.enclosure import enclose
from platecheck.fem.load_errors import few_ulps, rule_error
from platecheck.fem.points import ON_THE_PLATE, point_samples
from platecheck.mesh import EdgeKind, Mesh
from platecheck.model.plate import Point
from platecheck.planning.setups import Setup

_SLOWEST_MOMENT = 0.5
"""A moment that behaves like a lower power of r is out of the reach of uniform refinement."""
_UNDER_A_FORCE = 0.02
"""About 1/(16π): nodes d apart miss a deflection of that times F d²/D."""
_ROUGH = 1e-6
"""The share of the load that a polynomial may miss in cells where its formula is not smooth."""


class Orders(NamedTuple):
    slowest: float
    fastest: float


class Spot(NamedTuple):
    """A probe's place."""

    in_moments: Orders
    obstacle: str
    """Why the moments get no bar."""
    deflection_scatters: bool
    moments_scatter: bool
    load_scatter: Floats
    """(level,): in the deflection, from forces that are not on vertices."""


class Convergence:
    """For the levels of one series, coarsest first. A bar rests on the last three."""

    def __init__(self, setups: tuple[Setup, ...]) -> None:
        self._setups, self._first = setups, setups[-3]
        self.problem, self._mesh = self._first.problem, self._first.mesh
        self._degrees = (
            min(int(setup.space.degrees.min()) for setup in setups),
            setups[-1].space.degree,
        )
        self._spots: dict[int, Spot] = {}

    @cached_property
    def obstacle(self) -> str:
        """Why nothing gets a bar."""
        edges = self._mesh.edges
        if len(np.unique(edges.vertices[edges.on_boundary])) == len(self._mesh.vertices):
            return f"level {self._first.level} has no inner vertex, and is too coarse to count"
        lengths = [
            [s.mesh.edge_lengths[s.mesh.edge_kinds == kind].sum() for kind in EdgeKind if kind >= 0]
            for s in self._setups[-3:]
        ]
        if np.ptp(lengths, axis=0).max() > ON_THE_PLATE * self._mesh.size:
            return "the supports change from level to level: put a vertex where they end"
        return ""

    @cached_property
    def load_obstacle(self) -> str:
        """Why nothing that depends on the load gets one."""
        if not self.problem.program.variables:
            return ""
        if Allowances(self._first).unresolved:
            return f"level {self._first.level} does not resolve the load"
        _, _, may_jump, may_be_singular = enclose(self.problem.program, "f", self._mesh.corners)
        is_rough = may_jump | (may_be_singular & (self.problem.corner is None))
        if (
            is_rough.any()
            and rule_error(self._mesh, self._first.job)[is_rough].sum() > _ROUGH * self.total_force
        ):
            return "the load has a jump or a kink inside cells: put edges along it"
        return ""

    @cached_property
    def total_force(self) -> float:
        """About ∫ |f| + Σ |F|"""
        return float(
            np.abs(self._cell_forces()).sum()
            + sum(abs(force) for _, force in self.problem.point_loads)
        )

    @cached_property
    def force_round_off(self) -> float:
        """What a step of a few ulps changes of it. For a biharmonic u, f may be nothing else."""
        step = float(few_ulps(self._mesh.vertices, self._first.origin))
        return float(np.abs(self._cell_forces(step) - self._cell_forces()).sum())

    @cached_property
    def in_energy(self) -> Orders:
        """Of the compliance, an eigenvalue or a deflection: twice the order in H²."""
        low, high = self._degrees
        alpha = min(
            self._exponents.min(), self.problem.alpha or 2, 1 if self.problem.point_loads else 2
        )
        return Orders(2 * min(low - 1, float(alpha)), 2 * (high - 1))

    @cached_property
    def compliance_scatter(self) -> Floats:
        """(level,)"""
        return sum(
            (abs(force) * self._load_scatter(at) for at, force in self.problem.point_loads),
            self._zeros,
        )

    def spot(self, index: int) -> Spot:
        if index not in self._spots:
            self._spots[index] = self._spot(self.problem.probes[index])
        return self._spots[index]

    def _cell_forces(self, step: float = 0.0) -> Floats:
        x, y = self._mesh.corners.mean(axis=1).T + step
        return np.nan_to_num(
            self.problem.program.evaluate(["f"], x=x, y=y)[0] * self._mesh.areas, posinf=0, neginf=0
        )

    def _spot(self, point: Point) -> Spot:
        (low, high), vertices = self._degrees, _vertices_at(self._mesh, point)
        alpha = 2.0 if self.problem.has_exact else float(self._exponents[vertices].min(initial=2))
        if self._is_at(self.problem.corner, point):
            alpha = min(alpha, self.problem.alpha or 1 + _SLOWEST_MOMENT)
        obstacle = ""
        if any(force and self._is_at(at, point) for at, force in self.problem.point_loads):
            obstacle = "the moments have no limit under a point load"
        elif alpha <= 1:
            is_column = np.isin(vertices, self._mesh.point_supports).any()
            obstacle = f"the moments have no limit at a {'point support' if is_column else 'singular corner'}"
        elif alpha < 1 + _SLOWEST_MOMENT:
            obstacle = f"at this corner the moments converge only like h^{alpha - 1:.2g}"
        if obstacle and alpha >= 1 and self._is_on_a_free_corner(vertices):
            obstacle = "the moments converge too slowly at a free corner that bears a force"
        slowest = min(low - 1, self.in_energy.slowest, alpha - 1 if alpha < 2 else np.inf)
        load_scatter, edges = self._load_scatter(point), self._mesh.edges
        # Around an inner vertex the cells look alike on all levels, and their errors partly cancel.
        is_astray = not len(vertices) or bool(load_scatter.any())
        is_outer = bool(np.isin(vertices, edges.vertices[edges.on_boundary]).any())
        return Spot(Orders(slowest, high), obstacle, is_astray, is_astray or is_outer, load_scatter)

    def _is_on_a_free_corner(self, vertices: Ints) -> bool:
        """A convex corner carries a force by a finite twisting moment."""
        mesh = self._mesh
        sides = np.isin(mesh.edges.vertices, vertices).any(axis=1) & mesh.edges.on_boundary
        angle = mesh.angles[np.isin(mesh.cells, vertices)].sum()
        return bool(
            sides.any() and (mesh.edge_kinds[sides] == EdgeKind.FREE).all() and angle < 0.99 * np.pi
        )

    def _load_scatter(self, point: Point) -> Floats:
        """(level,): each force times the error of interpolating the point's Green function where it acts."""
        k, scatter = self._degrees[0], self._zeros
        for (at, force), h in self._stray_loads:
            reach = (h / np.maximum(2 * np.hypot(*np.subtract(at, point)), h)) ** (k - 2)
            scatter = (
                scatter
                + _UNDER_A_FORCE
                * abs(force)
                * (h / k) ** 2
                * reach
                / self.problem.material.stiffness
            )
        return scatter

    @cached_property
    def _stray_loads(self) -> list[tuple[tuple[Point, float], Floats]]:
        """Those that are not on a vertex, each with its cell's diameter on all levels."""
        if not (
            loads := [
                load
                for load in self.problem.point_loads
                if not len(_vertices_at(self._mesh, load.at))
            ]
        ):
            return []
        at, sizes = (
            point_samples(self._mesh, 1, np.array([load.at for load in loads])),
            np.zeros(len(loads)),
        )
        np.maximum.at(sizes, at.points, self._mesh.diameters[at.cells])
        scales = 2.0 ** np.array([self._first.level - setup.level for setup in self._setups])
        return [(load, size * scales) for load, size in zip(loads, sizes, strict=True)]

    @cached_property
    def _exponents(self) -> Floats:
        return corner_exponents(self._mesh, self.problem.material.poisson)

    @property
    def _zeros(self) -> Floats:
        return np.zeros(len(self._setups))

    def _is_at(self, one: Point | None, other: Point) -> bool:
        return one is not None and bool(
            np.abs(np.subtract(one, other)).max() <= ON_THE_PLATE * self._mesh.size
        )


def _vertices_at(mesh: Mesh, point: Point) -> Ints:
    return np.flatnonzero(np.abs(mesh.vertices - point).max(axis=1) <= ON_THE_PLATE * mesh.size)
