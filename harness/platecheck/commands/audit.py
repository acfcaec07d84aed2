"""`platecheck audit`: which penalty rules are safe, and where the others break."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from platecheck.bound import cell_bounds
from platecheck.case import Case, Overrides
from platecheck.casefile import load_cases, named_rules
from platecheck.checks.stability import stability
from platecheck.errors import located
from platecheck.judge import illustrate, judge
from platecheck.mesh import Mesh
from platecheck.mesh.domains import domain
from platecheck.output.charts import Chart
from platecheck.penalty import NAMED, fits
from platecheck.plan import plan
from platecheck.problem import plate_problem
from platecheck.run.witness import Wishes
from platecheck.session import Session, Work
from platecheck.settings import Settings

FILE = "audit.csv"
RULES = (*NAMED, "5")
DISCLAIMER = (
    "These are the rules' formulas inside this method's form, "
    "not a verdict on the programs that they come from"
)
_DEGREES = (2, 3, 4, 5)
# x ↦ stretch · x + shear · y, on the L-shape
_FAMILIES = {"stretch": (1, 2, 4, 16, 64), "shear": (0.5, 1, 2, 4)}


def prepare(settings: Settings) -> Work:
    given = settings.overrides
    overrides = replace(given, degree=given.degree or _DEGREES)
    cases = (
        load_cases(settings.sources, overrides) if settings.sources else list(_families(overrides))
    )
    if not given.rule:  # a case's own rule is audited along with the named ones
        own = [tuple(rule for rule in case.rules if rule.name not in RULES) for case in cases]
        cases = [
            replace(c, rules=named_rules(RULES, c.mesh) + o)
            for c, o in zip(cases, own, strict=True)
        ]
    cases = [replace(case, problem=plate_problem(load="1")) for case in cases]
    setups = plan(cases, settings.budget)

    def work(session: Session) -> None:
        session.introduce(cases)
        session.notes.append(DISCLAIMER)
        rows: list[dict[str, Any]] = []
        for setup, witnesses, gaps in session.witnesses(
            setups, Wishes(terms=False, threshold=True)
        ):
            findings = judge(setup, witnesses, ("stability", "solution"))
            findings.checks += gaps
            if setup.space.degree == min(overrides.degree or _DEGREES) and any(
                c.verdict == "fail" for c in findings.checks
            ):
                illustrate(setup, witnesses, findings, only_mode=True)
            session.findings.add(findings)
            bounds = {a: cell_bounds(setup, a).min() for a in setup.a}
            for run in findings.runs:
                factor = witnesses[run.backend].threshold * (setup.a[0] or 1) / (run.a or 1)
                rows.append(
                    {
                        n: getattr(run, n)
                        for n in (
                            "case",
                            "cells",
                            "rule",
                            "degree",
                            "a",
                            "level",
                            "backend",
                            "lambda_1",
                        )
                    }
                    | {"local_bound": bounds[run.a], "kappa": run.kappa, "cond_1": run.cond_1}
                    | {"stable_factor": factor, "verdict": stability(run, setup).verdict}
                )
        if rows:
            table = pd.DataFrame(rows).astype({"a": float, "kappa": float})
            _present(session, table.sort_values(list(table.columns[:7])), bool(settings.sources))

    return work


def _families(overrides: Overrides) -> Iterator[Case]:
    rules, problem = overrides.rule or ["bcs"], plate_problem(load="1")
    cell_types = overrides.cells or ("triangle", "quadrilateral")
    for cell_type in [c for c in cell_types if any(fits(rule, c) for rule in rules)] or cell_types:
        base = domain("lshape", cell_type)
        for family, amounts in _FAMILIES.items():
            for amount in amounts:
                to_x = [amount, 0] if family == "stretch" else [1, amount]
                mesh = Mesh(
                    np.column_stack([base.vertices @ to_x, base.vertices[:, 1]]), base.cells
                )
                with located("--rule"):
                    chosen = named_rules(rules, mesh)
                levels, degrees = overrides.levels or (2,), overrides.degree or _DEGREES
                yield Case(
                    f"{family} {amount:g}",
                    mesh,
                    problem,
                    chosen,
                    levels,
                    degrees,
                    overrides.a or (2.0,),
                )


def _present(session: Session, table: pd.DataFrame, is_users_mesh: bool) -> None:
    summary = [
        {"rule": rule, "cells": cells, "least_lambda_1": rows.lambda_1.min()}
        | {"largest_stable_factor": rows.stable_factor.max()}
        | {"below_kappa": _places(rows[(rows.verdict == "fail") & (rows.lambda_1 >= 0)])}
        | {"indefinite": _places(rows[rows.lambda_1 < 0])}
        for (rule, cells), rows in table.groupby(["rule", "cells"])
    ]
    session.tables["rules.csv"] = "Where each rule breaks", pd.DataFrame(summary)
    if is_users_mesh:
        chart = Chart(
            "",
            FILE,
            "degree",
            "lambda_1",
            "λ₁",
            "rule",
            "",
            log_x=False,
            log_y=False,
            bound="kappa",
        )
        groups = ["case", "cells", "level"]
    else:
        family, amount = zip(*table.case.str.split(), strict=True)
        table = table.assign(family=family, amount=np.array(amount, float))
        label = "smallest stable factor (safe below 1)"
        chart, groups = (
            Chart("", FILE, "amount", "stable_factor", label, "rule", ""),
            ["family", "cells", "degree"],
        )
    session.tables[FILE] = "Audit", table
    for key in table[groups].drop_duplicates().to_dict("records"):
        title = (
            "{}, {}s, ".format(*key.values())
            + f"{groups[2].replace('degree', 'k =')} {key[groups[2]]}"
        )
        session.charts.append(replace(chart, title=title, where=key))


def _places(rows: pd.DataFrame) -> str:
    """Such as "k = 2, 3: shear 2, shear 4"."""
    cases: dict[Sequence[int], list[str]] = {}
    for case, of_case in rows.groupby("case"):
        cases.setdefault(tuple(sorted(set(of_case.degree))), []).append(str(case))
    listed = (f"k = {', '.join(map(str, ks))}: {', '.join(names)}" for ks, names in cases.items())
    return "; ".join(listed) or "nowhere"
