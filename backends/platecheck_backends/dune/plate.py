"""Assembling and solving a job with DUNE-FEM."""

from importlib.metadata import version
from typing import Any

import numpy as np

from platecheck.backend import Job, Result, Solve
from platecheck.backend.terms import FORM
from platecheck_backends.dune.scheme import ERRORS, Scheme
from platecheck_backends.dune.spaces import Spaces
from platecheck_backends.shared.matrices import without_zeros
from platecheck_backends.shared.sides import sigma_by_side
from platecheck_backends.shared.stopwatch import timed

_VERSIONS = {name: version(name) for name in ("dune-fem", "dune-alugrid", "fenics-ufl", "numpy")}


class Plate:
    def __init__(self, job: Job) -> None:
        self.job, self.seconds = job, dict[str, float]()
        with timed(self.seconds, "mesh"):
            self.spaces = Spaces(job)
            self.scheme = Scheme(job, self.spaces)

    def run(self) -> Result:
        job, scheme, space = self.job, self.scheme, self.spaces.lagrange
        with timed(self.seconds, "assemble"):
            terms = {name: self._matrix(name) for name in FORM}
        with timed(self.seconds, "load"):
            source = scheme.vector("source", cell_order=job.load_order)

        solves = []
        for factor in job.factors.tolist():
            with timed(self.seconds, "solve"):
                scheme.factor.value = factor
                load = source + scheme.vector("boundary_load", edge_order=job.load_order)
                solution = scheme.solve(load)
            with timed(self.seconds, "errors"):
                solves.append(Solve(load, solution, float(source @ solution), self._errors(solution, factor)))
        return Result(
            terms={name: without_zeros(term.indptr, term.indices, term.data) for name, term in terms.items()},
            sigma=self._sigma(),
            fixed=scheme.fixed(),
            cell_dofs=space.cell_dofs,
            cell_nodes=space.cell_nodes,
            solves=tuple(solves),
            seconds=self.seconds,
            versions=_VERSIONS,
        )

    def _matrix(self, name: str) -> Any:
        """Assemble one term, with the lowest quadrature where it has no integral."""
        if FORM[name].place == "cells":
            return self.scheme.matrix(name, cell_order=self.job.cell_order)
        return self.scheme.matrix(name, edge_order=self.job.edge_order)

    def _errors(self, solution: np.ndarray, factor: float) -> np.ndarray | None:
        if not self.job.has_exact:
            return None
        scheme, order = self.scheme, self.job.error_order
        squares = [scheme.vector(name, cell_order=order, u_h=solution).sum() for name in ERRORS]
        squares.append(squares[2] + factor * scheme.vector("jump_error", edge_order=order, u_h=solution).sum())
        return np.sqrt(np.abs(squares))  # a rule may have negative weights

    def _sigma(self) -> np.ndarray:
        means = self.scheme.vector("sigma", 1, 2, space=self.spaces.quadratics)
        return sigma_by_side(self.job, means[self.spaces.midpoint_dofs])
