"""Measuring all that is needed to judge a UFL form against itself."""

from collections.abc import Sequence
from typing import Any

import ufl

from platecheck.backend import Program, Unsuited
from platecheck.backend.capture.measured_form import Field, MeasuredForm, Outline
from platecheck_backends.shared.ufl_facets import NotFourthOrder, Pair, compare_facets, find_fields
from platecheck_backends.shared.ufl_library import Element, Library
from platecheck_backends.shared.ufl_parts import Parts
from platecheck_backends.shared.ufl_sampling import CELL_TYPES, FACET_TYPES, Sampler
from platecheck_backends.shared.ufl_terms import Expr, orders_in

LAGRANGE = ("Lagrange", "Q", "P", "CG")
_DISCONTINUOUS_LAGRANGE = ("Discontinuous Lagrange", "DQ", "DG")
_WITHOUT_FACET_TERMS = ("Morley", "Argyris", "Bell", "Hsieh", "Powell", "Bogner", "Wu-Xu", "Alfeld C2", "Walkington")
"""The starts of the names of the elements that are made for fourth-order problems."""


def require_suitable_elements(library: Library) -> None:
    """Refuse, before anything is compiled, a space that has no interior penalty method."""
    if library.cell_type not in CELL_TYPES:
        raise Unsuited(f"its cells are of the type {library.cell_type}")
    elements = library.elements()
    for element in elements:
        is_beam = element.family == "Hermite" and library.dimension == 1
        if is_beam or any(name in element.family for name in _WITHOUT_FACET_TERMS):
            raise Unsuited(
                f"it has the {element.family} element, which needs no interior penalty. Only its errors "
                "on several meshes can judge it: use `platecheck verify --solver`"
            )
    if max(element.degree for element in elements) < 2:
        raise Unsuited("its element has a degree below 2, and a fourth-order form needs at least 2")


def require_full_dimension(library: Library) -> None:
    """Refuse a manifold, on which integration by parts has further terms."""
    if len(ufl.SpatialCoordinate(library.domain)) != library.dimension:
        raise Unsuited("its mesh is a surface or a curve in a space of more dimensions")


def measure(library: Library, form: Any, state: Expr | None, residual: Any, exact: Program | None) -> MeasuredForm:
    """Measure a bilinear form. If it is the Jacobian of a nonlinear `residual`, `state` is the unknown."""
    require_full_dimension(library)
    arguments = form.arguments()
    integrals = ufl.algorithms.expand_derivatives(form).integrals()
    sampler = Sampler(library, integrals, state, arguments[1])
    if any(q > 2 or (p > 2 and q == 2) for p, q in sampler.orders["cell"]):
        raise NotFourthOrder("it is of more than fourth order")

    pairs = find_fields(sampler)
    fields = tuple(_field(library, pair, sampler.jets.shape[1]) for pair in pairs)
    is_continuous = all(field.is_continuous for field in fields)
    outline = Outline(
        cell_type=library.cell_type,
        cell_count=sampler.cell_count,
        component_count=sampler.jets.shape[1],
        fields=fields,
        cell_orders=tuple(sorted(sampler.orders["cell"])),
        is_linear=state is None,
        has_facet_terms=bool(sampler.orders["interior_facet"]),
        reduced_terms=_reduced_terms(library, integrals, max(field.degree for field in fields)),
        other_integrals=tuple(sorted({each.integral_type() for each in integrals} - {"cell", *FACET_TYPES})),
    )
    facets = compare_facets(sampler, pairs, needs_shear=not is_continuous)
    parts = Parts(sampler, integrals, arguments, pairs, is_continuous)
    of_exact = None
    if exact and len(fields) == 1:
        of_exact = parts.exact_solution(exact, fields[0].degree, state, residual)
    return MeasuredForm(outline, facets, parts.matrices(facets), of_exact)


def _field(library: Library, pair: Pair, component_count: int) -> Field:
    elements = library.elements()
    if len(elements) != component_count:  # a symmetric tensor has more components than elements
        elements = [max(elements, key=lambda element: element.degree)] * component_count
    element = elements[pair.trial]
    if elements[pair.test] != element:
        raise Unsuited("a fourth-order unknown is tested with functions of another element")
    if element.degree < 2:
        raise Unsuited("a fourth-order unknown has a degree below 2")
    return Field(pair.trial, _short_name(element, library), element.degree, element.is_continuous, pair.sign)


def _short_name(element: Element, library: Library) -> str:
    if element.family not in LAGRANGE + _DISCONTINUOUS_LAGRANGE:
        return f"{element.family} {element.degree}"
    if not element.is_continuous:
        return f"DG{element.degree}"
    return f"{'Q' if library.cell_type in ('quadrilateral', 'hexahedron') else 'P'}{element.degree}"


def _reduced_terms(library: Library, integrals: Sequence[Any], degree: int) -> tuple[str, ...]:
    """Name the terms for which the user has chosen a rule that is not exact on affine cells."""
    is_simplex = library.cell_type not in ("quadrilateral", "hexahedron")
    reduced = set()
    for integral in integrals:
        is_cell = integral.integral_type() == "cell"
        chosen = integral.metadata().get("quadrature_degree", library.quadrature_degree)
        rule_dimension = library.dimension if is_cell else library.dimension - 1
        if not isinstance(chosen, int) or chosen < 0 or rule_dimension == 0:
            continue
        name, orders = ("cell term", (2, 2)) if is_cell else ("means", (2, 1))
        exact = chosen | 1 if rule_dimension == 1 or not is_simplex else chosen  # Gauss's rules have odd degrees
        needed = 2 * degree - sum(orders) if is_simplex else 2 * degree
        if exact < needed and orders in orders_in(integral.integrand()):
            reduced.add(name)
    return tuple(sorted(reduced))
