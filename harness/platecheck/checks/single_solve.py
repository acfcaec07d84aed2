"""The check `self`, which holds each solve to what the harness recomputes.

It needs no second backend, and takes nothing on the backend's word.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import (
    DECISIVE,
    ERRORS_OF_ONE_SOLUTION,
    FALSE_CLAIM,
    Allowances,
    errors_round_off,
    relative,
)
from platecheck.checks.causes import Cause
from platecheck.checks.load import compare_loads, fault_in_implied_load
from platecheck.checks.recomputed import Recomputed
from platecheck.checks.solution import compare_errors, compare_sigma, error_misfits
from platecheck.checks.supports import compare_supports
from platecheck.checks.terms import Located, compare_terms
from platecheck.output.rows import Check


def single_solves(own: Recomputed, measurements: Mapping[str, Measurements]) -> Iterator[Located]:
    """Yield the rows of `self` for each backend's measurements."""
    setup = own.setup
    errors: list[Floats | None] = [None] * len(measurements)
    if setup.problem.has_exact and measurements:
        solutions = np.array([measured.solutions for measured in measurements.values()])
        errors = list(own.errors(solutions))
    for (name, measured), own_errors in zip(measurements.items(), errors, strict=True):
        pair = Pair(setup, "self", name)
        yield from compare_terms(pair, measured, own, own.allowed)
        yield from map(Located, _rows(pair, measured, own, own_errors))


def _rows(
    pair: Pair, measured: Measurements, own: Recomputed, own_errors: Floats | None
) -> Iterator[Check]:
    """Yield all rows but the terms'. `own_errors` (solve, 4) are those of its solutions."""
    allowed = own.allowed.of(measured)
    yield compare_supports(pair, measured.supports, own.supports)
    yield compare_sigma(pair, measured.sigma, own.sigma, allowed)
    yield from compare_loads(pair, measured, own.loads, allowed)
    for solve in range(len(pair.setup.a)):
        yield _boundary_values(pair, measured, own, allowed, solve)
        yield _system(pair, measured, own, allowed, solve)
        yield _compliance(pair, measured, own, allowed, solve)
        if own_errors is not None:
            yield _errors(pair, measured, own_errors[solve], allowed, solve)


def _boundary_values(
    pair: Pair, measured: Measurements, own: Recomputed, allowed: Allowances, solve: int
) -> Check:
    """Compare u_h with the boundary data at the nodes where u is imposed."""
    space = pair.setup.space
    u_h = measured.solutions[solve]
    misfit = np.where(space.is_fixed, np.abs(u_h - own.interpolant), 0)
    worst = misfit.argmax()
    height = np.nanmax(np.abs([u_h, own.interpolant]))
    limit = allowed.geometry * height
    if misfit[worst] > limit:
        limit += allowed.boundary_values(space.nodes[space.is_fixed])
    fault = (
        f"u_h is {u_h[worst]:.9g} at {pair.setup.place(space.nodes[worst])} on the boundary, "
        f"where the data have {own.interpolant[worst]:.9g}"
    )
    return pair.row(
        "boundary_values",
        relative(misfit[worst], height),
        relative(limit, height),
        Cause.WRONG_BOUNDARY_VALUES,
        fault,
        a=pair.setup.a[solve],
    )


