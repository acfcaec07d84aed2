"""Each term of the form acts alike in two backends, or in one and in the harness."""

from collections.abc import Iterator, Sequence

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.backend import TERMS
from platecheck.backend.terms import FORM
from platecheck.checks.agreement import Pair, lacking
from platecheck.checks.allowances import BACKWARD_ERROR, DECISIVE, Allowances, relative
from platecheck.fem.operators import largest_around
from platecheck.fem.space import Space
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup


def terms(
    pair: Pair,
    one: Floats | None,
    other: Floats | None,
    allowed: Allowances,
    names: Sequence[str] = TERMS,
) -> Iterator[tuple[Check, Floats | None]]:
    """From two sets of sketches: each term's row, and if it differs, the mismatch by edge."""
    if one is None or other is None:
        reason = lacking("matrices", **{pair.backend: one, pair.other: other})
        yield from ((pair.undecided(name, reason), None) for name in names)
        return
    setup = pair.setup
    for name, first, second in zip(names, one, other, strict=True):
        sizes = np.maximum(_lengths(first), _lengths(second))
        scale = largest_around(setup.space.cell_dofs, by_cell(setup.space, sizes).max(axis=1))
        misfit = relative(_lengths(first - second), scale)
        fault, by_edge = "", None
        if misfit.max() > min(allowed.geometry, DECISIVE):
            by_edge = mismatch_by_edge(setup.space, name, misfit)
            fault = (
                f"{name}: {factor_between(pair, first, second, scale)}; {_worst(setup, by_edge)}"
            )
        yield pair.row(name, misfit.max(), allowed.geometry, fault), by_edge


def modal_terms(
    pair: Pair, one: Floats | None, other: Floats | None, allowed: Allowances
) -> Iterator[tuple[Check, Floats | None]]:
    """The same for the mass and the geometric matrix, if the job has them."""
    if names := pair.setup.job.modal_terms:
        yield from terms(pair, one, other, allowed, names)


def backward_errors(pair: Pair, measured: Measurements) -> Iterator[Check]:
    """A backend's solution leaves no residual in the system that its own terms make."""
    fault = "its solution does not solve (a_pw − J − Jᵀ + c) u_h = F with its own terms"
    if measured.sketches is not None and measured.loads is not None:
        for a, residual in zip(pair.setup.a, measured.residual, strict=True):
            yield pair.row("system", residual, BACKWARD_ERROR, fault, a=a)


def by_cell(space: Space, by_dof: Floats) -> Floats:
    """(cell, local), with 0 in unused places."""
    return np.append(by_dof, 0)[space.cell_dofs]


def mismatch_by_edge(space: Space, term: str, misfit: Floats) -> Floats:
    """(edge,). A wrong edge disturbs the dofs of both its cells; its neighbours see only a part."""
    edges = space.mesh.edges
    in_cells = by_cell(space, np.sqrt(misfit)).mean(axis=1) ** 2
    beside = in_cells[edges.cells]
    if (place := FORM[term].place if term in FORM else "cells") == "boundary":
        return np.where(edges.on_boundary, beside[:, 0], 0)
    return (
        np.where(edges.on_boundary, 0, beside.min(axis=1))
        if place == "interior"
        else beside.max(axis=1)
    )


def _lengths(sketch: Floats) -> Floats:
    return np.sqrt(np.einsum("dp,dp->d", sketch, sketch))


def factor_between(pair: Pair, first: Floats, second: Floats, scale: Floats) -> str:
    """The least-squares factor between the two, and whether it is the whole difference."""
    first, second = (sketch / np.where(scale > 0, scale, 1)[:, None] for sketch in (first, second))
    if not second.any():
        return f"it is zero in {pair.other}"
    factor = (first * second).sum() / (second**2).sum()
    rest = np.linalg.norm(first - factor * second) / np.linalg.norm(first - second)
    claim = f"{pair.backend}'s is {factor:.6g} times {pair.other}'s"
    return claim if rest < 1e-3 else f"no single factor explains it (on average {claim})"


def _worst(setup: Setup, by_edge: Floats) -> str:
    edges = [edge for edge in np.argsort(-by_edge, kind="stable")[:3] if by_edge[edge] > 0]
    return "worst edges at " + ", ".join(setup.place(setup.mesh.edge_midpoints[e]) for e in edges)
