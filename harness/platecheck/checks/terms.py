"""The comparison of each term's matrix between two backends, or between one and the harness.

Matrices are compared row by row through their sketches. With four Gaussian vectors, the chance that
this underestimates a wrong row a hundredfold is 2e-8.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.backend.terms import FORM
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import BACKWARD_ERROR, DECISIVE, Allowances, relative
from platecheck.checks.causes import Cause
from platecheck.checks.wording import wrong_factor
from platecheck.fem.operators import largest_around
from platecheck.fem.space import Space
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup

_UNEXPLAINED = 1e-3
"""A factor is the whole difference between two terms if it leaves less than this share of it."""
_NAMED_EDGES = 3


class Located(NamedTuple):
    """A row, with the place of its fault if it has one that can be drawn."""

    check: Check
    mismatch: Floats | None = None
    """(edge,): how much each edge contributes to the difference in a term."""


class Sketched(Protocol):
    """A backend's measurements, or what the harness recomputes."""

    @property
    def sketches(self) -> Floats | None:
        """The sketches (term, dof, vector) of the form's terms, if there are matrices."""

    @property
    def modal_sketches(self) -> Floats | None:
        """The sketches of the job's modal terms."""


def compare_terms(
    pair: Pair, one: Sketched, other: Sketched, allowed: Allowances
) -> Iterator[Located]:
    """Yield a row for each term of the form, and for each modal term that the job has."""
    yield from _compare(pair, pair.setup.job.terms, one.sketches, other.sketches, allowed)
    modal_terms = pair.setup.job.modal_terms
    if modal_terms:
        yield from _compare(pair, modal_terms, one.modal_sketches, other.modal_sketches, allowed)


def backward_errors(pair: Pair, measured: Measurements) -> Iterator[Check]:
    """Yield the rows on the residual of each solution in the system of the backend's own terms."""
    if measured.sketches is None or measured.loads is None:
        return
    fault = "its solution does not solve (a_pw − J − Jᵀ + c) u_h = F with its own terms"
    for a, error in zip(pair.setup.a, measured.backward_error, strict=True):
        yield pair.row("system", error, BACKWARD_ERROR, Cause.SYSTEM_NOT_SOLVED, fault, a=a)


def mismatch_by_edge(space: Space, term: str, misfit: Floats) -> Floats:
    """Turn the misfit (dof,) of a term's rows into one (edge,) that shows where the term is wrong.

    A wrong edge disturbs all dofs of both its cells, and its neighbours share only some of them.
    """
    edges = space.mesh.edges
    by_cell = _in_cells(space, np.sqrt(misfit)).mean(axis=1) ** 2
    by_side = by_cell[edges.cells]
    place = FORM[term].place if term in FORM else "cells"
    if place == "boundary":
        return np.where(edges.on_boundary, by_side[:, 0], 0)
    if place == "interior":
        return np.where(edges.on_boundary, 0, by_side.min(axis=1))
    return by_side.max(axis=1)


def factor_between(pair: Pair, first: Floats, second: Floats, scale: Floats) -> str:
    """Say by which factor two arrays (dof, vector) differ, and whether that is all.

    The factor is fitted by least squares, with each row divided by its `scale`.
    """
    divisor = np.where(scale > 0, scale, 1)[:, None]
    first, second = first / divisor, second / divisor
    if not second.any():
        return f"it is zero in {pair.other}"
    factor = (first * second).sum() / (second**2).sum()
    unexplained = np.linalg.norm(first - factor * second) / np.linalg.norm(first - second)
    claim = wrong_factor(f"{pair.backend}'s", factor, f"{pair.other}'s", DECISIVE)
    if unexplained < _UNEXPLAINED:
        return claim
    return f"no single factor explains it (on average {claim})"


def _compare(
    pair: Pair, names: Sequence[str], one: Floats | None, other: Floats | None, allowed: Allowances
) -> Iterator[Located]:
    """Compare the sketches of the named terms, each row relative to the largest row nearby."""
    if one is None or other is None:
        for name in names:
            yield Located(pair.not_handed_over(name, "matrices", is_first=one is None))
        return
    setup = pair.setup
    for name, first, second in zip(names, one, other, strict=True):
        sizes = np.maximum(_row_norms(first), _row_norms(second))
        scale = largest_around(setup.space.cell_dofs, _in_cells(setup.space, sizes).max(axis=1))
        misfit = relative(_row_norms(first - second), scale)
        fault, mismatch = "", None
        if misfit.max() > min(allowed.geometry, DECISIVE):
            mismatch = mismatch_by_edge(setup.space, name, misfit)
            factor = factor_between(pair, first, second, scale)
            fault = f"{name}: {factor}; worst edges at {_worst_edges(setup, mismatch)}"
        row = pair.row(name, misfit.max(), allowed.geometry, Cause.WRONG_TERM, fault)
        yield Located(row, mismatch)


def _in_cells(space: Space, by_dof: Floats) -> Floats:
    """Return the values (cell, local) of each cell's dofs, with 0 in unused places."""
    return np.append(by_dof, 0)[space.cell_dofs]


def _row_norms(sketch: Floats) -> Floats:
    return np.sqrt(np.einsum("dp,dp->d", sketch, sketch))


def _worst_edges(setup: Setup, mismatch: Floats) -> str:
    worst = np.argsort(-mismatch, kind="stable")[:_NAMED_EDGES]
    midpoints = setup.mesh.edge_midpoints[worst[mismatch[worst] > 0]]
    return ", ".join(map(setup.place, midpoints))
