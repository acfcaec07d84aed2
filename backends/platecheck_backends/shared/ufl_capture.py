"""Taking a plate from a user's UFL forms, in whichever library they are written."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import ufl

from platecheck.backend import Captured, Program, Unsuited, Watch
from platecheck_backends.shared.ufl_facets import NotFourthOrder
from platecheck_backends.shared.ufl_library import Library
from platecheck_backends.shared.ufl_measuring import (
    LAGRANGE,
    measure,
    require_full_dimension,
    require_suitable_elements,
)
from platecheck_backends.shared.ufl_terms import Expr, Orders, orders_in

Conditions = tuple[np.ndarray, np.ndarray]
"""The fixed dofs, and their values."""
_REMEMBERED_FORMS = 16
"""A loop over time solves with a few forms again and again, which are taken apart only once."""
_LEVEL = 1e-6
"""A mesh whose z varies by more than this share of its size is no rounded plane."""
_BY_ERRORS = "only its errors on several meshes can judge it: use `platecheck verify --solver`"


class Equation(NamedTuple):
    """A bilinear form, with the right-hand side or with the residual whose Jacobian it is."""

    form: Any
    load: Any = None
    """A linear form, or 0."""
    residual: Any = None
    unknown: Expr = None


def take(library: Library, equation: Equation, conditions: Conditions | None, exact: Program | None) -> Captured:
    """Assemble and measure an equation. With a residual F, its load is J u − F(u) at the present u."""
    test, trial = equation.form.arguments()
    if test.ufl_function_space() != trial.ufl_function_space():
        raise Unsuited("its trial and test functions are in different spaces")
    require_suitable_elements(library)
    state = _state_of(equation.form) if equation.unknown is None else equation.unknown
    is_linear = state is None or not depends_on(equation.form, state)
    geometry = library.geometry() if is_linear and _is_plain(library, trial) else None
    if not (geometry and _is_level(geometry.vertices)):  # the fit takes a plate that lies level in space
        require_full_dimension(library)

    fixed, fixed_values = conditions or (None, None)
    plate = Captured(matrix=library.matrix(equation.form), fixed=fixed, fixed_values=fixed_values)
    if equation.residual is not None:
        values = library.values(equation.unknown)
        plate = replace(plate, load=plate.times(values) - library.vector(equation.residual))
    elif equation.load is not None:
        plate = replace(plate, load=np.zeros(plate.size) if equation.load == 0 else library.vector(equation.load))

    if geometry:
        plate = replace(plate, **geometry._asdict())
    try:
        form = measure(library, equation.form, None if is_linear else state, equation.residual, exact)
    except Exception as error:
        if not geometry or isinstance(error, NotFourthOrder):
            raise
        cause = str(error) if isinstance(error, Unsuited) else f"{type(error).__name__}: {error}"
        note = f"The form could not be judged against itself, so only its matrix is examined: {cause}"
        return replace(plate, notes=(" ".join(note.split())[:500],))
    return replace(plate, form=form)


def is_plate(form: Any) -> bool:
    """Tell whether a bilinear form has a cell term in the second derivatives of both its functions."""
    return any(p >= 2 and q >= 2 for p, q in _cell_orders(form))


def explain_other_form(watch: Watch, form: Any) -> None:
    """Name the mixed method that a form which is no plate may belong to."""
    orders = _cell_orders(form)
    if not any(p + q >= 2 for p, q in orders):
        return
    if form.arguments()[0].ufl_shape:
        watch.explain(f"it has no fourth-order term, but several fields. If it is a mixed method, {_BY_ERRORS}")
    else:
        watch.explain(f"it is of second order. If it is one half of a mixed method, {_BY_ERRORS}")


def identity_of(form: Any) -> Hashable:
    """Return a value that is equal for the same form on any mesh. It has the penalty's constants in it."""
    in_cells, on_facets = (_constants_in(form, is_cell) for is_cell in (True, False))
    values = [_value_of(constant) for constant in on_facets if not any(constant is other for other in in_cells)]
    return form.signature(), tuple(values)


