"""The tables of values in a narrow terminal."""

import io

from rich.console import Console

from platecheck.cli import summary
from platecheck.output.findings import Record, Values, ValueTable
from platecheck.output.verification import verification_of


def test_columns_that_do_not_fit_go_into_a_further_block(monkeypatch):
    terminal = Console(file=io.StringIO(), width=30)
    monkeypatch.setattr(summary, "console", lambda: terminal)
    table = ValueTable(("at", "first", "second", "third"), [("(0, 0)", "1.00 ± 0.25", "2.0", "3.000 ± 0.125")])
    record = Record(values=[Values("Values.", [table])])
    summary.summarise(verification_of(record), record, [])
    assert terminal.file.getvalue().splitlines()[2:11] == [
        "",
        "   at       first",
        "   (0, 0)   1.00 ± 0.25",
        "",
        "   at       second",
        "   (0, 0)   2.0",
        "",
        "   at       third",
        "   (0, 0)   3.000 ± 0.125",
    ]
