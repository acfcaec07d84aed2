"""`platecheck verify --solver`: run a user's solver on each level, and judge what it writes."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from platecheck.arrays import Floats
from platecheck.black_box.levels import Level, measure
from platecheck.black_box.options import BlackBox, read_black_box, session_settings
from platecheck.black_box.reference_limit import plan_reference, solve_reference
from platecheck.black_box.running import run_solver
from platecheck.black_box.series import Series
from platecheck.black_box.tables import (
    SOLVER,
    TABLE,
    answers,
    chart,
    pictures,
    solver_check,
    solver_run,
    table,
)
from platecheck.black_box.targets import exact_target
from platecheck.black_box.verdicts import judge
from platecheck.budget import Budget
from platecheck.checks.baseline import Baseline, choice_of
from platecheck.checks.refinement.regularity import corner_exponent
from platecheck.errors import InputError
from platecheck.execution.workers import WorkerError
from platecheck.export.command import setups_by_level, write_case, write_level
from platecheck.export.languages import LANGUAGES
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.model.case import Case
from platecheck.model.plate import Modes
from platecheck.output.writing import write_log
from platecheck.planning.setups import Setup
from platecheck.session.running import WorkWithSettings
from platecheck.session.session import Session, Work


@dataclass(frozen=True, eq=False)
class _Trial:
    case: Case
    setups: Sequence[Setup]
    reference: Sequence[Setup]
    """Empty if there is an exact solution."""


def prepare(settings: Settings) -> Work:
    black_box = read_black_box(settings)
    if not settings.sources:
        raise InputError("--solver needs a case, such as boundary-data")
    cases, notes = _one_cell_type(load_cases(settings.sources, settings.overrides), settings)
    trials = [_trial_of(case, settings.budget) for case in cases]
    notes += dict.fromkeys(filter(None, map(_not_examined, cases)))
    baseline = _baseline(settings, cases)

    def work(session: Session) -> None:
        record, findings = session.record, session.record.findings
        record.backends.append(SOLVER)
        record.notes += notes
        session.introduce(cases)
        session.progress.expect(sum(len(trial.setups) for trial in trials))
        measured = [series for trial in trials if (series := _try(session, trial, black_box))]
        if baseline:
            findings.checks += [
                check._replace(degree=None) for check in baseline.compare(findings.runs)
            ]
            record.notes += baseline.notes(findings.runs, record.versions, record.inputs)
        if measured:
            record.tables[TABLE] = "The solver's errors", table(measured)
            record.charts += map(chart, measured)
        record.answers += answers(measured, findings.checks)

    return WorkWithSettings(work, session_settings(settings))


def _trial_of(case: Case, budget: Budget) -> _Trial:
    """The solver is told the whole case, and only its deflection is judged."""
    if case.problem.modes and not case.problem.is_loaded:
        raise InputError(
            f"{case.source}: --solver judges the deflection and not the modes, and this case has no load"
        )
    static = replace(case, problem=replace(case.problem, modes=Modes(), probes=()))
    return _Trial(
        case,
        setups_by_level(static, budget),
        [] if case.problem.has_exact else plan_reference(static, budget),
    )


def _not_examined(case: Case) -> str:
    asked = " and ".join(name for name in ("modes", "probes") if getattr(case.problem, name))
    return (
        asked
        and f"Not examined: the {asked} of {case.name}. --solver judges the deflection over the whole plate"
    )


def _baseline(settings: Settings, cases: Sequence[Case]) -> Baseline | None:
    if settings.baseline is None:
        return None
    baseline = Baseline.read(
        settings.baseline, choice_of(settings.overrides, [SOLVER], [case.name for case in cases])
    )
    if {run.case for run in baseline.runs.values() if run.backend == SOLVER}.isdisjoint(
        case.name for case in cases
    ):
        raise InputError(
            "--baseline: it has no solver's run of this case, so nothing can be compared"
        )
    return baseline


def _one_cell_type(cases: Sequence[Case], settings: Settings) -> tuple[Sequence[Case], list[str]]:
    """Few solvers take both, so of a case that has both they get the first, unless both are asked for."""
    first = {case.name: case for case in reversed(cases)}
    if settings.overrides.cells:
        return cases, []
    left_out = [case for case in cases if case is not first[case.name]]
    notes = [
        f"{case.name} also has {case.mesh.cell_type}s, which --cells can choose"
        for case in left_out
    ]
    return [case for case in cases if case not in left_out], notes


def _try(session: Session, trial: _Trial, black_box: BlackBox) -> Series | None:
    """Solve and judge one case, and add the findings to the session's."""
    findings, coarsest, levels = session.record.findings, trial.setups[0], list[Level]()
    target = None if trial.reference else exact_target(coarsest.mesh, coarsest.problem.program)
    for setup, rows, seconds in _solve(session, trial, black_box):
        # Only now, so that nobody waits for the reference to learn that their solver does not start.
        if (target := target or solve_reference(session, trial.reference)) is None:
            return None
        try:
            levels.append(measure(setup, rows, target))
        except InputError as error:
            findings.checks.append(
                solver_check(setup, "run", verdict="error", reason=f"{SOLVER}: {error}")
            )
        else:
            findings.runs.append(solver_run(levels[-1], seconds))
    if not (levels and target):
        return None
    series = Series(
        levels, target, corner_exponent(coarsest.mesh, coarsest.problem.material.poisson)
    )
    findings.checks += judge(series, black_box.order)
    findings.offer(*pictures(levels[-1]))
    return series


def _solve(
    session: Session, trial: _Trial, black_box: BlackBox
) -> Iterator[tuple[Setup, Floats, float]]:
    """The rows of x, y and u of each level that has some, with the seconds that it took."""
    earlier: dict[int, Floats] = {}
    with tempfile.TemporaryDirectory(prefix="platecheck-", ignore_cleanup_errors=True) as scratch:
        data = Path(scratch, "data")
        if "data" in black_box.solver.wants:
            write_case(
                partial(_made_room, data),
                trial.case,
                trial.setups,
                LANGUAGES,
                black_box.mesh_format,
            )
        for setup in trial.setups:
            (folder := Path(scratch, f"level-{setup.level}")).mkdir()
            given = {
                "mesh": write_level(folder / "mesh", setup, black_box.mesh_format),
                "data": data,
            }
            arrays = {
                "vertices": setup.mesh.vertices + setup.origin,
                "cells": setup.mesh.cells.copy(),
            }
            start = time.perf_counter()
            try:
                rows, log = run_solver(
                    black_box.solver,
                    folder,
                    {**given, **arrays, "level": setup.level},
                    black_box.timeout,
                )
                _refuse_repeated(rows, earlier, log)
            except WorkerError as error:
                reason = session.explain(SOLVER, error)
                session.record.findings.checks.append(
                    solver_check(setup, "run", verdict="error", reason=reason)
                )
            else:
                if session.folder and log:
                    write_log(session.folder, SOLVER, log)
                earlier[setup.level] = rows
                yield setup, rows, time.perf_counter() - start
            session.progress.advance(f"{setup.case}, level {setup.level}, {SOLVER}")


def _made_room(folder: Path, name: str) -> Path:
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    return folder / name


def _refuse_repeated(rows: Floats, earlier: dict[int, Floats], log: str) -> None:
    for level, same in earlier.items():
        if np.array_equal(rows, same):
            error = WorkerError(
                f"left a stale solution: it is that of level {level} again. Does it use the mesh?"
            )
            error.log = log
            raise error
