"""Rows by series: the solves that differ in their level alone."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

from platecheck.output.findings import Findings
from platecheck.output.rows import Mode, Probe, Run

Series = tuple[Any, ...]
"""case, backend, cells, degree, a, rule"""
_Row = TypeVar("_Row", Run, Probe, Mode)
_FOR_ONE_A = ("stability", "rates", "modes")


def grouped(rows: Iterable[_Row]) -> dict[Series, list[_Row]]:
    """Each with its coarsest level first. A series without rows has an empty list."""
    groups: dict[Series, list[_Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.level):
        groups[row[:6]].append(row)
    return groups


def failed_series(findings: Findings) -> set[Series]:
    """Those with an indefinite matrix or a failed check. Most checks count for all values of a."""
    failures = {
        (
            check.case,
            backend,
            check.cells,
            check.degree,
            check.a if check.check in _FOR_ONE_A else ...,
            check.rule,
        )
        for check in findings.checks
        if check.verdict == "fail" and check.check != "baseline"
        for backend in ([check.suspect] if check.suspect else [check.backend, check.against])
    }
    return {
        run[:6]
        for run in findings.runs
        if run.lambda_upper <= 0 or {run[:6], (*run[:4], ..., run.rule)} & failures
    }
