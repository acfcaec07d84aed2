"""Assembling and solving a job with NGSolve."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import ngsolve as ng
import numpy as np

from platecheck.backend import Job, Matrix, Result, Solve
from platecheck.backend.job import form_of
from platecheck_backends.ngsolve.forms import Form, Forms
from platecheck_backends.ngsolve.points import line_loads, point_loads
from platecheck_backends.ngsolve.space import FIXES_SLOPE, Space
from platecheck_backends.shared.matrices import without_zeros
from platecheck_backends.shared.stopwatch import timed

_VERSIONS = {name: version(name) for name in ("ngsolve", "numpy")}


class Plate:
    def __init__(self, job: Job) -> None:
        self.job, self.seconds = job, dict[str, float]()
        with timed(self.seconds, "mesh"):
            self.space = Space(job)
            self.forms = Forms(job, self.space)
            self.edges = ng.FacetFESpace(self.space.mesh, order=0, dgjumps=True)

    def run(self) -> Result:
        job, space, forms = self.job, self.space, self.forms
        u, v = space.functions.TnT()
        with timed(self.seconds, "assemble"):
            terms = {name: _matrix(space.functions, form) for name, form in forms.terms(u, v).items()}
        with timed(self.seconds, "load"):
            source, unpenalised, penalised = (
                _vector(space.functions, form) for form in (forms.source(v), *forms.boundary_loads(v))
            )
            source += point_loads(job, space.functions) + line_loads(job, space.functions)
            given = space.interpolate_on_supports(forms.given("u"))
        with timed(self.seconds, "solve"):
            loads = source + unpenalised + np.outer(job.factors, penalised)
            solutions = list(self._solutions(terms, loads, given))
        with timed(self.seconds, "errors"):
            errors = list(map(self._errors, solutions, job.factors.tolist()))
        with timed(self.seconds, "modal"):
            modal_terms = {name: _matrix(space.functions, form) for name, form in forms.modal_terms(u, v).items()}
        solves = [
            Solve(load, values, float(source @ values), error)
            for load, values, error in zip(loads, map(_values, solutions), errors, strict=True)
        ]
        return Result(
            terms=_compressed(terms),
            modal_terms=_compressed(modal_terms),
            sigma=self._sigma()[space.side_edges],
            fixed=np.flatnonzero(space.is_fixed),
            cell_dofs=space.cell_dofs,
            cell_nodes=space.cell_nodes,
            cell_values=space.cell_values,
            solves=tuple(solves),
            seconds=self.seconds,
            versions=_VERSIONS,
        )

    def _solutions(self, terms: dict[str, Any], loads: np.ndarray, given: np.ndarray) -> Iterator[Any]:
        """LU with pivoting, because a weak penalty makes the system indefinite. All factors share one analysis."""
        space, system, inverse = self.space, next(iter(terms.values())).CreateMatrix(), None
        unpenalised, penalty = _parts(self.job, terms)
        for factor, load in zip(self.job.factors.tolist(), loads, strict=True):
            system.AsVector().data = unpenalised + factor * penalty
            u_h = ng.GridFunction(space.functions)
            values, residual = u_h.vec.FV().NumPy(), u_h.vec.CreateVector()
            values[:], residual.FV().NumPy()[:] = given, load
            if not space.is_fixed.all():
                residual.data -= system * u_h.vec
                try:
                    if inverse is None:
                        inverse = system.Inverse(space.free_dofs, inverse="umfpack")
                    else:
                        inverse.Update()
                    u_h.vec.data += inverse * residual
                except ng.ngstd.NgException:
                    values[~space.is_fixed], inverse = np.nan, None
            yield u_h

    def _errors(self, u_h: Any, factor: float) -> np.ndarray | None:
        if not self.job.has_exact:
            return None
        squares = self.forms.squared_errors(u_h)
        on_edges = self._by_edge(self.forms.jump_error(u_h, self._edge_indicator))
        return np.sqrt([*squares, squares[2] + factor * on_edges.sum()])

    def _sigma(self) -> np.ndarray:
        """(edge,): σ_E = ∫_E σ / h_E"""
        forms, v = self.forms, self._edge_indicator
        interior, boundary = (sigma / forms.h * v for sigma in forms.sigma)
        return self._by_edge(interior * forms.inner_edges(1) + boundary * forms.outer_edges(FIXES_SLOPE, 1))

    @property
    def _edge_indicator(self) -> Any:
        """As a product of trial and test function, because only bilinear forms have interior edges."""
        return self.edges.TrialFunction() * self.edges.TestFunction()

    def _by_edge(self, form: Form) -> np.ndarray:
        matrix = _matrix(self.edges, form)
        ones = matrix.CreateRowVector()
        ones[:] = 1
        return (matrix * ones).Evaluate().FV().NumPy().copy()


def _matrix(space: Any, form: Form) -> Any:
    return ng.BilinearForm(space, check_unused=False).Add(form).Assemble().mat


def _vector(space: Any, form: Form) -> np.ndarray:
    return _values(ng.LinearForm(space).Add(form).Assemble())


def _values(holder: Any) -> np.ndarray:
    """Of a function or a linear form."""
    return holder.vec.FV().NumPy().copy()


def _compressed(terms: dict[str, Any]) -> dict[str, Matrix]:
    return {name: without_zeros(*map(np.asarray, reversed(matrix.CSR()))) for name, matrix in terms.items()}


def _parts(job: Job, terms: dict[str, Any]) -> tuple[Any, Any]:
    """The entries of A_h without c, and of c. With `dgjumps` all terms have one pattern, which is symmetric."""
    form = form_of(job)
    entries = {name: matrix.AsVector() for name, matrix in terms.items()}
    penalty = form.penalty.total(entries).Evaluate()
    unpenalised = penalty.CreateVector()
    unpenalised[:] = 0
    for name, term in form.unpenalised.items():
        unpenalised.data += term.sign * entries[name]
        if term.with_transpose:
            transposed = terms[name].CreateTranspose()
            unpenalised.data += term.sign * transposed.AsVector()
    return unpenalised, penalty
