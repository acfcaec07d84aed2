"""The outcome of a command that runs checks, as tables."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from platecheck.output.findings import Record
from platecheck.output.rows import VALUE_ROWS, Check, Estimate, Mode, Probe, Run
from platecheck.output.status import exit_status
from platecheck.output.tables import frame

_SORT_COLUMNS = ("case", "check", "cells", "rule", "degree", "a", "level", "backend")
_TALLY_ORDER = ("fail", "error", "pass", "inconclusive", "unsupported", "missing")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Verification:
    """The tables and the status of a run, as `platecheck.verify` returns them.

    Attributes
    ----------
    runs : pandas.DataFrame
        One row for each solve, as in runs.csv.
    checks : pandas.DataFrame
        One row for each check, as in checks.csv. The column `code` names the cause of its verdict.
    status : int
        The command's exit status: 1 if a check failed, 3 if a backend did not do its part, and
        else 0. A run whose checks are all inconclusive has the status 0 too.
    notes : tuple of str
        What else the user should know: how the case was read, the caveats on its values, and the
        backends that did not run.
    out : pathlib.Path or None
        The output folder, if one was written.
    probes : pandas.DataFrame
        The deflection and the moments m = −M(u) at each probe of each solve, as in probes.csv.
    modes : pandas.DataFrame
        The eigenvalues of vibration and buckling, as in modes.csv.
    estimates : pandas.DataFrame
        The limits as h → 0 with their error bars and caveats, as in estimates.csv.
    """

    runs: pd.DataFrame
    checks: pd.DataFrame
    status: int
    notes: tuple[str, ...] = ()
    out: Path | None = None
    probes: pd.DataFrame = field(default_factory=lambda: frame([], Probe._fields))
    modes: pd.DataFrame = field(default_factory=lambda: frame([], Mode._fields))
    estimates: pd.DataFrame = field(default_factory=lambda: frame([], Estimate._fields))

    def __repr__(self) -> str:
        return (
            f"<Verification: {len(self.runs)} solves; {tally(self.checks)}; status {self.status}>"
        )


def verification_of(record: Record, strict: bool = False) -> Verification:
    """Turn the rows of a record into sorted tables, and derive the exit status."""
    findings = record.findings
    value_tables = {
        name: _sorted(frame(getattr(findings, name), row_type._fields))
        for name, row_type in VALUE_ROWS.items()
    }
    return Verification(
        runs=_sorted(frame(findings.runs, Run._fields)),
        checks=_sorted(frame(findings.checks, Check._fields), "against", "quantity"),
        status=exit_status(findings.checks, strict),
        notes=tuple(dict.fromkeys(record.notes)),
        **value_tables,
    )


def _sorted(table: pd.DataFrame, *last_columns: str) -> pd.DataFrame:
    """Put rows in an order that does not depend on which job finished first.

    The probes of one solve stay in the case's order.
    """
    if table.empty:
        return table
    columns = [name for name in (*_SORT_COLUMNS, *last_columns) if name in table]
    return table.sort_values(columns, ignore_index=True)


def tally(checks: pd.DataFrame) -> str:
    """Count the verdicts in words, as in "2 fail, 35 pass"."""
    counts = checks.verdict.value_counts()
    parts = [f"{counts[verdict]} {verdict}" for verdict in _TALLY_ORDER if verdict in counts]
    return ", ".join(parts) or "no checks"


def describe(check: pd.Series) -> str:
    """Return the case, the backends, the method and the level of a check, in one line."""
    backends = f"{check.backend} vs {check.against}" if check.against else check.backend
    rule = "" if check.rule == "bcs" else check.rule
    numbers = {"k = ": check.degree, "a = ": check.a, "level ": check.level}
    parts = [check.case, backends, check.cells, rule]
    parts += [f"{label}{value:g}" for label, value in numbers.items() if pd.notna(value)]
    return ", ".join(filter(None, parts))
