"""Taking the plate from a user's DOLFINx code."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dolfinx
import dolfinx.fem.petsc
import dolfinx.nls.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from platecheck.backend import Captured, Matrix, Unsuited, Watch
from platecheck_backends.dolfinx import releases
from platecheck_backends.dolfinx.compiling import compiling
from platecheck_backends.shared import ufl_capture
from platecheck_backends.shared.ufl_capture import Conditions, is_plate


class _Problem(NamedTuple):
    """What DOLFINx's classes of problems have in common. The two forms are compiled ones."""

    matrix: Any
    vector: Any
    conditions: Sequence[Any] | None
    unknown: Any
    has_residual: bool
    """Whether the forms are a Jacobian and its residual, and not the two sides of an equation."""


def captured(form: Any, load: Any = None, conditions: Any = None, solution: Any = None) -> Captured:
    if hasattr(form, "ufcx_form"):
        raise Unsuited("give the forms as you wrote them, and not what `fem.form` returns")
    form, load = ufl_capture.sides_of(form, load, ufl.derivative)
    plate = _plate(form, fem.form(form), ufl_capture.listed(conditions))
    if load is not None:
        plate = replace(plate, load=np.zeros(plate.size) if load == 0 else _vector(fem.form(load)))
    return replace(plate, solution=solution.x.array.copy() if isinstance(solution, fem.Function) else solution)


