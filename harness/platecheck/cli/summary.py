"""What a run ends with: failures first, then the answers in words."""

from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from platecheck.cli.display import console
from platecheck.output.findings import Answer, Record
from platecheck.output.verification import Verification, describe, tally

_STYLES = {"fail": "bold red", "error": "bold red", "inconclusive": "yellow", "pass": "green"}
_MOST_LINES = {"fail": 6, "error": 3, "inconclusive": 2}
_MOST_ROWS = 250
_VERDICTS = {0: "No check failed", 1: "FAILED", 3: "INCOMPLETE", 130: "INTERRUPTED"}


def summarise(verification: Verification, record: Record, usual: Sequence[Answer]) -> None:
    """A command with answers of its own says all in them. Another gets its tables, and the `usual` answers."""
    terminal, checks = console(), verification.checks
    tables = {} if record.answers else record.tables
    for verdict, most in _MOST_LINES.items():
        if verdict == "error" or not record.answers:
            _list(terminal, checks[checks.verdict == verdict], verdict, most)
    for name, (title, table) in tables.items():
        _show(terminal, f"{title} ({name})", table)
    runs = verification.runs
    if not tables and (runs.refinement == "adaptive").any():
        last = runs.groupby(["case", "rule", "degree", "a", "backend"], dropna=False).tail(1)
        _show(
            terminal,
            "The last level",
            last[["case", "backend", "degree", "a", "level", "ndof", "eta", "error_h", "lambda_1"]],
        )
        _list(
            terminal,
            checks[(checks.verdict == "pass") & checks.quantity.str.endswith("rate")],
            "pass",
            24,
        )

    for note in verification.notes:
        terminal.print(note, soft_wrap=True)
    if answers := [*(record.answers or usual), *record.values]:
        _answer(terminal, answers)
    has_passed = verification.status == 0 and (checks.verdict == "pass").any()
    style = "bold red" if verification.status else "bold green" if has_passed else "yellow"
    by_strictness = (
        " under --strict" if verification.status == 1 and "fail" not in set(checks.verdict) else ""
    )
    terminal.print(f"{_VERDICTS[verification.status]}{by_strictness}: {tally(checks)}", style=style)
    if verification.out:
        terminal.print(f"Report: {verification.out / 'index.html'}", soft_wrap=True)


def _list(terminal: Console, checks: pd.DataFrame, verdict: str, most: int) -> None:
    """Show one of each kind before the second of any."""
    turn = checks.groupby(["case", "check", "quantity", "backend"]).cumcount()
    for _, check in checks.loc[turn.sort_values(kind="stable").index[:most]].iterrows():
        text = f" {check.check} [{describe(check)}]: {check.reason}"
        terminal.print(Text.assemble((verdict.upper(), _STYLES[verdict]), text), soft_wrap=True)
    if len(checks) > most:
        terminal.print(f"… and {len(checks) - most} more in checks.csv")


def _answer(terminal: Console, answers: Sequence[Answer]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for question, text, verdict in answers:
        grid.add_row(question, Text(text, _STYLES.get(verdict, "")))
    with terminal.capture() as captured:
        terminal.print(grid)
    terminal.print(
        Text.from_ansi("\n".join(line.rstrip() for line in captured.get().splitlines())),
        soft_wrap=True,
    )


def _show(terminal: Console, title: str, table: pd.DataFrame) -> None:
    if not 0 < len(table) <= _MOST_ROWS:
        terminal.print(f"{title}: {len(table)} rows")
        return
    table = table.dropna(axis="columns", how="all")
    shown = Table(*table.columns, box=box.SIMPLE_HEAD, title=title, title_justify="left")
    for column in shown.columns:
        column.overflow = "fold"
    for row in table.itertuples(index=False):
        shown.add_row(
            *("" if pd.isna(v) else f"{v:.9g}" if isinstance(v, float) else str(v) for v in row)
        )
    terminal.print(shown)
