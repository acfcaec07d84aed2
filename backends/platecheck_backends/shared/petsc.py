"""Solving with a distributed PETSc matrix, and collecting one."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from platecheck.backend import Matrix
from platecheck_backends.shared.matrices import without_zeros


def own_solution(system: Any, load: np.ndarray, is_fixed: np.ndarray, given: np.ndarray) -> np.ndarray:
    """This rank's part. MUMPS's LU pivots, because a weak penalty makes the system indefinite."""
    start, end = system.getOwnershipRange()
    load, is_fixed, given = load[start:end], is_fixed[start:end], given[start:end]
    solution, right_side = system.createVecs()
    solution.array[:], right_side.array[:] = np.where(is_fixed, given, 0), load
    largest = system.getDiagonal().norm(PETSc.NormType.INFINITY)
    system.zeroRowsColumns((start + np.flatnonzero(is_fixed)).astype(PETSc.IntType), largest, solution, right_side)

    solver = PETSc.KSP().create(system.getComm())
    solver.setOperators(system)
    solver.setType("preonly")
    solver.getPC().setType("lu")
    solver.getPC().setFactorSolverType("mumps")
    solver.getPC().setFactorSetUpSolverType()
    solver.getPC().getFactorMatrix().setMumpsIcntl(14, 100)  # % of extra room for pivoting
    solver.solve(right_side, solution)
    values = np.where(is_fixed, given, solution.array if solver.getConvergedReason() > 0 else np.nan)
    solver.destroy()
    return values


def nonzeros(matrix: Any, comm: Any) -> Matrix:
    """All rows on rank 0, and none on the others."""
    indptr, indices, data = without_zeros(*matrix.getValuesCSR())
    own = np.diff(indptr), indices, data
    shares = [own] if comm.size == 1 else comm.gather(own) or [tuple(part[:0] for part in own)]
    counts, indices, data = map(np.concatenate, zip(*shares, strict=True))
    return Matrix(np.r_[0, counts.cumsum()], indices, data)
