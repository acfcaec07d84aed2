"""The comparison of two load vectors, in which each entry has an allowance of its own.

Where f jumps inside a cell, sound rules give quite different entries, and a fault can hide there.
So a difference is judged in three ways:

- by its size, against what quadrature can cause in each entry;
- by its shape, since quadrature hardly ever yields a multiple of the load or of a point load;
- by its sum, which any rule with positive weights keeps within the range of f.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats, Mask
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import DECISIVE, GROSS, Allowances, relative
from platecheck.checks.causes import Cause
from platecheck.checks.terms import factor_between
from platecheck.checks.wording import wrong_factor
from platecheck.fem.forms import Forms
from platecheck.output.rows import Check

_EXACT = 1e-3
"""A shape explains a difference exactly if it leaves no more than this share of it."""


def compare_loads(
    pair: Pair, one: Measurements, others: Floats | None, allowed: Allowances
) -> Iterator[Check]:
    """Yield the row `load` of each solve. `others` is the second side's load (solve, dof)."""
    for solve, a in enumerate(pair.setup.a):
        if one.loads is None or others is None:
            yield pair.not_handed_over("load", "load", is_first=one.loads is None, a=a)
        else:
            yield compare_load(pair, one, others[solve], allowed, solve)


def compare_load(
    pair: Pair, one: Measurements, second: Floats, allowed: Allowances, solve: int
) -> Check:
    """Judge one solve's load, which `one` must have handed over, against the vector `second`."""
    assert one.loads is not None
    first = one.loads[solve]
    round_off = allowed.load_round_off(np.maximum(np.abs(first), np.abs(second)), one, solve)
    is_known = np.ones(len(first), bool)
    loads = _Loads(pair, allowed, first, second, round_off, is_known, pair.setup.a[solve])
    return loads.fault() or loads.wrong_sum() or loads.agreement()


def fault_in_implied_load(
    pair: Pair, one: Measurements, second: Floats, allowed: Allowances, solve: int
) -> Check | None:
    """Judge the load that a solution implies, for a backend that has handed over none.

    On the free dofs that load is A_h u_h. `second` is the harness's load, from which the residual
    was taken. The result is a failed row, or None if quadrature can explain the residual.
    """
    assert one.residuals is not None
    is_known = ~pair.setup.space.is_fixed
    first = second - np.where(is_known, one.residuals[solve], 0)
    if not np.isfinite(first).all():
        return None
    round_off = allowed.load_round_off(np.maximum(np.abs(first), np.abs(second)), one, solve)
    round_off += allowed.residual(one, solve)
    return _Loads(pair, allowed, first, second, round_off, is_known, pair.setup.a[solve]).fault()


