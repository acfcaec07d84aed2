"""One case from start to end: run the solver on each level, measure its errors, and judge them."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats
from platecheck.black_box.causes import Cause
from platecheck.black_box.claimed_rate import judge_claim
from platecheck.black_box.convergence import judge_convergence
from platecheck.black_box.figures import pictures
from platecheck.black_box.levels import Level, measure
from platecheck.black_box.options import BlackBox
from platecheck.black_box.reference_limit import plan_reference, solve_reference
from platecheck.black_box.rows import (
    SOLVER,
    convergence_check,
    error_check,
    rate_check,
    solver_run,
)
from platecheck.black_box.running import SolverError, SolverOutput, run_solver
from platecheck.black_box.series import Series
from platecheck.black_box.targets import Target, exact_target
from platecheck.budget import Budget
from platecheck.checks.refinement.regularity import corner_exponent
from platecheck.errors import InputError
from platecheck.export.command import setups_by_level, write_case, write_level
from platecheck.export.groups import cell_groups
from platecheck.export.languages import LANGUAGES
from platecheck.export.meshes import wall_edges
from platecheck.model.case import Case
from platecheck.model.plate import Modes
from platecheck.output.rows import Check
from platecheck.output.writing import write_log
from platecheck.planning.setups import Setup
from platecheck.session.session import Session


@dataclass(frozen=True, eq=False)
class Trial:
    """A case, and the meshes on which it is solved."""

    case: Case
    """The solver is told this whole case, with its modes and probes."""
    setups: Sequence[Setup]
    """These are the solver's levels, coarsest first."""
    reference_setups: Sequence[Setup]
    """The reference solves these. There are none if the case has an exact solution."""


class _Solution(NamedTuple):
    """What the solver gave on one level, as (point, 3) rows of x, y and u."""

    setup: Setup
    rows: Floats
    seconds: float


def plan_trial(case: Case, budget: Budget) -> Trial:
    """Make a case's meshes, or raise an `InputError` if it has no deflection to judge."""
    problem = case.problem
    if problem.modes and not problem.is_loaded:
        raise InputError(
            f"{case.source}: --solver judges the deflection and not the modes, "
            "and this case has no load"
        )
    static = replace(case, problem=replace(problem, modes=Modes(), probes=()))
    setups = setups_by_level(static, budget)
    return Trial(case, setups, [] if problem.has_exact else plan_reference(static, budget))


def run_trial(session: Session, trial: Trial, black_box: BlackBox) -> Series | None:
    """Solve and judge one case, and add the rows and pictures to the session's record.

    The result is None if no level could be measured.
    """
    findings = session.record.findings
    target: Target | None = None
    levels: list[Level] = []
    for setup, rows, seconds in _solutions(session, trial, black_box):
        # The reference comes after the first solution, so that nobody waits for it only to learn
        # that their solver does not start.
        target = target or _target(session, trial)
        if target is None:
            return None
        try:
            levels.append(measure(setup, rows, target))
        except InputError as error:
            reason = f"{SOLVER}: {error}"
            findings.checks.append(error_check(setup, Cause.POINTS_OUTSIDE_PLATE, reason))
        else:
            findings.runs.append(solver_run(levels[-1], seconds))
    if not (levels and target):
        return None
    coarsest = trial.setups[0]
    corner = corner_exponent(coarsest.mesh, coarsest.problem.material)
    series = Series(levels, target, corner)
    findings.checks += _verdicts(series, black_box.order)
    findings.offer(*pictures(series.finest))
    return series


def _target(session: Session, trial: Trial) -> Target | None:
    if trial.reference_setups:
        return solve_reference(session, trial.reference_setups)
    coarsest = trial.setups[0]
    return exact_target(coarsest.mesh, coarsest.problem.program)


def _verdicts(series: Series, order: float | None) -> Iterator[Check]:
    """Yield the row on convergence and, if an order is claimed, the row on the rate."""
    convergence = judge_convergence(series, order)
    yield convergence_check(series.finest.setup, convergence.finding)
    if order is not None:
        claim = judge_claim(convergence.finding, convergence.judged, order)
        yield rate_check(series.finest.setup, claim)


def _solutions(session: Session, trial: Trial, black_box: BlackBox) -> Iterator[_Solution]:
    """Run the solver on each level. A level on which it fails gets a row, and the others go on."""
    earlier: list[_Solution] = []
    with tempfile.TemporaryDirectory(prefix="platecheck-", ignore_cleanup_errors=True) as scratch:
        data = Path(scratch, "data")
        if "data" in black_box.solver.wants:
            path_for = partial(_path_with_parents, data)
            write_case(path_for, trial.case, trial.setups, LANGUAGES, black_box.mesh_format)
        for setup in trial.setups:
            folder = Path(scratch, f"level-{setup.level}")
            folder.mkdir()
            given = {
                "mesh": write_level(folder / "mesh", setup, black_box.mesh_format),
                "data": data,
                "level": setup.level,
                "vertices": setup.mesh.vertices + setup.origin,
                "cells": setup.mesh.cells.copy(),
                "groups": cell_groups(setup.mesh),
                "walls": wall_edges(setup.mesh),
            }
            start = time.perf_counter()
            try:
                output = run_solver(black_box.solver, folder, given, black_box.timeout)
                _refuse_repeated(output, earlier)
            except SolverError as error:
                reason = session.explain(SOLVER, error)
                session.record.findings.checks.append(error_check(setup, error.cause, reason))
            else:
                if session.folder and output.log:
                    write_log(session.folder, SOLVER, output.log)
                earlier.append(_Solution(setup, output.rows, time.perf_counter() - start))
                yield earlier[-1]
            session.progress.advance(f"{setup.case}, level {setup.level}, {SOLVER}")


def _path_with_parents(folder: Path, name: str) -> Path:
    """Return the path of a file below `folder`, after making the folders above it."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _refuse_repeated(output: SolverOutput, earlier: Sequence[_Solution]) -> None:
    for solution in earlier:
        if np.array_equal(output.rows, solution.rows):
            message = (
                f"left a stale solution: it is that of level {solution.setup.level} again. "
                "Does it use the mesh?"
            )
            raise SolverError(Cause.STALE_SOLUTION, message, output.log)
