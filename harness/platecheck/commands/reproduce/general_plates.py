"""The limits of general plates, which each backend's error bars must hold."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from platecheck import published
from platecheck.checks import causes as shared
from platecheck.checks.refinement.estimates import estimates
from platecheck.commands.causes import Cause
from platecheck.commands.reproduce.matching import FILE, TITLE, half_a_digit
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.output.findings import Findings
from platecheck.output.rows import Check, Estimate, Run, check_on
from platecheck.output.series import grouped, series_of
from platecheck.planning.setups import plan
from platecheck.session.session import Session, Work
from platecheck.session.solving import solve_and_judge

_NAME = "general-plates"
_ESTIMATED = {"deflection": "deflection", "omega": "vibration"}
"""For each published quantity, the one of estimates.csv from which it follows."""


def general_plates(settings: Settings) -> Work:
    """Return the work of `reproduce general-plates`."""
    table = published.table(_NAME, value=str)
    files = [str(published.case_file(_NAME, plate)) for plate in table.plate.unique()]
    cases = load_cases(files, settings.overrides)
    setups = plan(cases, settings.budget)

    def work(session: Session) -> None:
        findings = session.record.findings
        session.introduce(cases)
        solve_and_judge(session, setups, ("stability", "solution"))
        findings.estimates += estimates(setups, findings)
        rows = [row for entry in table.itertuples() for row in _compare(entry, findings)]
        if rows:
            session.record.tables[FILE] = TITLE, pd.DataFrame(rows)

    return work


def _compare(entry: Any, findings: Findings) -> Iterator[dict[str, Any]]:
    """Yield each series' row for one published entry, and add its check to the findings."""
    runs = grouped(findings.runs)
    for estimate in findings.estimates:
        if (estimate.case, estimate.quantity) != (entry.plate, _ESTIMATED[entry.quantity]):
            continue
        limit = _as_frequency(estimate) if entry.quantity == "omega" else estimate
        check = _judge(runs[series_of(estimate)][-1], entry, limit)
        findings.checks.append(check)
        yield {
            "backend": estimate.backend,
            "plate": entry.plate,
            "cells": estimate.cells,
            "degree": estimate.degree,
            "quantity": entry.quantity,
            "value_published": float(entry.value),
            "value": limit.value,
            "uncertainty": limit.uncertainty,
            "difference": check.value,
            "verdict": check.verdict,
            "remark": check.reason,
        }


def _as_frequency(of_square: Estimate) -> Estimate:
    """Turn the limit of ω² into that of ω."""
    omega = math.sqrt(of_square.value)
    return of_square._replace(value=omega, uncertainty=of_square.uncertainty / (2 * omega))


def _judge(finest: Run, entry: Any, limit: Estimate) -> Check:
    """Judge whether the bar reaches the published value, up to the rounding of that."""
    row = check_on(finest, "published", quantity=entry.quantity)
    if math.isnan(limit.value):
        reason = f"there is no error bar: {limit.reason}"
        return row._replace(verdict="inconclusive", code=Cause.NO_ERROR_BAR, reason=reason)
    expected = float(entry.value)
    difference = abs(limit.value / expected - 1)
    reach = limit.uncertainty / expected + half_a_digit(entry.value)
    row = row._replace(value=difference, limit=reach)
    if difference <= reach:
        return row._replace(verdict="pass", code=shared.Cause.OK)
    reason = (
        f"{entry.quantity} is {limit.value:.9g} ± {limit.uncertainty:.2g}, "
        f"published as {entry.value}"
    )
    return row._replace(verdict="fail", code=Cause.NOT_AS_PUBLISHED, reason=reason)
