"""The paper's experiments, each with uniform and with adaptive refinement."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from platecheck.checks.refinement.rates import uniform_rates
from platecheck.commands.adapt import iterate, loops_of
from platecheck.fem.space import Space
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.mesh.refine import refine
from platecheck.model.case import Case, Overrides
from platecheck.output.charts import Chart
from platecheck.output.findings import Record
from platecheck.output.rows import Run
from platecheck.output.tables import frame
from platecheck.planning.setups import plan
from platecheck.session.session import Session, Work
from platecheck.session.solving import solve_and_judge

_FILE = "history.csv"
_DEGREES = (2, 3, 4, 5)
_THETA = 0.5
"""The bulk parameter of Dörfler's marking."""
_KEYS = ["benchmark", "refinement", "backend", "degree", "a", "level", "ndof"]


class _Experiment(NamedTuple):
    """What one experiment solves, checks and shows."""

    benchmarks: tuple[str, ...]
    a: tuple[float, ...]
    checks: tuple[str, ...]
    ndof_of_reference: int
    """The largest mesh by default, if the reference runs alone."""
    ndof_of_libraries: int
    """The largest mesh by default, for any other choice of backends."""
    columns: list[str]
    """The columns of runs.csv that its history shows."""
    charts: Callable[[pd.DataFrame], Iterator[Chart]]


def bcs_adaptive(settings: Settings) -> Work:
    """Return the work of the experiment on the rates of the estimator and of the error."""
    experiment = _Experiment(
        benchmarks=("lshape", "cusp", "dumbbell", "four-slit"),
        a=(2.0,),
        checks=("rates", "estimator"),
        ndof_of_reference=20_000,
        ndof_of_libraries=5_000,
        columns=["eta", "error_h"],
        charts=_convergence_charts,
    )
    return _prepare(experiment, settings)


def bcs_stability(settings: Settings) -> Work:
    """Return the work of the experiment on how λ₁ and cond₁ depend on a."""
    experiment = _Experiment(
        benchmarks=("lshape",),
        a=(1.0, 1.1, 1.5, 2.0, 10.0, 100.0),
        checks=("stability",),
        ndof_of_reference=5_000,
        ndof_of_libraries=1_500,
        columns=["lambda_1", "kappa", "cond_1"],
        charts=_stability_charts,
    )
    return _prepare(experiment, settings)


def _convergence_charts(history: pd.DataFrame) -> Iterator[Chart]:
    for (name, a), rows in history.groupby(["benchmark", "a"], sort=False):
        title, where = f"{name}, a = {a:g}", {"benchmark": name, "a": a}
        for column, label in (("eta", "η"), ("error_h", "‖u − u_h‖_h")):
            if rows[column].notna().any():
                yield Chart(title, _FILE, "ndof", column, label, variant="refinement", where=where)


def _stability_charts(history: pd.DataFrame) -> Iterator[Chart]:
    for a in sorted(set(history.a)):
        title = f"a = {a:g}" if a > 1 else f"a = {a:g}: measured, not guaranteed"
        chart = Chart(title, _FILE, "ndof", "lambda_1", "λ₁", variant="refinement", where={"a": a})
        yield replace(chart, log_y=False, bound="kappa")
    for k in sorted(set(history.degree)):
        yield Chart(f"k = {k}", _FILE, "ndof", "cond_1", "cond₁", "a", "refinement", {"degree": k})


def _prepare(experiment: _Experiment, settings: Settings) -> Work:
    given = settings.overrides
    overrides = Overrides(
        degree=given.degree or _DEGREES,
        a=given.a or experiment.a,
        cells=("triangle",),
        poisson=given.poisson,
    )
    cases = load_cases(experiment.benchmarks, overrides)
    checks = (*experiment.checks, "solution")

    def work(session: Session) -> None:
        record, budget = session.record, settings.budget
        if settings.own.get("max_ndof"):
            max_ndof = budget.ndof
        elif [found.name for found in session.backends.found] == ["reference"]:
            max_ndof = experiment.ndof_of_reference
        else:
            max_ndof = experiment.ndof_of_libraries
        adaptive = [replace(case, name=f"{case.name} (adaptive)") for case in cases]
        loops = [loop for case in adaptive for loop in loops_of(case, _THETA, max_ndof, budget)]
        uniform = [by_degree for case in cases for by_degree in _uniform(case, max_ndof)]
        # The levels were chosen by their true dofs, which the budget only estimates.
        setups = plan(uniform, replace(budget, ndof=2**31))

        session.introduce([*uniform, *adaptive])
        record.notes.append(f"Meshes have up to {max_ndof:,} dofs")
        if any(a <= 1 for case in cases for a in case.a):
            record.notes.append("For a ≤ 1, λ₁ is measured but not guaranteed")
        solve_and_judge(session, setups, checks, spectrum=False, estimator=True)
        if "rates" in checks:
            record.findings.checks += uniform_rates(setups, record.findings.runs)
        iterate(session, loops, checks)
        if record.findings.runs:
            _add_history(record, experiment)

    return work


def _uniform(case: Case, max_ndof: int) -> Iterator[Case]:
    """Yield the case once for each degree, with as many uniform levels as have `max_ndof` dofs."""
    assert isinstance(case.degrees, tuple)
    meshes = [case.mesh]
    while Space.uniform(meshes[-1], min(case.degrees)).free_count <= max_ndof / 4:
        meshes.append(refine(meshes[-1]))
    for degree in case.degrees:
        counts = [Space.uniform(mesh, degree).free_count for mesh in meshes]
        levels = tuple(level for level, count in enumerate(counts) if count <= max_ndof)
        if levels:
            yield replace(case, name=f"{case.name} (uniform)", degrees=(degree,), levels=levels)


def _add_history(record: Record, experiment: _Experiment) -> None:
    runs = frame(record.findings.runs, Run._fields)
    history = runs.assign(benchmark=runs.case.str.split().str[0]).sort_values(_KEYS)
    record.tables[_FILE] = "History", history[_KEYS + experiment.columns]
    # The backends have been compared, so the one with the most rows is enough for the plots.
    shown = history.backend.mode().iloc[-1]
    for chart in experiment.charts(history):
        record.charts.append(replace(chart, where={**chart.where, "backend": shown}))
