"""Two load vectors agree, each entry within an allowance of its own."""

from collections.abc import Iterator

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import Floats
from platecheck.checks.agreement import Pair, lacking
from platecheck.checks.allowances import DECISIVE, Allowances, relative
from platecheck.checks.terms import factor_between
from platecheck.output.rows import Check

_EVIDENCE = 0.1
"""The share of the load that must lie on entries which quadrature cannot move, for these to decide."""


def loads(
    pair: Pair, one: Measurements, others: Floats | None, allowed: Allowances
) -> Iterator[Check]:
    for solve, a in enumerate(pair.setup.a):
        if one.loads is None or others is None:
            yield pair.undecided(
                "load", lacking("load", **{pair.backend: one.loads, pair.other: others}), a=a
            )
        else:
            yield load(pair, one, others[solve], allowed, solve)


def load(pair: Pair, one: Measurements, second: Floats, allowed: Allowances, solve: int) -> Check:
    assert one.loads is not None
    first, setup, a = one.loads[solve], pair.setup, pair.setup.a[solve]
    misfit, sizes = np.abs(first - second), np.maximum(np.abs(first), np.abs(second))
    size, round_off = sizes.max(), allowed.load_round_off(sizes, one, solve)
    limits = round_off if (misfit <= round_off).all() else round_off + allowed.load_quadrature

    def row(dof: np.integer, fault: str = "") -> Check:
        return pair.row(
            "load", relative(misfit[dof], size), relative(limits[dof], size), fault, a=a
        )

    if (misfit > limits).any():
        # Where an entry's allowance is as large as the entry, it says nothing of the factor.
        worst, told = (
            np.where(misfit > limits, misfit, 0).argmax(),
            (limits < sizes / 2) | (misfit > limits),
        )
        factor = factor_between(
            pair, first[told, None], second[told, None], np.full(told.sum(), size)
        )
        return row(worst, f"load: {factor}; worst at {setup.place(setup.space.nodes[worst])}")
    if misfit.max() <= DECISIVE * size:
        return row(misfit.argmax())

    low, high = allowed.total_load
    for name, total in ((pair.backend, first.sum()), (pair.other, second.sum())):
        if (excess := max(low - total, total - high)) > (
            slack := round_off.sum() + DECISIVE * sizes.sum()
        ):
            fault = f"load: {name}'s sums to {total:.6g}, and any quadrature gives {low:.6g} to {high:.6g}"
            return pair.row(
                "load", relative(excess, sizes.sum()), relative(slack, sizes.sum()), fault, a=a
            )

    is_firm = limits <= DECISIVE * size
    rough = f"at {(~is_firm).sum()} of {len(is_firm)} dofs f jumps or is not resolved"
    if (
        sizes[is_firm & ~setup.space.is_fixed].sum()
        > _EVIDENCE * sizes[~setup.space.is_fixed].sum()
    ):
        return row(np.where(is_firm, misfit, -1).argmax())._replace(
            reason=f"{rough}; there it agrees up to quadrature"
        )
    reason = f"{rough}, so each library's quadrature decides its load: refine the mesh, or align it with the jump"
    return pair.undecided("load", reason, value=relative(misfit.max(), size), a=a)
