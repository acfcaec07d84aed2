"""The outcome of a command that runs checks."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from platecheck.output.findings import Record
from platecheck.output.rows import VALUE_ROWS, Check, Estimate, Mode, Probe, Run
from platecheck.output.status import exit_status
from platecheck.output.tables import frame


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Verification:
    """What `platecheck.verify` returns."""

    runs: pd.DataFrame
    """One row for each solve, as in runs.csv."""
    checks: pd.DataFrame
    """One row for each check, as in checks.csv."""
    status: int
    """The command's exit status: 0, 1 if a check failed, 3 if a backend did not do its part."""
    notes: tuple[str, ...] = ()
    """What else the user should know, such as the backends that did not run."""
    out: Path | None = None
    """The output folder, if one was written."""
    probes: pd.DataFrame = field(default_factory=lambda: frame([], Probe._fields))
    """The deflection and the moments at each probe of each solve, as in probes.csv."""
    modes: pd.DataFrame = field(default_factory=lambda: frame([], Mode._fields))
    """The eigenvalues of vibration and buckling, as in modes.csv."""
    estimates: pd.DataFrame = field(default_factory=lambda: frame([], Estimate._fields))
    """The limits as h → 0 with their error bars, as in estimates.csv."""

    def __repr__(self) -> str:
        return (
            f"<Verification: {len(self.runs)} solves; {tally(self.checks)}; status {self.status}>"
        )


def verification_of(record: Record, strict: bool = False) -> Verification:
    runs, checks = record.findings.runs, record.findings.checks
    return Verification(
        runs=_sorted(frame(runs, Run._fields)),
        checks=_sorted(frame(checks, Check._fields), "against", "quantity"),
        status=exit_status(checks, strict),
        notes=tuple(dict.fromkeys(record.notes)),
        **{
            name: _sorted(frame(getattr(record.findings, name), row._fields))
            for name, row in VALUE_ROWS.items()
        },
    )


def _sorted(table: pd.DataFrame, *last: str) -> pd.DataFrame:
    """An order that does not depend on which job finished first. A solve's probes stay in the case's order."""
    order = ("case", "check", "cells", "rule", "degree", "a", "level", "backend", *last)
    return (
        table.sort_values([name for name in order if name in table], ignore_index=True)
        if len(table)
        else table
    )


def tally(checks: pd.DataFrame) -> str:
    counts = checks.verdict.value_counts()
    order = ("fail", "error", "pass", "inconclusive", "unsupported", "missing")
    return ", ".join(f"{counts[v]} {v}" for v in order if v in counts) or "no checks"


def describe(check: pd.Series) -> str:
    """Where a check was made, in one line."""
    who = f"{check.backend} vs {check.against}" if check.against else check.backend
    numbers = {"k = ": check.degree, "a = ": check.a, "level ": check.level}
    parts = [check.case, who, check.cells, check.rule if check.rule != "bcs" else ""]
    parts += [f"{label}{value:g}" for label, value in numbers.items() if pd.notna(value)]
    return ", ".join(filter(None, parts))
