"""Faults that need no faulty worker: the real library gets a wrong job, or its result is spoilt on the way back."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from platecheck.analysis.validity import matrices, modal_matrices
from platecheck.backend import Job, Matrix, Result, Solve
from platecheck.backend.terms import total
from platecheck.commands.selftest.faults import CONTROL, Fault
from platecheck.fem.points import point_samples
from platecheck.model.penalty import custom_rule
from platecheck.planning.setups import Setup


@dataclass(frozen=True, eq=False)
class _WrongJob(Setup):
    mistake: Fault = CONTROL

    @cached_property
    def job(self) -> Job:
        job, name = super().job, self.mistake.name
        if name == "load-sign" or (name == "high-degree" and job.degree >= 4):
            return replace(job, problem=job.problem.scaled(["f"], -1.0))
        if name == "point-load-in-each-cell":
            loads = job.point_loads.copy()
            loads[:, 2] *= np.bincount(point_samples(self.mesh, 1, loads[:, :2]).points)
            return replace(job, point_loads=loads)
        if name == "shear-sign":
            return replace(job, compression=job.compression * [[1, -1], [-1, 1]])
        if name == "one-edge":  # the one between the two cells that have a ct
            interior, boundary = self.rule.formulas
            marks = np.zeros(len(job.cells))
            marks[self.mesh.edges.cells[~self.mesh.edges.on_boundary][0]] = 1
            rule = custom_rule(f"({interior}) * (1 + ct_p*ct_m/100)", boundary)
            return replace(job, rule=rule.program, trace_constants=marks)
        return (
            replace(job, a=1.01 * job.a)
            if name == "finest-level" and self.level == self.mistake.levels[-1]
            else job
        )


def with_fault(setup: Setup, fault: Fault) -> Setup:
    labelled = replace(setup, case=fault.title, fault=fault.name if fault.site == "form" else "")
    if fault.site != "job":
        return labelled
    return _WrongJob(
        **{field.name: getattr(labelled, field.name) for field in fields(Setup)}, mistake=fault
    )


def tampering_of(fault: Fault) -> str:
    """For `Analyses.tampering`: one of the functions below, or nothing."""
    return f"{__name__}:{fault.name.replace('-', '_')}" if fault.site == "result" else ""


def stopped_early(job: Job, result: Result) -> Result:
    size = len(result.solves[0].solution)
    terms, free = matrices(result, size), ~np.isin(np.arange(size), result.fixed)

    def iterated(solve: Solve, factor: float) -> Solve:
        if not terms or solve.load is None:
            return solve
        consistency = total(terms, "consistency")
        system = terms["cell"] - consistency - consistency.T + factor * total(terms, "penalty")
        solution, inner = np.where(free, 0, solve.solution), system[free][:, free]
        jacobi = sparse.diags_array(1 / inner.diagonal())
        solution[free], _ = cg(inner, (solve.load - system @ solution)[free], rtol=1e-3, M=jacobi)
        return replace(solve, solution=solution)

    return replace(result, solves=tuple(map(iterated, result.solves, job.factors)))


def lumped_mass(job: Job, result: Result) -> Result:
    """Hinton's lumping: the diagonal, scaled to the sum of all entries. Row sums would vanish at vertices."""
    if not (terms := modal_matrices(job, result, len(result.solves[0].solution))):
        return result
    lumped = sparse.diags_array(
        terms["mass"].diagonal() * terms["mass"].sum() / terms["mass"].trace(), format="csr"
    )
    return replace(
        result,
        modal_terms={
            **result.modal_terms,
            "mass": Matrix(lumped.indptr, lumped.indices, lumped.data),
        },
    )


def solution_scaled(job: Job, result: Result) -> Result:
    """The boundary values stay right."""
    factors = np.where(np.isin(np.arange(len(result.solves[0].solution)), result.fixed), 1, 1.001)
    return replace(
        result, solves=tuple(replace(s, solution=factors * s.solution) for s in result.solves)
    )


def errors_understated(job: Job, result: Result) -> Result:
    solves = (s if s.errors is None else replace(s, errors=0.99 * s.errors) for s in result.solves)
    return replace(result, solves=tuple(solves))


def compliance_off(job: Job, result: Result) -> Result:
    return replace(
        result, solves=tuple(replace(s, compliance=1.001 * s.compliance) for s in result.solves)
    )
