"""The check `modes` over the levels: a plate's eigenvalues settle, and a spurious mode's do not.

The eigenvalues are compared in rising order, which stays continuous where modes cross. One that
does not settle fails only if the consistency terms have cancelled its energy. Otherwise the mesh
may merely be too coarse.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from platecheck.analysis.sequences import SettlingRule
from platecheck.checks.allowances import CANCELLED, SAFETY, relative
from platecheck.checks.causes import Cause as JobCause
from platecheck.checks.modes import SYMBOLS
from platecheck.checks.refinement.causes import Cause
from platecheck.checks.refinement.level import Finding, undecided
from platecheck.output.rows import Check, Mode, Run, check_on, solve_of
from platecheck.planning.setups import Setup

_EIGENVALUE = SettlingRule(
    # At a corner with r^(1+α) the change shrinks by 4^−α, and α may be as low as ¼.
    of_previous=0.8,
    # So small a change need not shrink: errors of both signs may have cancelled in the one before.
    of_size=1e-3,
    at_most=0.25,
)
_LEVELS = 3
"""It takes three levels to compare two changes."""


class _Level(NamedTuple):
    """One mode on one level, with the solve that it belongs to."""

    mode: Mode
    run: Run

    @property
    def is_suspect(self) -> bool:
        """Whether the mode's energy is all but cancelled, and λ₁ ≥ κ does not vouch for it."""
        is_guaranteed = 0 < (self.run.kappa or 0) <= self.run.lambda_lower
        return self.mode.energy_ratio < CANCELLED and not is_guaranteed


def settling(
    setups: Sequence[Setup], runs: Sequence[Run], modes: Sequence[Mode]
) -> Iterator[Check]:
    """Yield one row for each series and kind of mode. A degree formula makes one series."""
    run_of = {solve_of(run): run for run in runs}
    with_degree_formula = {setup.case for setup in setups if setup.has_degree_formula}
    series: dict[tuple[object, ...], dict[int, list[_Level]]] = defaultdict(dict)
    for row in sorted(modes, key=lambda row: (row.level, row.mode)):
        degree = None if row.case in with_degree_formula else row.degree
        key = (row.case, row.backend, row.cells, degree, row.a, row.rule, row.kind)
        series[key].setdefault(row.mode, []).append(_Level(row, run_of[solve_of(row)]))
    for by_mode in series.values():
        yield _worst([_judge_mode(levels[-_LEVELS:]) for levels in by_mode.values()])


def _worst(rows: Sequence[Check]) -> Check:
    """Return the first failure, or else the first inconclusive row, or else the largest change."""
    for verdict in ("fail", "inconclusive"):
        for row in rows:
            if row.verdict == verdict:
                return row
    return max(rows, key=lambda row: row.value or 0)


def _judge_mode(levels: Sequence[_Level]) -> Check:
    """Judge up to three levels of one mode. The row's value is the last relative change."""
    finest = levels[-1]
    row = check_on(finest.run, "modes", quantity=f"{finest.mode.kind}_settling")
    name = f"{finest.mode.kind} mode {finest.mode.mode}"
    too_few = undecided(
        Cause.TOO_FEW_LEVELS,
        f"to see {name} settle takes three levels, and there are {len(levels)}",
    )
    if len(levels) == 1:
        return row._replace(**too_few._asdict())

    values = [level.mode.eigenvalue for level in levels]
    size = max(abs(values[-2]), abs(values[-1]))
    change = abs(values[-1] - values[-2])
    previous = abs(values[1] - values[0]) if len(levels) == _LEVELS else 0.0
    limit = _EIGENVALUE.largest_change(size=size, previous=previous)
    round_off = SAFETY * sum(level.mode.round_off for level in levels)
    row = row._replace(value=float(relative(change, size)), limit=float(relative(limit, size)))

    history = f"{SYMBOLS[finest.mode.kind]} goes " + " → ".join(f"{value:.6g}" for value in values)
    unsettled = f"{name} has not settled: {history}, with λ₁ = {finest.run.lambda_1:.3g}"
    suspects = [level.run for level in levels[-2:] if level.is_suspect]
    if change > limit + round_off and suspects:
        reason = (
            f"{name} is spurious: {history} and does not settle. λ₁ = {suspects[-1].lambda_1:.3g} "
            f"on level {suspects[-1].level} shows that the penalty is too small"
        )
        finding = Finding("fail", JobCause.SPURIOUS_MODE, reason)
    elif len(levels) < _LEVELS:
        row = row._replace(limit=None)
        finding = too_few
    elif round_off > max(limit, _EIGENVALUE.of_size * size):
        reason = f"round-off hides whether {name} settles: {history}"
        finding = undecided(Cause.HIDDEN_BY_ROUND_OFF, reason)
    elif finest.is_suspect:
        finding = undecided(JobCause.SUSPECT_MODE, f"{unsettled}; raise the penalty")
    elif change > limit:
        finding = undecided(Cause.NOT_SETTLED, f"{unsettled}; add a level")
    else:
        finding = Finding("pass", JobCause.OK, f"{name} changes most: {history}")
    return row._replace(**finding._asdict())
