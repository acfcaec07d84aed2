"""The search for the simplest form that explains a matrix.

The basic model has one D and ν in the cell term, one each in J and in Jᵀ on the interior edges, a
penalty for each edge, and J and Jᵀ of its own on each boundary edge. If it leaves rows unexplained,
these extensions are tried in turn:

1. other Gauss rules on quadrilaterals;
2. coefficients of their own on a few cells or edges;
3. edge integrals without the edge's length;
4. terms in u v and ∇u·∇v;
5. terms in the jump of ∂ₙₙu, which hybrid methods and weighted means have.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend.terms import Place
from platecheck.examine.fitting.corners import resolve_corners
from platecheck.examine.fitting.fit import Fit, Unknown, fit_terms
from platecheck.examine.fitting.sketch import Sketch
from platecheck.examine.fitting.terms import (
    CELL_TERMS,
    CONSISTENCY_TERMS,
    JUMPS_OF_BENDING,
    LOWER_ORDER,
    MOMENT_PENALTY,
    GaussPoints,
    TermFamily,
    TermKey,
)
from platecheck.examine.preparation.system import PreparedSystem

_SKETCH_ENTRIES = 200_000
_FEWEST_PROBES = 5
_MOST_PROBES = 24
"""A sketch has about `_SKETCH_ENTRIES` entries, as far as these bounds on its probes allow."""
_SUSPECTS_PER_ROUND = 3
"""How many cells, and how many edges, get coefficients of their own in each round."""
_ROUNDS = 2
_SMALL_DOFS = 500
"""Below this size, a few suspects have so many coefficients that each is also tried alone."""
_LARGE_DOFS = 30_000
"""Above this size, only the free block is fitted, and each extension first on a window."""
_WINDOW_ROWS = 3000
"""A window has this many rows, round the one that the basic model explains worst."""
_MOST_EDGES_FOR_JUMPS = 20_000
"""With four coefficients on each of this many edges, the normal equations take 1 GB."""
_CONCENTRATED_MISFIT = 30
"""A fault may be local if the largest misfit of a row is this many times the median."""
_EQUAL_LENGTHS = 1e-3
"""If the edges' lengths agree to this, a missing length is just a factor."""
_TINY = 1e-300


class _Suspects(NamedTuple):
    """What may be assembled wrongly. The edges are numbered among the interior ones."""

    cells: Ints
    edges: Ints


