import json
import shutil
from xml.etree import ElementTree

import junitparser
import pandas as pd
import pytest

from platecheck_reports.badges import badges
from platecheck_reports.folder import Stored
from tests.plates import write_case
from tests.reports.conftest import NASTY


def test_junit_has_one_test_for_each_check(folder):
    (suite,) = junitparser.JUnitXml.fromfile(str(folder / "junit.xml"))
    verdicts = pd.read_csv(folder / "checks.csv").verdict
    outcomes = [type(test.result[0]).__name__ if test.result else "" for test in suite]
    assert outcomes == list(verdicts.map({"pass": "", "fail": "Failure", "inconclusive": "Skipped"}))
    assert (suite.name, suite.tests, suite.failures) == (NASTY, len(verdicts), (verdicts == "fail").sum())
    assert len({(test.classname, test.name) for test in suite}) == len(verdicts)


def test_junit_names_are_unique_and_hold_no_value(cli, tmp_path):
    """Against a baseline, the rows of all probes have the same quantities and settings."""

    def verify(flags):
        text = 'mesh = {domain = "square", levels = [1]}\n'
        text += 'problem = {load = "1", probes = [[0.3, 0.4], [0.6, 0.3]]}'
        return cli("verify --backend reference --degree 2 --a 2", write_case(tmp_path, text), flags)

    def names(outcome):
        suites = junitparser.JUnitXml.fromfile(str(outcome.folder / "junit.xml"))
        return [(test.classname, test.name) for suite in suites for test in suite]

    def against_moved_probes(factor):
        probes.assign(deflection=factor * probes.deflection).to_csv("stored/probes.csv", index=False)
        return verify(f"--baseline stored --out times-{factor}")

    probes = verify("--out stored").table("probes")
    doubled = against_moved_probes(2)
    assert len(set(names(doubled))) == len(doubled.table("checks"))
    assert any(name.endswith("] #2") for _, name in names(doubled))
    assert names(against_moved_probes(3)) == names(doubled)


@pytest.mark.parametrize(
    ("verdicts", "colour"),
    [
        (["pass", "unsupported"], "brightgreen"),
        (["pass", "inconclusive"], "yellow"),
        (["pass", "error"], "orange"),
        (["pass", "error", "fail"], "red"),
        (["missing"], "lightgrey"),
        (["unsupported"], "lightgrey"),
    ],
)
def test_only_passes_make_a_badge_green(verdicts, colour):
    checks = pd.DataFrame({"verdict": verdicts}).assign(
        check="stability", backend="x", against="", suspect="", limit=0.3
    )
    manifest = {"status": 0, "backends": ["x"], "versions": {"x": {"library": "<1&2>"}}}
    files = badges(Stored(None, manifest, None, checks))
    assert {json.loads(files[f"badges/{name}.json"])["color"] for name in ("overall", "stability", "x")} == {colour}
    assert ElementTree.fromstring(files["badges/x.svg"]).get("aria-label").startswith("x <1&2>: ")


def test_report_redraws_the_same_files_without_solving(cli, folder, tmp_path):
    shutil.copytree(folder, copy := tmp_path / "copy")
    (copy / "index.html").unlink()
    shutil.rmtree(copy / "badges")
    assert cli("report copy").status == 0
    names = json.loads((folder / "manifest.json").read_text())["files"]
    assert {"index.html", "badges/overall.svg"} <= set(names)
    for name in names:
        assert (copy / name).read_bytes() == (folder / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("checks.csv", lambda data: b"\n".join(data.split(b"\n")[:3]), "has 2 rows"),
        ("checks.csv", lambda data: data.replace(b"verdict", b"other"), "lacks the column verdict"),
        ("checks.csv", lambda data: data[: data.rindex(b",reference,")], "has no verdict"),
        ("runs.csv", lambda data: b"", "runs.csv is missing or damaged"),
        ("pictures/1.npz", lambda data: data[:99], "1.npz is missing or damaged"),
        ("manifest.json", lambda data: data[:99], "cannot be read"),
        ("manifest.json", lambda data: b'{"name": "an app"}', "not written by platecheck"),
        ("manifest.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "upgrade platecheck"),
    ],
)
def test_a_damaged_or_foreign_folder_gets_a_message(cli, folder, tmp_path, name, damage, message):
    shutil.copytree(folder, tmp_path / "copy")
    (tmp_path / "copy" / name).write_bytes(damage((folder / name).read_bytes()))
    outcome = cli("report copy")
    assert outcome.status == 2
    assert message in outcome.stderr
