"""Two backends agree on ndof, σ, u_h, the probes, λ₁, the errors and the compliance."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import (
    ERRORS_BETWEEN_BACKENDS,
    ERRORS_DECISIVE,
    ERRORS_DECISIVE_ALONE,
    SAFETY,
    Allowances,
    eigenvalue_round_off,
    errors_round_off,
    relative,
    solution_round_off,
)
from platecheck.checks.load import load
from platecheck.checks.probes import probes
from platecheck.output.rows import NORMS, Check


def solution(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances
) -> Iterator[Check]:
    yield dof_count(pair, one.ndof, other.ndof)
    yield sigma(pair, one.sigma, other.sigma, allowed)
    for solve in range(len(pair.setup.a)):
        yield _function(pair, one, other, allowed, solve)
        yield from probes(
            pair, one, other, solve, partial(_drift, pair, one, other, allowed, solve)
        )
        if not np.isnan([one.eigenvalues[solve, 0], other.eigenvalues[solve, 0]]).any():
            yield _eigenvalue(pair, one, other, allowed, solve)
        if pair.setup.problem.has_exact:
            yield _errors(pair, one, other, allowed, solve)
        yield _compliance(pair, one, other, allowed, solve)


def dof_count(pair: Pair, first: int, second: int) -> Check:
    return pair.row("ndof", abs(first - second), 0, f"{first} free dofs against {second}")


def sigma(pair: Pair, first: Floats, second: Floats, allowed: Allowances) -> Check:
    """Both are (cell, side)."""
    mesh, misfit = (
        pair.setup.mesh,
        relative(first - second, np.maximum(np.abs(first), np.abs(second))),
    )
    worst = np.unravel_index(misfit.argmax(), misfit.shape)
    where = pair.setup.place(mesh.edge_midpoints[mesh.edges.of_cell[worst]])
    fault = f"σ is {first[worst]:.9g} against {second[worst]:.9g} on the edge at {where}"
    return pair.row("sigma", misfit[worst], allowed.geometry, fault)


def error_misfits(first: Floats, second: Floats, round_off: Floats) -> Floats:
    """(4,): the relative differences of two sets of errors, beyond their round-off."""
    misfits = relative(
        np.maximum(np.abs(first - second) - round_off, 0), np.maximum(np.abs(first), np.abs(second))
    )
    return np.where(np.isfinite(round_off) | (first == second), misfits, np.nan)


def errors(
    pair: Pair, first: Floats, second: Floats, misfits: Floats, limits: Floats, a: float | None
) -> Check:
    decisive = ERRORS_DECISIVE if pair.against else ERRORS_DECISIVE_ALONE
    norm = (misfits / limits).argmax() if (misfits > limits).any() else misfits.argmax()
    fault = f"{NORMS[norm]} is {first[norm]:.6g} against {second[norm]:.6g}"
    return pair.row("errors", misfits[norm], limits[norm], fault, decisive, a=a)


def _drift(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances, solve: int, seen: float
) -> float:
    """How far u_h may differ anywhere. Quadrature counts if round-off cannot explain `seen`."""
    height = max(np.abs(measured.solutions[solve]).max() for measured in (one, other))
    drift = (
        allowed.geometry * height
        + solution_round_off(one, solve)
        + solution_round_off(other, solve)
    )
    if seen > drift:
        softest = np.fmin(one.point_deflection[solve], other.point_deflection[solve])
        stray = _stray_forces(pair, one, other, allowed, solve)[~pair.setup.space.is_fixed]
        drift += SAFETY * np.nan_to_num(softest) * stray.sum()
    return float(drift)


def _stray_forces(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances, solve: int
) -> Floats:
    """(dof,): |F₁ − F₂|, as far as quadrature has made it. A wrong load or a wrong solver earns no allowance."""
    if one.loads is None or other.loads is None:
        return allowed.load_quadrature
    is_unsolved = any(m.solver_error[solve] > allowed.solver_error(m, solve) for m in (one, other))
    if is_unsolved or load(pair, one, other.loads[solve], allowed, solve).verdict == "fail":
        return np.zeros(pair.setup.space.size)
    return np.abs(one.loads[solve] - other.loads[solve])


def _function(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances, solve: int
) -> Check:
    """The values at the common nodes determine u_h, so they compare it as a function."""
    first, second = one.solutions[solve], other.solutions[solve]
    difference, height = np.abs(first - second), np.maximum(np.abs(first), np.abs(second)).max()
    value = relative(difference.max(), height)
    limit = relative(_drift(pair, one, other, allowed, solve, difference.max()), height)
    fault = f"u_h differs by {value:.2g} of its height"
    if value > limit:
        fault += f", most at {pair.setup.place(pair.setup.space.nodes[difference.argmax()])}"
    return pair.row("u_h", value, limit, fault, a=pair.setup.a[solve])


def _eigenvalue(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances, solve: int
) -> Check:
    lower, value, upper = np.transpose([one.eigenvalues[solve], other.eigenvalues[solve]])
    limit = (
        (upper - lower).max()
        + eigenvalue_round_off(value, upper)
        + allowed.geometry * max(1, abs(value[0]))
    )
    fault = f"λ₁ is {value[0]:.9g} against {value[1]:.9g}"
    return pair.row("lambda_1", abs(value[0] - value[1]), limit, fault, a=pair.setup.a[solve])


def _errors(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances, solve: int
) -> Check:
    """Each library integrates its own errors with its own rule, and its own load has moved its solution."""
    first, second = one.errors[solve], other.errors[solve]
    misfits = error_misfits(
        first, second, errors_round_off(one, solve) + errors_round_off(other, solve)
    )
    limits = np.full(4, ERRORS_BETWEEN_BACKENDS)
    if (misfits > limits).any():
        drift = _drift(pair, one, other, allowed, solve, np.inf) * np.sqrt(
            pair.setup.mesh.areas.sum()
        )
        limits += allowed.error_quadrature(one.solutions[solve]) + relative(
            drift, max(first[0], second[0])
        )
    return errors(pair, first, second, misfits, limits, pair.setup.a[solve])


def _compliance(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances, solve: int
) -> Check:
    """∫ f u_h, relative to the sum of its parts' sizes."""
    first, second = one.compliance[solve], other.compliance[solve]
    height = max(np.abs(measured.solutions[solve]).max() for measured in (one, other))
    weights = [
        np.abs(measured.loads[solve]).sum()
        for measured in (one, other)
        if measured.loads is not None
    ]
    weight = max([*weights, relative(first, height), relative(second, height)])
    limit = 2 * weight * _drift(pair, one, other, allowed, solve, relative(first - second, weight))
    if abs(first - second) > limit:  # the load on a support counts too, where u is not 0
        limit += _stray_forces(pair, one, other, allowed, solve) @ np.abs(one.solutions[solve])
    fault, scale = f"∫ f u_h is {first:.9g} against {second:.9g}", weight * height
    value, limit, a = relative(first - second, scale), relative(limit, scale), pair.setup.a[solve]
    return pair.row("compliance", value, limit, fault, is_opposite=first * second < 0, a=a)
