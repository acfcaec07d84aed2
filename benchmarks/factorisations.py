"""Sparse factorisations that install from a wheel, on the paper's table mesh with k = 4, a = 2.

The candidates are not platecheck's dependencies. Install those to be timed first:
`pip install qdldl cholespy sksparse-minimal pypardiso`.
"""

import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

import numpy as np
from eigenvalues import table_matrices
from scipy import sparse
from scipy.sparse.linalg import splu

from platecheck.spectrum.factor import Cholesky

Solver = Callable[[Any], Any]


def with_cvxopt(matrix: Any) -> Solver | None:
    """Factorise with CVXOPT's CHOLMOD, as platecheck does."""
    return Cholesky(sparse.tril(matrix, format="csc")).factorise()


def with_superlu(matrix: Any) -> Solver:
    """Factorise with SciPy's SuperLU, without pivoting."""
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def with_qdldl(matrix: Any) -> Solver:
    """Factorise with QDLDL's simplicial LDLᵀ."""
    import qdldl

    return qdldl.Solver(matrix).solve


def with_sksparse_minimal(matrix: Any) -> Solver:
    """Factorise with the CHOLMOD of sksparse-minimal."""
    from sksparse_minimal import SparseCholesky

    return SparseCholesky(sparse.csc_matrix(matrix)).solve_A


def with_cholespy(matrix: Any) -> Solver:
    """Factorise with the CHOLMOD of cholespy."""
    from cholespy import CholeskySolverD, MatrixType

    solver = CholeskySolverD(matrix.shape[0], matrix.indptr, matrix.indices, matrix.data, MatrixType.CSC)
    return lambda right_side: solver.solve(right_side, np.empty_like(right_side))


def with_pypardiso(matrix: Any) -> Solver:
    """Factorise with MKL's PARDISO, for a positive definite matrix."""
    from pypardiso import PyPardisoSolver

    solver, upper = PyPardisoSolver(mtype=2), sparse.csr_matrix(sparse.triu(matrix))
    solver.factorize(upper)
    return lambda right_side: solver.solve(upper, right_side)


def seconds_with(factorise: Callable[[Any], Any]) -> float:
    """Return the best of three times for one factorisation and 15 solves."""
    system, _ = next(table_matrices(4, [2]))
    system.sort_indices()
    times = []
    for _ in range(3):
        start = time.perf_counter()
        solve = factorise(system)
        for _ in range(15):  # as many as a bracket takes for each factorisation
            solve(np.ones(system.shape[0]))
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    baseline = None
    for name, factorise in [(n[5:], f) for n, f in globals().items() if n.startswith("with_")]:
        try:
            with ProcessPoolExecutor(1) as process:  # cholespy and sksparse-minimal cannot share one
                seconds = process.submit(seconds_with, factorise).result()
        except ModuleNotFoundError:
            print(f"{name}: not run, because it is not installed")
            continue
        except BrokenExecutor:
            print(f"{name}: crashed")
            continue
        baseline = baseline or seconds
        print(f"{name}: {seconds:.2f} s, {seconds / baseline:.1f} times cvxopt's", flush=True)
