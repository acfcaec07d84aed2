"""Watching the linear solvers that scripts call themselves: NumPy's, SciPy's and PETSc's."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from platecheck.backend.capture.compressed_rows import compressed
from platecheck.backend.capture.watch import Watch

_SOLVERS = {
    "numpy.linalg": ("solve",),
    "scipy.linalg": ("solve",),
    "scipy.sparse.linalg": ("spsolve", "cg", "gmres", "minres", "bicgstab"),
}


def watch_solvers(watch: Watch) -> None:
    def solving(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        outcome = original(*arguments, **options)
        if arguments:
            _report(watch, arguments[0], outcome[0] if isinstance(outcome, tuple) else outcome)
        return outcome

    def factorising(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        factor = original(*arguments, **options)
        return _Factor(watch, arguments[0], factor) if arguments else factor

    def unwatched(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with watch.unwatched():
            return original(*arguments, **options)

    for module, names in _SOLVERS.items():
        if find_spec(module.partition(".")[0]):
            for name in names:
                watch.wrap(import_module(module), name, solving)
    if "scipy.sparse.linalg" in sys.modules:
        watch.wrap(
            sys.modules["scipy.sparse.linalg"], "splu", factorising
        )  # `factorized` calls it too
        for name in ("eigs", "eigsh"):  # and so do these, but not for the plate's load
            watch.wrap(sys.modules["scipy.sparse.linalg"], name, unwatched)
    if "petsc4py.PETSc" in sys.modules:
        _watch_petsc(watch, sys.modules["petsc4py.PETSc"])


class _Factor:
    """SciPy's LU factors, whose own class takes no changes."""

    def __init__(self, watch: Watch, matrix: Any, factor: Any) -> None:
        self._watch, self._matrix, self._factor = watch, matrix, factor

    def solve(self, *arguments: Any, **options: Any) -> Any:
        solution = self._factor.solve(*arguments, **options)
        if self._matrix is not None:  # later solves are as a rule those of an iteration
            _report(self._watch, self._matrix, solution)
            self._matrix = None
        return solution

    def __getattr__(self, name: str) -> Any:
        return getattr(self._factor, name)


def _watch_petsc(watch: Watch, petsc: Any) -> None:
    """Its classes take no changes either, so scripts get a subclass."""
    plain = petsc.KSP

    class Alike(type):
        def __instancecheck__(cls, instance: object) -> bool:
            return isinstance(instance, plain)

    def solve(solver: Any, b: Any, x: Any) -> None:
        plain.solve(solver, b, x)
        if (matrix := solver.getOperators()[0]).getType() == "seqaij":
            watch.solved_by_hand(x.getSize(), lambda: compressed(matrix), x.array_r.copy())

    petsc.KSP = Alike("KSP", (plain,), {"solve": solve})


def _report(watch: Watch, matrix: Any, solution: Any) -> None:
    is_matrix = hasattr(matrix, "tocsr") or isinstance(matrix, np.ndarray)
    if (
        is_matrix
        and matrix.ndim == 2
        and isinstance(solution, np.ndarray)
        and solution.size == matrix.shape[0]
    ):
        watch.solved_by_hand(solution.size, lambda: compressed(matrix), np.array(solution).ravel())