def find_best_fit(system: PreparedSystem) -> Fit:
    """Return the simplest complete fit, or else the basic model's best fit of the free block."""
    family = TermFamily(system.setup)
    free = system.is_free
    probe_count = int(np.clip(_SKETCH_ENTRIES // len(free), _FEWEST_PROBES, _MOST_PROBES))
    unknowns = _basic_unknowns(family)

    # Fixed rows and columns tell more, but sound codes differ in them. So they count only if the
    # basic model explains them.
    has_more = (system.usable_rows | system.usable_columns)[system.is_fixed].any()
    if has_more and len(free) <= _LARGE_DOFS:
        sketch = Sketch.of(system, family, system.usable_rows, system.usable_columns, probe_count)
        whole = fit_terms(family, sketch, unknowns)
        if whole.is_complete:
            return resolve_corners(whole)

    basic = fit_terms(family, Sketch.of(system, family, free, free, probe_count), unknowns)
    if not basic.is_complete:
        basic = _with_best_quadrature(basic)
    if basic.is_complete:
        return resolve_corners(basic)
    extended = next(filter(_is_conclusive, _extended_fits(basic)), None)
    return resolve_corners(extended) if extended else basic


def local_misfit(fit: Fit) -> Floats | None:
    """Return the misfit (dof,) on one cell or edge, if the model explains all other rows."""
    if not _is_concentrated(fit):
        return None
    sketch = fit.sketch
    for term in (TermKey("cell", "cells"), TermKey("penalty", "interior")):
        dofs = fit.family.product(term).test.dofs
        squared_misfits = (fit.misfit[dofs] ** 2).sum(axis=1)
        for item in np.argsort(-squared_misfits)[:_SUSPECTS_PER_ROUND]:
            others = sketch.without_rows(dofs[item])
            are_most_rows_left = 2 * others.rows.sum() > sketch.rows.sum()
            if are_most_rows_left and _try_fit(fit, others, fit.unknowns).is_complete:
                return fit.misfit * np.isin(np.arange(sketch.size), dofs[item])
    return None


def _basic_unknowns(family: TermFamily) -> list[Unknown]:
    return [
        *(Unknown(TermKey(name, "cells")) for name in CELL_TERMS),
        *(Unknown(TermKey(name, "interior")) for name in CONSISTENCY_TERMS),
        _on_each_edge(family, TermKey("penalty", "interior")),
        *(_on_each_edge(family, TermKey(name, "boundary")) for name in CONSISTENCY_TERMS),
        _on_each_edge(family, TermKey("penalty", "boundary")),
    ]


def _on_each_edge(family: TermFamily, term: TermKey) -> Unknown:
    return Unknown(term, np.arange(len(family.items(term.place))))


def _try_fit(basic: Fit, sketch: Sketch, unknowns: Sequence[Unknown]) -> Fit:
    """Fit the whole sketch, unless the unknowns fail already where the basic fit is worst."""
    window = _window(basic, sketch)
    fit = fit_terms(basic.family, window, unknowns)
    if fit.is_complete and window is not sketch:
        return fit_terms(basic.family, sketch, unknowns)
    return fit


def _window(basic: Fit, sketch: Sketch) -> Sketch:
    """Cut a large sketch down to the rows nearest to the basic fit's worst one."""
    if sketch.size <= _LARGE_DOFS:
        return sketch
    nodes = basic.family.setup.space.nodes
    distances = np.linalg.norm(nodes - nodes[basic.misfit.argmax()], axis=1)
    return sketch.without_rows(distances.argsort()[_WINDOW_ROWS:])


def _with_best_quadrature(basic: Fit) -> Fit:
    """Fit again with the Gauss rules that leave the least misfit.

    On parallelograms only too few points make a difference. On other quadrilaterals no rule is
    exact. The rules of cells and edges are first varied together, and then each alone.
    """
    setup = basic.family.setup
    if setup.mesh.reference.is_simplex:
        return basic
    k = setup.space.degree
    usual = GaussPoints(k + 1, k + 1)
    finer_counts = [] if setup.mesh.is_affine else [*range(k + 2, k + 8), k + 12]

    window = _window(basic, basic.sketch)
    is_whole = window is basic.sketch
    best = basic if is_whole else fit_terms(basic.family, window, basic.unknowns)
    tried = {usual}
    for varied in (("in_cells", "on_edges"), ("in_cells",), ("on_edges",)):
        start = best.family.gauss_points or usual
        for count in (k, *finer_counts, k + 1):
            points = start._replace(**dict.fromkeys(varied, count))
            if points not in tried and not best.is_complete:
                tried.add(points)
                other = fit_terms(TermFamily(setup, points), window, basic.unknowns)
                best = min(best, other, key=lambda fit: float(np.linalg.norm(fit.misfit)))
    if is_whole:
        return best
    if best.family.gauss_points:
        return fit_terms(best.family, basic.sketch, basic.unknowns)
    return basic


def _extended_fits(basic: Fit) -> Iterator[Fit]:
    """Yield the fits with the extensions 2 to 5 of the module's docstring."""
    family = basic.family
    if _is_concentrated(basic):
        yield from _local_fits(basic)

    lengths = family.setup.mesh.edge_lengths[family.items("interior")]
    if len(lengths) and np.ptp(lengths) > _EQUAL_LENGTHS * lengths.max():
        terms = [TermKey(name, "interior") for name in CONSISTENCY_TERMS]
        yield _extend(basic, [Unknown(term, profile=1 / lengths) for term in terms])
    yield _extend(basic, [Unknown(TermKey(name, "cells")) for name in LOWER_ORDER])
    if len(lengths) <= _MOST_EDGES_FOR_JUMPS:
        jumps = [_on_each_edge(family, TermKey(name, "interior")) for name in JUMPS_OF_BENDING]
        yield _extend(basic, jumps)
        yield _extend(basic, [*jumps, _on_each_edge(family, TermKey(MOMENT_PENALTY, "boundary"))])


def _local_fits(basic: Fit) -> Iterator[Fit]:
    """Yield fits in which the most suspect cells and edges have coefficients of their own."""

    def fit_with_own(cells: Ints, edges: Ints) -> Fit:
        on_cells = [Unknown(TermKey(name, "cells"), cells) for name in CELL_TERMS]
        on_edges = [Unknown(TermKey(name, "interior"), edges) for name in CONSISTENCY_TERMS]
        return _extend(basic, on_cells + on_edges)

    cells, edges = _find_suspects(basic)
    if basic.sketch.size < _SMALL_DOFS:
        none = np.zeros(0, int)
        yield from (fit_with_own(np.array([cell]), none) for cell in cells)
        yield from (fit_with_own(none, np.array([edge])) for edge in edges)
    for _ in range(_ROUNDS):
        fit = fit_with_own(cells, edges)
        yield fit
        further = _find_suspects(fit)
        cells = np.union1d(cells, further.cells)
        edges = np.union1d(edges, further.edges)


def _extend(basic: Fit, further: Sequence[Unknown]) -> Fit:
    return _try_fit(basic, basic.sketch, [*basic.unknowns, *further])


def _is_conclusive(fit: Fit) -> bool:
    """Tell whether an extended fit is complete and still determines the cell term and J.

    Enough coefficients explain any matrix, so being complete is not enough.
    """
    needed = (TermKey("cell", "cells"), TermKey("mean", "interior"))
    return fit.is_complete and all(fit.estimate(term).is_known.all() for term in needed)


def _is_concentrated(fit: Fit) -> bool:
    """Tell whether a few rows hold most of the misfit. On a small mesh, that is always so."""
    misfit = fit.misfit[fit.sketch.rows]
    return bool(
        len(misfit) < _SMALL_DOFS or np.median(misfit) < misfit.max() / _CONCENTRATED_MISFIT
    )


def _find_suspects(fit: Fit) -> _Suspects:
    return _Suspects(
        cells=_most_like_residual(fit, "cells", ("cell",)),
        edges=_most_like_residual(fit, "interior", ("mean", "transpose")),
    )


def _most_like_residual(fit: Fit, place: Place, names: Sequence[str]) -> Ints:
    """Return the items on which one of the named terms is most nearly parallel to the residual."""
    family = fit.family
    dofs = family.product(TermKey(names[0], place)).test.dofs
    squared_misfits = (fit.misfit[dofs] ** 2).sum(axis=1)
    items = np.sort(np.argsort(-squared_misfits)[:_WINDOW_ROWS])
    scores = np.zeros(len(items))
    for name in names:
        positions, images = fit.sketch.local_images(family, TermKey(name, place), items)
        if place != "cells":
            # Each edge's penalty is fitted already, so only what is orthogonal to it can help.
            penalty = fit.sketch.local_images(family, TermKey("penalty", place), items).values
            shares = (images * penalty).sum(axis=1) / ((penalty**2).sum(axis=1) + _TINY)
            images -= penalty * shares[:, None]
        projections = np.abs((images * fit.residual[positions]).sum(axis=1))
        scores = np.maximum(scores, projections / (np.linalg.norm(images, axis=1) + _TINY))
    return items[np.argsort(-scores)[:_SUSPECTS_PER_ROUND]]
