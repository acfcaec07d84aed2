"""Reducing a backend's result to measurements, with the backend's own matrices."""

import math
from dataclasses import replace
from time import perf_counter

import numpy as np

from platecheck.analysis.basis import Basis, express
from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.analysis.modes import find_spectra
from platecheck.analysis.residuals import Residuals
from platecheck.analysis.sketches import sketch_matrices
from platecheck.analysis.spectra import Spectra
from platecheck.analysis.systems import Bending, Factorised, Systems
from platecheck.analysis.validity import (
    Matrices,
    matrices,
    modal_matrices,
    require_complete,
    require_finite_solves,
)
from platecheck.arrays import Floats, Mask
from platecheck.backend import Job, Result
from platecheck.backend.terms import FORM, LOWER_ORDER_FORM, MODAL_FORM
from platecheck.fem.estimator import indicators, is_estimated
from platecheck.fem.forms import Forms
from platecheck.fem.space import Space
from platecheck.mesh import rigid
from platecheck.spectrum.pencil import Pencil, with_lower_order
from platecheck.spectrum.stable_factor import least_stable_factor


def analyse(
    job: Job,
    result: Result,
    analyses: Analyses,
    starts: Floats | None = None,
) -> Measurements:
    """Measure a result, or raise `ResultError` or `BasisError` if it cannot be used.

    `starts` (solve, dof) are another backend's eigenfunctions of λ₁, from which the search for this
    one's begins.
    """
    space = Space.of(job)
    require_complete(job, result, space.size)
    basis = express(space, result.cell_dofs, result.cell_nodes, result.cell_values)
    free = np.ones(space.size, bool)
    free[result.fixed] = False
    terms = matrices(job, result, space.size)
    modal_terms = modal_matrices(job, result, space.size)
    has_terms = bool(terms)
    has_loads = all(solve.load is not None for solve in result.solves)

    sketches = modal_sketches = residuals = None
    if analyses.terms:
        forms = Forms(job, space)
        sketches = sketch_matrices(forms.form, terms, basis)
        modal_sketches = sketch_matrices(MODAL_FORM, modal_terms, basis)
        # A solution that comes without its matrices must solve the harness's.
        terms = terms or _harness_matrices(forms, basis)
        residuals = Residuals(result, terms, free, forms, basis)

    start = perf_counter()
    pencil = bending = diagonals = None
    backward_errors = np.nan * job.factors
    if terms:
        order = space.elimination_order(result.cell_dofs)
        pencil = Pencil(with_lower_order(terms), free, order)
        bending = Bending(pencil, free)
        if not terms.keys().isdisjoint(LOWER_ORDER_FORM):
            unpinned = _without_rigid_motions(space, basis, free)
            bending = Bending(Pencil(terms, unpinned, order), unpinned)
        by_term = {name: np.abs(term.diagonal())[:, None] for name, term in terms.items()}
        diagonals = FORM.norm(with_lower_order(by_term), job.factors)
        if residuals:
            backward_errors = residuals.backward_errors(diagonals)
    result = replace(result, terms={}, modal_terms={})
    del terms  # The factorisation needs the room.
    systems = Systems(job, result, space, basis, free, pencil, bending, diagonals, residuals)
    factorised = systems.factorise(analyses.spectrum and has_terms, starts)
    threshold = math.nan
    if analyses.threshold and has_terms and bending and bending.free.any():
        threshold = least_stable_factor(bending.pencil)
    spectra: Spectra = {}
    if modal_terms and analyses.spectrum and pencil:
        spectra = find_spectra(job, space, basis, pencil, modal_terms, free, analyses)
    seconds = {**result.seconds, "harness_spectrum": perf_counter() - start}

    eigenvalues = _eigenvalues(factorised)
    require_finite_solves(result, eigenvalues[:, 0])
    eigenfunctions = _eigenfunctions(factorised, basis, bending.free if bending else free)
    sensitivities = [row.sensitivity for row in factorised]
    measured = Measurements(
        ndof=int(free.sum()),
        is_fixed=basis.fixed_nodes(free),
        sigma=result.sigma,
        solutions=np.array([basis.to_common @ solve.solution for solve in result.solves]),
        loads=np.array([basis.to_own.T @ s.load for s in result.solves]) if has_loads else None,
        residuals=(basis.to_own.T @ residuals.vectors).T if residuals else None,
        compliance=np.array([solve.compliance for solve in result.solves]),
        errors=np.array([[np.nan] * 4 if s.errors is None else s.errors for s in result.solves]),
        eigenvalues=eigenvalues,
        mode=eigenfunctions[job.factors.argmin()],
        starts=eigenfunctions if analyses.leads else None,
        condition=np.array([row.condition for row in factorised]),
        round_off=np.array([row.round_off for row in sensitivities]),
        load_round_off=np.array([row.load_round_off for row in sensitivities]),
        point_deflection=np.array([row.point_deflection for row in sensitivities]),
        solver_error=np.array([row.solver_error.size for row in sensitivities]),
        is_solver_error_exact=np.array([row.solver_error.is_exact for row in sensitivities]),
        uncertainty=np.array([solve.uncertainty or 0.0 for solve in result.solves]),
        backward_error=backward_errors,
        seconds=seconds,
        versions={str(name): str(version) for name, version in result.versions.items()},
        threshold=threshold,
        sketches=sketches,
        modal_sketches=modal_sketches,
        spectra=spectra,
        ranks=result.ranks,
        partition=result.partition,
    )
    if analyses.estimator and space.mesh.is_affine and is_estimated(job):
        return _with_indicators(measured, job, space, result)
    return measured


