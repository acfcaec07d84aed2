"""Taking the plate from a user's code for legacy DOLFIN.

Its solvers are C++, and see compiled forms and matrices. So each compiled form is remembered with
the UFL that it came from, and each solver with what it was given.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import dolfin
import numpy as np

from platecheck.backend import Captured, Program, Unsuited, Watch
from platecheck.backend.capture.compressed_rows import imposing_rows
from platecheck.backend.capture.headless import StandIn
from platecheck_backends.dolfin import legacy_ufl
from platecheck_backends.dolfin.library import DolfinLibrary, compressed

with legacy_ufl.as_ufl():
    from platecheck_backends.shared import ufl_capture
    from platecheck_backends.shared.ufl_capture import Conditions, Equation, is_plate

_Original = Callable[..., Any]
_LINEAR_SOLVERS = ("LUSolver", "KrylovSolver", "PETScLUSolver", "PETScKrylovSolver")
_NEWTON_SOLVERS = ("NewtonSolver", "PETScSNESSolver")
_BOUNDS_NOTE = "The solution is held within bounds, so it need not solve the equation, and is left out"


class _Written(NamedTuple):
    """A form as the user wrote it, with the parameters for its compiler."""

    form: Any
    parameters: Any


def captured(
    form: Any, load: Any = None, conditions: Any = None, solution: Any = None, exact: Program | None = None
) -> Captured:
    """Take the plate from the arguments of `platecheck.examine`."""
    equation = ufl_capture.equation_of(form, load, dolfin.derivative)
    imposed = _imposed(_space_of(equation.form).dim(), ufl_capture.listed(conditions))
    plate = _plate(equation, imposed, None, exact)
    if solution is None:
        return plate
    vector = solution.vector() if isinstance(solution, dolfin.Function) else solution
    return replace(plate, solution=vector.get_local() if hasattr(vector, "get_local") else vector)


def watch(watch: Watch) -> None:
    """Wrap DOLFIN's solvers and assemblers, and let scripts for its older releases plot."""
    _watch_variational_solvers(watch)
    _watch_linear_solvers(watch)
    _Assemblies(watch).wrap()
    legacy_ufl.offer_both_names()
    vars(dolfin).setdefault("interactive", StandIn())
    if not find_spec("matplotlib"):
        dolfin.plot = StandIn()


def _watch_variational_solvers(watch: Watch) -> None:
    """Watch the two classes in which `solve(a == L, …)` and `solve(F == 0, …)` end."""
    conditions: WeakKeyDictionary[Any, Sequence[Any]] = WeakKeyDictionary()  # by the problem
    problems: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # by the solver
    with_bounds: WeakSet[Any] = WeakSet()

    def posing(original: _Original, problem: Any, *arguments: Any) -> None:
        original(problem, *arguments)
        conditions[problem] = next(list(given) for given in arguments if isinstance(given, list | tuple))

    def bounding(original: _Original, problem: Any, *arguments: Any) -> None:
        original(problem, *arguments)
        with_bounds.add(problem)

    def starting(original: _Original, solver: Any, problem: Any) -> None:
        original(solver, problem)
        problems[solver] = problem

    def solving(original: _Original, solver: Any) -> Any:
        problem = problems[solver]
        unknown = problem.u_ufl
        size = unknown.function_space().dim()
        if hasattr(problem, "a_ufl"):
            equation = Equation(problem.a_ufl, 0 if problem.L_ufl.empty() else problem.L_ufl)
        else:
            equation = _linearised(problem.F_ufl, unknown)
        if not is_plate(equation.form):
            ufl_capture.explain_other_form(watch, equation.form)
            return original(solver)

        def take() -> Captured:
            imposed = _imposed(size, conditions[problem])
            plate = _plate(equation, imposed, problem.form_compiler_parameters, watch.exact)
            return _without_equation(plate) if problem in with_bounds else plate

        return watch.solving(
            size,
            take,
            partial(original, solver),
            lambda: None if problem in with_bounds else unknown.vector().get_local(),
            identity=ufl_capture.identity_of(equation.form),
            is_linear=equation.unknown is None or not ufl_capture.depends_on(equation.form, unknown),
        )

    for kind in ("Linear", "Nonlinear"):
        watch.wrap(getattr(dolfin.cpp.fem, f"{kind}VariationalProblem"), "__init__", posing)
        watch.wrap(getattr(dolfin, f"{kind}VariationalSolver"), "__init__", starting)
        watch.wrap(getattr(dolfin, f"{kind}VariationalSolver"), "solve", solving)
    watch.wrap(dolfin.NonlinearVariationalProblem, "set_bounds", bounding)


