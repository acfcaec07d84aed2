"""From cases to the jobs that solve them, refusing what is too large or not well defined.

A case has one setup for each level, degree and rule. The values of a share a setup if σ is
proportional to a, since a backend then assembles once for all of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from platecheck import limits
from platecheck.arrays import Floats, Ints
from platecheck.backend import Job, Program
from platecheck.budget import Budget
from platecheck.errors import InputError, located
from platecheck.fem.general_material import GeneralMaterial
from platecheck.fem.quadrature import Quadrature, cell_order, corner_rule, edge_order, form_rule
from platecheck.fem.sigma import sigma_by_edge
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.inputs.outline import outline_of
from platecheck.inputs.regions import with_regions
from platecheck.inputs.supports import condition_values, with_one_kind
from platecheck.inputs.walls import inner_lines
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.protocol import job_fields
from platecheck.mesh.refine import cell_count, refine
from platecheck.mesh.validate import require_sound_curving
from platecheck.model.case import Case
from platecheck.model.penalty import Rule, named_rule
from platecheck.model.plate import Point, force_matrix, place
from platecheck.model.problem import Problem
from platecheck.planning import materials
from platecheck.planning.compression import require_no_buckling
from platecheck.planning.finiteness import require_finite_data
from platecheck.planning.points import with_point_supports, with_points_inside
from platecheck.planning.smoothness import require_smooth_solution
from platecheck.planning.walls import with_walls

_FARTHEST = 100
"""A mesh that lies more than this many of its sizes from the origin is moved there."""
_NO_RULE = Quadrature(np.zeros((0, 2)), np.zeros(0))
_BUCKLING_DEGREE = 4
_BUCKLING_CELLS = 2000
"""Whether a plate buckles is found with this degree, on the finest level with so few cells."""


@dataclass(frozen=True, eq=False)
class Setup:
    """One job, with what the harness knows about it and the backends need not."""

    case: str
    level: int
    space: Space
    problem: Problem
    rule: Rule
    a: tuple[float | None, ...]
    """The penalty factor of each solve. A rule without a has the single entry None."""
    origin: Point = (0.0, 0.0)
    """Where the mesh's (0, 0) lies in the user's coordinates."""
    orders: tuple[int, int] | None = None
    """The orders of the quadrature for the load and for the errors, if not the usual ones."""
    fault: str = ""
    """The fault that the self-test has a worker plant, if any."""
    has_degree_formula: bool = False
    refinement: str = "uniform"
    pins: tuple[int, ...] = ()
    """The point supports that only stop rigid motions. The modes are found without them."""

    @property
    def mesh(self) -> Mesh:
        """The mesh of the space."""
        return self.space.mesh

    @cached_property
    def job(self) -> Job:
        """What every backend receives."""
        cell_type = self.mesh.cell_type
        degree = self.space.degree
        material = self.problem.material
        varies = material.varies or self.mesh.curved is not None
        first_a = self.a[0] or 1.0
        load_order, error_order = self.orders or (2 * degree + 7, 2 * degree + 5)
        corner_cells = self._corner_cells()
        graded = corner_rule(cell_type) if len(corner_cells) else _NO_RULE
        point_loads = [(*load.at, load.force) for load in self.problem.point_loads]
        line_loads = [(*load.start, *load.end, load.force) for load in self.problem.line_loads]
        job = Job(
            **job_fields(self.mesh),
            degrees=self.space.degrees,
            problem=self.problem.program,
            has_exact=self.problem.has_exact,
            rule=self.rule.program,
            a=first_a,
            factors=np.array([(a or 1.0) / first_a for a in self.a]),
            trace_constants=self.trace_constants,
            cell_order=cell_order(cell_type, degree, varies),
            edge_order=edge_order(cell_type, degree, varies),
            load_order=load_order,
            error_order=error_order,
            corner_cells=corner_cells,
            corner_points=graded.points,
            corner_weights=graded.weights,
            fault=self.fault,
            point_loads=np.array(point_loads, float).reshape(-1, 3),
            line_loads=np.array(line_loads, float).reshape(-1, 5),
            compression=force_matrix(self.problem.modes.compression),
            tension=force_matrix(self.problem.tension),
            **self._material_fields(),
        )
        if not varies:
            return job
        of_cells = form_rule(cell_type, job.cell_order, varies=True)
        modal = form_rule(cell_type, job.modal_order, varies=True)
        return replace(
            job,
            cell_points=of_cells.points,
            cell_weights=of_cells.weights,
            modal_points=modal.points,
            modal_weights=modal.weights,
        )

    @cached_property
    def trace_constants(self) -> Floats:
        """The sharp trace constant C_T of each cell, or zeros if the rule does not use it."""
        if self.rule.has_trace_constants:
            return sharp_constants(self.space, self.problem.material)
        return np.zeros(len(self.mesh.cells))

    def sigma(self, a: float | None) -> Floats:
        """Return the rule's σ on each edge, for limits and pictures. No backend receives it."""
        return sigma_by_edge(self.rule.program, self.space, a or 1.0, self.trace_constants)

    def place(self, point: Floats) -> str:
        """Write a point of the mesh in the user's coordinates."""
        return place(point, self.origin)

    def _material_fields(self) -> dict[str, Any]:
        """Return the arguments of `Job` that describe the material."""
        material = self.problem.material
        vibrates = float(bool(self.problem.modes.vibration))
        if isinstance(material, GeneralMaterial):
            constants = np.array(material.constants)
            return {"material": material.program, "region_constants": constants, "mass": vibrates}
        plain = self.problem.isotropic
        mass = vibrates * (plain.mass or 1.0)
        return {"stiffness": plain.stiffness, "poisson": plain.poisson, "mass": mass}

    def _corner_cells(self) -> Ints:
        """Return the cells that have a corner where the exact solution is singular."""
        if self.problem.corner is None:
            return np.zeros(0, int)
        distances = np.abs(self.mesh.corners - self.problem.corner).max(axis=2).min(axis=1)
        return np.flatnonzero(distances <= 1e-6 * np.sqrt(self.mesh.areas))


