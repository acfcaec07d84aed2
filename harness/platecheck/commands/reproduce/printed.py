"""Printed tables of discrete values, side by side with what each backend computes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import pandas as pd

from platecheck import published
from platecheck.checks import causes as shared
from platecheck.checks.allowances import SAFETY
from platecheck.commands.causes import Cause
from platecheck.commands.reproduce.matching import FILE, TITLE, within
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

_EIGENVALUE_TOLERANCE = 2e-8
"""The accuracy of the paper's eigenvalue iteration."""
_CONDITION_TOLERANCE = 0.0025
"""Both values of cond₁ are estimates from below."""
_ERROR_TOLERANCE = 0.002
"""The tutorial step-47 prints four digits."""
_DEFLECTION_TOLERANCE = 5e-7
"""The centre deflections are known to six digits."""
_CENTRE = "centre deflection"
_WORST_FIRST = ("fail", "inconclusive", "pass")


class _Compared(NamedTuple):
    """One solve beside its published entry."""

    columns: dict[str, Any]
    checks: list[Check]
    remark: str = ""


def bcs_table(settings: Settings) -> Work:
    """Return the work of reproducing the paper's table of λ₁ and cond₁ on the L-shape."""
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

    def compare(run: Run) -> _Compared:
        entry = printed.loc[run.degree, run.a]
        round_off = SAFETY * run.round_off
        checks = [
            within(run, "ndof", run.ndof, entry.ndof, 0),
            _eigenvalue(run, entry.lambda_1),
            within(run, "cond_1", run.cond_1, entry.cond_1, _CONDITION_TOLERANCE, round_off),
        ]
        columns = {
            "degree": run.degree,
            "a": run.a,
            "lambda_1_published": entry.lambda_1,
            "lambda_1": run.lambda_1,
            "lambda_lower": run.lambda_lower,
            "kappa": run.kappa,
            "cond_1_published": entry.cond_1,
            "cond_1": run.cond_1,
        }
        return _Compared(columns, checks)

    of_lambda = Chart("λ₁ against a", FILE, "a", "lambda_1", "λ₁", published=True)
    charts = [
        replace(of_lambda, log_y=False, bound="kappa"),
        Chart("cond₁ against a", FILE, "a", "cond_1", "cond₁", published=True),
    ]
    return _side_by_side([case], plan([case], settings.budget), ("stability",), compare, charts)


def step_47(settings: Settings) -> Work:
    """Return the work of reproducing the tables of errors in deal.II's tutorial step-47."""
    table = published.table("step-47-tables")
    table["level"] = [int(count).bit_length() - 1 for count in table.cells_per_side]
    table["rule"] = [f"gamma={gamma}" for gamma in table.gamma]
    printed = table.set_index(["degree", "rule", "level"])
    degrees = _chosen("--degree", settings.overrides.degree, table.degree.tolist())
    levels = _chosen("--levels", settings.overrides.levels, table.level.tolist())
    mesh = domain("square", "quadrilateral")
    problem = plate_problem(exact="sin(pi*x) * sin(pi*y)")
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

    def compare(run: Run) -> _Compared:
        entry = printed.loc[run.degree, run.rule, run.level]
        columns = {
            "series": f"k = {run.degree}, γ = {entry.gamma:g}",
            "cells_per_side": int(entry.cells_per_side),
            "lambda_1": run.lambda_1,
        }
        round_off = {
            "error_l2": run.round_off_l2,
            "error_h1": run.round_off_h1,
            "error_h2": run.round_off_h,
        }
        checks = []
        for norm, in_norm in round_off.items():
            error, expected = getattr(run, norm), entry[norm]
            checks.append(within(run, norm, error, expected, _ERROR_TOLERANCE, in_norm / expected))
            columns |= {f"{norm}_published": expected, norm: error}
        if run.lambda_upper < 0:
            return _Compared(
                columns, checks, "λ₁ < 0: the form is indefinite, so convergence fails"
            )
        return _Compared(columns, checks)

    labels = {"error_h2": "H² error", "error_h1": "H¹ error", "error_l2": "L² error"}
    charts = [
        Chart(label, FILE, "cells_per_side", norm, label, "series", published=True)
        for norm, label in labels.items()
    ]
    charts.append(Chart("λ₁", FILE, "cells_per_side", "lambda_1", "λ₁", "series", log_y=False))
    return _side_by_side(cases, setups, (), compare, charts)


def plates(settings: Settings) -> Work:
    """Return the work of reproducing the classical plates' deflections and moments."""
    clamped = _clamped_plates(settings)
    squares = loaded_squares((settings.overrides.cells or ["quadrilateral"])[-1])
    setups = plan([case for case, _ in squares], settings.budget)

    def work(session: Session) -> None:
        clamped(session)
        rows = list(compare_limits(session, squares, setups))
        tables = session.record.tables
        if rows and FILE in tables:
            _, of_clamped = tables[FILE]
            table = pd.concat([of_clamped, pd.DataFrame(rows)], ignore_index=True)
            last = ["difference", "verdict", "remark"]
            tables[FILE] = TITLE, table[[*table.columns.drop(last), *last]]

    return work