def _watch_linear_solvers(watch: Watch) -> None:
    """Watch `solve(A, x, b)`, and the solvers that get their matrix at any time before they solve."""
    operators: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # by the solver

    def setting(original: _Original, solver: Any, *arguments: Any, **options: Any) -> Any:
        outcome = original(solver, *arguments, **options)
        matrices = _of_type(dolfin.cpp.la.GenericMatrix, *arguments, *options.values())
        if matrices:  # a second one is the preconditioner's
            operators[solver] = matrices[0]
        return outcome

    def solving(original: _Original, *arguments: Any, **options: Any) -> Any:
        matrices = _of_type(dolfin.cpp.la.GenericMatrix, *arguments)
        vectors = _of_type(dolfin.cpp.la.GenericVector, *arguments)
        matrix = matrices[0] if matrices else operators.get(arguments[0])
        if matrix is None or len(vectors) != 2 or not watch.awaits(matrix.size(0)):
            return original(*arguments, **options)
        x, b = vectors
        load, solution = b.get_local(), None
        try:
            with watch.unwatched():
                outcome = original(*arguments, **options)
            solution = x.get_local()
        finally:  # a plate that its solver fails on is examined too
            watch.solved_by_hand(len(load), partial(compressed, matrix), solution, load)
        return outcome

    watch.wrap(dolfin.la.solver, "solve", solving)
    for solver in [getattr(dolfin, name) for name in _LINEAR_SOLVERS if hasattr(dolfin, name)]:
        watch.wrap(solver, "solve", solving)
        for name in ("__init__", "set_operator", "set_operators"):
            if hasattr(solver, name):
                watch.wrap(solver, name, setting)


