"""Solving with a distributed PETSc matrix, and collecting one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from petsc4py import PETSc

from platecheck.backend import Matrix
from platecheck.backend.terms import FORM, Form
from platecheck_backends.shared.matrices import without_zeros

_SAME, _SUBSET = PETSc.Mat.Structure.SAME_NONZERO_PATTERN, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN


def sums(terms: Mapping[str, Any], *forms: Form) -> list[Any]:
    """Add up the terms of each form, without their signs and transposes.

    Every sum has the pattern of the whole of A_h, where adding matrices is adding arrays.
    """
    pattern = FORM.where(lambda term: term.in_norm and term.place != "boundary").total(terms)
    matrices = []
    for form in forms:
        matrices.append(pattern.duplicate())
        for name in form:
            add(matrices[-1], 1, terms[name])
    return matrices


def add(matrix: Any, factor: float, other: Any) -> None:
    """In place. The other's pattern lies within the matrix's."""
    is_same = matrix.getInfo()["nz_used"] == other.getInfo()["nz_used"]
    matrix.axpy(factor, other, _SAME if is_same else _SUBSET)


class Solver:
    """Solves (unpenalised + factor · penalty) u = load for one factor after another, with one symbolic analysis.

    It takes over the two matrices, which have one pattern. MUMPS pivots, also in its symmetric factorisation,
    because a weak penalty makes the system indefinite.
    """

    def __init__(
        self, unpenalised: Any, penalty: Any, is_fixed: np.ndarray, given: np.ndarray | float, method: str
    ) -> None:
        self._own = slice(*unpenalised.getOwnershipRange())
        self._is_fixed, self._given = is_fixed[self._own], np.where(is_fixed, given, 0)[self._own]
        rows = (self._own.start + np.flatnonzero(self._is_fixed)).astype(PETSc.IntType)
        self._parts, self._system = (unpenalised, penalty), unpenalised.duplicate()
        largest = (unpenalised.getDiagonal() + penalty.getDiagonal()).norm(PETSc.NormType.INFINITY)
        self._images = []
        for part, diagonal in zip(self._parts, (largest, 0), strict=True):
            values, image = part.createVecs()
            values.array[:] = self._given
            part.mult(values, image)
            self._images.append(image.array.copy())
            part.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
            part.zeroRowsColumns(rows, diagonal)
        self._method, self._solver = method, PETSc.KSP()

    def own_solution(self, factor: float, load: np.ndarray) -> np.ndarray:
        """This rank's part, which is NaN if the factorisation breaks down."""
        self._parts[0].copy(self._system, _SAME)
        self._system.axpy(factor, self._parts[1], _SAME)
        solution, right_side = self._system.createVecs()
        lifted = load[self._own] - self._images[0] - factor * self._images[1]
        right_side.array[:] = np.where(self._is_fixed, 0, lifted)
        if not self._solver:
            self._create_solver()
        self._solver.solve(right_side, solution)
        if self._solver.getConvergedReason() <= 0:
            self._solver.destroy()  # or PETSc would hold the failure against the next factor
            solution.array[:] = np.nan
        return np.where(self._is_fixed, self._given, solution.array)

    def close(self) -> None:
        """Under MPI, PETSc would put off freeing what Python collects."""
        for each in (self._solver, self._system, *self._parts):
            each.destroy()

    def _create_solver(self) -> None:
        self._solver.create(self._system.getComm())
        self._solver.setOperators(self._system)
        self._solver.setType("preonly")
        factorisation = self._solver.getPC()
        factorisation.setType(self._method)
        factorisation.setFactorSolverType("mumps")
        factorisation.setFactorSetUpSolverType()
        factorisation.getFactorMatrix().setMumpsIcntl(14, 100)  # % of extra room for pivoting


def nonzeros(matrix: Any, comm: Any) -> Matrix:
    """All rows on rank 0, and none on the others."""
    indptr, indices, data = without_zeros(*matrix.getValuesCSR())
    own = np.diff(indptr), indices, data
    shares = [own] if comm.size == 1 else comm.gather(own) or [tuple(part[:0] for part in own)]
    counts, indices, data = map(np.concatenate, zip(*shares, strict=True))
    return Matrix(np.r_[0, counts.cumsum()], indices, data)
