"""Green says what it covers, and stored results hide nothing. A stranger's backend runs in a real worker."""

import json

import pandas as pd
import pytest

import platecheck
from tests.plates import write_case
from tests.plugins import register

SMALL = {"cells": "triangle", "degree": 2, "a": 2, "levels": 1}


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    register(tmp_path, monkeypatch, stranger="Stranger")
    (file := tmp_path / "site/users_library.py").write_text("LOAD_FACTOR = +1")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    return file


def verify(case="lshape-load", **options):
    return platecheck.verify(case, **SMALL | {"backend": "stranger"} | options)


def failures(result):
    return {(c.check, c.quantity) for c in result.checks.query("verdict == 'fail'").itertuples()}


def test_a_sound_backend_alone_is_verified_and_a_wrong_one_is_not(library):
    assert len(platecheck.assert_verified("lshape-load", backend="stranger", **SMALL).runs) == 1
    library.write_text("LOAD_FACTOR = -1")
    assert failures(verify(check="stability,solution")) == {("self", "load")}
    assert failures(verify(check="rates")) == {("self", "load")}


def test_a_named_check_is_inconclusive_for_each_job_that_did_not_get_it():
    options = {"backend": "stranger,reference", "degree": [2, 3], "check": "solution,rates"}
    result = verify(**options)
    open_checks = result.checks.query("verdict == 'inconclusive'")
    assert set(zip(open_checks.check, open_checks.degree, strict=True)) == {("solution", 3), ("rates", 2), ("rates", 3)}
    assert (result.status, verify(strict=True, **options).status) == (0, 1)


def test_a_named_backend_that_solved_nothing_gives_status_3(cli):
    outcome = cli("verify lshape-load --cells quad --degree 2 --a 2 --levels 0 --backend stranger,reference")
    assert (outcome.status, "stranger solved nothing" in outcome.stdout) == (3, True)


def test_strict_reaches_the_junit_file_and_the_badge(cli):
    outcome = cli("verify smooth --cells quad --degree 2 --a 2 --levels 1 --backend reference --strict")
    assert (outcome.status, "--strict" in outcome.stdout) == (1, True)
    assert 'failures="0"' not in (outcome.folder / "junit.xml").read_text()
    assert json.loads((outcome.folder / "badges/overall.json").read_text())["color"] == "red"


def test_the_terminal_and_the_page_give_the_three_answers(cli):
    outcome = cli("verify smooth --cells quad --degree 3 --a 2 --levels 2,3,4 --backend reference")
    for text in (" ".join(outcome.stdout.split()), (outcome.folder / "index.html").read_text("utf-8")):
        assert "No two backends were compared: reference ran alone. Each solve matches" in text
        assert "Yes, all 4. The closest call is in" in text
        assert "beside κ = 0.2929" in text
    assert "<figcaption>L² error<" in text
    outcome = cli("verify lshape-load --cells tri --degree 2,3 --a 2 --levels 1 --backend stranger,reference")
    assert "Yes. reference and stranger differ by at most" in outcome.stdout
    assert "on 1 of 2 problems" in outcome.stdout


def test_a_baseline_misses_a_lost_solve_unless_the_flags_chose_a_part(tmp_path, monkeypatch):
    text = 'mesh = {{domain = "square", levels = {}}}\nproblem.load = 1'
    case, old = write_case(tmp_path, text.format([1, 2])), tmp_path / "old"
    both = {"backend": "stranger,reference", "levels": None}
    verify(case, out=old, **both)
    assert verify(case, baseline=old, backend="reference").status == 0
    with monkeypatch.context() as patched:
        patched.setenv("BROKEN", "1")
        assert failures(verify(case, baseline=old, **both)) == {("baseline", "solve")}
    write_case(tmp_path, text.format([1]))
    assert list(verify(case, baseline=old, **both).checks.query("verdict == 'fail'").level) == [2, 2]


@pytest.mark.parametrize("changed", ["-(1 + x)", "2 - x", "1 + y"])
def test_a_baseline_sees_a_solution_turned_over_or_mirrored(tmp_path, changed):
    text = 'mesh = {{domain = "square", cells = "quad", levels = 2}}\nproblem.load = "{}"'
    platecheck.verify(write_case(tmp_path, text.format("1 + x")), backend="reference", out=tmp_path / "old")
    result = platecheck.verify(
        write_case(tmp_path, text.format(changed)), backend="reference", baseline=tmp_path / "old"
    )
    assert result.runs.compliance[0] == pytest.approx(pd.read_csv(tmp_path / "old/runs.csv").compliance[0])
    assert result.status == 1
    failed = result.checks.query("verdict == 'fail'")
    assert (set(failed.code), set(failed.quantity.str[:5])) == ({"value_moved"}, {"shape"})


@pytest.mark.parametrize("edited", ["users_library.py", "users_library/__init__.py"])
def test_resume_sees_a_change_in_what_the_worker_imported(library, tmp_path, edited):
    """The second file comes to stand in front of the first."""
    verify(out=tmp_path / "out")
    assert "Resumed: 1 of 1" in verify(out=tmp_path / "out", resume=True).notes[0]
    (file := library.parent / edited).parent.mkdir(exist_ok=True)
    file.write_text("LOAD_FACTOR = -1")
    assert verify(out=tmp_path / "out", resume=True).status == 1


def test_resume_skips_nothing_when_solutions_are_to_be_written(tmp_path):
    verify(out=tmp_path / "out")
    assert not any("Resumed" in note for note in verify(out=tmp_path / "out", resume=True, vtu=True).notes)
    assert len(list((tmp_path / "out/vtu").iterdir())) == 1


def test_selftest_is_not_green_without_a_fault_in_a_form(cli):
    outcome = cli("selftest --backend stranger --meshes 0 --fault laplacian")
    assert (outcome.status, "No fault was planted" in outcome.stdout) == (3, True)
    outcome = cli("selftest --backend stranger --meshes 0 --fault laplacian,solution-scaled")
    assert list(outcome.table("selftest")["self"]) == ["caught"]
    assert (outcome.status, "No fault was planted" in outcome.stdout) == (3, True)