def _clamped_plates(settings: Settings) -> Work:
    """Return the work on the clamped plates' centre deflections, judged on the finest level."""
    problem = plate_problem(load="1")
    levels = (1, 2, 3, 4)
    cases = [
        Case(name, domain(name, cells), problem, (named_rule("bcs", cells),), levels, (5,))
        for name in published.CENTRE_DEFLECTIONS
        for cells in settings.overrides.cells or ("triangle", "quadrilateral")
    ]

    def compare(run: Run) -> _Compared:
        # The centre is a node and deflects most, so it has the run's largest deflection.
        expected = published.CENTRE_DEFLECTIONS[run.case]
        check = within(run, "deflection", run.deflection, expected, _DEFLECTION_TOLERANCE)
        columns = {
            "series": f"{run.case}, {run.cells}s",
            "quantity": _CENTRE,
            "ndof": run.ndof,
            "deflection_published": expected,
            "deflection": run.deflection,
            "difference": check.value,
        }
        return _Compared(columns, [check] if run.level == levels[-1] else [])

    chart = Chart(
        "Centre deflection",
        FILE,
        x="ndof",
        y="difference",
        label="relative difference",
        family="series",
        where={"quantity": _CENTRE},
    )
    return _side_by_side(cases, plan(cases, settings.budget), ("stability",), compare, [chart])


def _side_by_side(
    cases: Sequence[Case],
    setups: Sequence[Setup],
    checks: Sequence[str],
    compare: Callable[[Run], _Compared],
    charts: list[Chart],
) -> Work:
    """Return the work of solving the setups, and of tabulating what `compare` makes of each."""

    def rows(session: Session) -> Iterator[dict[str, Any]]:
        findings = session.record.findings
        order = attrgetter("case", "cells", "degree", "rule", "a", "level", "backend")
        for run in sorted(findings.runs, key=order):
            compared = compare(run)
            findings.checks += compared.checks
            verdicts = [check.verdict for check in compared.checks]
            remarks = [compared.remark, *(check.reason for check in compared.checks)]
            yield {
                "backend": run.backend,
                **compared.columns,
                "verdict": min(verdicts, key=_WORST_FIRST.index, default=""),
                "remark": "; ".join(filter(None, remarks)),
            }

    def work(session: Session) -> None:
        session.introduce(cases)
        solve_and_judge(session, setups, (*checks, "solution"))
        table = list(rows(session))
        if table:
            session.record.tables[FILE] = TITLE, pd.DataFrame(table)
            session.record.charts += charts

    return work


def _eigenvalue(run: Run, printed: float) -> Check:
    """Judge whether the bracket on λ₁ holds the printed value.

    A misprinted entry is held to its correction, so that a backend's mistake is never put down to
    the paper.
    """
    expected = published.CORRECTED_EIGENVALUES.get((run.degree, int(run.a or 0)), printed)
    lower, upper = run.lambda_lower, run.lambda_upper
    bracket = f"[{lower:.10f}, {upper:.10f}]"
    distance = max(lower - expected, expected - upper, 0)
    row = check_on(
        run, "published", quantity="lambda_1", value=distance, limit=_EIGENVALUE_TOLERANCE
    )
    if distance > _EIGENVALUE_TOLERANCE:
        source = "published as" if expected == printed else "and the corrected entry is"
        reason = f"λ₁ lies in {bracket}, {source} {expected:.10f}"
        return row._replace(verdict="fail", code=Cause.NOT_AS_PUBLISHED, reason=reason)
    if not upper - lower < 100 * _EIGENVALUE_TOLERANCE:
        reason = f"round-off widens the bracket to {bracket}"
        return row._replace(
            verdict="inconclusive", code=shared.Cause.BRACKET_TOO_WIDE, reason=reason
        )
    if expected == printed:
        return row._replace(verdict="pass", code=shared.Cause.OK)
    reason = (
        f"the printed λ₁ = {printed:.10f} is off: "
        f"the bracket {bracket} holds the corrected {expected:.10f}"
    )
    return row._replace(
        value=lower, limit=run.kappa, verdict="pass", code=Cause.MISPRINT_CONFIRMED, reason=reason
    )


def _chosen(flag: str, asked: tuple[Any, ...] | None, printed: list[Any]) -> tuple[Any, ...]:
    """Return the values that the user asked for, or else all printed ones. Refuse any other."""
    known = tuple(dict.fromkeys(printed))
    for value in asked or ():
        if value not in known:
            listed = ", ".join(f"{entry:g}" for entry in known)
            raise InputError(f"{flag}: nothing is published for {value:g}, only for {listed}")
    return asked or known
