"""A run against a stored one: every solve that is gone, every value that moved, and every version that changed."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.checks.allowances import BASE, CONDITION, ESTIMATOR, SAFETY, eigenvalue_round_off
from platecheck.checks.stored_values import Values, moved_values, read_values, values_of
from platecheck.errors import InputError, located
from platecheck.model.case import Overrides
from platecheck.output.folder import read_manifest
from platecheck.output.rows import SHAPES, Check, Mode, Probe, Run, check_on, solve_of
from platecheck.output.tables import read_runs
from platecheck.planning.setups import Setup

Choice = Mapping[str, Collection[object]]
"""The values that the command line has chosen, by column of runs.csv."""


def choice_of(
    overrides: Overrides, backends: Sequence[str] | None, cases: Sequence[str] | None
) -> Choice:
    """`backends` and `cases` are None unless the user has named them."""
    a = (
        (*overrides.a, None) if overrides.a else None
    )  # --a leaves the rules without an a in the run
    chosen: dict[str, Collection[object] | None] = {
        "case": cases,
        "backend": backends,
        "cells": overrides.cells,
        "degree": overrides.degree,
        "a": a,
    }
    chosen |= {"rule": overrides.rule, "level": overrides.levels}
    return {column: values for column, values in chosen.items() if values is not None}


@dataclass(frozen=True)
class Baseline:
    manifest: Mapping[str, Any]
    runs: Mapping[tuple[Any, ...], Run]
    choice: Choice
    """A stored solve that this rules out is not missed."""
    values: Values

    @classmethod
    def read(cls, folder: Path, choice: Choice) -> "Baseline":
        with located("--baseline"):
            manifest, runs = (
                read_manifest(folder),
                {solve_of(run): run for run in read_runs(folder)},
            )
            return cls(manifest, runs, choice, read_values(folder, manifest))

    def require_overlap(self, setups: Sequence[Setup], backends: Sequence[str]) -> None:
        planned = (
            (s.case, backend, s.mesh.cell_type, s.space.degree, a, s.rule.name, s.level)
            for s in setups
            for a in s.a
            for backend in backends
        )
        if not any(key in self.runs for key in planned) and not any(
            map(self._is_chosen, self.runs.values())
        ):
            raise InputError(
                "--baseline: it has none of this run's solves, so nothing can be compared"
            )

    def compare(
        self, runs: Sequence[Run], probes: Sequence[Probe] = (), modes: Sequence[Mode] = ()
    ) -> Iterator[Check]:
        values = values_of(probes, modes)
        for run in runs:
            if (old := self.runs.get(solve_of(run))) is None:
                yield check_on(
                    run, "baseline", verdict="inconclusive", reason="the baseline lacks it"
                )
            else:
                moved = [*_moved(old, run), *moved_values(run, self.values, values)]
                yield from moved or [check_on(run, "baseline", verdict="pass")]
        for old in filter(self._is_chosen, self._not_repeated(runs)):
            reason = "the baseline has this solve, and this run does not"
            yield check_on(old, "baseline", quantity="solve", verdict="fail", reason=reason)

    def notes(
        self,
        runs: Sequence[Run],
        versions: Mapping[str, Mapping[str, str]],
        hashes: Mapping[str, str],
    ) -> Iterator[str]:
        for backend, now in versions.items():
            before = self.manifest["versions"].get(backend, now)
            for name in sorted({*before, *now}):
                if before.get(name) != now.get(name):
                    change = f"{before.get(name, 'none')} to {now.get(name, 'none')}"
                    yield f"Since the baseline, {backend}'s {name} changed from {change}"
        for file, digest in hashes.items():
            if self.manifest["inputs"].get(file, digest) != digest:
                yield f"Since the baseline, {file} changed"
        if left_out := len(self._not_repeated(runs)):
            yield f"{left_out} of the baseline's solves were not repeated"
        if all(math.isnan(run.shape_1) for run in self.runs.values()):
            yield "The baseline does not hold its solutions' signs and shapes. Store a new one to compare them too"

    def _is_chosen(self, run: Run) -> bool:
        return all(getattr(run, column) in values for column, values in self.choice.items())

    def _not_repeated(self, runs: Sequence[Run]) -> list[Run]:
        repeated = set(map(solve_of, runs))
        return [run for key, run in self.runs.items() if key not in repeated]


def _moved(old: Run, new: Run) -> Iterator[Check]:
    for name, limit in _limits(old, new).items():
        before, now = getattr(old, name), getattr(new, name)
        if not math.isfinite(limit):
            limit = BASE * abs(old.deflection if name in SHAPES else before)
        is_lost = math.isnan(now) and not math.isnan(before) and name != "eta"
        if is_lost or abs(now - before) > limit:
            what = f"the solution has changed its sign or shape: {name}" if name in SHAPES else name
            reason = f"{what} moved from {before:.12g} to {now:.12g}"
            yield check_on(
                new,
                "baseline",
                quantity=name,
                value=abs(now - before),
                limit=limit,
                verdict="fail",
                reason=reason,
            )


def _limits(old: Run, new: Run) -> dict[str, float]:
    noise = SAFETY * (old.round_off + new.round_off)
    width = sum(run.lambda_upper - run.lambda_lower for run in (old, new))
    quotients, upper_ends = np.transpose([(run.lambda_1, run.lambda_upper) for run in (old, new)])
    limits = {
        "ndof": 0,
        "h": BASE * old.h,
        "lambda_1": width + eigenvalue_round_off(quotients, upper_ends),
        "cond_1": (CONDITION + noise) * old.cond_1,
        "compliance": (SAFETY * BASE + noise) * abs(old.compliance),
        "eta": ESTIMATOR * old.eta + SAFETY**3 * (old.round_off_h + new.round_off_h),
        **dict.fromkeys(("deflection", *SHAPES), (SAFETY * BASE + noise) * old.deflection),
    }
    for name, floor in (("l2", "l2"), ("h1", "h1"), ("h2", "h"), ("h", "h")):
        noise_floor = sum(getattr(run, f"round_off_{floor}") for run in (old, new))
        limits[f"error_{name}"] = SAFETY * (BASE * getattr(old, f"error_{name}") + noise_floor)
    return limits