class MovedMesh(NamedTuple):
    """A mesh in the coordinates that its jobs use."""

    mesh: Mesh
    origin: Point
    """Where its (0, 0) lies in the user's coordinates."""


def plan(cases: Sequence[Case], budget: Budget) -> list[Setup]:
    """Return the setups of all cases. Their sizes are checked before any mesh is refined."""
    solves = 0
    for case in cases:
        # A formula's degrees are known only on the refined mesh, and are admitted again there.
        degrees = case.degrees if isinstance(case.degrees, tuple) else (2,)
        solves += len(case.levels) * len(degrees) * len(case.a) * len(case.rules)
        finest = case.levels[-1]
        with located(f"{case.source or case.name}: level {finest}"):
            budget.admit(cell_count(case.mesh, finest), case.mesh.cell_type, max(degrees))
    if solves > limits.SOLVES:
        raise InputError(
            f"{solves:,} solves for each backend are over the limit of {limits.SOLVES:,}"
        )
    return [setup for case in cases for setup in _plan_case(case, budget)]


def near_origin(case: Case) -> MovedMesh:
    """Move a far-off mesh to the origin, where libraries lose no digits of its cells."""
    low = case.mesh.vertices.min(axis=0)
    if np.abs(low).max() <= _FARTHEST * case.mesh.size:
        return MovedMesh(case.mesh, (0.0,) * case.mesh.dimension)
    return MovedMesh(case.mesh.seen_from(low), tuple(low.tolist()))


def setups_on(case: Case, mesh: Mesh, level: int, origin: Point) -> Iterator[Setup]:
    """Yield the setups of a case's degrees, rules and penalties on one mesh.

    The mesh is a refinement of the one from `near_origin`, which also gives `origin`.
    """
    with located(f"level {level}"):
        require_sound_curving(mesh, np.array(origin))
    problem = case.problem.seen_from(origin) if any(origin) else case.problem
    for kind, condition in case.edges_where.items():
        mesh = _with_condition(mesh, kind, condition, origin)
    if case.walls_where:
        mesh = with_walls(mesh, case.walls_where, origin)
    mesh = with_regions(case, mesh, origin)
    if level == case.levels[-1]:
        materials.require_used_regions(mesh, problem.material)
    problem = with_points_inside(mesh, problem, case.expected, origin)
    mesh, pins = with_point_supports(mesh, problem, origin)
    if isinstance(case.degrees, tuple):
        spaces = [Space.uniform(mesh, degree) for degree in case.degrees]
    else:
        spaces = [Space(mesh, _cell_degrees(case.degrees, mesh, origin))]
    for space in spaces:
        materials.require_sound_material(mesh, problem.material, space.degree, origin)
    materials.require_positive_thickness(mesh, problem.thicknesses, origin)
    if level == case.levels[-1]:
        materials.require_smooth_material(mesh, problem.material, origin)
    for space in spaces:
        _require_enough_dofs(space, problem, level)
        for rule in case.rules:
            for penalties in _penalties_by_job(rule, case.a):
                setup = Setup(
                    case.name,
                    level,
                    space,
                    problem,
                    rule,
                    penalties,
                    origin,
                    has_degree_formula=isinstance(case.degrees, Program),
                    pins=pins,
                )
                _require_positive_sigma(setup)
                yield setup


def require_well_posed(setup: Setup) -> None:
    """Refuse data that are not finite, and an exact solution that does not solve the problem."""
    require_finite_data(setup.mesh, setup.problem, setup.origin)
    require_smooth_solution(setup.mesh, setup.problem, setup.origin)


