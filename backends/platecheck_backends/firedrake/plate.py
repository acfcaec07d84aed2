"""Assembling and solving a job with Firedrake and PETSc."""

from importlib.metadata import version
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from platecheck.backend import Job, Matrix, Result, Solve
from platecheck_backends.firedrake.spaces import Spaces
from platecheck_backends.stopwatch import timed
from platecheck_backends.ufl_forms import Forms

_VERSIONS = {name: version(name) for name in ("firedrake", "petsc4py", "fenics-ufl", "numpy")}


class Plate:
    forms_type = Forms

    def __init__(self, job: Job) -> None:
        self.job, self.seconds = job, dict[str, float]()
        with timed(self.seconds, "mesh"):
            self.spaces = spaces = Spaces(job)
            self.forms = self.forms_type(
                job,
                spaces.mesh,
                constant=lambda value: fd.Constant(float(value)),
                h=fd.FacetArea(spaces.mesh),
                area=fd.CellVolume(spaces.mesh),
                diameter=fd.CellDiameter(spaces.mesh),
                trace_constant=spaces.from_cells(job.trace_constants),
                supported_mark=spaces.from_sides(job.simply_supported),
            )

    def run(self) -> Result:
        job, spaces, forms, space = self.job, self.spaces, self.forms, self.spaces.lagrange
        u, v = fd.TrialFunction(space), fd.TestFunction(space)
        with timed(self.seconds, "assemble"):
            terms = {name: fd.assemble(form).petscmat for name, form in forms.terms(u, v).items()}
        with timed(self.seconds, "load"):
            source = _vector(forms.source(v, spaces.dx(job.load_order)))
            factor, u_h = fd.Constant(1.0), fd.Function(space)
            boundary_load = forms.boundary_load(v, factor)
            fixed = self.impose(u_h)
        unpenalised, penalty = self.unpenalised(terms), both_places(terms, "penalty")
        errors, indicators = self._errors(u_h), self._indicators(u_h, factor)

        solves = []
        for value in job.factors:
            with timed(self.seconds, "solve"):
                factor.assign(value)
                load = source + _vector(boundary_load)
                system = unpenalised.copy()
                system.axpy(value, penalty)
                u_h.dat.data[:] = solution = _solve(system, load, fixed, u_h.dat.data_ro)
            with timed(self.seconds, "errors"):
                compliance = float(source @ solution)
                solves.append(Solve(load, solution, compliance, errors(value), indicators()))
        return Result(
            terms={name: _nonzeros(matrix) for name, matrix in terms.items()},
            sigma=self._sigma(),
            fixed=fixed,
            cell_dofs=spaces.cell_dofs(space),
            cell_nodes=spaces.cell_nodes(space),
            solves=tuple(solves),
            seconds=self.seconds,
            versions=_VERSIONS,
        )

    def impose(self, u_h: Any) -> np.ndarray:
        """Set the boundary values, and return their dofs."""
        condition = fd.DirichletBC(self.spaces.lagrange, self.forms.data["u"], "on_boundary")
        condition.apply(u_h)
        return np.array(condition.nodes)

    def unpenalised(self, terms: dict[str, Any]) -> Any:
        """a_pw − J − Jᵀ, from the assembled terms: compiling their sum would take as long again."""
        consistency = both_places(terms, "consistency")
        return terms["cell"] - consistency - consistency.copy().transpose()

    def _errors(self, u_h: Any) -> Any:
        if not self.job.has_exact:
            return lambda factor: None
        cells = fd.TestFunction(fd.VectorFunctionSpace(self.spaces.mesh, "DG", 0, dim=3))
        densities = fd.inner(self.forms.error_densities(u_h), cells)
        in_cells = densities * self.spaces.dx(self.job.error_order)
        on_edges = self.forms.jump_error(u_h)

        def integrate(factor: float) -> np.ndarray:
            squares = _vector(in_cells).sum(axis=0)
            return np.sqrt([*squares, squares[2] + factor * fd.assemble(on_edges)])

        return integrate

    def _indicators(self, u_h: Any, factor: Any) -> Any:
        if not (self.job.wants_estimator and self.job.cell_type == "triangle"):
            return lambda: None
        constants, dx = self.spaces.constants, self.spaces.dx(self.job.error_order)
        form = self.forms.indicators(u_h, factor, fd.TestFunction(constants), dx)
        return lambda: _vector(form)[self.spaces.cell_dofs(constants)[:, 0]]

    def _sigma(self) -> np.ndarray:
        """σ_E = ∫_E σ v / ∫_E v for the quadratic v that belongs to the edge's midpoint."""
        v, dofs = fd.TestFunction(self.spaces.quadratics), self.spaces.midpoint_dofs
        weighted = _vector(self.forms.on_edges(*self.forms.sigma, v))
        return weighted[dofs] / _vector(self.forms.on_edges(1, 1, v))[dofs]


def _vector(form: Any) -> np.ndarray:
    return fd.assemble(form).dat.data_ro.copy()


def both_places(terms: dict[str, Any], kind: str) -> Any:
    return terms[f"{kind}_interior"] + terms[f"{kind}_boundary"]


def _solve(system: Any, load: np.ndarray, fixed: np.ndarray, given: np.ndarray) -> np.ndarray:
    """LU with pivoting, because a weak penalty makes the system indefinite."""
    solution, right_side = system.createVecs()
    solution.array[:], solution.array[fixed], right_side.array[:] = 0, given[fixed], load
    largest = np.abs(system.getDiagonal().array).max()
    system.zeroRowsColumns(fixed.astype(PETSc.IntType), largest, solution, right_side)

    solver = PETSc.KSP().create(fd.COMM_SELF)
    solver.setOperators(system)
    solver.setType("preonly")
    solver.getPC().setType("lu")
    solver.getPC().setFactorSolverType("mumps")
    solver.getPC().setFactorSetUpSolverType()
    solver.getPC().getFactorMatrix().setMumpsIcntl(14, 100)  # % of extra room for pivoting
    solver.solve(right_side, solution)
    values = solution.array.copy() if solver.getConvergedReason() > 0 else np.full(len(load), np.nan)
    values[fixed] = given[fixed]
    solver.destroy()
    return values


def _nonzeros(matrix: Any) -> Matrix:
    indptr, indices, data = matrix.getValuesCSR()
    kept = np.flatnonzero(data)
    return Matrix(np.searchsorted(kept, indptr), indices[kept], data[kept])
