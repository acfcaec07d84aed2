"""How well a backend's solutions solve their linear systems A_h u_h = F.

The residual alone would hide an error of 1 % behind cond₁ = 1e8. So the error itself is measured,
by one step of iterative refinement. Rounding the entries of A_h disturbs that step by ε h⁻⁴, which
on a long strip can be the whole solution. There the harness solves the system itself, with its own
operators: they differentiate first, and lose only ε h⁻².
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platecheck.analysis.basis import Basis
from platecheck.analysis.validity import Matrices
from platecheck.arrays import Floats, Mask
from platecheck.backend import Result
from platecheck.fem.forms import Forms
from platecheck.fem.operators import Product
from platecheck.spectrum.factor import Inverse
from platecheck.spectrum.gmres import solve_by_gmres

_NEGLIGIBLE = 1e-4
"""A relative error up to this passes if round-off explains it, and needs no second look."""
_BEYOND_ROUND_OFF = 100
"""An error of this many times the likely effect of round-off is a fault however it is measured."""
_TINY = 1e-300


class SolverError(NamedTuple):
    """The distance of u_h from the solution of its system, relative to the height of the two."""

    size: float = math.nan
    is_exact: bool = False
    """Whether it was measured without the round-off of assembled matrices."""


class Residuals:
    """The residuals of one result. All vectors are in the backend's own basis.

    If the backend has handed over no loads, those of the harness's `forms` stand in.
    """

    def __init__(self, result: Result, terms: Matrices, free: Mask, forms: Forms, basis: Basis):
        self._free, self._forms, self._basis = free, forms, basis
        self._factors = forms.job.factors
        self._solutions = np.array([solve.solution for solve in result.solves]).T
        if all(solve.load is not None for solve in result.solves):
            self._loads = np.array([solve.load for solve in result.solves]).T
        else:
            self._loads = basis.to_common.T @ forms.loads().by_solve.T
        images = forms.form.apply(terms, self._solutions, self._factors)
        self.vectors: Floats = self._loads - images
        """(dof, solve): F − A_h u_h."""

    def backward_errors(self, diagonals: Floats) -> Floats:
        """Return ‖F − A_h u_h‖ / (‖F‖ + ‖A_h‖ ‖u_h‖) for each solve.

        The system is first scaled by the `diagonals` (dof, solve) of a_pw + c.
        """
        roots = np.sqrt(diagonals) + _TINY
        residual = np.abs(self.vectors / roots)[self._free].max(axis=0, initial=0)
        load = np.abs(self._loads / roots)[self._free].max(axis=0, initial=0)
        image = np.abs(roots * self._solutions).max(axis=0)
        return residual / (load + image + _TINY)

    def solver_error(self, solve: int, inverse: Inverse, drift: float) -> SolverError:
        """Measure one solution's error.

        `inverse` is that of the assembled A_h on the free dofs, and `drift` is the likely effect of
        round-off on the solution.
        """
        correction = inverse(self.vectors[self._free, solve])
        size = self._relative_size(correction, solve)
        is_in_doubt = size > _NEGLIGIBLE and np.abs(correction).max() < _BEYOND_ROUND_OFF * drift
        exact = self._exact_correction(solve, inverse) if is_in_doubt else None
        if exact is None:
            return SolverError(size)
        return SolverError(self._relative_size(exact, solve), is_exact=True)

    def _relative_size(self, correction: Floats, solve: int) -> float:
        solution = self._solutions[:, solve]
        corrected = solution + self._on_all_dofs(correction)
        height = max(np.abs([solution, corrected]).max(), _TINY)
        return float(np.abs(correction).max(initial=0) / height)

    def _exact_correction(self, solve: int, inverse: Inverse) -> Floats | None:
        """Solve A_h e = F − A_h u_h with the harness's operators, or return None if that fails."""
        factor = self._factors[solve]

        def apply(correction: Floats) -> Floats:
            return self._apply(self._on_all_dofs(correction), factor)[self._free]

        residual = self._loads[:, solve] - self._apply(self._solutions[:, solve], factor)
        return solve_by_gmres(apply, inverse, residual[self._free])

    def _apply(self, u: Floats, factor: float) -> Floats:
        """Return A_h u, without any matrix."""
        space = self._forms.space
        values = space.enclosed(self._basis.to_common @ u)
        image = self._forms.form.apply(self._operators, values, factor)
        return self._basis.to_common.T @ space.restricted(image)

    @cached_property
    def _operators(self) -> dict[str, Product]:
        return self._forms.terms()

    def _on_all_dofs(self, on_free_dofs: Floats) -> Floats:
        vector = np.zeros(len(self._free))
        vector[self._free] = on_free_dofs
        return vector
