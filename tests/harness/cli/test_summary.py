"""The summary's tables in a narrow terminal, and its words on a backend with wrong supports."""

import io

from rich.console import Console

from platecheck.cli import summary
from platecheck.output.findings import Record, Values, ValueTable
from platecheck.output.rows import Check, Run
from platecheck.output.verification import verification_of
from platecheck_reports.answers import answers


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


def with_wrong_supports():
    record = Record()
    for level in (1, 2):
        run = Run("plate", "x", "triangle", 2, 2.0, "bcs", level, 9, 0.5, 0.54, 0.54, 0.29, compliance=0, deflection=0)
        fault = Check("plate", "self", "x", level=level, verdict="fail", quantity="ndof", code="wrong_supports")
        record.findings.runs.append(run)
        record.findings.checks += [
            fault,
            fault._replace(check="stability", quantity="lambda_1"),
            fault._replace(check="modes", quantity="vibration_count", verdict="pass", code="ok"),
        ]
    return record


def test_wrong_supports_are_listed_once(monkeypatch):
    terminal = Console(file=io.StringIO())
    monkeypatch.setattr(summary, "console", lambda: terminal)
    record = with_wrong_supports()
    summary.summarise(verification_of(record), record, [])
    first, second, *_ = terminal.file.getvalue().splitlines()
    assert first.startswith("FAIL self ndof (wrong_supports) [plate, x, level 1]")
    assert second == "… and 3 more in checks.csv"


def test_each_answer_names_wrong_supports():
    result = verification_of(with_wrong_supports())
    replies = answers(result.runs, result.checks)
    assert [reply["verdict"] for reply in replies] == ["fail", "inconclusive", "inconclusive"]
    assert all("x solved a plate with other supports" in reply["text"] for reply in replies)
