"""From a backend's result to measurements. Everything here rests on the backend's own matrices."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np
from scipy import sparse

from platecheck.analysis.basis import Basis, express
from platecheck.analysis.measurements import Analyses, Measurements, probes
from platecheck.analysis.modes import modal_sketches, spectra
from platecheck.analysis.spectra import Spectra
from platecheck.analysis.systems import Share, Systems
from platecheck.analysis.validity import (
    matrices,
    modal_matrices,
    require_complete,
    require_finite_solves,
)
from platecheck.arrays import Floats, Mask
from platecheck.backend import TERMS, Job, Result
from platecheck.backend.terms import FORM, names_of
from platecheck.budget import meanwhile
from platecheck.fem.estimator import indicators
from platecheck.fem.forms import Forms
from platecheck.fem.space import Space
from platecheck.spectrum.bracket import least_stable_factor
from platecheck.spectrum.pencil import Pencil

_WORTH_SHARING = 10_000  # dofs
Terms = Mapping[str, sparse.csr_array]


def analyse(
    job: Job,
    result: Result,
    analyses: Analyses,
    share: Share | None = None,
    starts: Floats | None = None,
) -> Measurements:
    space = Space.of(job)
    require_complete(job, result, space.size)
    basis = express(space, result.cell_dofs, result.cell_nodes, result.cell_values)
    turns = (
        meanwhile(partial(space.turns, result.cell_dofs))
        if result.terms or analyses.terms
        else None
    )
    terms: Terms = matrices(result, space.size)
    modal = modal_matrices(job, result, space.size)
    free = np.ones(space.size, bool)
    free[result.fixed] = False
    has_terms, residual, sketches, misfits = bool(terms), np.nan * job.factors, None, None
    if analyses.terms:
        sketches = _sketches(terms, basis) if terms else None
        # A solution that comes without its matrices or its load must solve the harness's.
        terms = terms or _own_terms(Forms(job, space), basis)
        misfits, residual = _residuals(
            job, result, terms, _loads(result, Forms(job, space), basis), free
        )

    start = perf_counter()
    diagonals = {name: term.diagonal() for name, term in terms.items()}
    pencil = Pencil(terms, free, turns()) if turns else None
    result = replace(result, terms={}, modal_terms={})
    del terms  # the factor needs the room
    systems = Systems(job, result, space, basis, free, pencil, diagonals, misfits)
    factorise, solves = (
        partial(systems.factorise, wants_spectrum=analyses.spectrum and has_terms, starts=starts),
        np.arange(len(job.factors)),
    )
    is_worth_sharing = pencil and free.sum() > _WORTH_SHARING
    factorised = list(share(factorise, solves)) if share and is_worth_sharing else factorise(solves)
    threshold = math.nan
    if analyses.threshold and has_terms and pencil and free.any():
        threshold = least_stable_factor(pencil)
    found: Spectra = {}
    if modal and analyses.spectrum and pencil:
        found = spectra(job, space, basis, pencil, modal, free, analyses.modes, analyses.pins)
    seconds = {**result.seconds, "harness_spectrum": perf_counter() - start}

    brackets = [row.bracket for row in factorised]
    eigenvalues = np.array(
        [(b.lower, b.value, b.upper) if b else (math.nan,) * 3 for b in brackets]
    )
    require_finite_solves(result, eigenvalues[:, 0])
    lowest = np.zeros((len(brackets), space.size))
    for row, bracket in zip(lowest, brackets, strict=True):
        row[free] = bracket.mode if bracket else 0

    solutions = np.array([basis.to_common @ solve.solution for solve in result.solves])
    squares = own_squares = None
    if analyses.estimator and space.mesh.is_affine:
        start, sigma = perf_counter(), space.mesh.edges.from_sides(result.sigma)
        squares = np.array(
            [
                indicators(space, job, f * sigma, u)
                for f, u in zip(job.factors, solutions, strict=True)
            ]
        )
        seconds["harness_estimate"] = perf_counter() - start
        if all(solve.indicators is not None for solve in result.solves):
            own_squares = np.array([solve.indicators for solve in result.solves])
    loads = [solve.load for solve in result.solves if solve.load is not None]
    return Measurements(
        ndof=int(free.sum()),
        sigma=result.sigma,
        solutions=solutions,
        loads=np.array([basis.to_own.T @ load for load in loads])
        if len(loads) == len(solves)
        else None,
        compliance=np.array([solve.compliance for solve in result.solves]),
        errors=np.array([[np.nan] * 4 if s.errors is None else s.errors for s in result.solves]),
        eigenvalues=eigenvalues,
        mode=basis.to_common @ lowest[job.factors.argmin()],
        starts=(basis.to_common @ lowest.T).T if analyses.leads else None,
        condition=np.array([row.condition for row in factorised]),
        round_off=np.array([row.sensitivity.round_off for row in factorised]),
        load_round_off=np.array([row.sensitivity.load_round_off for row in factorised]),
        point_deflection=np.array([row.sensitivity.point_deflection for row in factorised]),
        solver_error=np.array([row.sensitivity.solver_error for row in factorised]),
        uncertainty=np.array([solve.uncertainty or 0.0 for solve in result.solves]),
        residual=residual,
        seconds=seconds,
        versions={str(name): str(version) for name, version in result.versions.items()},
        threshold=threshold,
        sketches=sketches,
        modal_sketches=modal_sketches(modal, basis) if modal and analyses.terms else None,
        spectra=found,
        indicators=squares,
        own_indicators=own_squares,
        ranks=result.ranks,
        partition=result.partition,
    )


def _own_terms(forms: Forms, basis: Basis) -> Terms:
    common = {
        name: forms.space.restricted_matrix(term.matrix()) for name, term in forms.terms().items()
    }
    return {
        name: (basis.to_common.T @ term @ basis.to_common).tocsr() for name, term in common.items()
    }


def _loads(result: Result, forms: Forms, basis: Basis) -> Floats:
    """(dof, solve)"""
    if all(solve.load is not None for solve in result.solves):
        return np.array([solve.load for solve in result.solves]).T
    return basis.to_common.T @ forms.loads()[1].T


def _sketches(terms: Terms, basis: Basis) -> Floats:
    vectors = basis.to_own @ probes(basis.to_own.shape[1])
    images = [
        terms[name] @ vectors + (terms[name].T @ vectors if FORM[name].role == "consistency" else 0)
        for name in TERMS
    ]
    return np.array([basis.to_own.T @ image for image in images])


def _residuals(
    job: Job, result: Result, terms: Terms, loads: Floats, free: Mask
) -> tuple[Floats, Floats]:
    """F − A_h u_h, and its size over ‖F‖ + ‖A_h‖‖u_h‖, with the matrix scaled to a unit diagonal."""
    solutions = np.array([solve.solution for solve in result.solves]).T
    misfit, diagonal = loads - terms["cell"] @ solutions, terms["cell"].diagonal()[:, None]
    for name in names_of("consistency"):
        misfit += terms[name] @ solutions + terms[name].T @ solutions
    for name in names_of("penalty"):
        misfit -= job.factors * (terms[name] @ solutions)
        diagonal = diagonal + job.factors * terms[name].diagonal()[:, None]
    root = np.sqrt(np.abs(diagonal)) + 1e-300
    scale = np.abs(loads / root)[free].max(axis=0, initial=0) + np.abs(root * solutions).max(axis=0)
    return misfit, np.abs(misfit / root)[free].max(axis=0, initial=0) / (scale + 1e-300)
