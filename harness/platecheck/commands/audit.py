"""`platecheck audit`: which penalty rules are safe, and where the others break."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from platecheck.analysis.local_bound import cell_bounds
from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.checks.judge import judge
from platecheck.checks.stability import stability
from platecheck.errors import located
from platecheck.inputs.casefile import load_cases, named_rules
from platecheck.inputs.settings import Settings
from platecheck.mesh import Mesh
from platecheck.mesh.domains import domain
from platecheck.model.case import Case, Overrides
from platecheck.model.penalty import NAMED, OTHER_FORMS, Rule, fits
from platecheck.model.plate import Material
from platecheck.model.problem import Problem, plate_problem
from platecheck.output.charts import Chart
from platecheck.output.illustrations import illustrate
from platecheck.output.rows import Run
from platecheck.planning.setups import Setup, plan
from platecheck.session.session import Session, Work

FILE = "audit.csv"
RULES = (*NAMED, "5")
DISCLAIMER = (
    "These are the rules' formulas inside the Hessian form, not a verdict on the programs that they come from. "
    "A program with another form needs another penalty: `platecheck examine` judges a program"
)
_DEGREES = (2, 3, 4, 5)
_KEYS = ["case", "cells", "rule", "degree", "a", "level", "backend"]
_FAMILIES = {"stretch": (1, 2, 4, 16, 64), "shear": (0.5, 1, 2, 4)}


def prepare(settings: Settings) -> Work:
    overrides = replace(settings.overrides, degree=settings.overrides.degree or _DEGREES)
    given = load_cases(settings.sources, overrides) if settings.sources else _families(overrides)
    cases = [
        replace(case, problem=_under_even_load(case.problem), rules=_rules(case, overrides))
        for case in given
    ]
    setups = plan(cases, settings.budget)
    lowest_degree = min(setup.space.degree for setup in setups)

    def work(session: Session) -> None:
        session.introduce(cases)
        session.record.notes.append(DISCLAIMER)
        rows: list[dict[str, Any]] = []
        for setup, measurements, gaps in session.measure(
            setups, Analyses(terms=False, threshold=True)
        ):
            findings = judge(setup, measurements, ("stability", "solution"))
            if setup.space.degree == lowest_degree and any(
                c.verdict == "fail" for c in findings.checks
            ):
                illustrate(setup, measurements, findings, only_mode=True)
            findings.checks += gaps
            session.record.findings.add(findings)
            rows += [_row(setup, run, measurements[run.backend]) for run in findings.runs]
        if rows:
            table = pd.DataFrame(rows).astype({"a": float, "kappa": float}).sort_values(_KEYS)
            session.record.tables["rules.csv"] = (
                "Where each formula breaks, in the Hessian form",
                _summary(table),
            )
            table, session.record.charts = (
                _by_degree(table) if settings.sources else _by_family(table)
            )
            session.record.tables[FILE] = "Audit", table

    return work


def _rules(case: Case, overrides: Overrides) -> tuple[Rule, ...]:
    """Without --rule: all named ones, and the case's own."""
    if overrides.rule:
        return case.rules
    return named_rules(RULES, case.mesh) + tuple(
        rule for rule in case.rules if rule.name not in RULES
    )


def _under_even_load(problem: Problem) -> Problem:
    """The plate keeps its material and its supports. One that only vibrates may have none, and stays as it is."""
    if not problem.is_loaded and problem.modes:
        return problem
    return replace(
        plate_problem(load="1", material=problem.material), point_supports=problem.point_supports
    )


def _families(overrides: Overrides) -> Iterator[Case]:
    names, problem = (
        overrides.rule or ["bcs"],
        plate_problem(load="1", material=Material(poisson=overrides.poisson or 0.0)),
    )
    levels, degrees, a = (
        overrides.levels or (2,),
        overrides.degree or _DEGREES,
        overrides.a or (2.0,),
    )
    cell_types = overrides.cells or ("triangle", "quadrilateral")
    for cell_type in [c for c in cell_types if any(fits(name, c) for name in names)] or cell_types:
        base = domain("lshape", cell_type)
        x, y = base.vertices.T
        with located("--rule"):
            rules = named_rules(names, base)
        for family, amounts in _FAMILIES.items():
            for amount in amounts:
                mesh = Mesh(
                    np.column_stack([amount * x if family == "stretch" else x + amount * y, y]),
                    base.cells,
                    base.cell_type,
                )
                yield Case(f"{family} {amount:g}", mesh, problem, rules, levels, degrees, a)


def _row(setup: Setup, run: Run, measured: Measurements) -> dict[str, Any]:
    return {
        **{name: getattr(run, name) for name in _KEYS},
        "lambda_1": run.lambda_1,
        "local_bound": cell_bounds(setup, run.a).min(),
        "kappa": run.kappa,
        "cond_1": run.cond_1,
        "stable_factor": measured.threshold * (setup.a[0] or 1) / (run.a or 1),
        "verdict": stability(run, setup).verdict,
    }


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "rule": rule,
            "cells": cells,
            "least_lambda_1": rows.lambda_1.min(),
            "largest_stable_factor": rows.stable_factor.max(),
            "below_kappa": _places(rows[(rows.verdict == "fail") & (rows.lambda_1 >= 0)]),
            "indefinite": _places(rows[rows.lambda_1 < 0]),
            "undecided": _places(rows[rows.verdict == "inconclusive"]),
            "remark": OTHER_FORMS.get(rule, ""),
        }
        for (rule, cells), rows in table.groupby(["rule", "cells"])
    )


def _by_degree(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Chart]]:
    chart = Chart(
        "", FILE, "degree", "lambda_1", "λ₁", family="rule", variant="", log_x=False, log_y=False
    )
    keys = table[["case", "cells", "level"]].drop_duplicates().to_dict("records")
    title = "{case}, {cells}s, level {level}"
    return table, [
        replace(chart, title=title.format(**key), where=key, bound="kappa") for key in keys
    ]


def _by_family(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Chart]]:
    family, amount = zip(*table.case.str.split(), strict=True)
    table = table.assign(family=family, amount=np.array(amount, float))
    chart = Chart(
        "",
        FILE,
        "amount",
        "stable_factor",
        "stable factor (safe below 1)",
        family="rule",
        variant="",
    )
    keys = table[["family", "cells", "degree"]].drop_duplicates().to_dict("records")
    return table, [
        replace(chart, title="{family}, {cells}s, k = {degree}".format(**key), where=key)
        for key in keys
    ]


def _places(rows: pd.DataFrame) -> str:
    """Such as "k = 2, 3: shear 2, shear 4"."""
    cases: dict[Sequence[int], list[str]] = {}
    for case, of_case in rows.groupby("case"):
        cases.setdefault(tuple(sorted(set(of_case.degree))), []).append(str(case))
    listed = (f"k = {', '.join(map(str, ks))}: {', '.join(names)}" for ks, names in cases.items())
    return "; ".join(listed) or "nowhere"
