"""From cases to the jobs that solve them, refusing what is too large or not well defined."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from platecheck import limits
from platecheck.arrays import Floats, Ints
from platecheck.backend import Job, Program
from platecheck.budget import Budget
from platecheck.errors import InputError, located
from platecheck.fem.quadrature import corner_rule
from platecheck.fem.sigma import sigma_by_edge
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.inputs.outline import outline_of
from platecheck.inputs.supports import condition_values, with_one_kind
from platecheck.inputs.walls import inner_lines
from platecheck.mesh import TRIANGLE, EdgeKind, Mesh
from platecheck.mesh.refine import refine
from platecheck.model.case import Case
from platecheck.model.penalty import Rule
from platecheck.model.problem import Problem
from platecheck.planning.finiteness import require_finite_data
from platecheck.planning.points import held, on_the_plate, place
from platecheck.planning.smoothness import require_smooth_solution


@dataclass(frozen=True, eq=False)
class Setup:
    """One job, with what the harness knows about it and the backends need not."""

    case: str
    level: int
    space: Space
    problem: Problem
    rule: Rule
    a: tuple[float | None, ...]
    """One solve each. A rule without a has the single entry None."""
    origin: tuple[float, float] = (0.0, 0.0)
    """Where the mesh's (0, 0) lies in the user's coordinates."""
    orders: tuple[int, int] | None = None
    """The quadrature for the load and the errors, if not the usual one."""
    fault: str = ""
    has_degree_formula: bool = False
    refinement: str = "uniform"
    pins: tuple[int, ...] = ()
    """The point supports that only stop rigid motions. The solve and λ₁ have them, and the modes do not."""

    @property
    def mesh(self) -> Mesh:
        return self.space.mesh

    @cached_property
    def job(self) -> Job:
        mesh, k, first = self.mesh, self.space.degree, self.a[0] or 1.0
        is_triangle, corner_cells = mesh.cell_type is TRIANGLE, self._corner_cells()
        graded = corner_rule(mesh.cell_type)
        load_order, error_order = self.orders or (2 * k + 7, 2 * k + 5)
        material, modes = self.problem.material, self.problem.modes
        xx, yy, xy = modes.compression
        return Job(
            vertices=mesh.vertices,
            cells=mesh.cells,
            degrees=self.space.degrees,
            simply_supported=mesh.side_kinds == EdgeKind.SIMPLY_SUPPORTED,
            problem=self.problem.program,
            has_exact=self.problem.has_exact,
            rule=self.rule.program,
            a=first,
            factors=np.array([(a or 1.0) / first for a in self.a]),
            trace_constants=self.trace_constants,
            # Exact on triangles and parallelograms; on other cells, the agreed k + 1 Gauss points.
            cell_order=2 * k - 4 if is_triangle else 2 * k + 1,
            edge_order=2 * k - 2 if is_triangle else 2 * k + 1,
            load_order=load_order,
            error_order=error_order,
            corner_cells=corner_cells,
            corner_points=graded.points[: None if len(corner_cells) else 0],
            corner_weights=graded.weights[: None if len(corner_cells) else 0],
            fault=self.fault,
            cell_type=mesh.cell_type.value,
            stiffness=material.stiffness,
            poisson=material.poisson,
            free=mesh.side_kinds == EdgeKind.FREE,
            guided=mesh.side_kinds == EdgeKind.GUIDED,
            point_supports=np.array(mesh.point_supports, int),
            point_loads=np.array(
                [(*at, force) for at, force in self.problem.point_loads], float
            ).reshape(-1, 3),
            mass=(material.mass or 1.0) if modes.vibration else 0.0,
            compression=np.array([[xx, xy], [xy, yy]]),
        )

    @cached_property
    def trace_constants(self) -> Floats:
        if self.rule.has_trace_constants:
            return sharp_constants(self.space, self.problem.material.poisson)
        return np.zeros(len(self.mesh.cells))

    def sigma(self, a: float | None) -> Floats:
        """(edge,): what the rule gives. For limits and pictures; no backend receives it."""
        return sigma_by_edge(self.rule.program, self.space, a or 1.0, self.trace_constants)

    def place(self, point: Floats) -> str:
        return place(point, self.origin)

    def _corner_cells(self) -> Ints:
        if self.problem.corner is None:
            return np.zeros(0, int)
        distances = np.abs(self.mesh.corners - self.problem.corner).max(axis=2).min(axis=1)
        return np.flatnonzero(distances <= 1e-6 * np.sqrt(self.mesh.areas))


def plan(cases: Sequence[Case], budget: Budget) -> list[Setup]:
    solves = 0
    for case in cases:
        # A formula's degrees are known only on the refined mesh, and are admitted again there.
        degrees = case.degrees if isinstance(case.degrees, tuple) else (2,)
        solves += len(case.levels) * len(degrees) * len(case.a) * len(case.rules)
        with located(f"{case.source or case.name}: level {case.levels[-1]}"):
            budget.admit(
                len(case.mesh.cells) * 4 ** case.levels[-1], case.mesh.cell_type, max(degrees)
            )
    if solves > limits.SOLVES:
        raise InputError(
            f"{solves:,} solves for each backend are over the limit of {limits.SOLVES:,}"
        )
    return [setup for case in cases for setup in _plan_case(case, budget)]


def near_origin(case: Case) -> tuple[Mesh, tuple[float, float]]:
    """A far-off mesh is moved to the origin, where libraries lose no digits of its cells."""
    low = case.mesh.vertices.min(axis=0)
    if np.abs(low).max() <= 100 * case.mesh.size:
        return case.mesh, (0.0, 0.0)
    return replace(case.mesh, vertices=case.mesh.vertices - low), (float(low[0]), float(low[1]))


def setups_on(case: Case, mesh: Mesh, level: int, origin: tuple[float, float]) -> Iterator[Setup]:
    """The case's degrees, rules and penalties on one mesh."""
    problem = case.problem.seen_from(origin) if any(origin) else case.problem
    for kind, condition in case.edges_where.items():
        mesh = _with_condition(mesh, kind, condition, origin)
    problem = on_the_plate(mesh, problem, origin)
    mesh, pins = held(mesh, problem, origin)
    varies = isinstance(case.degrees, Program)
    if isinstance(case.degrees, tuple):
        spaces = [Space.uniform(mesh, degree) for degree in case.degrees]
    else:
        spaces = [Space(mesh, _cell_degrees(case.degrees, mesh, origin))]
    for space in spaces:
        _require_enough_dofs(space, problem, level)
        for rule in case.rules:
            groups: list[tuple[float | None, ...]] = [(None,)]
            if rule.has_a:
                groups = [case.a] if rule.is_proportional_to_a else [(a,) for a in case.a]
            for group in groups:
                setup = Setup(
                    case.name,
                    level,
                    space,
                    problem,
                    rule,
                    group,
                    origin,
                    has_degree_formula=varies,
                    pins=pins,
                )
                _require_positive_sigma(setup)
                yield setup