class _Assemblies:
    """The watcher of the forms that a script assembles, itself or in a class for Newton's method."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._written: WeakKeyDictionary[Any, _Written] = WeakKeyDictionary()  # by the compiled form
        self._systems: WeakKeyDictionary[Any, tuple[Any, ...]] = WeakKeyDictionary()  # by the assembler
        self._applied: list[Any] = []  # the conditions that the latest plate's matrix has got
        self._in_newton: list[_Written] | None = None  # what the running Newton solver has had assembled

    def wrap(self) -> None:
        wrap = self._watch.wrap
        wrap(dolfin.Form, "__init__", self._compiling)
        wrap(dolfin.cpp.fem.Assembler, "assemble", self._assembling)
        wrap(dolfin.cpp.fem.SystemAssembler, "__init__", self._starting_system)
        wrap(dolfin.cpp.fem.SystemAssembler, "assemble", self._assembling_system)
        wrap(dolfin.cpp.fem.DirichletBC, "apply", self._applying)
        wrap(dolfin.cpp.fem.DirichletBC, "zero", self._applying)
        for name in filter(partial(hasattr, dolfin), _NEWTON_SOLVERS):
            wrap(getattr(dolfin, name), "solve", self._solving_newton)

    def _compiling(self, original: _Original, compiled: Any, form: Any, **options: Any) -> None:
        original(compiled, form, **options)
        self._written[compiled] = _Written(form, options.get("form_compiler_parameters"))

    def _assembling(self, original: _Original, assembler: Any, tensor: Any, compiled: Any) -> None:
        original(assembler, tensor, compiled)
        self._report(compiled, conditions=[])

    def _starting_system(self, original: _Original, assembler: Any, *arguments: Any) -> None:
        original(assembler, *arguments)
        if not isinstance(arguments[0], list):  # as it is for a system of blocks
            self._systems[assembler] = arguments

    def _assembling_system(self, original: _Original, assembler: Any, *tensors: Any) -> None:
        original(assembler, *tensors)
        if assembler in self._systems and _of_type(dolfin.cpp.la.GenericMatrix, *tensors):
            form, load, conditions = self._systems[assembler]
            self._report(load, conditions)
            self._report(form, conditions)

    def _applying(self, original: _Original, condition: Any, tensor: Any, *further: Any) -> None:
        original(condition, tensor, *further)
        if isinstance(tensor, dolfin.cpp.la.GenericMatrix) and self._watch.awaits(tensor.size(0)):
            self._applied = [*(known for known in self._applied if known is not condition), condition]
            with self._watch.looking():
                self._watch.declare(tensor.size(0), *_imposed(tensor.size(0), self._applied))

    def _report(self, compiled: Any, conditions: Sequence[Any]) -> None:
        written = self._written.get(compiled)
        if written is None:
            return
        if self._in_newton is not None:
            self._in_newton.append(written)
            return
        watch = self._watch
        form, parameters = written
        if not is_plate(form):
            ufl_capture.explain_other_form(watch, form)
            return
        size = _space_of(form).dim()
        self._applied = list(conditions)
        with watch.looking():
            identity = ufl_capture.identity_of(form)
            plate = None
            if watch.wants(size, identity):
                imposed = _imposed(size, conditions) if conditions else None
                plate = _plate(Equation(form), imposed, parameters, watch.exact)
            watch.assembled(size, plate, ufl_capture.is_jacobian(form), identity)

    def _solving_newton(self, original: _Original, solver: Any, problem: Any, x: Any, *bounds: Any) -> Any:
        """Run the solver, whose problem shows its forms only by assembling them, and report afterwards."""
        outcome, failure = None, None
        outer, assembled = self._in_newton, list[_Written]()
        self._in_newton = assembled
        try:
            outcome = original(solver, problem, x, *bounds)
        except Exception as error:
            failure = error
        finally:
            self._in_newton = outer

        def repeat_outcome() -> Any:
            if failure:
                raise failure
            return outcome

        distinct = list({id(written.form): written for written in assembled}.values())
        plates = [written.form for written in distinct if is_plate(written.form)]
        if not plates:
            for written in distinct:
                ufl_capture.explain_other_form(self._watch, written.form)
            return repeat_outcome()

        def take() -> Captured:
            plate = _of_newton(problem, x, distinct, self._watch.exact)
            return _without_equation(plate) if bounds else plate

        identity = ufl_capture.identity_of(plates[-1])
        solution = (lambda: None) if bounds else x.get_local
        return self._watch.solving(x.size(), take, repeat_outcome, solution, identity=identity, is_linear=False)


def _of_newton(problem: Any, x: Any, assembled: Sequence[_Written], exact: Program | None) -> Captured:
    """Take the plate of a script's own `NonlinearProblem`, which imposes u and loads it in its own way."""
    equations = [
        (_linearised(form, function), parameters)
        for form, parameters in assembled
        if len(form.arguments()) == 1
        for function in _of_type(dolfin.Function, *form.coefficients())
        if function.vector().id() == x.id()
    ]
    distinct = {equation.residual.signature(): (equation, parameters) for equation, parameters in equations}
    if len(distinct) != 1:
        raise Unsuited("its NonlinearProblem does not assemble its residual from one form in the solver's vector")
    ((equation, parameters),) = distinct.values()
    matrix, residual = dolfin.PETScMatrix(), dolfin.PETScVector()
    problem.F(residual, x)
    problem.J(matrix, x)
    fixed = imposing_rows(compressed(matrix))
    values = x.get_local()
    plate = _plate(equation, (fixed, values[fixed]), parameters, exact)
    return replace(plate, load=plate.times(values) - residual.get_local())


def _linearised(residual: Any, unknown: Any) -> Equation:
    """Differentiate a residual, since a Jacobian that the script gives may be an approximation."""
    return Equation(dolfin.derivative(residual, unknown), residual=residual, unknown=unknown)


def _without_equation(plate: Captured) -> Captured:
    return replace(plate, load=None, solution=None, notes=(*plate.notes, _BOUNDS_NOTE))


def _plate(equation: Equation, imposed: Conditions | None, parameters: Any, exact: Program | None) -> Captured:
    return ufl_capture.take(DolfinLibrary(_space_of(equation.form), parameters), equation, imposed, exact)


def _imposed(size: int, conditions: Sequence[Any]) -> Conditions:
    values = np.full(size, np.nan)
    for condition in conditions:
        if not isinstance(condition, dolfin.cpp.fem.DirichletBC):
            raise Unsuited(f"of its conditions, one is a {type(condition).__name__} and no DirichletBC")
        by_dof = condition.get_boundary_values()
        values[list(by_dof)] = list(by_dof.values())
    return ufl_capture.conditions_in(values)


def _space_of(form: Any) -> Any:
    return form.arguments()[0].function_space()


def _of_type(kind: type, *objects: Any) -> list[Any]:
    return [each for each in objects if isinstance(each, kind)]
