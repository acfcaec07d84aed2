"""Assembling and solving a job in NumPy and SciPy."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.backend import Job, Matrix, Result, Solve
from platecheck.backend.terms import FORM
from platecheck.budget import meanwhile
from platecheck.fem.norms import squared_errors, squared_jumps
from platecheck.spectrum.factor import Cholesky, Inverse, Symmetric, lower_triangle
from platecheck.spectrum.lu import lu_inverse
from platecheck.spectrum.pencil import Pencil
from platecheck_backends.reference.forms import Forms
from platecheck_backends.reference.versions import VERSIONS
from platecheck_backends.shared.stopwatch import timed

_MOST_REFINEMENTS = 30
_ENOUGH = 1e-14
LARGE = 100_000
"""From this many dofs for each solve, the terms' matrices wait until the factor has freed its memory."""
_ALWAYS_LARGE = 500_000  # dofs. Memory then counts for more than assembling each solve's matrix anew.


class Plate:
    forms_type = Forms

    def __init__(self, job: Job) -> None:
        self.job, self.seconds = job, dict[str, float]()
        with timed(self.seconds, "mesh"):
            self.forms = self.forms_type(job)
        self.space = self.forms.space
        self._turns = meanwhile(partial(self.space.turns, self.space.cell_dofs))

    def run(self) -> Result:
        job, forms, space = self.job, self.forms, self.space
        with timed(self.seconds, "assemble"):
            self.products = forms.terms()
            terms = self._terms() if space.size < min(LARGE * len(job.factors), _ALWAYS_LARGE) else {}
        with timed(self.seconds, "solve"):
            free = ~self.fixed()
            invert = self.inverter(terms, free) if len(job.factors) else lambda _: None
        solved = [self._invert_and_solve(invert, solve, free) for solve in range(len(job.factors))]
        source, loads = self._loads
        with timed(self.seconds, "assemble"):
            terms = terms or self._terms()
        with timed(self.seconds, "modal"):
            modal_terms = {name: space.restricted_matrix(term.matrix()) for name, term in forms.modal_terms().items()}
        with timed(self.seconds, "errors"):
            errors = self._errors([solution for solution, _ in solved])
        return Result(
            terms={name: Matrix(term.indptr, term.indices, term.data) for name, term in terms.items()},
            sigma=forms.sigma[forms.mesh.edges.of_cell],
            fixed=np.flatnonzero(~free),
            cell_dofs=space.cell_dofs,
            cell_nodes=space.cell_nodes,
            modal_terms={name: Matrix(term.indptr, term.indices, term.data) for name, term in modal_terms.items()},
            solves=tuple(
                Solve(load, solution, float(source @ solution), error, uncertainty=uncertainty)
                for load, (solution, uncertainty), error in zip(loads, solved, errors, strict=True)
            ),
            seconds=self.seconds,
            versions=VERSIONS,
        )

    def fixed(self) -> Mask:
        return self.space.is_fixed

    def inverter(self, terms: Mapping[str, Any], free: Mask) -> Callable[[float], Inverse | None]:
        """From a penalty factor to A_h⁻¹ on the free dofs."""
        if terms:
            return Pencil(terms, free, self._turns()).inverse

        def lower(factor: float) -> Any:
            return lower_triangle(self.space.restricted_matrix(self.forms.system(self.products, factor)), free)

        def invert(factor: float) -> Inverse | None:
            inverse = Cholesky(lower(factor), None if (turns := self._turns()) is None else turns[free]).factorise()
            return inverse or lu_inverse(Symmetric(lower(factor)).full())

        return invert

    def apply(self, u: Floats, factor: float) -> Floats:
        """A_h u, from the sampled operators."""
        image = np.zeros(len(u))
        for name, term in self.products.items():
            if FORM[name].role == "consistency":
                image -= term.apply(u) + term.transposed().apply(u)
            else:
                image += (factor if FORM[name].role == "penalty" else 1) * term.apply(u)
        return image

    def _terms(self) -> dict[str, Any]:
        wanted = self.products if self.job.wants_terms else {}
        return {name: self.space.restricted_matrix(term.matrix()) for name, term in wanted.items()}

    @cached_property
    def _loads(self) -> tuple[Floats, Floats]:
        with timed(self.seconds, "load"):
            return self.forms.loads()

    def _invert_and_solve(
        self, invert: Callable[[float], Inverse | None], solve: int, free: Mask
    ) -> tuple[Floats, float]:
        """The factorisation comes before the load: it takes two cores at most, and the analyst has work too."""
        factor = self.job.factors[solve]
        with timed(self.seconds, "solve"):
            inverse = invert(factor)
        load = self._loads[1][solve]
        with timed(self.seconds, "solve"):
            return self._solve(inverse, factor, load, free)

    def _solve(self, inverse: Inverse | None, factor: float, load: Floats, free: Mask) -> tuple[Floats, float]:
        """Iterative refinement, until the corrections stop shrinking; and the last one's size.

        Rounding the matrix's entries moves the solution by ε·h⁻⁴. The residual is taken from the
        operators instead, which differentiate first and so lose only ε·h⁻².
        """
        x, y = self.space.nodes[~free].T
        solution = np.zeros(self.space.size)
        solution[~free] = self.job.problem.evaluate(["u"], x=x, y=y)[0]
        if inverse is None:
            return np.where(free, np.nan, solution), np.inf
        previous = np.inf
        for _ in range(_MOST_REFINEMENTS):
            image = self.space.restricted(self.apply(self.space.enclosed(solution), factor)) if solution.any() else 0
            correction = inverse((load - image)[free])
            solution[free] += correction
            change = np.abs(correction).max(initial=0) / (np.abs(solution).max() or 1)
            # Each step shrinks the error by about the same factor, which predicts the next one.
            remaining = change * min(change / min(previous, 1), 1)
            if change > previous / 2 or remaining < _ENOUGH:
                break
            previous = change
        return solution, max(remaining, EPSILON)

    def _errors(self, solutions: list[Floats]) -> list[Floats | None]:
        job, space = self.job, self.space
        if not job.has_exact or not solutions:
            return [None] * len(solutions)
        in_cells = squared_errors(space, job.problem, solutions, job.error_order, job.corner_cells)
        on_edges = job.factors * (
            squared_jumps(space, job.problem, np.array(solutions), job.error_order) @ self.forms.weights
        )
        return list(np.sqrt(np.column_stack([in_cells, in_cells[:, 2] + on_edges])))
