"""The plainest form that explains a matrix.

First the family: D and ν in the cell term, J and Jᵀ, a penalty for each edge, and J or none on each boundary edge.
Then other quadrature, a fault on a few cells or edges, edge integrals without the edge's length, and further terms.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.examine.corners import settle_corners
from platecheck.examine.fit import Fit, Sketch, Unknown, fit
from platecheck.examine.specimen import Specimen
from platecheck.examine.terms import (
    JUMPS_OF_BENDING,
    LOWER_ORDER,
    MEANS,
    MOMENT_PENALTY,
    TRANSPOSES,
    Place,
    Term,
    Terms,
)
from platecheck.mesh import QUADRILATERAL

_CELL = ("cell", "cell_poisson", "cell_mixed")
_SUSPECTS, _ROUNDS = (
    3,
    2,
)  # cells and edges that get coefficients of their own in each round of the search
_SMALL, _LARGE = 500, 30_000  # dofs
_WINDOW = 3000  # rows round the worst one, on which a large matrix tries a fit first
_MOST_EDGES = 20_000  # for four coefficients on each; their normal equations then take 1 GB


def identify(specimen: Specimen) -> Fit:
    """A complete fit, or else the family's best one on the free dofs."""
    terms, free = Terms(specimen.setup), ~specimen.is_held
    count = int(np.clip(200_000 // len(free), 5, 24))
    # Held rows and columns tell more, but sound codes differ in them: they count only if the family explains them.
    blocks = [(free | specimen.has_held_rows, free | specimen.has_held_columns)]
    blocks += [(free, free)] * any(block.sum() > free.sum() for block in blocks[0])
    plain: list[Fit] = []
    for rows, columns in blocks[-1:] if len(free) > _LARGE else blocks:
        plain.append(fit(terms, Sketch.of(specimen, terms, rows, columns, count), _family(terms)))
        if plain[-1].is_complete:
            return settle_corners(plain[-1])
    best = _best_quadrature(plain[-1])
    found = (
        best if best.is_complete else next((f for f in _wider_fits(best) if _is_telling(f)), None)
    )
    return settle_corners(found) if found else best


def lone_fault(found: Fit) -> Floats | None:
    """(dof,): the misfit, if the family explains all rows but those of one cell or edge."""
    terms, sketch = found.terms, found.sketch
    for term in (
        (Term("cell", "cells"), Term("penalty", "interior")) if _is_concentrated(found) else ()
    ):
        dofs = terms.product(term).test.dofs
        for item in np.argsort(-(found.misfit[dofs] ** 2).sum(axis=1))[:_SUSPECTS]:
            rest = sketch.without(dofs[item])
            is_telling = 2 * np.count_nonzero(rest.scale) > np.count_nonzero(sketch.scale)
            if is_telling and _attempt(found, rest, found.unknowns).is_complete:
                return found.misfit * np.isin(np.arange(len(sketch.scale)), dofs[item])
    return None


def _attempt(plain: Fit, sketch: Sketch, unknowns: Sequence[Unknown]) -> Fit:
    """On the whole sketch, unless it fails already where the `plain` fit is worst."""
    window = _window(plain, sketch)
    found = fit(plain.terms, window, unknowns)
    return (
        fit(plain.terms, sketch, unknowns) if found.is_complete and window is not sketch else found
    )


def _window(plain: Fit, sketch: Sketch) -> Sketch:
    if len(sketch.scale) <= _LARGE:
        return sketch
    nodes = plain.terms.setup.space.nodes
    return sketch.without(
        np.linalg.norm(nodes - nodes[plain.misfit.argmax()], axis=1).argsort()[_WINDOW:]
    )


def _family(terms: Terms) -> list[Unknown]:
    inner, outer = (np.arange(len(terms.items(place))) for place in ("interior", "boundary"))
    return [
        *(Unknown(Term(name, "cells")) for name in _CELL),
        *(Unknown(Term(name, "interior")) for name in (*MEANS, *TRANSPOSES)),
        Unknown(Term("penalty", "interior"), inner),
        *(Unknown(Term(name, "boundary"), outer) for name in (*MEANS, *TRANSPOSES, "penalty")),
    ]


def _best_quadrature(plain: Fit) -> Fit:
    """On parallelograms only too few points make a difference. On other quadrilaterals no rule is exact."""
    setup, best = plain.terms.setup, plain
    if setup.mesh.cell_type is not QUADRILATERAL:
        return plain
    k = setup.space.degree
    counts = [k] if setup.mesh.is_affine else [k, *range(k + 2, k + 8), k + 12]

    tried, window = {(k + 1, k + 1)}, _window(plain, plain.sketch)
    if window is not plain.sketch:
        best = fit(plain.terms, window, plain.unknowns)
    for in_cells, on_edges in ((True, True), (True, False), (False, True)):
        start = best.terms.points or (k + 1, k + 1)
        for count in [*counts, k + 1]:
            points = count if in_cells else start[0], count if on_edges else start[1]
            if points not in tried and not best.is_complete:
                tried.add(points)
                other = fit(Terms(setup, points), window, plain.unknowns)
                best = min(best, other, key=lambda found: float(np.linalg.norm(found.misfit)))
    if window is plain.sketch:
        return best
    return fit(best.terms, plain.sketch, plain.unknowns) if best.terms.points else plain


def _wider_fits(plain: Fit) -> Iterator[Fit]:
    terms, sketch = plain.terms, plain.sketch

    def fit_with(more: Sequence[Unknown]) -> Fit:
        return _attempt(plain, sketch, [*plain.unknowns, *more])

    def fit_locally(cells: Ints, edges: Ints) -> Fit:
        own = [Unknown(Term(name, "cells"), cells) for name in _CELL]
        return fit_with(
            own + [Unknown(Term(name, "interior"), edges) for name in (*MEANS, *TRANSPOSES)]
        )

    if _is_concentrated(plain):
        cells, edges = _suspects(plain)
        if (
            len(sketch.scale) < _SMALL
        ):  # where all suspects together would have too many coefficients
            yield from (fit_locally(cells[[place]], edges[:0]) for place in range(len(cells)))
            yield from (fit_locally(cells[:0], edges[[place]]) for place in range(len(edges)))
        for _ in range(_ROUNDS):
            yield (latest := fit_locally(cells, edges))
            cells, edges = map(np.union1d, (cells, edges), _suspects(latest))

    inner = terms.items("interior")
    lengths = terms.setup.mesh.edge_lengths[inner]
    if len(inner) and np.ptp(lengths) > 1e-3 * lengths.max():
        yield fit_with(
            [Unknown(Term(name, "interior"), profile=1 / lengths) for name in (*MEANS, *TRANSPOSES)]
        )
    yield fit_with([Unknown(Term(name, "cells")) for name in LOWER_ORDER])
    if len(inner) <= _MOST_EDGES:
        jumps = [
            Unknown(Term(name, "interior"), np.arange(len(inner))) for name in JUMPS_OF_BENDING
        ]
        yield fit_with(jumps)
        yield fit_with(
            [
                *jumps,
                Unknown(Term(MOMENT_PENALTY, "boundary"), np.arange(len(terms.items("boundary")))),
            ]
        )


def _is_telling(found: Fit) -> bool:
    """Enough coefficients explain anything. A wider fit counts only if the matrix determines what it adds."""
    shared = (Term("cell", "cells"), Term("mean", "interior"))
    return found.is_complete and all(found.estimate(term).is_known.all() for term in shared)


def _is_concentrated(found: Fit) -> bool:
    """Whether a few rows hold most of the misfit. On a small mesh, any do."""
    misfit = found.misfit[found.sketch.scale > 0]
    return bool(len(misfit) < _SMALL or np.median(misfit) < misfit.max() / 30)


def _suspects(found: Fit) -> tuple[Ints, Ints]:
    """Cells, and interior edges."""
    return _most_like(found, "cells", ("cell",)), _most_like(
        found, "interior", ("mean", "transpose")
    )


def _most_like(found: Fit, place: Place, names: Sequence[str]) -> Ints:
    """The items whose own share of these terms is most like what remains, once their penalty has had its say."""
    terms, sketch = found.terms, found.sketch
    misfits = (found.misfit[terms.product(Term(names[0], place)).test.dofs] ** 2).sum(axis=1)
    items = np.sort(np.argsort(-misfits)[:_WINDOW])
    scores = np.zeros(len(items))
    for name in names:
        places, local = sketch.images(terms.product(Term(name, place)), items)
        if place != "cells":
            penalty = sketch.images(terms.product(Term("penalty", place)), items)[1]
            local -= (
                penalty
                * ((local * penalty).sum(axis=1) / ((penalty**2).sum(axis=1) + 1e-300))[:, None]
            )
        lengths = np.linalg.norm(local, axis=1) + 1e-300
        scores = np.maximum(scores, np.abs((local * found.rest[places]).sum(axis=1)) / lengths)
    return items[np.argsort(-scores)[:_SUSPECTS]]
