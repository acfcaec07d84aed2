"""`platecheck audit`, which tells which penalty rules are safe and where the others break.

Each rule is tried on the user's meshes, or else on L-shapes or Fichera's corners that are stretched
and sheared more and more. Its stable factor is the least multiple of its σ for which A_h is
positive definite.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from platecheck.analysis.local_bound import cell_bounds
from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.checks.judge import judge
from platecheck.errors import located
from platecheck.fem.isotropic import Isotropic
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.method_table import named_rules
from platecheck.inputs.settings import Settings
from platecheck.inputs.volumes import require_method_for_volumes
from platecheck.mesh import CellType, Mesh
from platecheck.mesh.domains import domain
from platecheck.model.case import Case, Concern, Overrides
from platecheck.model.penalty import NAMED, OTHER_FORMS, Rule, fits
from platecheck.model.problem import Problem, plate_problem
from platecheck.output.caveats import record_caveats
from platecheck.output.charts import Chart
from platecheck.output.findings import Record
from platecheck.output.illustrations import illustrate
from platecheck.output.rows import Check, Run
from platecheck.planning.setups import Setup, plan
from platecheck.session.session import Session, Work

_FILE = "audit.csv"
_RULES = (*NAMED, "5")
_DISCLAIMER = (
    "These are the rules' formulas inside the Hessian form, not a verdict on the programs that "
    "they come from. A program with another form needs another penalty: `platecheck examine` "
    "judges a program"
)
_KEYS = ["case", "cells", "rule", "degree", "a", "level", "backend"]
_DISTORTIONS = {"stretch": (1, 2, 4, 16, 64), "shear": (0.5, 1, 2, 4)}


class _Defaults(NamedTuple):
    """What is audited unless the user says otherwise."""

    domain: str
    level: int
    degrees: tuple[int, ...]


_DEFAULTS = {2: _Defaults("lshape", 2, (2, 3, 4, 5)), 3: _Defaults("fichera", 1, (2, 3))}
"""Each dimension has its own. On level 0, too few nodes are free to show where a rule breaks."""


def prepare(settings: Settings) -> Work:
    """Read and check the meshes and rules, and return the audit of them."""
    overrides = settings.overrides
    if settings.sources:  # their own degrees do not count
        given = load_cases(settings.sources, replace(overrides, degree=overrides.degree or (2,)))
    else:
        given = list(_distorted_domains(overrides))
    cases = [_to_audit(case, overrides) for case in given]
    setups = plan(cases, settings.budget)
    lowest_degree = min(setup.space.degree for setup in setups)

    def work(session: Session) -> None:
        session.introduce(cases)
        record_caveats(session.record, cases)
        session.record.notes.append(_DISCLAIMER)
        rows: list[dict[str, Any]] = []
        analyses = Analyses(terms=False, threshold=True)
        for setup, measurements, gaps in session.measure(setups, analyses):
            findings = judge(setup, measurements, ("stability", "solution"))
            has_failed = any(check.verdict == "fail" for check in findings.checks)
            if has_failed and setup.space.degree == lowest_degree:
                illustrate(setup, measurements, findings, only_mode=True)
            verdicts = [check for check in findings.checks if check.check == "stability"]
            for run, check in zip(findings.runs, verdicts, strict=True):
                rows.append(_row(setup, run, check, measurements[run.backend]))
            findings.checks += gaps
            session.record.findings.add(findings)
        if rows:
            _add_tables(session.record, rows, has_own_meshes=bool(settings.sources))

    return work


def _to_audit(case: Case, overrides: Overrides) -> Case:
    """Return the case to solve. Of its caveats, those on values go, since an audit states none."""
    return replace(
        case,
        degrees=overrides.degree or _DEFAULTS[case.mesh.dimension].degrees,
        problem=_under_even_load(case.problem, case.mesh.dimension),
        rules=_rules(case, overrides),
        caveats=tuple(each for each in case.caveats if each.concern is Concern.LOST_SUPPORT),
    )


def _rules(case: Case, overrides: Overrides) -> tuple[Rule, ...]:
    """Return the rules of --rule, or without it all named rules and the case's own."""
    if overrides.rule:
        return case.rules
    own = [rule for rule in case.rules if rule.name not in _RULES]
    return (*named_rules(_RULES, case.mesh), *own)


def _under_even_load(problem: Problem, dimension: int) -> Problem:
    """Replace the load by f = 1, and keep the material and the supports.

    A plate that only vibrates may have no supports, and so stays as it is.
    """
    if not problem.is_loaded and problem.modes:
        return problem
    loaded = plate_problem(load="1", material=problem.material, dimension=dimension)
    return replace(loaded, point_supports=problem.point_supports)