def _plan_case(case: Case, budget: Budget) -> list[Setup]:
    (mesh, origin), reached, setups = near_origin(case), 0, list[Setup]()
    with located(case.source or case.name):
        for level in case.levels:
            mesh, reached = refine(mesh, level - reached), level
            setups += setups_on(case, mesh, level, origin)
        finest = setups[-1]
        budget.admit(len(mesh.cells), mesh.cell_type, finest.space.degree)
        require_well_posed(finest)
        _require_conditions_to_hold(case, finest.mesh)
    return setups


def _require_conditions_to_hold(case: Case, finest: Mesh) -> None:
    """Refuse a `…_where` condition that selects no edge, and say so if it describes a wall."""
    for kind in case.edges_where:
        if kind in finest.edge_kinds:
            continue
        message = f"boundary.{kind.key}_where: it holds on no boundary edge's midpoint"
        outline = outline_of(case)
        for line in inner_lines(case, outline):
            if line.kind is kind:
                message += (
                    f", only along inner edges, as at {outline.place(line.point)}. These can "
                    "get no support. A row of `point_supports` can stand in for a wall"
                )
        raise InputError(message)


def require_well_posed(setup: Setup) -> None:
    require_finite_data(setup.mesh, setup.problem, setup.origin)
    require_smooth_solution(setup.mesh, setup.problem, setup.origin)


def _with_condition(
    mesh: Mesh, kind: EdgeKind, condition: Program, origin: tuple[float, float]
) -> Mesh:
    holds = condition_values(condition, mesh.edge_midpoints + origin, mesh.edge_lengths)
    if not np.isin(holds[mesh.edges.on_boundary], (0, 1)).all():
        raise InputError(f"boundary.{kind.key}_where: expected a condition, such as x == 0")
    with located(f"boundary.{kind.key}_where"):
        return with_one_kind(
            mesh, kind, ((holds == 1) & mesh.edges.on_boundary)[mesh.edges.of_cell], origin
        )


def _require_enough_dofs(space: Space, problem: Problem, level: int) -> None:
    for kind, count in (
        ("vibration", problem.modes.vibration),
        ("buckling", problem.modes.buckling),
    ):
        if count and count > space.free_count:
            raise InputError(
                f"modes.{kind}: level {level} has only {space.free_count} dofs for k = {space.degree}, "
                f"and so no {count} modes. Start at a finer level"
            )


def _cell_degrees(formula: Program, mesh: Mesh, origin: tuple[float, float]) -> Ints:
    x, y = (mesh.corners.mean(axis=1) + origin).T
    exact = formula.evaluate(["value"], x=x, y=y, closeness=1e-6 * mesh.diameters)[0]
    degrees = np.floor(exact + 0.5)
    if (is_bad := ~((degrees >= 2) & (degrees <= limits.DEGREE))).any():
        cell = is_bad.argmax()
        raise InputError(
            f"method.degree: it is {exact[cell]:g} at ({x[cell]:g}, {y[cell]:g}), and must round to 2 … {limits.DEGREE}"
        )
    return degrees.astype(int)


def _require_positive_sigma(setup: Setup) -> None:
    """Otherwise a_pw + c is no norm, and λ₁ has no meaning."""
    if setup.rule.name in ("bcs", "sharp"):
        return
    mesh, sigma = setup.mesh, setup.sigma(setup.a[0])
    is_bad = ~((sigma > 0) & (sigma < 1e100)) & (mesh.fixes_slope | ~mesh.edges.on_boundary)
    if is_bad.any():
        edge = is_bad.argmax()
        raise InputError(
            f"the rule {setup.rule.name} gives σ = {sigma[edge]:g} on the edge at "
            f"{setup.place(mesh.edge_midpoints[edge])}. It must be positive and finite"
        )