@dataclass(frozen=True, eq=False)
class _Loads:
    """Two load vectors of one solve. All arrays are (dof,)."""

    pair: Pair
    allowed: Allowances
    first: Floats
    second: Floats
    round_off: Floats
    is_known: Mask
    """The entries that both sides have. The others are equal, and are no evidence."""
    a: float | None

    @cached_property
    def misfit(self) -> Floats:
        return np.abs(self.first - self.second)

    @cached_property
    def sizes(self) -> Floats:
        return np.maximum(np.abs(self.first), np.abs(self.second))

    @cached_property
    def limits(self) -> Floats:
        """The allowance of each entry. Quadrature counts only if round-off is not enough."""
        if (self.misfit <= self.round_off).all():
            return self.round_off
        return self.round_off + self.allowed.load_quadrature

    def fault(self) -> Check | None:
        """Return the failed row if the difference has a size or shape that no sound rule gives."""
        if (self.misfit <= self.round_off).all():
            return None
        return self._wrong_point_load() or self._wrong_entry() or self._wrong_factor()

    def wrong_sum(self) -> Check | None:
        """Return the failed row if a side's total load is out of the reach of any rule."""
        if self.misfit.max() <= DECISIVE * self.sizes.max():
            return None
        low, high = self.allowed.total_load
        scale = self.sizes.sum()
        slack = self.round_off.sum() + DECISIVE * scale
        for name, load in ((self.pair.backend, self.first), (self.pair.other, self.second)):
            excess = max(low - load.sum(), load.sum() - high)
            if excess > slack:
                fault = (
                    f"load: {name}'s sums to {load.sum():.6g}, "
                    f"and any quadrature gives {low:.6g} to {high:.6g}"
                )
                value, limit = relative(excess, scale), relative(slack, scale)
                return self.pair.row("load", value, limit, Cause.WRONG_LOAD, fault, a=self.a)
        return None

    def agreement(self) -> Check:
        """Return the row for loads without a proved fault.

        A difference that quadrature can explain is no pass: a wheel load that was dropped looks
        like one that a sound rule has missed. The row's value is then the share of the load that
        is in doubt.
        """
        if self.misfit.max() <= DECISIVE * self.sizes.max():
            return self._row(self.misfit.argmax(), self.limits)
        setup = self.pair.setup
        share = relative(self.misfit.sum(), self.sizes.sum())
        where = setup.place(setup.space.nodes[self.misfit.argmax()])
        reason = (
            f"the loads differ by {share:.2g} of their sum, most at {where}. There f jumps or is "
            "not resolved, so that quadrature can explain this and can hide a fault: "
            "put edges along the jump, or refine the mesh"
        )
        return self.pair.undecided("load", Cause.ROUGH_LOAD, reason, value=share, a=self.a)

    def _wrong_entry(self) -> Check | None:
        is_wrong = self.misfit > self.limits
        if not is_wrong.any():
            return None
        worst = np.where(is_wrong, self.misfit, 0).argmax()
        # An entry whose allowance is as large as itself says nothing of the factor.
        is_telling = ((self.limits < self.sizes / 2) | is_wrong) & self.is_known
        scale = np.full(is_telling.sum(), self.sizes.max())
        first, second = self.first[is_telling, None], self.second[is_telling, None]
        factor = factor_between(self.pair, first, second, scale)
        where = self.pair.setup.place(self.pair.setup.space.nodes[worst])
        return self._row(worst, self.limits, Cause.WRONG_LOAD, f"load: {factor}; worst at {where}")

    def _wrong_factor(self) -> Check | None:
        """Find out whether, away from the point loads, one load is a multiple of the other.

        A factor 0 is no proof, since a sound rule can miss a narrow load altogether. Nor is any
        factor where the load rests on a single line of quadrature points. A finer rule shows that:
        it then gives a quite different load, or a multiple too.
        """
        factor = self._factor_of(self.first)
        worst = self.misfit.argmax()
        is_clear = _EXACT * self.misfit[worst] > self.round_off[worst]
        if not (is_clear and min(abs(factor), abs(factor - 1)) > DECISIVE):
            return None
        setup = self.pair.setup
        finer_job = replace(setup.job, load_order=setup.job.load_order + 4)
        finer = Forms(finer_job, setup.space).loads().source
        ours = Forms(setup.job, setup.space).loads().source
        is_chance = np.abs(finer - ours).sum() > GROSS * np.abs(ours).sum()
        if is_chance or abs(self._factor_of(finer) - 1) > DECISIVE:
            return None
        claim = wrong_factor(f"{self.pair.backend}'s", factor, f"{self.pair.other}'s", DECISIVE)
        return self._row(worst, self.round_off, Cause.WRONG_LOAD, f"load: {claim}")

    def _factor_of(self, load: Floats) -> float:
        """Return c if `load` is c times the second load away from the point loads, or else NaN."""
        compared = self.is_known & ~self.allowed.point_loads.touched_dofs
        load, second = load[compared], self.second[compared]
        if not second.any():
            return math.nan
        direction = second / np.abs(second).max()
        factor = float(load @ direction / (second @ direction))
        is_multiple = (np.abs(load - factor * second) <= self.round_off[compared]).all()
        return factor if is_multiple else math.nan

    def _wrong_point_load(self) -> Check | None:
        """Find out whether the loads differ by nothing but the force or place of point loads."""
        point_loads = self.allowed.point_loads
        is_wrong = self.misfit > self.round_off
        if (is_wrong & ~point_loads.touched_dofs).any():
            return None
        worst = self.misfit.argmax()
        if _EXACT * self.misfit[worst] <= self.round_off[worst]:
            return None
        # A spike that one rule meets beside a point load would look like a move of that load.
        may_move = not self.allowed.unresolved
        change = point_loads.change_that_explains(
            self.first - self.second, self.is_known, is_wrong, _EXACT, may_move
        )
        if change is None:
            return None
        where = self.pair.setup.place(point_loads.places[change.load])
        subject = f"{self.pair.backend}'s point load at {where}"
        if change.is_moved:
            fault = f"{subject} acts at another place than {self.pair.other}'s"
        else:
            fault = (
                f"{subject} differs from {self.pair.other}'s by a force of {change.force:.6g}, "
                f"where the case has {point_loads.forces[change.load]:.6g}"
            )
        return self._row(worst, self.round_off, Cause.WRONG_POINT_LOAD, f"load: {fault}")

    def _row(
        self, dof: np.integer, limits: Floats, cause: Cause = Cause.WRONG_LOAD, fault: str = ""
    ) -> Check:
        """Judge one entry, relative to the largest."""
        size = self.sizes.max()
        value, limit = relative(self.misfit[dof], size), relative(limits[dof], size)
        return self.pair.row("load", value, limit, cause, fault, a=self.a)
