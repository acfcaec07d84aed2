"""Having a library evaluate the integrands of a bilinear form at the centres of the facets.

An integrand sees its functions only through their values and derivatives at a point, which are
called a *jet*. Here constants stand in place of these, so that one compiled form serves all jets.
A smooth function has the same jet on both sides of a facet, on any mesh, curved or periodic.

The integrands are tested with a Lagrange space that has a node at the centre of each facet, by the
midpoint rule. The entry of that node is then the integrand's value there, times the facet's size.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from math import prod
from typing import Any

import numpy as np
import ufl

from platecheck_backends.shared.ufl_library import Library
from platecheck_backends.shared.ufl_terms import (
    TEST,
    TRIAL,
    Derivative,
    Expr,
    Orders,
    by_component,
    component_numbers,
    component_of,
    is_zero,
    on_side,
    orders_in,
    substitute,
)

Jet = np.ndarray
"""(side, component, parameter). A boundary facet has only the first side."""
HIGHEST_ORDER = 3
FACET_TYPES = ("interior_facet", "exterior_facet")
_SIDES = ("+", "-")
_DEGREE_WITH_CENTRES = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 2}
CELL_TYPES = tuple(_DEGREE_WITH_CENTRES)
_STEP_INTO_CELL = 1e-9
"""A cell's integrand is evaluated this share of the least height inside the cell.

A coefficient that is written as a condition on x then has each side's own value.
"""


class Jets:
    """The jets of one argument of a form, as arrays of parameters that add up linearly.

    The derivative of order k on a side is a symmetric tensor plus a multiple of n⊗…⊗n, where n is
    that side's outward normal. The gradient also has a part t along the facet, and the Hessian a
    twist ½ (n⊗t + t⊗n).
    """

    def __init__(self, dimension: int, component_count: int) -> None:
        axes = range(dimension)
        orders = range(HIGHEST_ORDER + 1)
        keys = [("tensor", k, index) for k in orders for index in combinations_with_replacement(axes, k)]
        keys += [("normal", k, ()) for k in orders]
        keys += [("along", k, (axis,)) for k in (1, 2) for axis in axes]
        self.dimension = dimension
        self.shape = (2, component_count, len(keys))
        self._slots = {key: slot for slot, key in enumerate(keys)}
        self._orders = np.array([order for _, order, _ in keys])

    def normal(self, order: int, component: int, side: int) -> Jet:
        """Return the jet whose only derivative is ∂ₙᵏw = 1, on one side."""
        jet = np.zeros(self.shape)
        jet[side, component, self._slots["normal", order, ()]] = 1
        return jet

    def tensor(self, values: np.ndarray, component: int, side: int) -> Jet:
        """Return the jet whose only derivative is this symmetric tensor, on one side."""
        jet = np.zeros(self.shape)
        for index in combinations_with_replacement(range(self.dimension), values.ndim):
            jet[side, component, self._slots["tensor", values.ndim, index]] = values[index]
        return jet

    def along(self, order: int, vector: np.ndarray, component: int, side: int) -> Jet:
        """Return the jet of a slope (order 1) or a twist (order 2), with t the vector's part along the facet."""
        jet = np.zeros(self.shape)
        jet[side, component, [self._slots["along", order, (axis,)] for axis in range(self.dimension)]] = vector
        return jet

    def orders_of(self, jet: Jet) -> set[int]:
        """Return the orders of the derivatives that are not 0."""
        return set(self._orders[jet.any(axis=(0, 1))].tolist())

    def expression(self, derivative: Derivative, parameters: Expr, normal: Expr) -> Expr:
        """Return what stands in place of a derivative. `parameters` is a flattened jet of constants."""
        side = 1 if derivative.side == "-" else 0
        order = derivative.order
        axes = range(self.dimension)
        n = [on_side(normal, derivative.side)[axis] for axis in axes]

        def entry(component: int, index: tuple[int, ...]) -> Expr:
            def parameter(kind: str, key: tuple[int, ...]) -> Expr:
                position = (side, component, self._slots[kind, order, key])
                return parameters[int(np.ravel_multi_index(position, self.shape))]

            if order > HIGHEST_ORDER:
                return 0
            value = parameter("tensor", tuple(sorted(index))) + parameter("normal", ()) * prod(n[i] for i in index)
            if order in (1, 2):
                vector = [parameter("along", (axis,)) for axis in axes]
                across = sum(vector[axis] * n[axis] for axis in axes)
                t = [vector[axis] - across * n[axis] for axis in axes]
                value += t[index[0]] if order == 1 else (n[index[0]] * t[index[1]] + t[index[0]] * n[index[1]]) / 2
            return value

        return by_component(derivative, entry)


