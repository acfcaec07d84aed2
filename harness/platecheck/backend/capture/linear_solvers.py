"""Watching the linear solvers that scripts call themselves: NumPy's, SciPy's and PETSc's.

Each solve is reported to `Watch.solved_by_hand`, which decides whether it is the plate's.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend.capture.compressed_rows import compressed
from platecheck.backend.capture.watch import Watch

_SOLVERS = {
    "numpy.linalg": ("solve",),
    "scipy.linalg": ("solve",),
    "scipy.sparse.linalg": ("spsolve", "cg", "gmres", "minres", "bicgstab"),
}


def watch_solvers(watch: Watch) -> None:
    """Wrap the solvers of NumPy, of SciPy if it is installed, and of PETSc if it is imported."""

    def solving(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        load = _copy_of_load(*arguments[1:2], **options)
        outcome = original(*arguments, **options)
        if arguments:
            # An iterative solver returns its solution together with a status.
            solution = outcome[0] if isinstance(outcome, tuple) else outcome
            _report(watch, arguments[0], solution, load)
        return outcome

    def factorising(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        factor = original(*arguments, **options)
        return _WatchedFactor(watch, arguments[0], factor) if arguments else factor

    def unwatched(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with watch.unwatched():
            return original(*arguments, **options)

    for module, names in _SOLVERS.items():
        if find_spec(module.partition(".")[0]):
            for name in names:
                watch.wrap(import_module(module), name, solving)
    if "scipy.sparse.linalg" in sys.modules:
        sparse_solvers = sys.modules["scipy.sparse.linalg"]
        # `factorized` calls `splu` too. So do the eigensolvers, but not for the plate's load.
        watch.wrap(sparse_solvers, "splu", factorising)
        watch.wrap(sparse_solvers, "eigs", unwatched)
        watch.wrap(sparse_solvers, "eigsh", unwatched)
    if "petsc4py.PETSc" in sys.modules:
        _watch_petsc(watch, sys.modules["petsc4py.PETSc"])


class _WatchedFactor:
    """A proxy for SciPy's LU factors, whose own class cannot be patched.

    Only the first solve is reported, since later ones are as a rule those of an iteration.
    """

    def __init__(self, watch: Watch, matrix: Any, factor: Any) -> None:
        self._watch = watch
        self._unreported_matrix = matrix
        self._factor = factor

    def solve(self, *arguments: Any, **options: Any) -> Any:
        solution = self._factor.solve(*arguments, **options)
        is_plain = len(arguments) == 1 and not options  # else it may be for the transpose
        if self._unreported_matrix is not None:
            _report(
                self._watch,
                self._unreported_matrix,
                solution,
                _copy_of_load(*arguments) if is_plain else None,
            )
            self._unreported_matrix = None
        return solution

    def __getattr__(self, name: str) -> Any:
        return getattr(self._factor, name)


def _watch_petsc(watch: Watch, petsc: Any) -> None:
    """Replace PETSc's class KSP, which cannot be patched, by a subclass that reports its solves."""
    original_class = petsc.KSP

    class AcceptsOriginals(type):
        """With this metaclass, `isinstance(solver, KSP)` also holds for PETSc's own solvers."""

        def __instancecheck__(cls, instance: object) -> bool:
            return isinstance(instance, original_class)

    def solve(solver: Any, b: Any, x: Any) -> None:
        load = b.array_r.copy()
        original_class.solve(solver, b, x)
        matrix, _preconditioner = solver.getOperators()
        if matrix.getType() in ("seqaij", "seqsbaij"):
            watch.solved_by_hand(x.getSize(), lambda: compressed(matrix), x.array_r.copy(), load)

    petsc.KSP = AcceptsOriginals("KSP", (original_class,), {"solve": solve})


def _copy_of_load(b: Any = None, **_: Any) -> Floats | None:
    """Copy a solver's right-hand side, which it may overwrite, if that is one real vector."""
    is_vector = isinstance(b, np.ndarray) and b.shape[1:] in ((), (1,)) and b.dtype.kind in "fi"
    return np.array(b, float).ravel() if is_vector else None


def _report(watch: Watch, matrix: Any, solution: Any, load: Floats | None) -> None:
    """Report a solve, if it is of one explicit matrix with one right-hand side."""
    is_explicit = hasattr(matrix, "tocsr") or isinstance(matrix, np.ndarray)
    if not is_explicit or matrix.ndim != 2:
        return
    if isinstance(solution, np.ndarray) and solution.size == matrix.shape[0]:
        watch.solved_by_hand(
            solution.size, lambda: compressed(matrix), np.array(solution).ravel(), load
        )
