"""The search for the few cells or edges in which a matrix differs from a model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Ints
from platecheck.backend.terms import Place
from platecheck.examine.fitting.fit import Fit, Unknown
from platecheck.examine.fitting.terms import CELL_TERMS, CONSISTENCY_TERMS, LOWER_ORDER, TermKey
from platecheck.examine.fitting.trials import WINDOW_ROWS, extended, lower_order, try_fit

_SUSPECTS_PER_ROUND = 3
"""How many cells, and how many edges, get coefficients of their own in each round."""
_ROUNDS = 2
_SMALL_DOFS = 500
"""Below this size, a few suspects have so many coefficients that each is also tried alone."""
_CONCENTRATED_MISFIT = 30
"""A fault may be local if the largest misfit of a row is this many times the median."""
_TINY = 1e-300


class _Suspects(NamedTuple):
    """What may be assembled wrongly. The edges are numbered among the interior ones."""

    cells: Ints
    edges: Ints


class LocalMisfit(NamedTuple):
    """The few rows that a model does not explain, although it explains all others."""

    dofs: Ints
    place: Place
    """Whether these are dofs of one cell, or those of the two cells at an interior edge."""
    fit: Fit
    """The fit of the other rows."""


def local_misfit(fit: Fit) -> LocalMisfit | None:
    """Find one node, cell or edge without whose rows the model explains the matrix."""
    if not _is_concentrated(fit):
        return None
    sketch = fit.sketch
    candidates: list[tuple[Ints, Place]] = [(np.array([fit.misfit.argmax()]), "cells")]
    for term in (TermKey("cell", "cells"), TermKey("penalty", "interior")):
        dofs = fit.family.product(term).test.dofs
        squared_misfits = (fit.misfit[dofs] ** 2).sum(axis=1)
        worst = np.argsort(-squared_misfits)[:_SUSPECTS_PER_ROUND]
        candidates += [(np.unique(dofs[item]), term.place) for item in worst]
    unknowns = [one for one in fit.unknowns if one.term.name not in LOWER_ORDER]
    unknowns += lower_order(fit.family)
    for dofs, place in candidates:
        others = sketch.without_rows(dofs)
        if 2 * others.rows.sum() > sketch.rows.sum():
            rest = try_fit(fit, others, unknowns)
            if rest.is_complete:
                return LocalMisfit(dofs[sketch.rows[dofs]], place, rest)
    return None


def local_fits(basic: Fit) -> Iterator[Fit]:
    """Yield fits in which the most suspect cells and edges have coefficients of their own."""
    if not _is_concentrated(basic):
        return

    def fit_with_own(cells: Ints, edges: Ints) -> Fit:
        on_cells = [Unknown(TermKey(name, "cells"), cells) for name in CELL_TERMS]
        on_edges = [Unknown(TermKey(name, "interior"), edges) for name in CONSISTENCY_TERMS]
        return extended(basic, on_cells + on_edges)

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
    items = np.sort(np.argsort(-squared_misfits)[:WINDOW_ROWS])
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
