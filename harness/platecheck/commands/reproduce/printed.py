"""Printed tables, side by side with what each backend computes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

import pandas as pd

from platecheck import published
from platecheck.checks.allowances import SAFETY
from platecheck.commands.reproduce.matching import within
from platecheck.commands.reproduce.squares import compare_limits, loaded_squares
from platecheck.errors import InputError
from platecheck.inputs.settings import Settings
from platecheck.mesh.domains import domain
from platecheck.model.case import Case
from platecheck.model.penalty import custom_rule, named_rule, over_extent
from platecheck.model.problem import plate_problem
from platecheck.output.charts import Chart
from platecheck.output.rows import Check, Run, check_on
from platecheck.planning.setups import Setup, plan
from platecheck.session.session import Session, Work
from platecheck.session.solving import solve_and_judge

FILE = "published.csv"
_EIGENVALUE = 2e-8  # the accuracy of the paper's eigenvalue iteration
_CONDITION = 0.0025  # both values are estimates from below
_ERRORS = 0.002  # the tutorial prints four digits
_SIX_DIGITS = 5e-7
_CENTRE = "centre deflection"

Comparison = Callable[[Run], tuple[dict[str, Any], list[Check]]]


def bcs_table(settings: Settings) -> Work:
    table = published.table("bcs-lshape-table")
    printed = table.set_index(["degree", "a"])
    case = Case(
        name="bcs-table",
        mesh=domain("lshape-parallel", "triangle"),
        problem=plate_problem(load="1"),
        rules=(named_rule("bcs", "triangle"),),
        levels=(5,),
        degrees=_chosen("--degree", settings.overrides.degree, table.degree.tolist()),
        a=_chosen("--a", settings.overrides.a, table.a.astype(float).tolist()),
    )

    def compare(run: Run) -> tuple[dict[str, Any], list[Check]]:
        entry = printed.loc[run.degree, run.a]
        checks = [
            within(run, "ndof", run.ndof, entry.ndof, 0),
            _eigenvalue(run, entry.lambda_1),
            within(run, "cond_1", run.cond_1, entry.cond_1, _CONDITION, SAFETY * run.round_off),
        ]
        columns = {"degree": run.degree, "a": run.a, "lambda_1_published": entry.lambda_1}
        columns |= {"lambda_1": run.lambda_1, "lambda_lower": run.lambda_lower, "kappa": run.kappa}
        return columns | {"cond_1_published": entry.cond_1, "cond_1": run.cond_1}, checks

    charts = [
        Chart(
            "λ₁ against a", FILE, "a", "lambda_1", "λ₁", log_y=False, bound="kappa", published=True
        ),
        Chart("cond₁ against a", FILE, "a", "cond_1", "cond₁", published=True),
    ]
    return _side_by_side([case], plan([case], settings.budget), ("stability",), compare, charts)


def step_47(settings: Settings) -> Work:
    table = published.table("step-47-tables")
    table["level"] = [int(count).bit_length() - 1 for count in table.cells_per_side]
    table["rule"] = [f"gamma={gamma}" for gamma in table.gamma]
    printed = table.set_index(["degree", "rule", "level"])
    degrees = _chosen("--degree", settings.overrides.degree, table.degree.tolist())
    levels = _chosen("--levels", settings.overrides.levels, table.level.tolist())
    mesh, problem = domain("square", "quadrilateral"), plate_problem(exact="sin(pi*x) * sin(pi*y)")
    cases = [
        Case("step-47", mesh, problem, (custom_rule(*over_extent(str(gamma)), name),), levels, (k,))
        for k, gamma, name in table[["degree", "gamma", "rule"]].drop_duplicates().to_numpy()
        if k in degrees
    ]
    # The tutorial has k + 1 Gauss points for the load and k + 2 for the errors.
    setups = [
        replace(setup, orders=(2 * setup.space.degree + 1, 2 * setup.space.degree + 3))
        for setup in plan(cases, settings.budget)
    ]

    def compare(run: Run) -> tuple[dict[str, Any], list[Check]]:
        entry = printed.loc[run.degree, run.rule, run.level]
        series = f"k = {run.degree}, γ = {entry.gamma:g}"
        columns = {
            "series": series,
            "cells_per_side": int(entry.cells_per_side),
            "lambda_1": run.lambda_1,
        }
        checks = []
        for norm, noise in (
            ("l2", run.round_off_l2),
            ("h1", run.round_off_h1),
            ("h2", run.round_off_h),
        ):
            name = f"error_{norm}"
            checks.append(
                within(run, name, getattr(run, name), entry[name], _ERRORS, noise / entry[name])
            )
            columns |= {f"{name}_published": entry[name], name: getattr(run, name)}
        if run.lambda_upper < 0:
            columns["remark"] = "λ₁ < 0: the form is indefinite, so convergence fails"
        return columns, checks

    labels = {"error_h2": "H² error", "error_h1": "H¹ error", "error_l2": "L² error"}
    charts = [
        Chart(t, FILE, "cells_per_side", y, t, "series", published=True) for y, t in labels.items()
    ]
    charts.append(Chart("λ₁", FILE, "cells_per_side", "lambda_1", "λ₁", "series", log_y=False))
    return _side_by_side(cases, setups, (), compare, charts)


def plates(settings: Settings) -> Work:
    problem = plate_problem(load="1")
    cases = [
        Case(name, domain(name, cells), problem, (named_rule("bcs", cells),), (1, 2, 3, 4), (5,))
        for name in published.CENTRE_DEFLECTIONS
        for cells in settings.overrides.cells or ("triangle", "quadrilateral")
    ]

    def compare(run: Run) -> tuple[dict[str, Any], list[Check]]:
        expected = published.CENTRE_DEFLECTIONS[run.case]  # the centre is a node, and deflects most
        columns = {"series": f"{run.case}, {run.cells}s", "quantity": _CENTRE, "ndof": run.ndof}
        columns |= {"deflection_published": expected, "deflection": run.deflection}
        checks = [within(run, "deflection", run.deflection, expected, _SIX_DIGITS)]
        return columns | {"difference": checks[0].value}, checks if run.level == 4 else []

    chart = Chart(
        "Centre deflection",
        FILE,
        "ndof",
        "difference",
        "relative difference",
        "series",
        where={"quantity": _CENTRE},
    )
    clamped = _side_by_side(cases, plan(cases, settings.budget), ("stability",), compare, [chart])
    squares = loaded_squares((settings.overrides.cells or ["quadrilateral"])[-1])
    setups = plan([case for case, _ in squares], settings.budget)

    def work(session: Session) -> None:
        clamped(session)
        if (
            rows := list(compare_limits(session, squares, setups))
        ) and FILE in session.record.tables:
            title, table = session.record.tables[FILE]
            table, last = (
                pd.concat([table, pd.DataFrame(rows)], ignore_index=True),
                ["difference", "verdict", "remark"],
            )
            session.record.tables[FILE] = title, table[[*table.columns.drop(last), *last]]

    return work


def _side_by_side(
    cases: Sequence[Case],
    setups: Sequence[Setup],
    checks: Sequence[str],
    compare: Comparison,
    charts: list[Chart],
) -> Work:
    def rows(session: Session) -> Iterator[dict[str, Any]]:
        order = attrgetter("case", "cells", "degree", "rule", "a", "level", "backend")
        for run in sorted(session.record.findings.runs, key=order):
            columns, judged = compare(run)
            session.record.findings.checks += judged
            verdict = min(
                (c.verdict for c in judged), key=("fail", "inconclusive", "pass").index, default=""
            )
            remarks = [columns.pop("remark", ""), *(check.reason for check in judged)]
            yield {
                "backend": run.backend,
                **columns,
                "verdict": verdict,
                "remark": "; ".join(filter(None, remarks)),
            }

    def work(session: Session) -> None:
        session.introduce(cases)
        solve_and_judge(session, setups, (*checks, "solution"))
        if table := list(rows(session)):
            session.record.tables[FILE] = "Published and computed", pd.DataFrame(table)
            session.record.charts += charts

    return work


def _eigenvalue(run: Run, printed: float) -> Check:
    """A misprinted entry is held to its correction, so that a backend's mistake is never put down to the paper."""
    expected = published.CORRECTED_EIGENVALUES.get((run.degree, int(run.a or 0)), printed)
    lower, upper = run.lambda_lower, run.lambda_upper
    distance, bracket = max(lower - expected, expected - upper, 0), f"[{lower:.10f}, {upper:.10f}]"
    row = check_on(run, "published", quantity="lambda_1", value=distance, limit=_EIGENVALUE)
    if distance > _EIGENVALUE:
        source = "published as" if expected == printed else "and the corrected entry is"
        return row._replace(
            verdict="fail", reason=f"λ₁ lies in {bracket}, {source} {expected:.10f}"
        )
    if not upper - lower < 100 * _EIGENVALUE:
        return row._replace(
            verdict="inconclusive", reason=f"round-off widens the bracket to {bracket}"
        )
    if expected == printed:
        return row._replace(verdict="pass")
    reason = f"the printed λ₁ = {printed:.10f} is off: the bracket {bracket} holds the corrected {expected:.10f}"
    return row._replace(value=lower, limit=run.kappa, verdict="pass", reason=reason)


def _chosen(flag: str, asked: tuple[Any, ...] | None, printed: list[Any]) -> tuple[Any, ...]:
    known = tuple(dict.fromkeys(printed))
    if strangers := [value for value in asked or () if value not in known]:
        listed = ", ".join(f"{value:g}" for value in known)
        raise InputError(f"{flag}: nothing is published for {strangers[0]:g}, only for {listed}")
    return asked or known
