"""The search for the simplest form that explains a matrix.

The basic model has one D and ν in the cell term, one each in J and in Jᵀ on the interior edges, a
penalty for each edge, and J and Jᵀ of its own on each boundary edge. If it leaves rows unexplained,
these extensions are tried in turn:

1. terms of lower order, which all later models have too;
2. other rules of quadrature;
3. coefficients of their own on a few cells or edges;
4. edge integrals without the edge's measure;
5. terms in the jump of ∂ₙₙu, which hybrid methods and weighted means have;
6. in the plane, an anisotropic material, with means that depend on the edge's direction;
7. an isotropic material for each cell, with the plain means of its moments;
8. a material for each cell, with means and weights of their own on each edge.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from platecheck.backend.terms import Place
from platecheck.examine.fitting.corners import resolve_corners
from platecheck.examine.fitting.fit import Fit, Tie, Unknown, fit_terms
from platecheck.examine.fitting.local import local_fits, local_misfit
from platecheck.examine.fitting.moduli import MATERIAL_TERMS, means_of_moments
from platecheck.examine.fitting.quadratures import (
    first_family,
    with_best_quadrature,
    with_nearest_quadrature,
)
from platecheck.examine.fitting.sketch import Sketch
from platecheck.examine.fitting.terms import (
    ANISOTROPY,
    CELL_TERMS,
    CONSISTENCY_TERMS,
    EDGE_PLACES,
    JUMPS_OF_BENDING,
    JUMPS_OF_TWIST,
    LOWER_ORDER,
    MOMENT_PENALTY,
    PENALTY_SHAPES,
    TWISTS,
    TermFamily,
    TermKey,
)
from platecheck.examine.fitting.trials import extended, is_nearer, lower_order, on_each, try_fit
from platecheck.examine.preparation.system import PreparedSystem

_SKETCH_ENTRIES = 200_000
_FEWEST_PROBES = 5
_MOST_PROBES = 24
"""A sketch has about `_SKETCH_ENTRIES` entries, as far as these bounds on its probes allow."""
_LARGE_DOFS = 30_000
"""Above this size, only the free block is fitted."""
_MOST_EDGES_FOR_JUMPS = {2: 20_000, 3: 2500}
"""With four coefficients on each of this many edges or faces, the normal equations take 1 GB."""
_MOST_COEFFICIENTS = {2: 120_000, 3: 10_000}
"""A model with a material for each cell is tried up to this size, which takes about 1 GB."""
_EQUATIONS_PER_COEFFICIENT = 2
"""A model with a material for each cell gets enough probes for this many."""
_MOSTLY = 0.75
"""A model that determines a smaller share of the cells or of the edges says too little."""
_EQUAL_MEASURES = 1e-3
"""If the edges' measures agree to this, a missing measure is just a factor."""
_FAINT_TERM = 10
"""Terms that are smaller than the tolerance are real if they lower the misfit by this factor."""


def find_best_fit(system: PreparedSystem, on_boundary: Sequence[str] = ()) -> Fit:
    """Return the simplest complete fit, or else the nearest with constant coefficients.

    Each boundary edge also has the terms that are named in `on_boundary`.
    """
    return resolve_corners(_search(system, on_boundary), system.intended_slopes)