def _without_rigid_motions(space: Space, basis: Basis, free: Mask) -> Mask:
    """Return the free dofs but for one pin for each rigid motion that only a foundation stops.

    Both forms of λ₁ vanish on these motions, so that the pins do not change it.
    """
    motions = rigid.rigid_motions(space.mesh)
    unpinned = free.copy()
    if motions.size:
        unpinned[rigid.pins(basis.to_own @ space.from_vertices(motions))] = False
    return unpinned


def _harness_matrices(forms: Forms, basis: Basis) -> Matrices:
    """Assemble the harness's own terms, in the backend's basis."""
    terms = {}
    for name, term in forms.terms().items():
        in_common_basis = forms.space.restricted_matrix(term.matrix())
        terms[name] = (basis.to_common.T @ in_common_basis @ basis.to_common).tocsr()
    return terms


def _eigenvalues(factorised: list[Factorised]) -> Floats:
    """Return the brackets on λ₁ as `Measurements.eigenvalues`."""
    eigenvalues = np.full((len(factorised), 3), np.nan)
    for solve, (bracket, *_) in enumerate(factorised):
        if bracket:
            eigenvalues[solve] = bracket.lower, bracket.value, bracket.upper
    return eigenvalues


def _eigenfunctions(factorised: list[Factorised], basis: Basis, free: Mask) -> Floats:
    """Return the eigenfunctions (solve, dof) of λ₁ in the common basis, or 0 where it has none."""
    in_own_basis = np.zeros((len(free), len(factorised)))
    for solve, (bracket, *_) in enumerate(factorised):
        if bracket:
            in_own_basis[free, solve] = bracket.mode
    return (basis.to_common @ in_own_basis).T


def _with_indicators(
    measured: Measurements, job: Job, space: Space, result: Result
) -> Measurements:
    """Add η²(T) as the harness computes it from the solutions, and as the backend has."""
    start = perf_counter()
    sigma = space.mesh.edges.from_sides(result.sigma)
    solves = zip(job.factors, measured.solutions, strict=True)
    ours = np.array([indicators(space, job, factor * sigma, u_h) for factor, u_h in solves])
    theirs = None
    if all(solve.indicators is not None for solve in result.solves):
        theirs = np.array([solve.indicators for solve in result.solves])
    seconds = {**measured.seconds, "harness_estimate": perf_counter() - start}
    return replace(measured, indicators=ours, own_indicators=theirs, seconds=seconds)
