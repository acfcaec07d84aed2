"""The paper's experiments with uniform and adaptive refinement."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from platecheck.checks.refinement.rates import uniform_rates
from platecheck.commands.adapt import iterate, loops_of
from platecheck.fem.space import Space
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.mesh.refine import refine
from platecheck.model.case import Case, Overrides
from platecheck.output.charts import Chart
from platecheck.output.rows import Run
from platecheck.output.tables import frame
from platecheck.planning.setups import plan
from platecheck.session.session import Session, Work
from platecheck.session.solving import solve_and_judge

FILE = "history.csv"
_DEGREES = (2, 3, 4, 5)
_THETA = 0.5
_KEYS = ["benchmark", "refinement", "backend", "degree", "a", "level", "ndof"]


def bcs_adaptive(settings: Settings) -> Work:
    names = ("lshape", "cusp", "dumbbell", "four-slit")
    cases = _benchmarks(names, settings, a=(2.0,))

    def charts(history: pd.DataFrame) -> list[Chart]:
        return [
            Chart(
                f"{name}, a = {a:g}",
                FILE,
                "ndof",
                y,
                label,
                variant="refinement",
                where={"benchmark": name, "a": a},
            )
            for (name, a), rows in history.groupby(["benchmark", "a"], sort=False)
            for y, label in (("eta", "η"), ("error_h", "‖u − u_h‖_h"))
            if rows[y].notna().any()
        ]

    return _experiment(
        cases, settings, ("rates", "estimator"), (20_000, 5_000), ["eta", "error_h"], charts
    )


def bcs_stability(settings: Settings) -> Work:
    cases = _benchmarks(["lshape"], settings, a=(1.0, 1.1, 1.5, 2.0, 10.0, 100.0))

    def charts(history: pd.DataFrame) -> list[Chart]:
        chart = Chart(
            "", FILE, "ndof", "lambda_1", "λ₁", variant="refinement", log_y=False, bound="kappa"
        )
        by_a = [
            replace(
                chart,
                title=f"a = {a:g}" + (": measured, not guaranteed" if a <= 1 else ""),
                where={"a": a},
            )
            for a in sorted(set(history.a))
        ]
        chart = Chart("", FILE, "ndof", "cond_1", "cond₁", "a", "refinement")
        return by_a + [
            replace(chart, title=f"k = {k}", where={"degree": k})
            for k in sorted(set(history.degree))
        ]

    return _experiment(
        cases, settings, ("stability",), (5_000, 1_500), ["lambda_1", "kappa", "cond_1"], charts
    )


def _benchmarks(names: Sequence[str], settings: Settings, a: tuple[float, ...]) -> list[Case]:
    given = settings.overrides
    return load_cases(
        names,
        Overrides(
            given.degree or _DEGREES, given.a or a, cells=("triangle",), poisson=given.poisson
        ),
    )


def _experiment(
    cases: Sequence[Case],
    settings: Settings,
    checks: Sequence[str],
    default_ndofs: tuple[int, int],
    columns: list[str],
    charts: Callable[[pd.DataFrame], list[Chart]],
) -> Work:
    """`default_ndofs` is for the reference alone, and for any other choice of backends."""

    def work(session: Session) -> None:
        is_alone = [found.name for found in session.backends.found] == ["reference"]
        max_ndof = (
            settings.budget.ndof if settings.own.get("max_ndof") else default_ndofs[not is_alone]
        )
        adaptive = [replace(case, name=f"{case.name} (adaptive)") for case in cases]
        loops = [
            loop for case in adaptive for loop in loops_of(case, _THETA, max_ndof, settings.budget)
        ]
        uniform = [part for case in cases for part in _uniform(case, max_ndof)]
        setups = plan(uniform, replace(settings.budget, ndof=2**31))

        session.introduce([*uniform, *adaptive])
        session.record.notes.append(f"Meshes have up to {max_ndof:,} dofs")
        if any(a <= 1 for case in cases for a in case.a):
            session.record.notes.append("For a ≤ 1, λ₁ is measured but not guaranteed")
        solve_and_judge(session, setups, (*checks, "solution"), spectrum=False, estimator=True)
        if "rates" in checks:
            session.record.findings.checks += uniform_rates(setups, session.record.findings.runs)
        iterate(session, loops, (*checks, "solution"))

        if session.record.findings.runs:
            runs = frame(session.record.findings.runs, Run._fields)
            history = runs.assign(benchmark=runs.case.str.split().str[0]).sort_values(_KEYS)
            session.record.tables[FILE] = "History", history[_KEYS + columns]
            # The backends have been compared, so the one with the most rows is enough for the plots.
            shown = history.backend.mode().iloc[-1]
            session.record.charts += [
                replace(c, where={**c.where, "backend": shown}) for c in charts(history)
            ]

    return work


def _uniform(case: Case, max_ndof: int) -> list[Case]:
    """The case once for each degree, with as many levels as fit."""
    assert isinstance(case.degrees, tuple)
    meshes = [case.mesh]
    while Space.uniform(meshes[-1], min(case.degrees)).free_count <= max_ndof / 4:
        meshes.append(refine(meshes[-1]))
    return [
        replace(case, name=f"{case.name} (uniform)", degrees=(k,), levels=tuple(levels))
        for k in case.degrees
        if (
            levels := [
                n for n, mesh in enumerate(meshes) if Space.uniform(mesh, k).free_count <= max_ndof
            ]
        )
    ]
