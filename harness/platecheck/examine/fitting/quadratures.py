"""The search for the rules of quadrature with which a matrix was assembled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from platecheck.examine.fitting.fit import Fit, fit_terms
from platecheck.examine.fitting.terms import GaussPoints, TermFamily
from platecheck.examine.fitting.trials import CLEARLY_BETTER, is_nearer, window_of
from platecheck.examine.preparation.system import PreparedSystem

_MOST_VOLUME_SAMPLES = 4e6
"""A rule is tried on hexahedra up to this many samples of basis functions, which take 1 GB."""
_MOST_CURVED_POINTS = 5
"""Among curved cells, an edge is tried with up to this many more Gauss points than the degree."""


def first_family(system: PreparedSystem) -> TermFamily:
    """Return the terms with the quadrature that is tried first."""
    if system.curved is None:
        return TermFamily(system.setup)
    count = system.setup.space.degree + (
        _MOST_CURVED_POINTS if system.curved.are_rules_guessed else 1
    )
    points = GaussPoints(count, count)
    return TermFamily(system.setup, points, system.curved, system.curved.rules[0])


def with_nearest_quadrature(system: PreparedSystem, fit: Fit) -> Fit:
    """Seek the code's own rules even if others are within the tolerance, for narrower margins."""
    strict = replace(fit.sketch, tolerance=system.rounding_tolerance)
    return replace(with_best_quadrature(replace(fit, sketch=strict)), sketch=fit.sketch)


def with_best_quadrature(basic: Fit) -> Fit:
    """Fit again with the rules that leave the least misfit.

    The rules of cells and edges are first varied together, and then each alone in turn.
    """
    if basic.is_complete:
        return basic
    window = window_of(basic, basic.sketch)
    is_whole = window is basic.sketch
    best = basic if is_whole else fit_terms(basic.family, window, basic.unknowns)
    # On curved cells both rules are likely to be off, and mending one gains little by itself.
    share = 1 if basic.family.curved else CLEARLY_BETTER
    tried = {(basic.family.gauss_points, id(basic.family.cell_rule))}
    for varied in (("in_cells", "on_edges"), ("in_cells",), ("on_edges",), ("in_cells",)):
        for family in _other_quadratures(best.family, varied):
            rules = family.gauss_points, id(family.cell_rule)
            if rules not in tried and not best.is_complete:
                tried.add(rules)
                other = fit_terms(family, window, basic.unknowns)
                if other.is_complete or is_nearer(other, best, share):
                    best = other
    if is_whole:
        return best
    if best.family is not basic.family:
        return fit_terms(best.family, basic.sketch, basic.unknowns)
    return basic


def _other_quadratures(family: TermFamily, varied: tuple[str, ...]) -> Iterator[TermFamily]:
    """Yield the families that differ from this one in the fields `varied` of their Gauss points.

    On straight triangles and parallelograms only too few points make a difference. With k − 1 on a
    triangle's edges J is still exact, and the penalty sees a projection of the jump. On other
    cells no rule is exact.
    """
    mesh = family.setup.mesh
    k = family.setup.space.degree
    start = family.gauss_points or GaussPoints(k + 1, k + 1)
    if family.curved:
        if varied == ("in_cells",):
            return (replace(family, cell_rule=rule) for rule in family.curved.rules)
        counts = [*range(k, k + _MOST_CURVED_POINTS + 1)] if varied == ("on_edges",) else []
    elif mesh.reference.is_simplex:
        counts = [k - 1] if varied == ("on_edges",) else []
    else:
        counts = [k, *([] if mesh.is_affine else [*range(k + 2, k + 8), k + 12]), k + 1]
        if mesh.dimension == 3:
            most = np.cbrt(_MOST_VOLUME_SAMPLES / family.setup.space.cell_dofs.size)
            counts = [count for count in counts if count <= max(most, k + 2)]
    points = [start._replace(**dict.fromkeys(varied, count)) for count in counts]
    usual = None if family.gauss_points else start
    return (replace(family, gauss_points=each) for each in points if each != usual)
