"""Trying another model on a matrix that one model has not explained."""

from collections.abc import Sequence

import numpy as np

from platecheck.examine.fitting.fit import Fit, Unknown, fit_terms
from platecheck.examine.fitting.sketch import Sketch
from platecheck.examine.fitting.terms import LOWER_ORDER, TermFamily, TermKey, in_dimension

WINDOW_ROWS = 3000
"""A window has this many rows, round the one that the basic model explains worst.

If the matrix has over twice as many, each extension is first tried on the window.
"""
CLEARLY_BETTER = 0.7
"""An incomplete model counts as nearer to the matrix if it leaves this share of the misfit."""


def on_each(family: TermFamily, term: TermKey) -> Unknown:
    """Give a term a coefficient of its own on each cell or edge of its place."""
    return Unknown(term, np.arange(len(family.items(term.place))))


def lower_order(family: TermFamily) -> list[Unknown]:
    """List the terms of lower order, each with one coefficient for the whole plate."""
    names = in_dimension(LOWER_ORDER, family.setup.mesh.dimension)
    return [Unknown(TermKey(name, "cells")) for name in names]


def try_fit(basic: Fit, sketch: Sketch, unknowns: Sequence[Unknown]) -> Fit:
    """Fit the whole sketch, unless the unknowns fail already where the basic fit is worst."""
    window = window_of(basic, sketch)
    fit = fit_terms(basic.family, window, unknowns)
    if fit.is_complete and window is not sketch:
        return fit_terms(basic.family, sketch, unknowns)
    return fit


def extended(basic: Fit, further: Sequence[Unknown]) -> Fit:
    """Try the basic fit's model with further unknowns."""
    return try_fit(basic, basic.sketch, [*basic.unknowns, *further])


def window_of(basic: Fit, sketch: Sketch) -> Sketch:
    """Cut a large sketch down to the rows nearest to the basic fit's worst one."""
    if sketch.size <= 2 * WINDOW_ROWS:
        return sketch
    nodes = basic.family.setup.space.nodes
    distances = np.linalg.norm(nodes - nodes[basic.misfit.argmax()], axis=1)
    return sketch.without_rows(distances.argsort()[WINDOW_ROWS:])


def is_nearer(fit: Fit, other: Fit, share: float = CLEARLY_BETTER) -> bool:
    """Tell whether a fit leaves less than this share of the other's misfit."""
    return bool(np.linalg.norm(fit.misfit) < share * np.linalg.norm(other.misfit))