def _system(
    pair: Pair, measured: Measurements, own: Recomputed, allowed: Allowances, solve: int
) -> Check:
    """Judge how far u_h is from the solution of its linear system.

    Round-off, or the quadrature of a load that was not handed over, may excuse a large distance.
    Then there is more evidence: the residual, and what the solver has claimed.
    """
    error = measured.solver_error[solve]
    limit = allowed.solver_error(measured, solve)
    fault = f"u_h is off the solution of A_h u_h = F by {error:.2g} of its height"
    row = pair.row("system", error, limit, Cause.SYSTEM_NOT_SOLVED, fault, a=pair.setup.a[solve])
    if row.verdict == "fail" or math.isnan(error):
        return row

    failure = row._replace(verdict="fail", code=Cause.SYSTEM_NOT_SOLVED)
    if measured.loads is None:
        # Quadrature reaches only the dofs of rough cells, so the residual is judged entry by entry.
        if error <= min(allowed.solver_round_off(measured, solve), DECISIVE):
            return row
        implied = fault_in_implied_load(pair, measured, own.loads[solve], allowed, solve)
        if implied is not None:
            reason = f"{fault}, since it bears another {implied.reason}"
            return failure._replace(limit=min(limit, DECISIVE), reason=reason)
        is_load_certain = limit - allowed.solver_round_off(measured, solve) <= DECISIVE
        return _unless_false_claim(row, measured, solve, fault) if is_load_certain else row

    if row.verdict == "pass":
        return row
    assert measured.residuals is not None
    residual = np.where(pair.setup.space.is_fixed, 0, np.abs(measured.residuals[solve]))
    if residual.max() > allowed.residual(measured, solve):
        where = pair.setup.place(pair.setup.space.nodes[residual.argmax()])
        reason = f"{fault}, and leaves a force of {residual.max():.2g} unbalanced at {where}"
        return failure._replace(limit=DECISIVE, reason=reason)
    return _unless_false_claim(row, measured, solve, fault)


def _unless_false_claim(row: Check, measured: Measurements, solve: int, fault: str) -> Check:
    """Fail the row of a solver that claims a small error, and is proved to have a large one."""
    claim = abs(measured.uncertainty[solve])
    is_far_off = (
        measured.is_solver_error_exact[solve] and measured.solver_error[solve] > FALSE_CLAIM
    )
    if not (is_far_off and 0 < claim <= DECISIVE):
        return row
    reason = f"{fault}, and claims {claim:.1g}"
    return row._replace(
        verdict="fail", code=Cause.SYSTEM_NOT_SOLVED, limit=FALSE_CLAIM, reason=reason
    )


def _compliance(
    pair: Pair, measured: Measurements, own: Recomputed, allowed: Allowances, solve: int
) -> Check:
    """Compare the reported compliance with ∫ f u_h of the returned solution.

    The integral is taken by the harness's rule and by the backend's, which its load vector holds.
    The nearer of the two counts.
    """
    u_h = measured.solutions[solve]
    reported = measured.compliance[solve]
    source = own.source
    load_difference = np.zeros(len(u_h))
    if measured.loads is not None:
        load_difference = measured.loads[solve] - own.loads[solve]
        candidates = (source, source + load_difference)
        source = min(candidates, key=lambda candidate: abs(candidate @ u_h - reported))
    recomputed = source @ u_h

    sizes, whole_load = np.abs(source), np.abs(own.loads[solve])
    of_whole_load = allowed.load_round_off(np.maximum(sizes, whole_load), measured, solve)
    of_source = allowed.source_round_off(sizes, whole_load, load_difference, measured, solve)
    limit = np.minimum(of_whole_load, of_source) @ np.abs(u_h) + allowed.geometry * abs(reported)
    if abs(recomputed - reported) > limit:
        limit += allowed.load_quadrature @ np.abs(u_h)

    # For a biharmonic u the load is all round-off, and is no scale to measure by.
    least_scale = of_whole_load @ np.abs(u_h) / DECISIVE
    scale = max(sizes.sum() * np.abs(u_h).max(), abs(reported), least_scale)
    return pair.row(
        "compliance",
        relative(recomputed - reported, scale),
        relative(limit, scale),
        Cause.WRONG_COMPLIANCE,
        f"it reports ∫ f u_h = {reported:.9g}, and its solution has {recomputed:.9g}",
        is_opposite=reported * recomputed < 0,
        a=pair.setup.a[solve],
    )


def _errors(
    pair: Pair, measured: Measurements, recomputed: Floats, allowed: Allowances, solve: int
) -> Check:
    """Compare the reported error norms with those of the returned solution."""
    reported = measured.errors[solve]
    misfits = error_misfits(reported, recomputed, errors_round_off(measured, solve))
    limits = np.full(4, ERRORS_OF_ONE_SOLUTION)
    if (misfits > limits).any():
        limits += allowed.error_quadrature(measured.solutions[solve])
    row = compare_errors(pair, reported, recomputed, misfits, limits, pair.setup.a[solve])
    if row.verdict == "fail":
        return row._replace(reason=f"the reported {row.reason} for its solution")
    return row
