"""The check `self`: each solve answers for itself, with no second backend and on nobody's word."""

from collections.abc import Iterator, Mapping

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.checks import solution
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import (
    DECISIVE,
    ERRORS_OF_ONE_SOLUTION,
    Allowances,
    errors_round_off,
    relative,
)
from platecheck.checks.load import loads
from platecheck.checks.recomputed import Recomputed
from platecheck.checks.terms import modal_terms, terms
from platecheck.output.rows import Check


def single_solves(
    own: Recomputed, measurements: Mapping[str, Measurements]
) -> Iterator[tuple[Check, Floats | None]]:
    """Each row, and for a term that differs, the mismatch by edge."""
    setup, allowed = own.setup, own.allowed
    errors: list[Floats | None] = [None] * len(measurements)
    if setup.problem.has_exact and measurements:
        errors = list(
            own.errors(np.array([measured.solutions for measured in measurements.values()]))
        )
    for (name, measured), own_errors in zip(measurements.items(), errors, strict=True):
        pair = Pair(setup, "self", name)
        yield from terms(pair, measured.sketches, own.sketches, allowed)
        yield from modal_terms(pair, measured.modal_sketches, own.modal_sketches, allowed)
        yield from (
            (row, None) for row in _rows(pair, measured, own, own_errors, allowed.of(measured))
        )


def _rows(
    pair: Pair,
    measured: Measurements,
    own: Recomputed,
    own_errors: Floats | None,
    allowed: Allowances,
) -> Iterator[Check]:
    yield solution.dof_count(pair, measured.ndof, pair.setup.space.free_count)
    yield solution.sigma(pair, measured.sigma, own.sigma, allowed)
    yield from loads(pair, measured, own.loads, allowed)
    for solve in range(len(pair.setup.a)):
        yield _boundary_values(pair, measured, own, allowed, solve)
        yield _system(pair, measured, allowed, solve)
        yield _compliance(pair, measured, own, allowed, solve)
        if own_errors is not None:
            yield _errors(pair, measured, own_errors[solve], allowed, solve)


def _boundary_values(
    pair: Pair, measured: Measurements, own: Recomputed, allowed: Allowances, solve: int
) -> Check:
    space, u_h = pair.setup.space, measured.solutions[solve]
    misfit = np.where(space.is_fixed, np.abs(u_h - own.interpolant), 0)
    height, worst = np.nanmax(np.abs([u_h, own.interpolant])), misfit.argmax()
    limit = allowed.geometry * height
    if misfit[worst] > limit:
        limit += allowed.boundary_values(space.nodes[space.is_fixed])
    where = pair.setup.place(space.nodes[worst])
    fault = f"u_h is {u_h[worst]:.9g} at {where} on the boundary, where the data have {own.interpolant[worst]:.9g}"
    value, a = relative(misfit[worst], height), pair.setup.a[solve]
    return pair.row("boundary_values", value, relative(limit, height), fault, a=a)


def _system(pair: Pair, measured: Measurements, allowed: Allowances, solve: int) -> Check:
    value, limit = measured.solver_error[solve], allowed.solver_error(measured, solve)
    fault = f"u_h is off the solution of A_h u_h = F by {value:.2g} of its height"
    return pair.row("system", value, limit, fault, a=pair.setup.a[solve])


def _compliance(
    pair: Pair, measured: Measurements, own: Recomputed, allowed: Allowances, solve: int
) -> Check:
    """∫ f u_h by the harness's rule or by the backend's, which its load holds."""
    u_h, reported, source = measured.solutions[solve], measured.compliance[solve], own.source
    whole, apart = np.abs(own.loads[solve]), np.zeros(len(u_h))
    if measured.loads is not None:
        apart = measured.loads[solve] - own.loads[solve]
        source = min(source, source + apart, key=lambda candidate: abs(candidate @ u_h - reported))
    sizes, misfit = np.abs(source), source @ u_h - reported
    possible = allowed.load_round_off(np.maximum(sizes, whole), measured, solve)
    limit = np.minimum(
        possible, allowed.source_round_off(sizes, whole, apart, measured, solve)
    ) @ np.abs(u_h)
    noise = possible @ np.abs(u_h)
    scale = max(
        sizes.sum() * np.abs(u_h).max(), abs(reported), noise / DECISIVE
    )  # f may be all round-off
    if abs(misfit) > (limit := limit + allowed.geometry * abs(reported)):
        limit += allowed.load_quadrature @ np.abs(u_h)
    fault = f"it reports ∫ f u_h = {reported:.9g}, and its solution has {source @ u_h:.9g}"
    value, limit, a = relative(misfit, scale), relative(limit, scale), pair.setup.a[solve]
    return pair.row(
        "compliance", value, limit, fault, is_opposite=reported * (source @ u_h) < 0, a=a
    )


def _errors(
    pair: Pair, measured: Measurements, recomputed: Floats, allowed: Allowances, solve: int
) -> Check:
    reported, limits = measured.errors[solve], np.full(4, ERRORS_OF_ONE_SOLUTION)
    misfits = solution.error_misfits(reported, recomputed, errors_round_off(measured, solve))
    if (misfits > limits).any():
        limits += allowed.error_quadrature(measured.solutions[solve])
    row = solution.errors(pair, reported, recomputed, misfits, limits, pair.setup.a[solve])
    return (
        row._replace(reason=f"the reported {row.reason} for its solution")
        if row.verdict == "fail"
        else row
    )
