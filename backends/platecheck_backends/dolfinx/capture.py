"""Taking the plate from a user's DOLFINx code."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import dolfinx
import dolfinx.fem.petsc
import dolfinx.nls.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from platecheck.backend import Captured, Program, Unsuited, Watch
from platecheck_backends.dolfinx import releases
from platecheck_backends.dolfinx.compiling import compiling
from platecheck_backends.dolfinx.library import DolfinxLibrary
from platecheck_backends.shared import ufl_capture
from platecheck_backends.shared.ufl_capture import Conditions, Equation, is_plate


class _Problem(NamedTuple):
    """What DOLFINx's classes of problems have in common. The two forms are compiled ones."""

    matrix: Any
    vector: Any
    conditions: Sequence[Any] | None
    unknown: Any
    has_residual: bool
    """Whether the forms are a Jacobian and its residual, and not the two sides of an equation."""


def captured(
    form: Any, load: Any = None, conditions: Any = None, solution: Any = None, exact: Program | None = None
) -> Captured:
    if hasattr(form, "ufcx_form"):
        raise Unsuited("give the forms as you wrote them, and not what `fem.form` returns")
    equation = ufl_capture.equation_of(form, load, ufl.derivative)
    plate = _plate(DolfinxLibrary(_space_of(equation.form)), equation, ufl_capture.listed(conditions), exact)
    if solution is None:
        return plate
    return replace(plate, solution=solution.x.array.copy() if isinstance(solution, fem.Function) else solution)


def watch(watch: Watch) -> None:
    written: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # each compiled form, as the script wrote it
    problems: dict[int, Any] = {}  # by the id of their Newton solver
    snes_conditions: dict[int, Any] = {}  # by the id of their problem, which does not keep them
    declared: list[tuple[Any, Any]] = []  # each condition that was made, after its space

    def compiling_in_turn(original: Callable[..., Any], comm: Any, *arguments: Any, **options: Any) -> Any:
        with compiling(comm):
            return original(comm, *arguments, **options)

    def remembering(original: Callable[..., Any], form: Any, *arguments: Any, **options: Any) -> Any:
        compiled = original(form, *arguments, **options)
        for each, result in zip(form, compiled, strict=True) if isinstance(form, list | tuple) else [(form, compiled)]:
            if isinstance(each, ufl.Form):
                written[result] = each
        return compiled

    def as_written(compiled: Any) -> Any:
        return written.get(compiled) if hasattr(compiled, "ufcx_form") else None

    def library_of(matrix: Any, *vectors: Any) -> DolfinxLibrary:
        forms = [(written[compiled], compiled) for compiled in (matrix, *vectors)]
        return DolfinxLibrary(_space_of(written[matrix]), forms, compiling)

    def of_problem(problem: _Problem) -> Captured:
        form, vector = written[problem.matrix], written[problem.vector]
        equation = Equation(form, vector)
        if problem.has_residual:
            equation = Equation(form, residual=vector, unknown=problem.unknown)
        return _plate(library_of(problem.matrix, problem.vector), equation, problem.conditions or [], watch.exact)

    def solving(problem: _Problem, solve: Callable[[], Any]) -> Any:
        form, unknown = as_written(problem.matrix), problem.unknown
        if not is_plate(form):
            ufl_capture.explain_other_form(watch, form)
            return solve()
        return watch.solving(
            len(unknown.x.array),
            partial(of_problem, problem),
            solve,
            lambda: unknown.x.array,
            identity=ufl_capture.identity_of(form),
            is_linear=not (problem.has_residual and ufl_capture.depends_on(form, unknown)),
        )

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
        for compiled in [argument for argument in given if is_plate(as_written(argument))]:
            form = written[compiled]
            space = _space_of(form)
            conditions = next((argument for argument in given if isinstance(argument, list | tuple)), None)
            conditions, size = conditions or conditions_on(space) or None, _size_of(space)
            with watch.looking():
                identity = ufl_capture.identity_of(form)
                is_wanted = watch.wants(size, identity)
                plate = _plate(library_of(compiled), Equation(form), conditions, watch.exact) if is_wanted else None
                watch.assembled(size, plate, ufl_capture.is_jacobian(form), identity)
        with watch.unwatched():  # it may call itself, with the matrix that it has made
            return original(*arguments, **options)

    def declaring(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        condition, given = original(*arguments, **options), inspect.signature(original).bind(*arguments, **options)
        space = given.arguments.get("V") or getattr(given.arguments["value"], "function_space", None)
        if isinstance(space, ufl.FunctionSpace):
            declared.append((space, condition))
            if watch.awaits(size := _size_of(space)):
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


def _plate(
    library: DolfinxLibrary, equation: Equation, conditions: Sequence[Any] | None, exact: Program | None
) -> Captured:
    imposed = None if conditions is None else _imposed(_size_of(library.space), conditions)
    return ufl_capture.take(library, equation, imposed, exact)


def _space_of(form: Any) -> Any:
    return form.arguments()[0].ufl_function_space()


def _size_of(space: Any) -> int:
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


def _imposed(size: int, conditions: Sequence[Any]) -> Conditions:
    values = np.zeros(size, PETSc.ScalarType)
    releases.impose(values, conditions)
    fixed = np.unique(np.concatenate([np.zeros(0, int), *map(releases.fixed_dofs, conditions)]))
    return fixed, values[fixed]
