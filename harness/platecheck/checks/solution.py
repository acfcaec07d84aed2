"""The check `solution`, which compares what two backends have computed for one job."""

from collections.abc import Iterator
from dataclasses import dataclass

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
from platecheck.checks.causes import Cause
from platecheck.checks.load import compare_load
from platecheck.checks.probes import compare_probes
from platecheck.checks.supports import compare_supports
from platecheck.output.rows import NORMS, Check


def compare_solutions(
    pair: Pair, one: Measurements, other: Measurements, allowed: Allowances
) -> Iterator[Check]:
    """Yield the rows on the supports, σ, u_h, the probes, λ₁, the errors and the compliance."""
    yield compare_supports(pair, one.supports, other.supports)
    yield compare_sigma(pair, one.sigma, other.sigma, allowed)
    for solve in range(len(pair.setup.a)):
        solves = _Solves(pair, one, other, allowed, solve)
        yield solves.nodal_values()
        yield from compare_probes(pair, one, other, solve, solves.allowed_drift)
        if not np.isnan([one.eigenvalues[solve, 0], other.eigenvalues[solve, 0]]).any():
            yield solves.eigenvalue()
        if pair.setup.problem.has_exact:
            yield solves.errors()
        yield solves.compliance()


def compare_sigma(pair: Pair, first: Floats, second: Floats, allowed: Allowances) -> Check:
    """Return the row `sigma`, from two arrays (cell, side)."""
    mesh = pair.setup.mesh
    misfit = relative(first - second, np.maximum(np.abs(first), np.abs(second)))
    worst = np.unravel_index(misfit.argmax(), misfit.shape)
    where = pair.setup.place(mesh.edge_midpoints[mesh.edges.of_cell[worst]])
    fault = f"σ is {first[worst]:.9g} against {second[worst]:.9g} on the edge at {where}"
    return pair.row("sigma", misfit[worst], allowed.geometry, Cause.WRONG_SIGMA, fault)


def error_misfits(first: Floats, second: Floats, round_off: Floats) -> Floats:
    """Return the relative differences of two sets of four error norms, beyond their round-off.

    A difference is NaN where the round-off is not known.
    """
    excess = np.maximum(np.abs(first - second) - round_off, 0)
    misfits = relative(excess, np.maximum(np.abs(first), np.abs(second)))
    return np.where(np.isfinite(round_off) | (first == second), misfits, np.nan)


def compare_errors(
    pair: Pair, first: Floats, second: Floats, misfits: Floats, limits: Floats, a: float | None
) -> Check:
    """Return the row `errors`, on the norm that differs most. All arrays have the four norms."""
    norm = (misfits / limits).argmax() if (misfits > limits).any() else misfits.argmax()
    return pair.row(
        "errors",
        misfits[norm],
        limits[norm],
        Cause.WRONG_ERRORS,
        f"{NORMS[norm]} is {first[norm]:.6g} against {second[norm]:.6g}",
        decisive=ERRORS_DECISIVE if pair.against else ERRORS_DECISIVE_ALONE,
        a=a,
    )