def _search(system: PreparedSystem, on_boundary: Sequence[str]) -> Fit:
    family = first_family(system)
    free = system.is_free
    probe_count = int(np.clip(_SKETCH_ENTRIES // len(free), _FEWEST_PROBES, _MOST_PROBES))
    unknowns = _basic_unknowns(family)
    unknowns += [on_each(family, TermKey(name, "boundary")) for name in on_boundary]

    # Fixed rows and columns tell more, but sound codes differ in them. So they count only if the
    # model explains them. On a curved edge the free block does not tell ∂ₜₜu from the slope.
    has_more = (system.usable_rows | system.usable_columns)[system.is_fixed].any()
    whole = None
    if (has_more and len(free) <= _LARGE_DOFS) or system.curved:
        sketch = Sketch.of(system, family, system.usable_rows, system.usable_columns, probe_count)
        whole = fit_terms(family, sketch, unknowns)
        if system.curved and system.curved.are_rules_guessed:
            whole = _with_tied_curvature(system, with_nearest_quadrature(system, whole))
            family, unknowns = whole.family, list(whole.unknowns)
        if whole.is_complete:
            return _with_faint_terms(system, whole)

    if whole and system.curved:
        basic = whole
    else:
        basic = fit_terms(family, Sketch.of(system, family, free, free, probe_count), unknowns)
    if basic.is_complete:
        return _with_faint_terms(system, basic)

    wide = with_best_quadrature(fit_terms(family, basic.sketch, unknowns + lower_order(family)))
    found = _first_conclusive(system, wide)
    if found is None:
        plain = fit_terms(wide.family, basic.sketch, unknowns)
        return plain if plain.is_complete or not is_nearer(wide, plain) else wide
    found = _without_idle_terms(found)
    if whole and basic is not whole:
        count = found.sketch.probes.shape[1]
        sketch = Sketch.of(system, family, system.usable_rows, system.usable_columns, count)
        whole = fit_terms(found.family, sketch, found.unknowns)
        found = whole if whole.is_complete else found
    return found


def _basic_unknowns(family: TermFamily) -> list[Unknown]:
    unknowns = [
        *(Unknown(TermKey(name, "cells")) for name in CELL_TERMS),
        *(Unknown(TermKey(name, "interior")) for name in CONSISTENCY_TERMS),
        on_each(family, TermKey("penalty", "interior")),
        *(on_each(family, TermKey(name, "boundary")) for name in CONSISTENCY_TERMS),
        on_each(family, TermKey("penalty", "boundary")),
    ]
    if family.curved and not family.curved.are_rules_guessed:
        # NGSolve's mesh size varies along the edges of a curved cell, and the penalty with it.
        mesh = family.setup.mesh
        of_curved_cells = mesh.edges.of_cell[family.curved.is_curved]
        for place in EDGE_PLACES:
            edges = np.flatnonzero(np.isin(family.items(place), of_curved_cells))
            shapes = PENALTY_SHAPES[: family.setup.space.degree]
            unknowns += [Unknown(TermKey(name, place), edges) for name in shapes if len(edges)]
    return unknowns


def _with_tied_curvature(system: PreparedSystem, fit: Fit) -> Fit:
    """Give the means on fixed boundary edges the ν of the interior ones, where it does not show.

    If u vanishes along an edge of the curvature κ, then ∂ₜₜu = κ ∂ₙu. So without the fixed columns,
    a term ∂ₜₜu ∂ₙv looks like a penalty, and without the fixed rows its transpose does.
    """
    is_shown = {"mean": system.are_fixed_columns_intact, "transpose": system.are_fixed_rows_intact}
    is_fixed = system.is_fixed_edge[fit.family.items("boundary")]
    fixed = np.flatnonzero(is_fixed)
    unknowns = list(fit.unknowns)
    for name in [name for name in is_shown if len(fixed) and not is_shown[name]]:
        normal = fit.estimate(TermKey(name, "interior")).median()
        tangential = fit.estimate(TermKey(f"{name}_poisson", "interior")).median()
        poisson = tangential.value / normal.value if normal.differs_from(0) else 0.0
        weights = np.nan_to_num(poisson) * sparse.eye_array(len(is_fixed), format="csr")[fixed]
        term = TermKey(f"{name}_poisson", "boundary")
        unknowns = [unknown for unknown in unknowns if unknown.term != term]
        unknowns.append(Unknown(term, fixed, tie=Tie(TermKey(name, "boundary"), weights)))
        if not is_fixed.all():
            unknowns.append(Unknown(term, np.flatnonzero(~is_fixed)))
    return fit_terms(fit.family, fit.sketch, unknowns)


def _with_faint_terms(system: PreparedSystem, basic: Fit) -> Fit:
    """Add terms of lower order to a complete fit, if they are what it leaves unexplained.

    They fall like h⁴ beside the penalty, and so can hide within the tolerance and yet matter.
    """
    misfit = basic.misfit.max()
    if misfit <= max(basic.sketch.least_noise, system.rounding):
        return basic
    wide = fit_terms(basic.family, basic.sketch, [*basic.unknowns, *lower_order(basic.family)])
    return _without_idle_terms(wide) if _FAINT_TERM * wide.misfit.max() < misfit else basic


def _extended_fits(system: PreparedSystem, basic: Fit) -> Iterator[Fit]:
    """Yield a fit with the extensions 1 and 2 of the module's docstring, and then with the rest."""
    yield basic
    family = basic.family
    yield from local_fits(basic)

    def own_on(place: Place, names: Sequence[str]) -> list[Unknown]:
        return [on_each(family, TermKey(name, place)) for name in names]

    dimension = family.setup.mesh.dimension
    measures = family.setup.mesh.edge_measures[family.items("interior")]
    if not len(measures):
        return
    if np.ptp(measures) > _EQUAL_MEASURES * measures.max():
        terms = [TermKey(name, "interior") for name in CONSISTENCY_TERMS]
        yield extended(basic, [Unknown(term, profile=1 / measures) for term in terms])
    if len(measures) <= _MOST_EDGES_FOR_JUMPS[dimension]:
        jumps = own_on("interior", JUMPS_OF_BENDING)
        yield extended(basic, jumps)
        yield extended(basic, [*jumps, *own_on("boundary", [MOMENT_PENALTY])])

    means = own_on("interior", [*CONSISTENCY_TERMS, "skew_mean", "skew_transpose"])
    isotropic = own_on("cells", ["cell", "cell_poisson"])
    models = [[*isotropic, *means_of_moments(family, factor)] for factor in (1, 0, -1)]
    models.append([*isotropic, *means])
    if dimension == 2:
        twists = own_on("boundary", TWISTS)
        yield extended(basic, [*_anisotropic_unknowns(family), *twists])
        twists += own_on("interior", [*TWISTS, *JUMPS_OF_TWIST])
        models.append([*own_on("cells", MATERIAL_TERMS), *means, *twists])
    for own in models:
        replaced = {unknown.term for unknown in own}
        unknowns = [*own, *(one for one in basic.unknowns if one.term not in replaced)]
        count = sum(one.size for one in unknowns)
        if count <= _MOST_COEFFICIENTS[dimension]:
            yield try_fit(basic, _sketch_for(system, basic, count), unknowns)


def _anisotropic_unknowns(family: TermFamily) -> list[Unknown]:
    """List what the basic model lacks for one anisotropic material, but for the boundary's twists.

    The coefficients of M_nn are trigonometric polynomials in the edge's angle. A mesh whose edges
    have few directions shows fewer of these, so only independent ones are taken.
    """
    x, y = family.setup.mesh.edge_normals[:, family.items("interior")]
    waves = np.column_stack([(x + 1j * y) ** 2, (x + 1j * y) ** 4]).view(float)
    profiles, sizes, _ = np.linalg.svd(waves - waves.mean(axis=0), full_matrices=False)
    profiles = profiles[:, sizes > 1e-12 * np.sqrt(len(x))] * np.sqrt(len(x))
    terms = [TermKey(name, "interior") for name in (*CONSISTENCY_TERMS, *TWISTS)]
    return [
        *(Unknown(TermKey(name, "cells")) for name in ANISOTROPY),
        *(Unknown(TermKey(name, "interior")) for name in TWISTS),
        *(Unknown(term, profile=profile) for term in terms for profile in profiles.T),
    ]


def _sketch_for(system: PreparedSystem, basic: Fit, coefficient_count: int) -> Sketch:
    """Sketch the basic fit's block with enough probes for this many coefficients."""
    sketch = basic.sketch
    needed = -(-_EQUATIONS_PER_COEFFICIENT * coefficient_count // sketch.rows.sum())
    if needed <= sketch.probes.shape[1]:
        return sketch
    columns = np.asarray(sketch.probes.any(axis=1))
    return Sketch.of(system, basic.family, sketch.rows, columns, int(needed))


def _without_idle_terms(fit: Fit) -> Fit:
    """Fit again without the terms of lower order that the matrix does not have."""
    idle = [name for name in LOWER_ORDER if not fit.has_any([name])]
    unknowns = [unknown for unknown in fit.unknowns if unknown.term.name not in idle]
    simpler = fit_terms(fit.family, fit.sketch, unknowns) if idle else fit
    return simpler if simpler.is_complete else fit


def _first_conclusive(system: PreparedSystem, basic: Fit) -> Fit | None:
    """Return the first extended fit that is complete and still determines the cell term and J.

    Enough coefficients explain any matrix, so being complete is not enough. Cells in corners may
    have too few free dofs to show a material of their own. So if no fit determines all, the first
    that determines most will do, unless a few odd rows are the simpler explanation.
    """
    needed = (TermKey("cell", "cells"), TermKey("mean", "interior"))
    penalty = TermKey("penalty", "interior")
    can_show_penalty = basic.estimate(penalty).is_known
    second_best = None
    for fit in _extended_fits(system, basic):
        if fit.is_complete:
            unknown = [~fit.estimate(term).is_known for term in needed]
            share = 1 - max(each.sum() / max(len(each), 1) for each in unknown)
            shows_penalty = fit.estimate(penalty).is_known[can_show_penalty].all()
            if share == 1 and (shows_penalty or local_misfit(basic) is None):
                return fit
            if second_best is None and share >= _MOSTLY:
                second_best = fit
    return second_best if second_best and local_misfit(basic) is None else None
