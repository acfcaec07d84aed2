"""From a backend's result to a witness. Everything here rests on the backend's own matrices."""

import math
from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Mask
from platecheck.backend import TERMS, Job, Result
from platecheck.fem.estimator import indicators
from platecheck.fem.space import Space
from platecheck.mesh import Mesh
from platecheck.run.basis import Basis, express
from platecheck.run.systems import Systems
from platecheck.run.witness import Wishes, Witness
from platecheck.spectrum.bracket import least_stable_factor

PROBES = 4
Terms = Mapping[str, sparse.csr_array]


class ResultError(ValueError):
    """The result is incomplete, or is not numbers."""


def analyse(job: Job, result: Result, wishes: Wishes, processes: int = 1) -> Witness:
    space = Space(Mesh(job.vertices, job.cells, job.simply_supported), job.degrees)
    _require_complete(job, result, space.size)
    basis = express(space, result.cell_dofs, result.cell_nodes, result.cell_values)
    terms = matrices(result, space.size)
    free = np.ones(space.size, bool)
    free[result.fixed] = False

    optional: dict[str, Any] = {"residual": np.nan * job.factors}
    if wishes.terms:
        optional = {"residual": _residuals(job, result, terms, free), "sketches": _sketches(terms, basis)}

    start = perf_counter()
    systems = Systems.of(job, result := replace(result, terms={}), space, basis, terms, free)
    del terms  # the factor needs the room
    measured: dict[str, Any] = systems.measure(wishes.spectrum, processes)
    if wishes.threshold and systems.pencil and free.any():
        measured["threshold"] = least_stable_factor(systems.pencil)
    seconds = {**result.seconds, "harness_spectrum": perf_counter() - start}
    for solve, lower in zip(result.solves, measured["eigenvalues"][:, 0], strict=True):
        numbers: list[Any] = [solve.solution, solve.compliance, 0 if solve.errors is None else solve.errors]
        is_finite = all(np.isfinite(values).all() for values in numbers)
        # Only a system that is not positive definite excuses a solver.
        if not is_finite and (lower > 0 or math.isnan(lower)):
            raise ResultError("its solution or its errors are not finite")

    solutions = np.array([basis.to_common @ solve.solution for solve in result.solves])
    if wishes.estimator and space.mesh.is_affine:
        start, sigma = perf_counter(), space.mesh.edges.from_sides(result.sigma)
        optional["indicators"] = np.array(
            [indicators(space, job, f * sigma, u) for f, u in zip(job.factors, solutions, strict=True)]
        )
        seconds["harness_estimate"] = perf_counter() - start
        if all(solve.indicators is not None for solve in result.solves):
            optional["own_indicators"] = np.array([solve.indicators for solve in result.solves])
    return Witness(
        ndof=int(free.sum()),
        sigma=result.sigma,
        solutions=solutions,
        loads=np.array([basis.to_own.T @ solve.load for solve in result.solves]),
        compliance=np.array([solve.compliance for solve in result.solves]),
        errors=np.array([[np.nan] * 4 if s.errors is None else s.errors for s in result.solves]),
        mode=basis.to_common @ measured.pop("modes")[job.factors.argmin()],
        seconds=seconds,
        versions={str(name): str(version) for name, version in result.versions.items()},
        ranks=result.ranks,
        partition=result.partition,
        **measured,
        **optional,
    )


def matrices(result: Result, size: int) -> dict[str, sparse.csr_array]:
    terms = {}
    for name, (indptr, indices, data) in result.terms.items():
        try:
            terms[name] = sparse.csr_array((data, indices, indptr), (size, size))
            terms[name].check_format(full_check=True)
        except ValueError as error:
            raise ResultError(f"its term {name} is no matrix of size {size}: {error}") from None
        if not np.isfinite(data).all():
            raise ResultError(f"its term {name} is not finite")
    return terms


def _require_complete(job: Job, result: Result, size: int) -> None:
    if len(result.solves) != len(job.factors):
        raise ResultError(f"it has {len(result.solves)} solves for {len(job.factors)} factors")
    may_omit = not job.wants_terms and all(s.uncertainty is not None for s in result.solves)
    if set(result.terms) != set(TERMS) and (result.terms or not may_omit):
        raise ResultError(f"it lacks the terms {sorted(set(TERMS) - set(result.terms))}")
    if result.sigma.shape != job.cells.shape or not np.isfinite(result.sigma).all():
        raise ResultError("its σ is not a finite number for each side of each cell")
    if result.ranks > 1 and (result.partition is None or result.partition.shape != job.degrees.shape):
        raise ResultError("it does not say which rank owned each cell")
    if ((result.fixed < 0) | (result.fixed >= size)).any():
        raise ResultError("it fixes a dof that does not exist")
    for solve in result.solves:
        if solve.load.shape != (size,) or solve.solution.shape != (size,):
            raise ResultError(f"its load or solution does not have the space's {size} dofs")
        if not np.isfinite(solve.load).all():
            raise ResultError("its load is not finite")
        if job.has_exact and (solve.errors is None or np.shape(solve.errors) != (4,)):
            raise ResultError("it lacks the four errors")


def _sketches(terms: Terms, basis: Basis) -> Floats:
    """Two matrices that differ in a row differ there on a random vector, almost surely."""
    # The legacy generator's stream never changes, so sketches compare across NumPy versions.
    probes = basis.to_own @ np.random.RandomState(0).standard_normal((basis.to_own.shape[1], PROBES))
    images = [
        terms[name] @ probes + (terms[name].T @ probes if name.startswith("consistency") else 0) for name in TERMS
    ]
    return np.array([basis.to_own.T @ image for image in images])


def _residuals(job: Job, result: Result, terms: Terms, free: Mask) -> Floats:
    """‖F − A_h u_h‖ over ‖F‖ + ‖A_h‖‖u_h‖, with the matrix scaled to a unit diagonal."""
    solutions = np.array([solve.solution for solve in result.solves]).T
    loads = np.array([solve.load for solve in result.solves]).T
    misfit, diagonal = loads - terms["cell"] @ solutions, terms["cell"].diagonal()[:, None]
    for place in ("interior", "boundary"):
        consistency, penalty = terms[f"consistency_{place}"], terms[f"penalty_{place}"]
        misfit += consistency @ solutions + consistency.T @ solutions
        misfit -= job.factors * (penalty @ solutions)
        diagonal = diagonal + job.factors * penalty.diagonal()[:, None]
    root = np.sqrt(np.abs(diagonal)) + 1e-300
    scale = np.abs(loads / root)[free].max(axis=0, initial=0) + np.abs(root * solutions).max(axis=0)
    return np.abs(misfit / root)[free].max(axis=0, initial=0) / (scale + 1e-300)