@dataclass(frozen=True, eq=False)
class _Solves:
    """Two backends' solves for the same value of a."""

    pair: Pair
    one: Measurements
    other: Measurements
    allowed: Allowances
    solve: int

    def allowed_drift(self, observed: float) -> float:
        """Return how far the two u_h may differ at any node, given that they do by `observed`.

        If round-off cannot explain that, the difference of the loads counts too, as a force where
        the plate is softest.
        """
        one, other, solve = self.one, self.other, self.solve
        drift = self.allowed.geometry * self._height
        drift += solution_round_off(one, solve) + solution_round_off(other, solve)
        if observed > drift:
            flexibility = np.fmin(one.point_deflection[solve], other.point_deflection[solve])
            force = self._load_difference()[~self.pair.setup.space.is_fixed].sum()
            drift += SAFETY * np.nan_to_num(flexibility) * force
        return float(drift)

    def nodal_values(self) -> Check:
        """Compare u_h at the common nodes, which determine it as a function."""
        setup = self.pair.setup
        difference = np.abs(self.one.solutions[self.solve] - self.other.solutions[self.solve])
        value = relative(difference.max(), self._height)
        limit = relative(self.allowed_drift(difference.max()), self._height)
        fault = f"u_h differs by {value:.2g} of its height"
        if value > limit:
            fault += f", most at {setup.place(setup.space.nodes[difference.argmax()])}"
        return self.pair.row("u_h", value, limit, Cause.SOLUTIONS_DIFFER, fault, a=self._a)

    def eigenvalue(self) -> Check:
        """Compare λ₁, within the wider of its two brackets and their round-off."""
        brackets = [self.one.eigenvalues[self.solve], self.other.eigenvalues[self.solve]]
        lower, quotients, upper = np.transpose(brackets)
        first, second = quotients
        limit = (upper - lower).max() + eigenvalue_round_off(quotients, upper)
        limit += self.allowed.geometry * max(1, abs(first))
        fault = f"λ₁ is {first:.9g} against {second:.9g}"
        return self.pair.row(
            "lambda_1", abs(first - second), limit, Cause.EIGENVALUES_DIFFER, fault, a=self._a
        )

    def errors(self) -> Check:
        """Compare the error norms.

        Each library integrates them with its own rule, and its own load has moved its solution.
        """
        one, other, solve = self.one, self.other, self.solve
        first, second = one.errors[solve], other.errors[solve]
        round_off = errors_round_off(one, solve) + errors_round_off(other, solve)
        misfits = error_misfits(first, second, round_off)
        limits = np.full(4, ERRORS_BETWEEN_BACKENDS)
        if (misfits > limits).any():
            drift_in_l2 = self.allowed_drift(np.inf) * np.sqrt(self.pair.setup.mesh.areas.sum())
            limits += self.allowed.error_quadrature(one.solutions[solve])
            limits += relative(drift_in_l2, max(first[0], second[0]))
        return compare_errors(self.pair, first, second, misfits, limits, self._a)

    def compliance(self) -> Check:
        """Compare ∫ f u_h, relative to the total force times the height of u_h."""
        first, second = self.one.compliance[self.solve], self.other.compliance[self.solve]
        loads = [side.loads for side in (self.one, self.other) if side.loads is not None]
        forces = [np.abs(load[self.solve]).sum() for load in loads]
        force = max([*forces, relative(first, self._height), relative(second, self._height)])
        limit = 2 * force * self.allowed_drift(relative(first - second, force))
        if abs(first - second) > limit:
            # The load on a support counts too, where u is not 0.
            limit += self._load_difference() @ np.abs(self.one.solutions[self.solve])
        scale = force * self._height
        return self.pair.row(
            "compliance",
            relative(first - second, scale),
            relative(limit, scale),
            Cause.WRONG_COMPLIANCE,
            f"∫ f u_h is {first:.9g} against {second:.9g}",
            is_opposite=first * second < 0,
            a=self._a,
        )

    def _load_difference(self) -> Floats:
        """Return |F₁ − F₂| (dof,), as far as quadrature has made it.

        A wrong load or a wrong solver earns no allowance.
        """
        one, other, allowed, solve = self.one, self.other, self.allowed, self.solve
        if one.loads is None or other.loads is None:
            return allowed.load_quadrature
        is_unsolved = any(
            side.solver_error[solve] > allowed.solver_error(side, solve) for side in (one, other)
        )
        load_row = compare_load(self.pair, one, other.loads[solve], allowed, solve)
        if is_unsolved or load_row.verdict == "fail":
            return np.zeros(self.pair.setup.space.size)
        return np.abs(one.loads[solve] - other.loads[solve])

    @property
    def _height(self) -> float:
        return float(np.abs([side.solutions[self.solve] for side in (self.one, self.other)]).max())

    @property
    def _a(self) -> float | None:
        return self.pair.setup.a[self.solve]
