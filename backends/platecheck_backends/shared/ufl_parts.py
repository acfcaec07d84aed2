"""The library's matrices of the fourth-order part of a form, and what an exact solution gives in it."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import ufl

from platecheck.backend import Matrix, Program
from platecheck.backend.capture.measured_form import ExactSolution, Facets, FourthOrderPart
from platecheck_backends.shared.ufl_facets import Pair
from platecheck_backends.shared.ufl_formulas import OPERATIONS
from platecheck_backends.shared.ufl_sampling import Sampler, Selection
from platecheck_backends.shared.ufl_terms import (
    TEST,
    TRIAL,
    Derivative,
    Expr,
    Orders,
    by_component,
    component_of,
    is_zero,
    on_side,
    orders_in,
    substitute,
    terms_of,
)

_CELL = {(2, 2)}
_CONSISTENCY = {(2, 1), (1, 2), (3, 0), (0, 3)}
_PENALTIES = {(1, 1), (2, 2), (3, 3)}
_EXTRA_DEGREE = 6
"""The exact solution is integrated with a rule that is this much better than the mass matrix needs."""


class Parts:
    """The terms of a form that belong to its fourth-order part.

    Parameters
    ----------
    sampler
        The form's sampler.
    integrals, arguments
        The form's integrals, with their derivatives expanded, and its test and trial function.
    fields
        The components to keep. Each one's equation moves to its own rows, and loses its sign.
    is_continuous
        Whether all fields are. A term in u v on facets is a penalty only where u may jump or is
        imposed by Nitsche's method. Elsewhere it is a spring or a mass, and so of lower order.
    """

    def __init__(
        self,
        sampler: Sampler,
        integrals: Sequence[Any],
        arguments: Sequence[Expr],
        fields: Sequence[Pair],
        is_continuous: bool,
    ) -> None:
        self._sampler = sampler
        self._library = sampler.library
        self._integrals = integrals
        self._v, self._u = arguments
        self._fields = fields
        has_nitsche = (3, 0) in sampler.orders["exterior_facet"]
        self._penalties = {
            "interior_facet": _PENALTIES if is_continuous else _PENALTIES | {(0, 0)},
            "exterior_facet": _PENALTIES if is_continuous and not has_nitsche else _PENALTIES | {(0, 0)},
        }

    def matrices(self, facets: Facets) -> FourthOrderPart:
        """Assemble the part, the fields' mass matrix, and their traces."""
        stiffnesses = np.abs(np.nan_to_num(facets.stiffness[:, :, 0], posinf=0, neginf=0)).mean(axis=0)
        weights = self._library.constant(len(self._fields) + 1)  # a library may take a vector of one for a number
        self._library.assign(weights, np.append(stiffnesses / stiffnesses[0], 0))
        trials = [component_of(self._u, self._u, field.trial) for field in self._fields]
        tests = [component_of(self._v, self._v, field.trial) for field in self._fields]
        products = [weights[index] * u * v for index, (u, v) in enumerate(zip(trials, tests, strict=True))]
        mass = sum(products) * ufl.dx(domain=self._library.domain)
        terms = [
            self._terms({"cell": _CELL}),
            self._terms(dict.fromkeys(self._penalties, _CONSISTENCY)),
            self._terms(self._penalties),
            list(mass.integrals()),
        ]
        cell, consistency, penalty, mass = self._assemble(terms)
        return FourthOrderPart(
            cell=cell, consistency=consistency, penalty=penalty, mass=mass, traces=self._traces(trials)
        )

    def exact_solution(self, program: Program, degree: int, state: Expr | None, residual: Any) -> ExactSolution:
        """Integrate the exact solution of the only field. A nonlinear form has a `state` and a `residual`."""
        library = self._library
        x = ufl.SpatialCoordinate(library.domain)
        coordinates = {name: x[axis] if axis < library.dimension else 0.0 for axis, name in enumerate("xyz")}
        (formula,) = program.translate(["u"], coordinates, OPERATIONS)
        exact = ufl.as_ufl(formula)
        metadata = {"quadrature_degree": 2 * degree + _EXTRA_DEGREE}
        dx = ufl.dx(domain=library.domain, metadata=metadata)
        v = component_of(self._v, self._v, self._fields[0].trial)
        terms = [self._integrals_of(exact * v * dx), self._integrals_of(exact**2 * v * dx)]
        if self._u.ufl_shape or not (state is None or isinstance(residual, ufl.Form)):
            moments, square = self._assemble(terms)
            return ExactSolution(moments=moments, square=square)

        def at_exact(integrals: Sequence[Any], unknown: Expr) -> list[Any]:
            def rule(derivative: Derivative) -> Expr:
                if derivative.terminal != unknown:
                    return derivative.expression
                return _derivative_of_formula(exact, derivative, library.dimension)

            return _changed(integrals, lambda integrand: substitute(integrand, rule), metadata)

        if state is None:
            whole = at_exact(self._integrals, self._u)
        else:
            whole = at_exact(ufl.algorithms.expand_derivatives(residual).integrals(), state)
        on_boundary = self._terms({"exterior_facet": self._penalties["exterior_facet"]})
        moments, square, action, penalty = self._assemble([*terms, whole, at_exact(on_boundary, self._u)])
        return ExactSolution(
            moments=moments, square=square, action=action, penalty_action=penalty, nodes=library.nodes()
        )

    @staticmethod
    def _integrals_of(form: Any) -> list[Any]:
        return list(form.integrals()) if isinstance(form, ufl.Form) else []

    def _terms(self, orders_by_type: dict[str, set[Orders]]) -> list[Any]:
        integrals = []
        for name, orders in orders_by_type.items():
            of_type = [integral for integral in self._integrals if integral.integral_type() == name]
            integrals += _changed(of_type, lambda integrand, wanted=orders: self._of_fields(integrand, wanted))  # type: ignore[misc]
        return integrals

    def _of_fields(self, integrand: Expr, wanted: Collection[Orders]) -> Expr:
        sources = {
            TRIAL: {field.trial: (field.trial, 1) for field in self._fields},
            TEST: {field.test: (field.trial, field.sign) for field in self._fields},
        }

        def rule(derivative: Derivative) -> Expr:
            function = derivative.terminal
            if not isinstance(function, ufl.classes.Argument):
                return self._sampler.smoothed(derivative)

            def entry(component: int, axes: tuple[int, ...]) -> Expr:
                source, sign = sources[function.number()].get(component, (0, 0))
                return sign * component_of(derivative.expression, function, source, axes)

            return by_component(derivative, entry) if function.ufl_shape else entry(0, ())

        return substitute(terms_of(integrand, orders_in(integrand).intersection(wanted)), rule)

    def _assemble(self, terms: Sequence[Sequence[Any]]) -> list[Any]:
        """Assemble the form that each list of integrals makes."""
        switch = self._library.constant(len(terms))
        integrals = [
            integral.reconstruct(switch[choice] * integral.integrand())
            for choice, of_term in enumerate(terms)
            for integral in of_term
        ]
        if not integrals:  # the exact solution is 0
            integrals = (switch[0] * 1e-300 * self._v * ufl.dx).integrals()
        selection = Selection(self._library, ufl.Form(_with_shared_markers(integrals)), switch)
        return [selection.assemble(choice) for choice in range(len(terms))]

    def _traces(self, trials: Sequence[Expr]) -> Matrix:
        sampler = self._sampler
        nodes = sampler.facet_nodes[sampler.on_boundary]
        if not len(nodes):
            return Matrix(np.zeros(1, int), np.zeros(0, int), np.zeros(0))
        selection = sampler.boundary_traces(trials)
        by_field = [selection.assemble(choice) for choice in range(len(trials))]
        columns, values = [], []
        for node, size in zip(nodes, sampler.sizes[sampler.on_boundary], strict=True):
            for matrix in by_field:
                row = slice(matrix.indptr[node], matrix.indptr[node + 1])
                columns.append(matrix.indices[row])
                values.append(matrix.data[row] / size)
        return Matrix(np.cumsum([0, *map(len, columns)]), np.concatenate(columns), np.concatenate(values))


def _changed(integrals: Sequence[Any], change: Callable[[Expr], Expr], metadata: Any = None) -> list[Any]:
    """Change each integral's integrand, and leave out those that vanish."""
    integrands = [change(integral.integrand()) for integral in integrals]
    return [
        integral.reconstruct(integrand, metadata=metadata)
        for integral, integrand in zip(integrals, integrands, strict=True)
        if not is_zero(integrand)
    ]


def _with_shared_markers(integrals: Sequence[Any]) -> list[Any]:
    """Give all integrals of one type the markers that any of them has, as DOLFINx demands."""
    markers = {each.integral_type(): each.subdomain_data() for each in integrals if each.subdomain_data() is not None}
    return [each.reconstruct(subdomain_data=markers.get(each.integral_type())) for each in integrals]


def _derivative_of_formula(formula: Expr, derivative: Derivative, dimension: int) -> Expr:
    if not ufl.domain.extract_domains(formula):  # a number
        return ufl.classes.Zero((dimension,) * derivative.order) if derivative.order else formula
    for _ in range(derivative.order):
        formula = ufl.grad(formula)
    return on_side(formula, derivative.side)
