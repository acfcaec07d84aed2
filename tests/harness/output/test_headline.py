"""The last line does not reassure without reason, and the page opens with the same words."""

import html
import json
import re
from pathlib import Path

import pytest

from platecheck.checks.causes import Cause
from platecheck.model.case import Caveat
from platecheck.output.headline import headline_of
from platecheck.output.rows import Check
from platecheck.output.status import INTERRUPTION, exit_status
from platecheck.output.tables import frame
from tests.plates import write_case

FAR_OFF = "Not verified, and the results may be far off"


def row(verdict, code="", value=None, level=2, case="plate", check="self", quantity="system"):
    return Check(case, check, "x", level=level, verdict=verdict, code=code, value=value, quantity=quantity)


def headline(rows, strict=False, caveats=()):
    return headline_of(frame(rows, Check._fields), exit_status(rows, strict), caveats)


@pytest.mark.parametrize(
    ("rows", "title"),
    [
        ([row("pass"), row("missing")], "Passed"),
        ([], "Nothing was verified"),
        ([row("inconclusive"), row("unsupported")], "Nothing was verified"),
        ([row("pass"), row("inconclusive")], "Not decided"),
        ([row("pass"), row("inconclusive", Cause.UNRESOLVED_DATA)], FAR_OFF),
        ([row("pass"), row("inconclusive", Cause.UNRESOLVED_DATA, level=1)], "Not decided"),
        ([row("pass"), row("inconclusive", Cause.WITHIN_ALLOWANCE, 0.3)], FAR_OFF),
        ([row("pass"), row("inconclusive", Cause.NO_DIGIT_LEFT, 1.0)], FAR_OFF),
        ([row("pass"), row("inconclusive", Cause.WITHIN_ALLOWANCE, 1e-3)], "Not decided"),
        ([row("pass"), row("inconclusive", Cause.ROUGH_LOAD, 1.0)], FAR_OFF),
        ([row("pass"), row("inconclusive", Cause.ROUGH_LOAD, 1e-3)], "Not decided"),
        ([row("pass"), row("error")], "Incomplete"),
        ([row("fail"), row("error")], "Failed"),
        ([row("fail"), row("error", quantity=INTERRUPTION)], "Interrupted"),
    ],
)
def test_the_headline_follows_the_evidence(rows, title):
    assert headline(rows).title == title
    assert (headline(rows).verdict == "pass") == (title == "Passed")


def test_a_failed_run_offers_no_excuse():
    undecided = row("inconclusive", Cause.WITHIN_ALLOWANCE, 0.2)
    assert "may explain" in headline([undecided]).details
    for failed in (headline([row("fail"), undecided]), headline([undecided], strict=True)):
        assert failed.details == "In plate, `system` is off by 20 %."


def test_strictness_is_named():
    assert headline([row("inconclusive")], strict=True).title == "Failed under --strict"


def test_the_passes_of_one_case_or_of_a_baseline_do_not_cover_another_case():
    rows = [row("pass"), row("inconclusive", case="other"), row("pass", case="other", check="baseline")]
    assert headline(rows).details == "Nothing was verified of other."


@pytest.mark.parametrize("verdict", ["pass", "inconclusive", "fail"])
def test_a_caveat_is_mentioned_whatever_the_verdict(verdict):
    found = headline([row(verdict)], caveats=[Caveat("It is a polygon.", "")] * 2)
    assert found.details == "Caveat: It is a polygon."
    assert found.verdict != "pass"


def last_line_and_page_title(outcome):
    page = html.unescape((outcome.folder / "index.html").read_text("utf-8"))
    return outcome.stdout.splitlines()[-2], re.search("<h1>. (.*)</h1>", page)[1]


@pytest.mark.parametrize(
    ("command", "title"),
    [
        ("verify lshape-load --cells tri --degree 2 --a 2 --levels 1 --backend reference", "Passed"),
        ("verify lshape-load --cells tri --degree 2 --a 0.1 --levels 1 --backend reference", "Failed"),
        ("verify smooth --cells tri --degree 2 --a 2 --levels 3 --backend reference", "Not decided"),
        ("export smooth --language c --out out", "Nothing was verified"),
    ],
)
def test_the_terminal_and_the_page_say_the_same(cli, command, title):
    last_line, on_page = last_line_and_page_title(cli(command))
    assert last_line.lower().startswith(f"{title.lower()}: ")
    assert on_page == title


def test_a_load_that_the_quadrature_misses_does_not_reassure(cli, tmp_path):
    """The strip is a line load, under which the plate deflects by 0.005."""
    text = """
    mesh = {domain = "square", levels = [2, 3]}
    problem.load = "if(abs(x - 0.3) < 0.0005, 1000, 0)"
    boundary.simply_supported_where = "true"
    method.degree = 3
    """
    outcome = cli("verify --backend reference", write_case(tmp_path, text))
    last_line, on_page = last_line_and_page_title(outcome)
    assert (outcome.status, last_line.partition(":")[0], on_page) == (0, FAR_OFF, FAR_OFF)
    listed = [line for line in outcome.stdout.splitlines() if line.startswith("INCONCLUSIVE")]
    assert [line.partition(" [")[0] for line in listed] == [
        f"INCONCLUSIVE self {quantity} (unresolved_data)" for quantity in ("compliance", "load")
    ]
    assert "<code>unresolved_data</code>" in (outcome.folder / "index.html").read_text("utf-8")


def test_a_solver_with_an_undecided_error_has_nothing_verified(cli, tmp_path):
    for level in (1, 2):
        ticks = [index / 2 ** (level + 2) for index in range(2 ** (level + 2) + 1)]
        (tmp_path / f"{level}.txt").write_text("".join(f"{x} {y} {x * y}\n" for x in ticks for y in ticks))
    outcome = cli("verify smooth --cells tri --levels 1,2 --solver", Path(f"cp {tmp_path}/{{level}}.txt {{solution}}"))
    last_line, on_page = last_line_and_page_title(outcome)
    assert (outcome.status, last_line, on_page) == (0, "Nothing was verified: 1 inconclusive", "Nothing was verified")
    assert json.loads((outcome.folder / "badges/overall.json").read_text())["message"] == "nothing verified"
    assert "<system-out>Nothing was verified" in (outcome.folder / "junit.xml").read_text("utf-8")