def watch(watch: Watch) -> None:
    plates: dict[int, tuple[Any, Any]] = {}  # by the compiled form's id: the form as written, and compiled
    problems: dict[int, Any] = {}  # by the id of their Newton solver
    snes_conditions: dict[int, Any] = {}  # by the id of their problem, which does not keep them
    declared: list[tuple[Any, Any]] = []  # each condition that was made, after its space

    def compiling_in_turn(original: Callable[..., Any], comm: Any, *arguments: Any, **options: Any) -> Any:
        with compiling(comm):
            return original(comm, *arguments, **options)

    def remembering(original: Callable[..., Any], form: Any, *arguments: Any, **options: Any) -> Any:
        compiled = original(form, *arguments, **options)
        for pair in zip(form, compiled, strict=True) if isinstance(form, list | tuple) else [(form, compiled)]:
            if is_plate(pair[0]):
                plates[id(pair[1])] = pair
        return compiled

    def solving(problem: _Problem, solve: Callable[[], Any]) -> Any:
        if id(problem.matrix) not in plates:
            return solve()
        take, unknown = partial(_of_problem, plates[id(problem.matrix)][0], problem), problem.unknown
        return watch.solving(len(unknown.x.array), take, solve, lambda: unknown.x.array)

    def solving_linear(original: Callable[..., Any], problem: Any) -> Any:
        parts = _Problem(problem.a, problem.L, problem.bcs, problem.u, has_residual=False)
        return solving(parts, partial(original, problem))

    def starting_snes(original: Callable[..., Any], problem: Any, *arguments: Any, **options: Any) -> None:
        original(problem, *arguments, **options)
        snes_conditions[id(problem)] = options.get("bcs")

    def solving_snes(original: Callable[..., Any], problem: Any) -> Any:
        parts = _Problem(problem.J, problem.F, snes_conditions[id(problem)], problem.u, has_residual=True)
        return solving(parts, partial(original, problem))

    def starting_newton(original: Callable[..., Any], solver: Any, comm: Any, problem: Any) -> None:
        original(solver, comm, problem)
        problems[id(solver)] = problem

    def solving_newton(original: Callable[..., Any], solver: Any, u: Any) -> Any:
        problem, solve = problems[id(solver)], partial(original, solver, u)
        if not hasattr(problem, "bcs"):  # a class of the script's own imposes u in its own way
            return solve()
        return solving(_Problem(problem.a, problem.L, problem.bcs, u, has_residual=True), solve)

    def conditions_on(space: Any) -> list[Any]:
        return [condition for own, condition in declared if own is space]

    def assembling(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        given = [*arguments, *options.values()]
        for form, compiled in [plates[id(argument)] for argument in given if id(argument) in plates]:
            space = form.arguments()[0].ufl_function_space()
            conditions = next((argument for argument in given if isinstance(argument, list | tuple)), None)
            conditions, size = conditions or conditions_on(space) or None, space.dofmap.index_map.size_local
            with watch.looking():
                plate = _plate(form, compiled, conditions) if watch.wants(size) else None
                watch.assembled(size, plate, ufl_capture.is_jacobian(form))
        with watch.unwatched():  # it may call itself, with the matrix that it has made
            return original(*arguments, **options)

    def declaring(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        condition, given = original(*arguments, **options), inspect.signature(original).bind(*arguments, **options)
        space = given.arguments.get("V") or getattr(given.arguments["value"], "function_space", None)
        if isinstance(space, ufl.FunctionSpace):
            declared.append((space, condition))
            if watch.awaits(size := space.dofmap.index_map.size_local * space.dofmap.index_map_bs):
                with watch.looking():
                    watch.declare(size, *_imposed(size, conditions_on(space)))
        return condition

    watch.wrap(dolfinx.jit, "ffcx_jit", compiling_in_turn)
    watch.wrap(fem, "form", remembering)
    watch.wrap(fem, "dirichletbc", declaring)
    watch.wrap(fem, "assemble_matrix", assembling)
    watch.wrap(fem.petsc, "assemble_matrix", assembling)
    watch.wrap(fem.petsc.LinearProblem, "solve", solving_linear)
    watch.wrap(dolfinx.nls.petsc.NewtonSolver, "__init__", starting_newton)
    watch.wrap(dolfinx.nls.petsc.NewtonSolver, "solve", solving_newton)
    if releases.HAS_SNES_PROBLEM:
        watch.wrap(fem.petsc.NonlinearProblem, "__init__", starting_snes)
        watch.wrap(fem.petsc.NonlinearProblem, "solve", solving_snes)


def _of_problem(form: Any, problem: _Problem) -> Captured:
    """Take the plate from a problem, whose bilinear form was written as `form`."""
    if problem.has_residual:
        ufl_capture.require_linear(form, problem.unknown)
        load = ufl_capture.load_of_residual(lambda: problem.unknown.x.array, partial(_vector, problem.vector))
    else:
        load = _vector(problem.vector)
    return replace(_plate(form, problem.matrix, problem.conditions or []), load=load)


def _plate(form: Any, compiled: Any, conditions: Sequence[Any] | None) -> Captured:
    space = form.arguments()[0].ufl_function_space()
    mesh = space.mesh
    ufl_capture.require_lagrange(space.ufl_element())
    if mesh.comm.size > 1:
        raise Unsuited("its mesh is spread over several ranks. Run it on one")
    if mesh.ufl_cell() not in (ufl.triangle, ufl.quadrilateral):
        raise Unsuited(f"its cells are of the type {mesh.ufl_cell()}")
    dofs, corners = releases.cell_dofs(space), releases.cell_points(mesh)
    if corners.shape[1] > 4:
        raise Unsuited("its mesh is curved")
    if not space.element.basix_element.interpolation_is_identity:
        raise Unsuited("the dofs of its element are not values at nodes")

    matrix = fem.petsc.assemble_matrix(compiled)
    matrix.assemble()
    fixed, values = (None, None) if conditions is None else _imposed(matrix.getSize()[0], conditions)
    return Captured(
        vertices=mesh.geometry.x.copy(),
        cells=corners.copy() if corners.shape[1] == 3 else corners[:, [0, 1, 3, 2]],
        matrix=Matrix(*matrix.getValuesCSR()),
        cell_dofs=dofs.copy(),
        cell_nodes=space.tabulate_dof_coordinates()[dofs, :2],
        fixed=fixed,
        fixed_values=values,
    )


def _imposed(size: int, conditions: Sequence[Any]) -> Conditions:
    values = np.zeros(size, PETSc.ScalarType)
    releases.impose(values, conditions)
    fixed = np.unique(np.concatenate([np.zeros(0, int), *map(releases.fixed_dofs, conditions)]))
    return fixed, values[fixed]


def _vector(compiled: Any) -> np.ndarray:
    return fem.assemble_vector(compiled).array.copy()