def is_jacobian(form: Any) -> bool:
    """Tell whether a form was made by `derivative`."""
    return _state_of(form) is not None


def depends_on(form: Any, unknown: Expr) -> bool:
    """Tell whether a Jacobian depends on the unknown, as that of a nonlinear residual does."""
    return unknown in _expanded(form).coefficients()


def equation_of(form: Any, load: Any, derivative: Callable[[Any, Any], Any]) -> Equation:
    """Read the arguments a and L, a == L, a − L, or a residual and its unknown. L may be None."""
    if isinstance(form, ufl.equation.Equation):
        form, load = form.lhs, load if isinstance(load, ufl.classes.Coefficient) else form.rhs
    if not isinstance(form, ufl.Form):
        raise Unsuited(f"expected a bilinear form, not {type(form).__name__}")
    if isinstance(load, ufl.classes.Coefficient):
        equation = Equation(derivative(form, load), residual=form, unknown=load)
    elif len(form.arguments()) != 2:
        raise Unsuited("the first argument must be the bilinear form")
    elif load is None:
        form, load = ufl.system(form)
        equation = Equation(form, load if isinstance(load, ufl.Form) and not load.empty() else None)
    else:
        equation = Equation(form, load)
    if not is_plate(equation.form):
        raise Unsuited(f"it has no fourth-order term. If it is a mixed method, {_BY_ERRORS}")
    return equation


def listed(conditions: Any) -> Sequence[Any]:
    """Return no condition, one or several as a list."""
    return [] if conditions is None else conditions if isinstance(conditions, list | tuple) else [conditions]


def conditions_in(values: np.ndarray) -> Conditions:
    """Read the conditions off an array (dof,) that was NaN before they were applied to it."""
    fixed = np.flatnonzero(~np.isnan(values))
    return fixed, values[fixed]


def _is_plain(library: Library, trial: Expr) -> bool:
    """Tell whether the space is one that a matrix alone can be examined in."""
    element, *_ = library.elements()
    return library.dimension == 2 and not trial.ufl_shape and element.is_continuous and element.family in LAGRANGE


def _is_level(vertices: np.ndarray) -> bool:
    """Tell whether vertices (vertex, axis) have no z, or all the same."""
    extents = np.ptp(vertices, axis=0)
    return bool((extents[2:] <= _LEVEL * extents.max()).all())


def _cell_orders(form: Any) -> set[Orders]:
    if not isinstance(form, ufl.Form) or len(form.arguments()) != 2:
        return set()
    try:
        return _orders_of_cells(form)
    except Exception:  # if the form is at fault, the library says so itself
        return set()


@lru_cache(_REMEMBERED_FORMS)
def _orders_of_cells(form: Any) -> set[Orders]:
    integrals = _expanded(form).integrals_by_type("cell")
    return set().union(*(orders_in(integral.integrand()) for integral in integrals))


@lru_cache(_REMEMBERED_FORMS)
def _expanded(form: Any) -> Any:
    return ufl.algorithms.expand_derivatives(form)


def _state_of(form: Any) -> Expr | None:
    """Return the function with respect to which a form was differentiated, if it was."""
    for derivative in ufl.algorithms.extract_type(form, ufl.classes.CoefficientDerivative):
        return next(iter(ufl.algorithms.extract_coefficients(derivative.ufl_operands[1])), None)
    return None


def _constants_in(form: Any, is_cell: bool) -> list[Expr]:
    integrands = [each.integrand() for each in form.integrals() if (each.integral_type() == "cell") == is_cell]
    terminals = [t for each in integrands for t in ufl.corealg.traversal.traverse_unique_terminals(each)]
    return [terminal for terminal in terminals if type(terminal).__name__ == "Constant"]


def _value_of(constant: Expr) -> tuple[float, ...]:
    values = constant.values() if hasattr(constant, "values") else constant.value
    return tuple(np.ravel(values).tolist())
