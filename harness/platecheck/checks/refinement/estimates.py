"""The limits as h → 0 of the compliance, the probes' readings and the eigenvalues."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from platecheck.analysis.error_bars import Approach, Bar, error_bar
from platecheck.checks.allowances import BASE, SAFETY
from platecheck.checks.refinement.convergence import Convergence, Orders
from platecheck.output.findings import Findings
from platecheck.output.rows import MOMENTS, READINGS, Estimate, Mode, Probe, Run, solve_of, where_of
from platecheck.output.series import failed_series, grouped
from platecheck.planning.setups import Setup

LEAST_LEVELS = 3


def estimates(setups: Sequence[Setup], findings: Findings) -> Iterator[Estimate]:
    """For each series of these setups that has three levels or more."""
    setup_of = {where_of(setup, "", a): setup for setup in setups for a in setup.a}
    probes, modes, failed = (
        grouped(findings.probes),
        grouped(findings.modes),
        failed_series(findings),
    )
    convergence = cache(Convergence)
    for series, runs in grouped(findings.runs).items():
        if len(runs) < LEAST_LEVELS or solve_of(runs[0]._replace(backend="")) not in setup_of:
            continue
        theory = convergence(tuple(setup_of[solve_of(run._replace(backend=""))] for run in runs))
        found = _of_modes(modes[series], theory)
        if theory.problem.is_loaded:
            found = [_of_compliance(runs, theory), *_of_probes(probes[series], theory), *found]
        for what, bar, finest in found:
            reason = "a check failed on these solves" if series in failed else theory.obstacle
            columns = (Bar(reason=reason) if reason else bar)._asdict()
            yield Estimate(
                **dict(zip(Estimate._fields, series, strict=False)),
                **what,
                **columns,
                finest=finest,
            )


_Found = tuple[dict[str, Any], Bar, float]


def _of_compliance(runs: Sequence[Run], theory: Convergence) -> _Found:
    values = np.array([run.compliance for run in runs])
    # Where the load's parts cancel, the compliance is small and its round-off is not.
    sizes = np.fmax(np.abs(values), [theory.total_force * run.deflection for run in runs])
    round_off = (BASE + np.array([run.round_off for run in runs])) * sizes
    round_off += theory.force_round_off * np.array([run.deflection for run in runs])
    bar = _bar(
        runs, values, round_off, theory.compliance_scatter, theory.in_energy, theory.load_obstacle
    )
    return {"quantity": "compliance"}, bar, values[-1]


def _of_probes(rows: Sequence[Probe], theory: Convergence) -> Iterator[_Found]:
    for index in range(count := len(theory.problem.probes)):
        by_level, spot = rows[index::count], theory.spot(index)
        columns = dict(zip(Probe._fields, map(np.array, zip(*by_level, strict=True)), strict=True))
        for name in READINGS:
            if name in MOMENTS:
                round_off = columns["round_off_m"] + BASE * np.abs(
                    [columns[moment] for moment in MOMENTS]
                ).max(axis=0)
                scatter = columns["scatter_m"] * spot.moments_scatter
                orders, obstacle = spot.in_moments, spot.obstacle or theory.load_obstacle
            else:
                round_off = columns["round_off"] + BASE * np.abs(columns[name])
                scatter = columns["scatter"] * spot.deflection_scatters + spot.load_scatter
                orders, obstacle = theory.in_energy, theory.load_obstacle
            bar = _bar(by_level, columns[name], round_off, scatter, orders, obstacle)
            yield {"quantity": name, "x": by_level[0].x, "y": by_level[0].y}, bar, columns[name][-1]


def _of_modes(rows: Sequence[Mode], theory: Convergence) -> list[_Found]:
    by_mode: dict[tuple[str, int], list[Mode]] = defaultdict(list)
    for row in rows:
        by_mode[row.kind, row.mode].append(row)
    found = []
    for (kind, mode), by_level in by_mode.items():
        values = np.array([row.eigenvalue for row in by_level])
        round_off = BASE * np.abs(values) + np.nan_to_num(
            [row.round_off for row in by_level], posinf=math.inf
        )
        obstacle = "fewer than three levels have this mode" if len(values) < LEAST_LEVELS else ""
        obstacle = (
            "the eigenvalue is not positive" if values[-LEAST_LEVELS:].min() <= 0 else obstacle
        )
        bar = _bar(by_level, values, round_off, 0 * values, theory.in_energy, obstacle)
        found.append(({"quantity": kind, "mode": mode}, bar, values[-1]))
    return sorted(found, key=lambda entry: (entry[0]["quantity"] != "vibration", entry[0]["mode"]))


def _bar(
    rows: Sequence[Run | Probe | Mode],
    values: Any,
    round_off: Any,
    scatter: Any,
    orders: Orders,
    obstacle: str,
) -> Bar:
    h = 0.5 ** np.array([row.level for row in rows])
    return (
        Bar(reason=obstacle)
        if obstacle
        else error_bar(Approach(h, values, SAFETY * round_off, scatter, *orders))
    )
