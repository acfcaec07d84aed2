"""Judging a code's load and boundary data, of which its matrix says nothing.

The code's solution is compared with the one that its own form gives for the right data. Both solve
the same discrete problem, so the error of the discretisation drops out, and one mesh is enough.
"""

import numpy as np

from platecheck.arrays import Floats
from platecheck.checks.allowances import SAFETY
from platecheck.examine.causes import Cause
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.terms import LOWER_ORDER
from platecheck.examine.verdicts.expected_solution import ExpectedSolution
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.verdicts.solution_gap import SOLVER_ERROR, SolutionGap
from platecheck.fem.samples import given_trace, trace
from platecheck.formats.matrices import precision
from platecheck.model.problem import Problem

_ZERO_DATA = 1e-9
"""Data below this, relative to u and in units of the plate's size, are 0."""


def judge_data(form: FittedForm, problem: Problem, is_sound: bool) -> dict[str, Judgement]:
    """Judge the load and the solution that the code handed over. The keys are the rows' `quantity`.

    `is_sound` says whether the form was shown to be consistent and stable.
    """
    expected = ExpectedSolution(form, problem)
    obstacle = _find_obstacle(expected, is_sound)
    if obstacle:
        return {"data": obstacle}

    system = form.system
    values = expected.exact_values
    stated = [vector for vector in (system.fixed_values, system.solution) if vector is not None]
    for vector in stated:
        values = np.where(np.isnan(vector), values, vector)
    wrong_values = _check_boundary_values(expected, values) if stated else None
    if wrong_values:
        return {"boundary_values": wrong_values}

    boundary_values = np.where(system.is_fixed, values, 0)
    gaps = []
    if system.load is not None:
        gaps.append(_gap_of_load(expected, system.load, boundary_values))
    if system.solution is not None:
        gaps.append(_gap_of_solution(expected, system.solution, boundary_values))
    return {gap.quantity: gap.judge() for gap in gaps}


def vanishing_data(form: FittedForm, problem: Problem) -> list[str]:
    """Name the kinds of data that this problem makes 0. A code can be wrong in them and pass."""
    mesh = form.marked_mesh
    edges = np.flatnonzero(mesh.edges.on_boundary)
    has_slope = mesh.fixes_slope[edges]
    is_free = ~mesh.fixes_deflection[edges]
    given = given_trace(problem.program, trace(mesh, 1, 5, edges, 0))
    material = form.norm_material.normalised
    x, y = form.system.nodes.T
    u, f = problem.program.evaluate(["u", "f"], x=x, y=y)
    data = {
        "boundary values": u[form.system.is_fixed],
        "boundary slopes": given.slope()[:, has_slope] * mesh.size,
        "boundary moments": material.normal_moment(given)[:, ~has_slope] * mesh.size**2,
        "shear forces": material.kirchhoff_shear(given)[:, is_free] * mesh.size**3,
        "load": f / problem.material.stiffness * mesh.size**4,
    }
    zero = _ZERO_DATA * np.abs(np.nan_to_num(u)).max()
    return [
        name
        for name, values in data.items()
        if values.size and np.abs(np.nan_to_num(values)).max() <= zero
    ]


def _find_obstacle(expected: ExpectedSolution, is_sound: bool) -> Judgement | None:
    """Say why the data cannot be judged, if they cannot."""
    form = expected.form
    problem = expected.problem
    if not is_sound or form.has_any(LOWER_ORDER) or form.system.imposition == "weak":
        reason = "the data can be judged only with a plate's matrix that is consistent and stable"
        return Judgement("inconclusive", Cause.NEEDS_SOUND_MATRIX, reason)
    if not (problem.has_exact or form.is_known):
        reason = "for a form that is not known, the data can be judged only with an exact solution"
        return Judgement("inconclusive", Cause.UNKNOWN_FORM, reason)
    has_free_edges = (form.mesh.edges.on_boundary & ~form.system.is_fixed_edge).any()
    if problem.has_exact and has_free_edges and "u_xxx" not in problem.program.outputs:
        reason = "the code has free or guided edges, for which the case has no data"
        return Judgement("inconclusive", Cause.NEEDS_NATURAL_DATA, reason)
    if not expected.is_compared.any():
        reason = "the mesh is too small to judge the data. Use a finer one"
        return Judgement("inconclusive", Cause.MESH_TOO_COARSE, reason)
    return None


def _check_boundary_values(expected: ExpectedSolution, values: Floats) -> Judgement | None:
    """Return a failure if the code's nodal `values` are not the problem's on the fixed dofs.

    A code may project u in place of interpolating it, which moves the nodal values by about the
    error of the interpolation. So SAFETY times that error is allowed, besides rounding.
    """
    system = expected.form.system
    exact = expected.exact_values
    differences = np.abs(values - exact) * system.is_fixed
    rounding = (precision(values) + system.rounding) * np.abs(values).max()
    allowed = SAFETY * (_interpolation_error(expected) + rounding)
    if differences.max() <= allowed + SOLVER_ERROR * np.abs(exact).max():
        return None
    dof = differences.argmax()
    where = expected.form.setup.place(system.nodes[dof])
    right = "the case has 0"
    if expected.problem.has_exact:
        right = f"the exact solution {exact[dof]:.6g}"
    reason = f"the boundary values are wrong: u is {values[dof]:.6g} at {where}, and {right}"
    return Judgement("fail", Cause.WRONG_BOUNDARY_VALUES, reason)


def _interpolation_error(expected: ExpectedSolution) -> float:
    """Return the largest error of u's interpolant on the fixed edges."""
    system = expected.form.system
    setup = expected.loads.setup
    edges = np.flatnonzero(system.is_fixed_edge)
    local = setup.space.local_values(system.basis.to_common @ expected.exact_values)
    samples = trace(setup.mesh, setup.space.degree, setup.job.load_order, edges, 0, local).samples
    exact = expected.loads.evaluate("u", np.moveaxis(samples.position, 0, -1))
    return float(np.abs(samples.derivative() - exact).max(initial=0))


def _gap_of_load(expected: ExpectedSolution, load: Floats, boundary_values: Floats) -> SolutionGap:
    """Solve with the code's load and boundary values, which are in the code's basis."""
    system = expected.form.system
    lift = system.basis.to_common @ boundary_values
    lifted_load = np.where(system.is_fixed, 0, load - system.own_matrix @ boundary_values)
    solution = lift + expected.solve_as_code(system.basis.to_own.T @ lifted_load)
    noise = (precision(load[system.is_free]) + system.rounding) * np.abs(lifted_load)
    noise += system.rounding * (abs(system.own_matrix) @ np.abs(boundary_values))
    return SolutionGap(expected, "load", solution, lift, expected.norm(expected.solve(noise)))


def _gap_of_solution(
    expected: ExpectedSolution, solution: Floats, boundary_values: Floats
) -> SolutionGap:
    """Take the code's solution and boundary values, which are in the code's basis."""
    system = expected.form.system
    to_common = system.basis.to_common
    whole = np.where(system.is_fixed, boundary_values, solution)
    signs = np.random.default_rng(0).choice([-1, 1], len(whole))
    rounding = expected.norm(precision(whole) * whole * signs)
    lift = to_common @ boundary_values
    return SolutionGap(expected, "solution", to_common @ whole, lift, rounding)
