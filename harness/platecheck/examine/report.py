"""All that was found out about one form, and how that goes into the run's record.

A form is judged by the fit of its matrix, or against itself where its library can evaluate it.
Either way gives a `Report`, from which alone the rows, the tables and the summary are written.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import pandas as pd

from platecheck.examine.summary.answers import Facts, answer_questions
from platecheck.examine.verdicts.definiteness import Stability
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.output.findings import Record
from platecheck.output.pictures import Picture
from platecheck.output.rows import Check, Run, Verdict, check_on

BACKEND = "code"
"""What stands for the examined code in the tables' column `backend`."""


class MethodRow(NamedTuple):
    """A row of method.csv. What is not determined is NaN, or empty if it is a text."""

    degree: int
    stiffness: float
    poisson: float
    consistent: str
    stable: str
    lambda_1: float
    negative_eigenvalues: float
    stable_factor: float
    transpose_factor: float
    formula: str
    dimension: int
    element: str
    """The element's short name, such as "P2", "Q3" or "DG2"."""
    means_factor: float
    """The median ratio of the consistency terms on inner facets to those that the cells ask for."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """The facts and the verdicts on one form."""

    run: Run
    facts: Facts
    consistency: Judgement
    misfit: float | None = None
    """How far the form is from the one that it was held against, if one explains it."""
    misfit_limit: float | None = None
    stability: Stability
    judgements: Mapping[str, Mapping[str, Judgement]]
    """The further rows, by their `check` and their `quantity`."""
    method: MethodRow
    relative_error_l2: float = math.nan
    """The error of the code's solution, if there is an exact one."""
    edges: pd.DataFrame
    pictures: Sequence[Picture] = ()
    notes: Sequence[str] = ()

    @property
    def verdicts(self) -> list[Verdict]:
        """The verdicts of all rows."""
        further = [row for rows in self.judgements.values() for row in rows.values()]
        return [row.verdict for row in (self.consistency, self.stability.judgement, *further)]


def record_report(record: Record, report: Report) -> None:
    """Write a form's rows, tables, pictures and answers."""
    record.notes += report.notes
    record.findings.checks += _checks(report)
    record.findings.runs.append(report.run)
    method = pd.DataFrame([report.method])
    if not math.isnan(report.relative_error_l2):
        method["relative_error_l2"] = report.relative_error_l2
    record.tables["method.csv"] = "The method", method
    record.tables["edges.csv"] = "Each edge's condition and penalty", report.edges
    record.findings.offer(*report.pictures)
    record.answers += answer_questions(
        report.facts, report.consistency, report.stability.judgement, report.judgements
    )


def _checks(report: Report) -> list[Check]:
    row = partial(check_on, report.run)
    consistency = row(
        "consistency",
        quantity="form",
        value=report.misfit,
        limit=report.misfit_limit,
        **report.consistency._asdict(),
    )
    stability = row(
        "stability",
        quantity="lambda_1",
        value=report.stability.eigenvalue.lower,
        limit=0.0,
        **report.stability.judgement._asdict(),
    )
    further = [
        row(check, quantity=quantity, **judgement._asdict())
        for check, by_quantity in report.judgements.items()
        for quantity, judgement in by_quantity.items()
    ]
    return [consistency, stability, *further]