def _distorted_domains(overrides: Overrides) -> Iterator[Case]:
    """Yield the built-in cases, for each cell type that one of the rules is meant for."""
    names = overrides.rule or ["bcs"]
    material = Isotropic(poisson=overrides.poisson or 0.0)
    a = overrides.a or (2.0,)
    cell_types = overrides.cells or ("triangle", "quadrilateral")
    fitting = [cell_type for cell_type in cell_types if any(fits(n, cell_type) for n in names)]
    for cell_type in fitting or cell_types:
        dimension = CellType(cell_type).reference.dimension
        defaults = _DEFAULTS[dimension]
        problem = plate_problem(load="1", material=material, dimension=dimension)
        levels = overrides.levels or (defaults.level,)
        degrees = overrides.degree or defaults.degrees
        regular = domain(defaults.domain, cell_type)
        x, y, *z = regular.vertices.T
        with located("--rule"):
            rules = named_rules(names, regular)
        for family, amounts in _DISTORTIONS.items():
            for amount in amounts:
                distorted = amount * x if family == "stretch" else x + amount * y
                mesh = Mesh(np.column_stack([distorted, y, *z]), regular.cells, regular.cell_type)
                case = Case(f"{family} {amount:g}", mesh, problem, rules, levels, degrees, a)
                if dimension == 3:
                    require_method_for_volumes(case)
                yield case


def _row(setup: Setup, run: Run, stability: Check, measured: Measurements) -> dict[str, Any]:
    """Return one solve's row of audit.csv."""
    return {
        **{name: getattr(run, name) for name in _KEYS},
        "lambda_1": run.lambda_1,
        "local_bound": cell_bounds(setup, run.a).min(),
        "kappa": run.kappa,
        "cond_1": run.cond_1,
        # The threshold is a factor on the penalty of the job's first a.
        "stable_factor": measured.threshold * (setup.a[0] or 1) / (run.a or 1),
        "verdict": stability.verdict,
    }


def _add_tables(record: Record, rows: list[dict[str, Any]], has_own_meshes: bool) -> None:
    table = pd.DataFrame(rows).astype({"a": float, "kappa": float}).sort_values(_KEYS)
    record.tables["rules.csv"] = "Where each formula breaks, in the Hessian form", _summary(table)
    if has_own_meshes:
        record.charts = _charts_by_degree(table)
    else:
        family, amount = zip(*table.case.str.split(), strict=True)
        table = table.assign(family=family, amount=np.array(amount, float))
        record.charts = _charts_by_distortion(table)
    record.tables[_FILE] = "Audit", table


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return rules.csv, which has one row for each rule and cell type."""
    return pd.DataFrame(
        {
            "rule": rule,
            "cells": cells,
            "least_lambda_1": rows.lambda_1.min(),
            "largest_stable_factor": rows.stable_factor.max(),
            "below_kappa": _cases_in(rows[(rows.verdict == "fail") & (rows.lambda_1 >= 0)]),
            "indefinite": _cases_in(rows[rows.lambda_1 < 0]),
            "undecided": _cases_in(rows[rows.verdict == "inconclusive"]),
            "remark": OTHER_FORMS.get(rule, ""),
        }
        for (rule, cells), rows in table.groupby(["rule", "cells"])
    )


def _cases_in(rows: pd.DataFrame) -> str:
    """List the rows' cases by their degrees, as in "k = 2, 3: shear 2, shear 4"."""
    cases: dict[str, list[str]] = defaultdict(list)
    for case, of_case in rows.groupby("case"):
        degrees = ", ".join(map(str, sorted(set(of_case.degree))))
        cases[degrees].append(str(case))
    listed = [f"k = {degrees}: {', '.join(names)}" for degrees, names in cases.items()]
    return "; ".join(listed) or "nowhere"


def _charts_by_degree(table: pd.DataFrame) -> list[Chart]:
    return [
        Chart(
            f"{key['case']}, {CellType(key['cells']).plural}, level {key['level']}",
            _FILE,
            x="degree",
            y="lambda_1",
            label="λ₁",
            family="rule",
            variant="",
            where=key,
            log_x=False,
            log_y=False,
            bound="kappa",
        )
        for key in table[["case", "cells", "level"]].drop_duplicates().to_dict("records")
    ]


def _charts_by_distortion(table: pd.DataFrame) -> list[Chart]:
    return [
        Chart(
            f"{key['family']}, {CellType(key['cells']).plural}, k = {key['degree']}",
            _FILE,
            x="amount",
            y="stable_factor",
            label="stable factor (safe below 1)",
            family="rule",
            variant="",
            where=key,
        )
        for key in table[["family", "cells", "degree"]].drop_duplicates().to_dict("records")
    ]