class Sampler:
    """The integrands of a bilinear form as functions of two jets. Each gives an array (facet,).

    Parameters
    ----------
    library
        The library of the form.
    integrals
        The form's integrals, with their derivatives expanded.
    state
        The function at which a nonlinear form is linearised. On inner facets, the means of its
        derivatives are taken, since consistency is a property of the form at smooth functions.
    """

    def __init__(self, library: Library, integrals: Sequence[Any], state: Expr | None, trial: Expr) -> None:
        self.library = library
        self.jets = Jets(library.dimension, len(component_numbers(trial.ufl_shape)))
        self._integrals = integrals
        self._state = state
        self.is_linear = state is None
        self._test = library.test(library.lagrange(_DEGREE_WITH_CENTRES[library.cell_type]))
        self._normal = ufl.FacetNormal(library.domain)
        self._parameters = {number: library.constant(prod(self.jets.shape)) for number in (TRIAL, TEST)}
        self._scale = library.constant(2)  # the factor on h, and the step into a cell
        self._values: dict[tuple[Any, ...], np.ndarray] = {}
        self._measure_facets()

    @cached_property
    def orders(self) -> dict[str, set[Orders]]:
        """The orders of the form's terms, by the type of integral."""
        orders: dict[str, set[Orders]] = {name: set() for name in ("cell", *FACET_TYPES)}
        for integral in self._of_types("cell", *FACET_TYPES):
            orders[integral.integral_type()] |= orders_in(integral.integrand())
        return orders

    def on_facets(self, u: Jet, v: Jet, h_factor: float = 1) -> np.ndarray:
        """Evaluate the form's own terms on facets, with the sizes of cells and facets multiplied by `h_factor`."""
        if not self._has_terms(u, v, *FACET_TYPES):
            return np.zeros(len(self.sizes))
        return self._evaluate(self._facet_terms, 0, u, v, h_factor)

    def in_cells(self, u: Jet, v: Jet, side: int, h_factor: float = 1) -> np.ndarray:
        """Evaluate the integrand of the cell on one side."""
        if not self._has_terms(u, v, "cell"):
            return np.zeros(len(self.sizes))
        return self._evaluate(self._cell_terms, side, u, v, h_factor)

    def moment_divergence(self, u: Jet, component: int, side: int) -> np.ndarray:
        """Evaluate (div M(u))·n on one side, for the M that a component of the test function meets."""
        return self._evaluate(self._divergences, side, u, self.jets.normal(0, component, 0), 1)

    def smoothed(self, derivative: Derivative) -> Expr:
        """Return a derivative as it is, unless it is the state's on an inner facet."""
        if derivative.side and self._state is not None and derivative.terminal == self._state:
            return sum(derivative._replace(side=side).expression for side in _SIDES) / 2
        return derivative.expression

    def _measure_facets(self) -> None:
        """Find the nodes at the facets' centres, and the geometry there."""
        library = self.library
        dimension = library.dimension
        volumes, self.cell_count = library.cell_volumes()
        x = ufl.SpatialCoordinate(library.domain)
        shared = [volumes, *(x[i] for i in range(dimension))]
        shared += [self._normal[i] for i in range(dimension)]
        form = self._selection([1, 0, *(value("+") for value in shared)], [1, 1, *shared])
        sizes, *others = (form.assemble(choice) for choice in range(2 + len(shared)))
        # The other nodes get 0, or the round-off of their neighbours on the same facet.
        self.facet_nodes = np.flatnonzero(sizes > 1e-13 * sizes.max())
        self.sizes = sizes[self.facet_nodes]
        on_boundary, volume, *vectors = np.array(others)[:, self.facet_nodes] / self.sizes
        self.on_boundary = on_boundary > 0.5
        self.centres, self.normals = np.reshape(vectors, (2, dimension, -1)).transpose(0, 2, 1)
        is_simplex = library.cell_type in ("triangle", "tetrahedron")
        self.heights = volume / self.sizes * (dimension if is_simplex else 1)
        resolution = 8 * np.spacing(np.abs(self.centres).max())
        self._step = max(_STEP_INTO_CELL * self.heights.min(), resolution)

    def boundary_traces(self, values: Sequence[Expr]) -> "Selection":
        """Return the forms that give each of these expressions in the trial function, as `facet_nodes` rows."""
        return self._selection([0] * len(values), values)

    @cached_property
    def _facet_terms(self) -> "Selection":
        switch = self.library.constant(2)
        integrals = []
        for integral in self._of_types(*FACET_TYPES):
            is_inner = integral.integral_type() == "interior_facet"
            integrand = substitute(integral.integrand(), self._with_jets)
            test = self._test("+") if is_inner else self._test
            integrals.append(integral.reconstruct(switch[0] * integrand * test, metadata=self.library.midpoint_rule))
        return Selection(self.library, self._with_sides_of_form(ufl.Form(integrals), switch[1]), switch)

    @cached_property
    def _cell_terms(self) -> "Selection":
        *inside, on_boundary = (self._from_cell(self._cell_integrand, side) for side in (*_SIDES, None))
        return self._selection(inside, [on_boundary, 0])

    @cached_property
    def _divergences(self) -> "Selection":
        axes = range(self.library.dimension)

        def moment(row: int, column: int) -> Expr:
            """Return an entry of M, for the component that has the value 1 in the test function's jet."""

            def rule(derivative: Derivative) -> Expr:
                if not derivative.is_argument(TEST):
                    return derivative.expression
                v = derivative.terminal
                weights = self.jets.expression(Derivative(v, 0, None), self._parameters[TEST], self._normal)

                def entry(component: int, index: tuple[int, ...]) -> Expr:
                    share = ((index == (row, column)) + (index == (column, row))) / 2
                    return share * component_of(weights, v, component)

                return by_component(derivative, entry)

            return substitute(self._cell_integrand, rule)

        moments = [[moment(row, column) for column in axes] for row in axes]
        divergence = [sum(m.dx(j) for j, m in enumerate(row) if not is_zero(m)) for row in moments]
        flux = ufl.algorithms.expand_derivatives(ufl.as_ufl(sum(divergence[i] * self._normal[i] for i in axes)))
        *inside, on_boundary = (self._from_cell(flux, side) for side in (*_SIDES, None))
        return self._selection(inside, [on_boundary, 0])

    @cached_property
    def _cell_integrand(self) -> Expr:
        """The sum of the cells' integrands, each times the indicator of its subdomain."""
        library = self.library
        total = ufl.classes.Zero()
        for integral in self._of_types("cell"):
            integrand = integral.integrand()
            if integral.subdomain_id() != "everywhere":
                constants = library.lagrange(0)
                volumes = library.vector(ufl.Form([integral.reconstruct(library.test(constants), metadata={})]))
                integrand *= library.function(constants, 1.0 * (volumes > 0))
            total += integrand
        return total

    def _from_cell(self, integrand: Expr, side: str | None) -> Expr:
        def rule(derivative: Derivative) -> Expr:
            if isinstance(derivative.terminal, ufl.classes.SpatialCoordinate):
                return derivative.expression - self._scale[1] * on_side(self._normal, side)
            return self._with_jets(derivative)

        return substitute(integrand, rule, side)

    def _with_jets(self, derivative: Derivative) -> Expr:
        terminal = derivative.terminal
        if isinstance(terminal, ufl.classes.Argument):
            return self.jets.expression(derivative, self._parameters[terminal.number()], self._normal)
        power = _power_of_length(terminal, self.library.dimension)
        return self._scale[0] ** power * derivative.expression if power else self.smoothed(derivative)

    def _selection(self, inside: Sequence[Expr], on_boundary: Sequence[Expr]) -> "Selection":
        """Combine integrands on the inner facets and on the boundary, one of each for each choice."""
        switch = self.library.constant(len(inside) + 1)
        integrals = []
        for name, test, values in zip(FACET_TYPES, (self._test("+"), self._test), (inside, on_boundary), strict=True):
            integrand = ufl.as_ufl(sum(switch[choice] * value for choice, value in enumerate(values)))
            if not is_zero(integrand):
                measure = ufl.Measure(name, domain=self.library.domain, metadata=self.library.midpoint_rule)
                integrals += (integrand * test * measure).integrals()
        form = ufl.Form(integrals)
        if len(form.arguments()) == 1:
            form = self._with_sides_of_form(form, switch[len(inside)])
        return Selection(self.library, form, switch)

    def _with_sides_of_form(self, form: Any, zero: Expr) -> Any:
        """Add the cells' markers of the user's form, by which legacy DOLFIN decides which side is "+"."""
        marked = [integral for integral in self._of_types("cell") if integral.subdomain_data() is not None]
        return form + ufl.Form([marked[0].reconstruct(zero * self._test, metadata={})]) if marked else form

    def _evaluate(self, selection: "Selection", choice: int, u: Jet, v: Jet, h_factor: float) -> np.ndarray:
        key = (id(selection), choice, u.tobytes(), v.tobytes(), h_factor)
        if key not in self._values:
            self.library.assign(self._parameters[TRIAL], u.ravel())
            self.library.assign(self._parameters[TEST], v.ravel())
            self.library.assign(self._scale, np.array([h_factor, self._step]))
            self._values[key] = selection.assemble(choice)[self.facet_nodes] / self.sizes
        return self._values[key]

    def _has_terms(self, u: Jet, v: Jet, *types: str) -> bool:
        of_u, of_v = self.jets.orders_of(u), self.jets.orders_of(v)
        return any(p in of_u and q in of_v for name in types for p, q in self.orders[name])

    def _of_types(self, *types: str) -> list[Any]:
        return [integral for integral in self._integrals if integral.integral_type() in types]


class Selection:
    """Several forms that are compiled as one, in which a vector of constants switches each on or off."""

    def __init__(self, library: Library, form: Any, switch: Expr) -> None:
        self._library = library
        self._form = form
        self._switch = switch

    def assemble(self, choice: int) -> Any:
        """Return the vector or the `Matrix` of one of the forms."""
        self._library.assign(self._switch, np.eye(self._switch.ufl_shape[0])[choice])
        is_bilinear = len(self._form.arguments()) == 2
        return self._library.matrix(self._form) if is_bilinear else self._library.vector(self._form)


def _power_of_length(terminal: Expr, dimension: int) -> int:
    """Return the power of h to which one of UFL's sizes of cells and facets is proportional, and else 0."""
    classes = ufl.classes
    if isinstance(terminal, classes.CellVolume | classes.JacobianDeterminant):
        return dimension
    if isinstance(terminal, classes.FacetArea):
        return dimension - 1
    lengths = (classes.CellDiameter, classes.Circumradius, classes.MinCellEdgeLength, classes.MaxCellEdgeLength)
    return int(isinstance(terminal, (*lengths, classes.MinFacetEdgeLength, classes.MaxFacetEdgeLength)))
