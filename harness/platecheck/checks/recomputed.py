"""What the harness works out for itself on one job, once for all backends."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from platecheck.analysis.measurements import probes
from platecheck.arrays import Floats
from platecheck.backend.terms import FORM
from platecheck.budget import give_memory_back, in_background
from platecheck.checks.allowances import Allowances
from platecheck.fem.forms import Forms
from platecheck.fem.norms import squared_errors, squared_jumps
from platecheck.planning.setups import Setup

_ahead = dict[Setup, Future[Floats]]()


@contextmanager
def working_ahead(setup: Setup) -> Iterator[None]:
    """Meanwhile, have a thread work out the setup's sketches, which are most of the cost."""
    _ahead[setup] = in_background(partial(_sketches, Forms(setup.job, setup.space)))
    _ahead[setup].add_done_callback(lambda _: give_memory_back())  # the workers' factors need it
    try:
        yield
    finally:
        del _ahead[setup]


@dataclass(frozen=True, eq=False)
class Recomputed:
    setup: Setup

    @cached_property
    def allowed(self) -> Allowances:
        return Allowances(self.setup)

    @property
    def sigma(self) -> Floats:
        """(cell, side), for the first solve"""
        return self._forms.sigma[self.setup.mesh.edges.of_cell]

    @cached_property
    def sketches(self) -> Floats:
        """(term, dof, probe), from the operators. No matrix is assembled."""
        return _ahead[self.setup].result() if self.setup in _ahead else _sketches(self._forms)

    @cached_property
    def modal_sketches(self) -> Floats:
        """The same for the job's modal terms."""
        space = self.setup.space
        vectors = space.enclosed(probes(space.size))
        return np.array(
            [space.restricted(term.apply(vectors)) for term in self._forms.modal_terms().values()]
        )

    @property
    def source(self) -> Floats:
        """(dof,): ∫ f φ_i"""
        return self._loads[0]

    @property
    def loads(self) -> Floats:
        """(solve, dof)"""
        return self._loads[1]

    @cached_property
    def interpolant(self) -> Floats:
        """(dof,): u at the nodes"""
        x, y = self.setup.space.nodes.T
        return self.setup.problem.program.evaluate(["u"], x=x, y=y)[0]

    def errors(self, solutions: Floats) -> Floats:
        """(backend, solve, dof) → (backend, solve, 4), in one sweep over the exact solution."""
        space, job, functions = (
            self.setup.space,
            self.setup.job,
            list(solutions.reshape(-1, solutions.shape[-1])),
        )
        in_cells = squared_errors(space, job.problem, functions, job.error_order, job.corner_cells)
        jumps = (
            squared_jumps(space, job.problem, np.array(functions), job.error_order)
            @ self._forms.weights
        )
        energies = in_cells[:, 2] + np.resize(job.factors, len(jumps)) * jumps
        return np.sqrt(np.column_stack([in_cells, energies])).reshape(*solutions.shape[:2], 4)

    @cached_property
    def _forms(self) -> Forms:
        return Forms(self.setup.job, self.setup.space)

    @cached_property
    def _loads(self) -> tuple[Floats, Floats]:
        return self._forms.loads()


def _sketches(forms: Forms) -> Floats:
    space = forms.space
    vectors, images = space.enclosed(probes(space.size)), []
    for name, term in forms.terms().items():
        transposed = term.transposed().apply(vectors) if FORM[name].role == "consistency" else 0
        images.append(space.restricted(term.apply(vectors) + transposed))
    return np.array(images)
