"""Taking the plate from a user's DUNE-FEM code.

A scheme or an operator holds a model that is compiled from UFL. So each model is remembered with
the equation that it came from.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import dune.fem
import numpy as np
import ufl

from platecheck.backend import Captured, Program, Unsuited, Watch
from platecheck_backends.dune.equation import WrittenEquation
from platecheck_backends.dune.library import DuneLibrary
from platecheck_backends.shared import ufl_capture
from platecheck_backends.shared.ufl_capture import Conditions, is_plate

_Original = Callable[..., Any]


def captured(
    form: Any, load: Any = None, conditions: Any = None, solution: Any = None, exact: Program | None = None
) -> Captured:
    """Take the plate from the arguments of `platecheck.examine`. A nonlinear form is linearised at `solution`."""
    if isinstance(form, ufl.equation.Equation):
        form = form.lhs - form.rhs
    if not isinstance(form, ufl.Form) or len(form.arguments()) != 2:
        raise Unsuited("the first argument must be a form with a trial and a test function")
    form = form - load if isinstance(load, ufl.Form) else form
    space = form.arguments()[0].ufl_function_space()
    if not hasattr(space, "gridView"):
        raise Unsuited("its trial and test functions must be those of a discrete space")
    written = WrittenEquation(form, None, space)
    if not is_plate(written.jacobian):
        raise Unsuited("it has no fourth-order term. If it is a mixed method, use `platecheck verify --solver`")
    operator = dune.fem.operator.galerkin([form, *ufl_capture.listed(conditions)]) if conditions else None
    values = _dofs(written, solution) if hasattr(solution, "space") else solution
    plate = _plate(written, values, _imposed(written, operator), exact)
    return replace(plate, solution=values)


def watch(watch: Watch) -> None:
    """Wrap the makers of models, schemes and operators, and the solver of all schemes."""
    _Watcher(watch).wrap()


class _Watcher:
    """The watcher of a script's schemes and operators. Their classes appear only as they are compiled."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._given: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # the equation of each model
        self._written: WeakKeyDictionary[Any, WrittenEquation] = WeakKeyDictionary()  # by the scheme or operator
        self._watched_classes: set[type] = set()
        self._is_in_assemble = False

    def wrap(self) -> None:
        wrap = self._watch.wrap
        wrap(dune.fem.model, "integrands", self._compiling)
        wrap(dune.fem.scheme, "solve", self._solving)
        wrap(dune.fem, "assemble", self._assembling_system)
        for module in (dune.fem.scheme, dune.fem.operator):
            wrap(module, "galerkin", self._making)

    def _compiling(self, original: _Original, view: Any, form: Any, *arguments: Any, **options: Any) -> Any:
        model = original(view, form, *arguments, **options)
        if isinstance(form, ufl.Form | ufl.equation.Equation):
            self._given[model] = form
        return model

    def _making(self, original: _Original, *arguments: Any, **options: Any) -> Any:
        operator = original(*arguments, **options)
        kind = type(operator)
        if operator.model in self._given and operator.domainSpace is operator.rangeSpace:
            with self._watch.looking():
                written = WrittenEquation(self._given[operator.model], operator.model, operator.domainSpace.as_ufl())
                if hasattr(operator, "massModel") and is_plate(written.jacobian):
                    raise Unsuited("it has a lumped mass term")
                self._written[operator] = written
        if hasattr(kind, "solve"):  # each new scheme gives its class this method again
            self._watch.wrap(kind, "linear", self._linearising)
        if kind not in self._watched_classes:
            self._watched_classes.add(kind)
            for name, around in {"setQuadratureOrders": self._choosing_rules, "jacobian": self._assembling}.items():
                if hasattr(kind, name):
                    self._watch.wrap(kind, name, around)
        return operator

    def _choosing_rules(self, original: _Original, operator: Any, interior: int, surface: int) -> None:
        original(operator, interior, surface)
        if operator in self._written:
            self._written[operator].orders = interior, surface

    def _plate_equation(self, operator: Any) -> WrittenEquation | None:
        """Return the equation of a scheme or an operator if it is a plate's, and else say what it is."""
        written = self._written.get(operator)
        if written and not is_plate(written.jacobian):
            ufl_capture.explain_other_form(self._watch, written.jacobian)
            return None
        return written

    def _solving(self, original: _Original, scheme: Any, target: Any, rhs: Any = None, **options: Any) -> Any:
        solve = partial(original, scheme, target, rhs, **options)
        written = self._plate_equation(scheme)
        if written is None:
            return solve()
        further_load = options.get("rightHandSide") if rhs is None else rhs

        def take() -> Captured:
            state = None if written.is_linear else _dofs(written, target)
            # The residual of a nonlinear form at the exact solution would lack the further load.
            exact = self._watch.exact if written.is_linear or further_load is None else None
            fixed, values = _imposed(written, scheme)
            load = np.zeros(written.space.size) if further_load is None else _dofs(written, further_load)
            if rhs is None:  # only the older argument leaves u = g on the boundary
                values += load[fixed]
            plate = _plate(written, state, (fixed, values), exact)
            assert plate.load is not None
            return replace(plate, load=plate.load + load)

        solution = partial(_dofs, written, target)
        size, identity = written.space.size, written.identity()
        return self._watch.solving(size, take, solve, solution, identity=identity, is_linear=written.is_linear)

    def _assembling_system(self, original: _Original, *arguments: Any, **options: Any) -> Any:
        self._is_in_assemble = True
        try:
            return original(*arguments, **options)
        finally:
            self._is_in_assemble = False

    def _assembling(self, original: _Original, operator: Any, *arguments: Any, **options: Any) -> Any:
        self._report(operator, arguments[0] if arguments else options.get("ubar"))
        return original(operator, *arguments, **options)

    def _linearising(self, original: _Original, scheme: Any, ubar: Any = None, *arguments: Any, **options: Any) -> Any:
        self._report(scheme, ubar)
        return original(scheme, ubar, *arguments, **options)

    def _report(self, operator: Any, state: Any) -> None:
        """Report a matrix. Only with that of `dune.fem.assemble` is a solve known to give u, and not a step."""
        watch = self._watch
        written = self._plate_equation(operator)
        if written is None:
            return
        with watch.looking():
            size, identity = written.space.size, written.identity()
            plate = None
            if watch.wants(size, identity):
                values = None if written.is_linear or state is None else _dofs(written, state)
                plate = _plate(written, values, _imposed(written, operator), watch.exact)
                plate = replace(plate, load=None)  # the script may solve with any right-hand side
            watch.assembled(size, plate, not (self._is_in_assemble and written.is_linear), identity)


def _plate(written: WrittenEquation, state: np.ndarray | None, imposed: Conditions, exact: Program | None) -> Captured:
    library = DuneLibrary(written, np.zeros(written.space.size) if state is None else state)
    return ufl_capture.take(library, library.equation, imposed, exact)


def _imposed(written: WrittenEquation, operator: Any) -> Conditions:
    if not hasattr(operator, "dirichletIndices"):
        return np.zeros(0, int), np.zeros(0)
    values = operator.domainSpace.function(name="values")
    operator.setConstraints(values)
    fixed = np.array(operator.dirichletIndices(), int)
    return fixed, _dofs(written, values)[fixed]


def _dofs(written: WrittenEquation, function: Any) -> np.ndarray:
    """Copy the dofs of a discrete function, however it stores them."""
    copy = written.space.function(name="copy")
    copy.assign(function)
    return copy.as_numpy.copy()
