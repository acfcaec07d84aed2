"""The check `modes` over the levels: the eigenvalues settle, as a plate's do and a spurious mode's do not.

They are compared in rising order, which stays continuous where modes cross.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from platecheck.checks.allowances import CANCELLED, SAFETY, relative
from platecheck.checks.modes import SYMBOLS
from platecheck.output.rows import Check, Mode, Run, check_on, solve_of
from platecheck.planning.setups import Setup

SHRINKING = 0.8
"""Of the change from level to level. At a corner with r^(1+α) it shrinks by 4^−α, and α may be as low as ¼."""
STILL = 1e-3
"""A relative change this small need not shrink: errors of both signs may have cancelled in the one before."""
MOVING = 0.25
"""A larger relative change is no settling, however large the one before."""


class _Level(NamedTuple):
    mode: Mode
    run: Run

    @property
    def is_suspect(self) -> bool:
        """Its energy is all but cancelled, and the theorem does not vouch for the form."""
        return (
            self.mode.energy_ratio < CANCELLED
            and not 0 < (self.run.kappa or 0) <= self.run.lambda_lower
        )


def settling(
    setups: Sequence[Setup], runs: Sequence[Run], modes: Sequence[Mode]
) -> Iterator[Check]:
    """One row for each series and kind, on the first mode that does not pass. A degree formula makes one series."""
    run_of, varying = (
        {solve_of(run): run for run in runs},
        {s.case for s in setups if s.has_degree_formula},
    )
    series: dict[tuple[object, ...], dict[int, list[_Level]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for row in sorted(modes, key=lambda row: (row.level, row.mode)):
        key = (
            row.case,
            row.backend,
            row.cells,
            row.case in varying or row.degree,
            row.a,
            row.rule,
            row.kind,
        )
        series[key][row.mode].append(_Level(row, run_of[solve_of(row)]))
    for by_mode in series.values():
        rows = [_settles(levels[-3:]) for levels in by_mode.values()]
        faulty = (
            row for verdict in ("fail", "inconclusive") for row in rows if row.verdict == verdict
        )
        yield next(faulty, None) or max(rows, key=lambda row: row.value or 0)


def _settles(levels: Sequence[_Level]) -> Check:
    """One mode's last levels. The row's value is the last relative change."""
    (finest, run), values = levels[-1], [level.mode.eigenvalue for level in levels]
    row = check_on(run, "modes", quantity=f"{finest.kind}_settling", verdict="inconclusive")
    too_few = f"to see {finest.kind} mode {finest.mode} settle takes three levels, and there are {len(levels)}"
    if len(levels) == 1:
        return row._replace(reason=too_few)

    size, change = max(map(abs, values[-2:])), abs(values[-1] - values[-2])
    before = abs(values[1] - values[0]) if len(levels) == 3 else 0.0
    limit = min(max(SHRINKING * before, STILL * size), MOVING * size)
    noise = SAFETY * sum(level.mode.round_off for level in levels)
    row = row._replace(value=float(relative(change, size)), limit=float(relative(limit, size)))
    history = f"{SYMBOLS[finest.kind]} goes {' → '.join(f'{value:.6g}' for value in values)}"
    name = f"{finest.kind} mode {finest.mode}"
    if change > limit + noise and (
        suspects := [level.run for level in levels[-2:] if level.is_suspect]
    ):
        cause = f"λ₁ = {suspects[-1].lambda_1:.3g} on level {suspects[-1].level} shows that the penalty is too small"
        return row._replace(
            verdict="fail", reason=f"{name} is spurious: {history} and does not settle. {cause}"
        )
    if len(levels) < 3:
        return row._replace(limit=None, reason=too_few)
    if noise > max(limit, STILL * size):
        return row._replace(reason=f"round-off hides whether {name} settles: {history}")
    if change > limit or levels[-1].is_suspect:
        advice = "raise the penalty" if levels[-1].is_suspect else "add a level"
        return row._replace(
            reason=f"{name} has not settled: {history}, with λ₁ = {run.lambda_1:.3g}; {advice}"
        )
    return row._replace(verdict="pass", reason=f"{name} changes most: {history}")
