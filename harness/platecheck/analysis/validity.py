"""Refusing a result that is incomplete, or is not numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.backend import TERMS, Job, Matrix, Result


class ResultError(ValueError):
    """The result is incomplete, or is not numbers."""


def matrices(result: Result, size: int) -> dict[str, sparse.csr_array]:
    return _checked(result.terms, size)


def modal_matrices(job: Job, result: Result, size: int) -> dict[str, sparse.csr_array]:
    """Those that the job names. A result without the form's terms has no use for them."""
    if not result.terms:
        return {}
    if lacking := [name for name in job.modal_terms if name not in result.modal_terms]:
        raise ResultError(f"it lacks the modal terms {lacking}")
    return _checked({name: result.modal_terms[name] for name in job.modal_terms}, size)


def _checked(given: Mapping[str, Matrix], size: int) -> dict[str, sparse.csr_array]:
    terms = {}
    for name, (indptr, indices, data) in given.items():
        try:
            terms[name] = sparse.csr_array((data, indices, indptr), (size, size))
            terms[name].check_format(full_check=True)
        except ValueError as error:
            raise ResultError(f"its term {name} is no matrix of size {size}: {error}") from None
        if not np.isfinite(data).all():
            raise ResultError(f"its term {name} is not finite")
    return terms


def require_complete(job: Job, result: Result, size: int) -> None:
    if len(result.solves) != len(job.factors):
        raise ResultError(f"it has {len(result.solves)} solves for {len(job.factors)} factors")
    if result.terms and set(result.terms) != set(TERMS):
        raise ResultError(f"it lacks the terms {sorted(set(TERMS) - set(result.terms))}")
    if result.sigma.shape != job.cells.shape or not np.isfinite(result.sigma).all():
        raise ResultError("its σ is not a finite number for each side of each cell")
    if result.ranks > 1 and (
        result.partition is None or result.partition.shape != job.degrees.shape
    ):
        raise ResultError("it does not say which rank owned each cell")
    if ((result.fixed < 0) | (result.fixed >= size)).any():
        raise ResultError("it fixes a dof that does not exist")
    for solve in result.solves:
        if any(
            np.shape(vector) != (size,)
            for vector in (solve.load, solve.solution)
            if vector is not None
        ):
            raise ResultError(f"its load or solution does not have the space's {size} dofs")
        if solve.load is not None and not np.isfinite(solve.load).all():
            raise ResultError("its load is not finite")
        if job.has_exact and (solve.errors is None or np.shape(solve.errors) != (4,)):
            raise ResultError("it lacks the four errors")


def require_finite_solves(result: Result, lower_bounds: Floats) -> None:
    """Only a system that is not positive definite excuses a solver."""
    for solve, lower in zip(result.solves, lower_bounds, strict=True):
        numbers: list[Any] = [
            solve.solution,
            solve.compliance,
            0 if solve.errors is None else solve.errors,
        ]
        if not all(np.isfinite(values).all() for values in numbers) and not lower <= 0:
            raise ResultError("its solution or its errors are not finite")
