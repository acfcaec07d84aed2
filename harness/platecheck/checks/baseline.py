"""The check `baseline`, which compares a run with a stored one.

It reports every solve that is gone and every value that has moved, and notes what has changed in
the libraries' versions and in the input files.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.checks.allowances import BASE, CONDITION, ESTIMATOR, SAFETY, eigenvalue_round_off
from platecheck.checks.causes import Cause
from platecheck.checks.stored_values import Values, moved_values, read_values, values_of
from platecheck.errors import InputError, located
from platecheck.model.case import Overrides
from platecheck.output.folder import read_manifest
from platecheck.output.rows import SHAPES, Check, Mode, Probe, Run, check_on, solve_of, where_of
from platecheck.output.tables import read_runs
from platecheck.planning.setups import Setup

Choice = Mapping[str, Collection[object]]
"""The values that the command line has chosen, by column of runs.csv."""

_ROUND_OFF_COLUMNS = {
    "error_l2": "round_off_l2",
    "error_h1": "round_off_h1",
    "error_h2": "round_off_h",
    "error_h": "round_off_h",
}


def choice_of(
    overrides: Overrides, backends: Sequence[str] | None, cases: Sequence[str] | None
) -> Choice:
    """Collect what the user has chosen. `backends` and `cases` are None unless they were named."""
    chosen: dict[str, Collection[object] | None] = {
        "case": cases,
        "backend": backends,
        "cells": overrides.cells,
        "degree": overrides.degree,
        # --a leaves the rules without an a in the run.
        "a": (*overrides.a, None) if overrides.a else None,
        "rule": overrides.rule,
        "level": overrides.levels,
    }
    return {column: values for column, values in chosen.items() if values is not None}


@dataclass(frozen=True)
class Baseline:
    """A stored run."""

    manifest: Mapping[str, Any]
    runs: Mapping[tuple[Any, ...], Run]
    """Its rows of runs.csv, by solve."""
    choice: Choice
    """What the present run is limited to. A stored solve that this rules out is not missed."""
    values: Values

    @classmethod
    def read(cls, folder: Path, choice: Choice) -> "Baseline":
        """Read an output folder."""
        with located("--baseline"):
            manifest = read_manifest(folder)
            runs = {solve_of(run): run for run in read_runs(folder)}
            return cls(manifest, runs, choice, read_values(folder, manifest))

    def require_overlap(self, setups: Sequence[Setup], backends: Sequence[str]) -> None:
        """Refuse a run that could neither repeat a stored solve nor miss one."""
        planned = {
            where_of(setup, backend, a) for setup in setups for a in setup.a for backend in backends
        }
        if planned.isdisjoint(self.runs) and not any(map(self._is_chosen, self.runs.values())):
            raise InputError(
                "--baseline: it has none of this run's solves, so nothing can be compared"
            )

    def compare(
        self, runs: Sequence[Run], probes: Sequence[Probe] = (), modes: Sequence[Mode] = ()
    ) -> Iterator[Check]:
        """Yield the rows of each present solve, and a failure for each stored one that is gone."""
        values = values_of(probes, modes)
        for run in runs:
            row = check_on(run, "baseline", verdict="pass", code=Cause.OK)
            old = self.runs.get(solve_of(run))
            if old is None:
                yield row._replace(
                    verdict="inconclusive",
                    code=Cause.NOT_IN_BASELINE,
                    reason="the baseline lacks it",
                )
            else:
                yield from [*_moved(old, run), *moved_values(run, self.values, values)] or [row]
        for old in filter(self._is_chosen, self._not_repeated(runs)):
            yield check_on(
                old,
                "baseline",
                quantity="solve",
                verdict="fail",
                code=Cause.LOST_SINCE_BASELINE,
                reason="the baseline has this solve, and this run does not",
            )

    def notes(
        self,
        runs: Sequence[Run],
        versions: Mapping[str, Mapping[str, str]],
        hashes: Mapping[str, str],
    ) -> Iterator[str]:
        """Yield what has changed since the stored run, and what was not compared."""
        for backend, now in versions.items():
            before = self.manifest["versions"].get(backend, now)
            for name in sorted({*before, *now}):
                if before.get(name) != now.get(name):
                    change = f"{before.get(name, 'none')} to {now.get(name, 'none')}"
                    yield f"Since the baseline, {backend}'s {name} changed from {change}"
        for file, digest in hashes.items():
            if self.manifest["inputs"].get(file, digest) != digest:
                yield f"Since the baseline, {file} changed"
        left_out = self._not_repeated(runs)
        if left_out:
            yield f"{len(left_out)} of the baseline's solves were not repeated"
        if all(math.isnan(run.shape_1) for run in self.runs.values()):
            yield (
                "The baseline does not hold its solutions' signs and shapes. "
                "Store a new one to compare them too"
            )

    def _is_chosen(self, run: Run) -> bool:
        return all(getattr(run, column) in values for column, values in self.choice.items())

    def _not_repeated(self, runs: Sequence[Run]) -> list[Run]:
        repeated = set(map(solve_of, runs))
        return [run for key, run in self.runs.items() if key not in repeated]


def _moved(old: Run, new: Run) -> Iterator[Check]:
    """Yield a failure for each column of runs.csv that has moved by more than its round-off."""
    for name, limit in _limits(old, new).items():
        before, now = getattr(old, name), getattr(new, name)
        if not math.isfinite(limit):
            limit = BASE * abs(old.deflection if name in SHAPES else before)
        is_lost = math.isnan(now) and not math.isnan(before) and name != "eta"
        if is_lost or abs(now - before) > limit:
            what = f"the solution has changed its sign or shape: {name}" if name in SHAPES else name
            yield check_on(
                new,
                "baseline",
                quantity=name,
                value=abs(now - before),
                limit=limit,
                verdict="fail",
                code=Cause.LOST_SINCE_BASELINE if is_lost else Cause.VALUE_MOVED,
                reason=f"{what} moved from {before:.12g} to {now:.12g}",
            )


def _limits(old: Run, new: Run) -> dict[str, float]:
    """Return how far each column of runs.csv may differ between two sound runs."""
    round_off = SAFETY * (old.round_off + new.round_off)
    in_solution = SAFETY * BASE + round_off
    bracket_widths = sum(run.lambda_upper - run.lambda_lower for run in (old, new))
    quotients = np.array([old.lambda_1, new.lambda_1])
    upper_ends = np.array([old.lambda_upper, new.lambda_upper])
    limits = {
        "ndof": 0,
        "h": BASE * old.h,
        "lambda_1": bracket_widths + eigenvalue_round_off(quotients, upper_ends),
        "cond_1": (CONDITION + round_off) * old.cond_1,
        "compliance": in_solution * abs(old.compliance),
        "eta": ESTIMATOR * old.eta + SAFETY**3 * (old.round_off_h + new.round_off_h),
        **dict.fromkeys(("deflection", *SHAPES), in_solution * old.deflection),
    }
    for norm, column in _ROUND_OFF_COLUMNS.items():
        in_norm = getattr(old, column) + getattr(new, column)
        limits[norm] = SAFETY * (BASE * getattr(old, norm) + in_norm)
    return limits
