"""Taking the plate from a user's Firedrake code."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import firedrake as fd
import numpy as np
import ufl

from platecheck.backend import Captured, Program, Unsuited, Watch
from platecheck_backends.firedrake.library import FiredrakeLibrary, compressed, values_of
from platecheck_backends.shared import ufl_capture
from platecheck_backends.shared.ufl_capture import Conditions, Equation, is_plate


def captured(
    form: Any, load: Any = None, conditions: Any = None, solution: Any = None, exact: Program | None = None
) -> Captured:
    equation = ufl_capture.equation_of(form, load, fd.derivative)
    plate = _plate(equation, ufl_capture.listed(conditions), {}, exact)
    if solution is None:
        return plate
    return replace(plate, solution=values_of(solution) if isinstance(solution, fd.Function) else solution)


def watch(watch: Watch) -> None:
    declared: dict[Any, list[Any]] = {}  # the conditions that were made, by space

    def solving(original: Callable[..., Any], solver: Any, *arguments: Any, **options: Any) -> Any:
        """Every `solve`, `project` and solver class ends here."""
        problem, solve = solver._problem, partial(original, solver, *arguments, **options)
        unknown, is_assembled = problem.u, isinstance(problem.J, fd.MatrixBase)
        size = unknown.function_space().dim()
        has_rows = isinstance(problem.J, fd.Matrix) and problem.J.petscmat.getType() == "seqaij"
        form = problem.J.a if is_assembled else problem.J
        if is_plate(form):
            return watch.solving(
                size,
                partial(_of_problem, problem, watch.exact),
                solve,
                partial(values_of, unknown),
                compressed(problem.J) if has_rows else None,
                identity=ufl_capture.identity_of(form),
                is_linear=problem.is_linear or not ufl_capture.depends_on(form, unknown),
            )
        ufl_capture.explain_other_form(watch, form)
        outcome = solve()
        if has_rows and watch.awaits(size):  # perhaps a sum of matrices
            watch.solved_by_hand(size, partial(compressed, problem.J), values_of(unknown))
        return outcome

    def assembling(original: Callable[..., Any], form: Any, *arguments: Any, **options: Any) -> Any:
        result = original(form, *arguments, **options)
        if isinstance(result, fd.MatrixBase) and is_plate(form):
            space = form.arguments()[0].function_space()
            with watch.looking():
                conditions, parameters = result.bcs or declared.get(space), result.form_compiler_parameters
                identity = ufl_capture.identity_of(form)
                is_wanted = watch.wants(space.dim(), identity)
                plate = _plate(Equation(form), conditions, parameters, watch.exact) if is_wanted else None
                watch.assembled(space.dim(), plate, ufl_capture.is_jacobian(form), identity)
        return result

    def declaring(original: Callable[..., Any], condition: Any, *arguments: Any, **options: Any) -> None:
        original(condition, *arguments, **options)
        space = _whole_space(condition.function_space())
        declared.setdefault(space, []).append(condition)
        if watch.awaits(space.dim()):
            with watch.looking():
                watch.declare(space.dim(), *_imposed(space, declared[space]))

    watch.wrap(fd.NonlinearVariationalSolver, "solve", solving)
    watch.wrap(fd, "assemble", assembling)
    watch.wrap(fd.DirichletBC, "__init__", declaring)
    if not find_spec("vtkmodules"):  # Firedrake does not install VTK
        for name in ("__init__", "write"):
            setattr(fd.VTKFile, name, lambda *arguments, **options: None)


def _of_problem(problem: Any, exact: Program | None) -> Captured:
    unknown, parameters = problem.u, problem.form_compiler_parameters or {}
    residual, conditions, space = problem.F, problem.bcs, unknown.function_space()
    if problem.restrict:  # back to the space with all dofs
        residual = ufl.replace(residual, {residual.arguments()[0]: fd.TestFunction(space), problem.u_restrict: unknown})
        conditions = [condition.reconstruct(V=space) for condition in conditions]
    if isinstance(problem.J, fd.MatrixBase):
        form = problem.J.a
    else:  # a Jacobian that the script gives may be an approximation
        form = problem.J if problem.is_linear and not problem.restrict else fd.derivative(residual, unknown)
    return _plate(Equation(form, residual=residual, unknown=unknown), conditions, parameters, exact)


def _plate(equation: Equation, conditions: Sequence[Any] | None, parameters: Any, exact: Program | None) -> Captured:
    library = FiredrakeLibrary(equation.form.arguments()[0].function_space(), parameters or {})
    imposed = None if conditions is None else _imposed(library.space, conditions)
    return ufl_capture.take(library, equation, imposed, exact)


def _imposed(space: Any, conditions: Sequence[Any]) -> Conditions:
    given = fd.Function(space)
    for part in given.dat:
        part.data[:] = np.nan
    for condition in conditions:
        if not isinstance(condition, fd.DirichletBC):
            raise Unsuited(f"of its conditions, one is a {type(condition).__name__} and no DirichletBC")
        condition.apply(given)
    return ufl_capture.conditions_in(values_of(given))


def _whole_space(space: Any) -> Any:
    """Return the space of which this one may be a part or a component."""
    while space.parent is not None:
        space = space.parent
    return space