def _penalties_by_job(rule: Rule, penalties: tuple[float, ...]) -> list[tuple[float | None, ...]]:
    if not rule.has_a:
        return [(None,)]
    return [penalties] if rule.is_proportional_to_a else [(a,) for a in penalties]


def _plan_case(case: Case, budget: Budget) -> list[Setup]:
    mesh, origin = near_origin(case)
    previous_level = 0
    setups: list[Setup] = []
    with located(case.source or case.name):
        for level in case.levels:
            mesh = refine(mesh, level - previous_level)
            previous_level = level
            setups += setups_on(case, mesh, level, origin)
        finest = setups[-1]
        budget.admit(len(mesh.cells), mesh.cell_type, finest.space.degree)
        require_well_posed(finest)
        _require_conditions_to_hold(case, finest.mesh)
        if np.linalg.eigvalsh(force_matrix(case.problem.tension))[0] < 0:
            _require_no_buckling(case, origin)
    return setups


def _require_no_buckling(case: Case, origin: Point) -> None:
    """Try the compression with an accurate and stable method, whatever the case's own is."""
    level = case.levels[0]
    while cell_count(case.mesh, level + 1) <= _BUCKLING_CELLS:
        level += 1
    rules = (named_rule("sharp", case.mesh.cell_type),)
    accurate = replace(case, degrees=(_BUCKLING_DEGREE,), rules=rules, a=(2.0,))
    if cell_count(case.mesh, level) > _BUCKLING_CELLS:
        accurate = replace(accurate, degrees=(2,))
    setup = next(setups_on(accurate, refine(near_origin(case).mesh, level), level, origin))
    require_no_buckling(setup.job, setup.space)


def _require_conditions_to_hold(case: Case, finest: Mesh) -> None:
    """Refuse a `…_where` condition that selects no edge, and say so if it describes a wall."""
    for kind in case.edges_where:
        if kind in finest.edge_kinds:
            continue
        message = (
            f"boundary.{kind.key}_where: it holds on no boundary {finest.edge_name}'s midpoint"
        )
        if finest.dimension == 3:
            raise InputError(message)
        outline = outline_of(case)
        for line in inner_lines(case, outline):
            if line.kind is kind:
                message += (
                    f", only along inner edges, as at {outline.place(line.point)}. These take "
                    "`walls_where`"
                )
        raise InputError(message)


def _with_condition(mesh: Mesh, kind: EdgeKind, condition: Program, origin: Point) -> Mesh:
    """Give a kind to the boundary edges at whose midpoints a condition holds."""
    values = condition_values(condition, mesh.edge_midpoints + origin, mesh.edge_lengths)
    is_selected = (values == 1) & mesh.edges.on_boundary
    with located(f"boundary.{kind.key}_where"):
        if not np.isin(values[mesh.edges.on_boundary], (0, 1)).all():
            raise InputError("expected a condition, such as x == 0")
        return with_one_kind(mesh, kind, is_selected[mesh.edges.of_cell], origin)


def _require_enough_dofs(space: Space, problem: Problem, level: int) -> None:
    wanted = {"vibration": problem.modes.vibration, "buckling": problem.modes.buckling}
    for kind, count in wanted.items():
        if count and count > space.free_count:
            raise InputError(
                f"modes.{kind}: level {level} has only {space.free_count} dofs for "
                f"k = {space.degree}, and so no {count} modes. Start at a finer level"
            )


def _cell_degrees(formula: Program, mesh: Mesh, origin: Point) -> Ints:
    """Evaluate the formula for the degree at each cell's centre, and round it."""
    x, y = (mesh.corners.mean(axis=1) + origin).T
    values = formula.evaluate(["value"], x=x, y=y, closeness=1e-6 * mesh.diameters)[0]
    degrees = np.floor(values + 0.5)
    is_valid = (degrees >= 2) & (degrees <= limits.DEGREE)
    if not is_valid.all():
        cell = is_valid.argmin()
        raise InputError(
            f"method.degree: it is {values[cell]:g} at ({x[cell]:g}, {y[cell]:g}), "
            f"and must round to 2 … {limits.DEGREE}"
        )
    return degrees.astype(int)


def _require_positive_sigma(setup: Setup) -> None:
    """Refuse a σ that is not positive, for which a_pw + c is no norm and λ₁ has no meaning."""
    if setup.rule.name in ("bcs", "sharp"):
        return
    mesh = setup.mesh
    sigma = setup.sigma(setup.a[0])
    is_penalised = mesh.fixes_slope | ~mesh.edges.on_boundary
    is_bad = is_penalised & ~((sigma > 0) & (sigma < 1e100))
    if is_bad.any():
        edge = is_bad.argmax()
        raise InputError(
            f"the rule {setup.rule.name} gives σ = {sigma[edge]:g} on the {mesh.edge_name} at "
            f"{setup.place(mesh.edge_midpoints[edge])}. It must be positive and finite"
        )
