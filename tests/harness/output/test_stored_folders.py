"""Case files and output folders from earlier releases open whole."""

import html
import json
import shutil

import pandas as pd
import pytest

from tests.plates import ROOT

FOLDERS = ("format-1/out", "format-1-plates/out", "format-1-plates/examine", "format-1-plates/solver")


@pytest.mark.parametrize("name", FOLDERS)
def test_a_stored_folder_is_drawn_again_with_all_that_it_holds(cli, tmp_path, name):
    folder = shutil.copytree(ROOT / "tests/data" / name, tmp_path / "stored")
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    tables = {path: path.read_bytes() for path in folder.glob("*.csv")}
    assert "index.html" in manifest["reports"]
    assert folder / "checks.csv" in tables
    for report in manifest["reports"]:
        (folder / report).unlink(missing_ok=True)

    assert cli("report stored").status == 0
    assert all((folder / report).is_file() for report in manifest["reports"])
    assert all(path.read_bytes() == content for path, content in tables.items())
    page = html.unescape((folder / "index.html").read_text("utf-8"))
    assert page.count("<img") >= len(manifest["pictures"]) > 0
    for answer in [*manifest.get("answers", ()), *manifest.get("values", ())]:
        assert answer["text"] in page
    assert all(note in page for note in manifest["notes"])
    assert (folder / "junit.xml").read_text("utf-8").count("<testcase") == manifest["rows"]["checks.csv"]


@pytest.mark.parametrize("name", ["format-1", "format-1-plates"])
def test_a_stored_case_gives_the_values_of_its_stored_folder(cli, tmp_path, name):
    stored = shutil.copytree(ROOT / "tests/data" / name, tmp_path / "stored")
    outcome = cli("verify stored/case.toml --backend reference --baseline stored/out")
    compared = outcome.table("checks").query("check == 'baseline'")
    assert list(compared.verdict) == ["pass"] * len(pd.read_csv(stored / "out/runs.csv"))
    for table in (stored / "out").glob("*.csv"):
        columns = list(pd.read_csv(table).columns)
        assert list(outcome.table(table.stem).columns)[: len(columns)] == columns


def test_a_stored_baseline_notices_a_changed_mass_and_a_changed_edge_moment(cli, tmp_path):
    case = shutil.copytree(ROOT / "tests/data/format-1-plates", tmp_path / "stored") / "case.toml"
    case.write_text(case.read_text("utf-8").replace("7850", "7851").replace('"20"', '"21"'), "utf-8")
    outcome = cli("verify stored/case.toml --backend reference --baseline stored/out")
    moved = outcome.table("checks").query("check == 'baseline' and verdict == 'fail'")
    assert outcome.status == 1
    assert set(moved.quantity) >= {"vibration", "m_xx", "deflection"}
    assert "buckling" not in set(moved.quantity)


def test_a_stored_folder_keeps_the_values_that_it_holds_as_sentences(cli, tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format-1-plates/out", tmp_path / "stored")
    sentences = json.loads((folder / "manifest.json").read_text("utf-8"))["values"]
    assert "code" not in pd.read_csv(folder / "checks.csv")
    assert cli("report stored").status == 0
    page = html.unescape((folder / "index.html").read_text("utf-8"))
    assert len(sentences) >= 4
    assert all(f"<dt>{line['question']}</dt><dd>{line['text']}</dd>" in page for line in sentences)
