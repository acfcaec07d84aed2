"""The examples in the README and the docs work."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import platecheck
from platecheck.cli.parser import build_parser
from tests.plates import ROOT, write_case

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = "verify|adapt|audit|diagnose |selftest|reproduce bcs|examine |export "


def library_of(transcript):
    return next((name for name in ("firedrake", "ngsolve") if name in transcript.partition("\n")[0]), "unit")


def matches(pattern):
    found = [(page, text) for page in PAGES for text in re.findall(pattern, page.read_text("utf-8"))]
    assert found, pattern
    return [pytest.param(page, text, id=f"{page.stem}-{n}") for n, (page, text) in enumerate(found)]


@pytest.mark.parametrize(("page", "code"), matches(r"(?s)```python\n(.*?)```"))
def test_python_examples_run(page, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(code, page, "exec"), names := {})
    for name, example in names.items():
        if name.startswith("test_"):
            example()


@pytest.mark.parametrize(("page", "text"), matches(r"(?s)```toml\n(.*?)```"))
def test_case_files_verify(page, text, tmp_path):
    case = write_case(tmp_path, text, f"{page.stem}.toml")
    verdicts = platecheck.assert_verified(case, backend="reference", allow_inconclusive=True).checks.verdict
    assert (verdicts == "pass").mean() > 0.7


@pytest.mark.parametrize(("page", "command"), matches(rf"(?m)(?:^ *|`)platecheck ((?:{COMMANDS})[^`\n]*)"))
def test_commands_have_known_flags(page, command):
    assert build_parser().parse_args(shlex.split(command)).command in command, page


@pytest.mark.parametrize(
    ("page", "transcript"),
    [
        pytest.param(*case.values, id=case.id, marks=getattr(pytest.mark, library_of(case.values[1])))
        for case in matches(r"(?s)```console\n(.*?)```")
    ],
)
def test_transcripts_are_what_the_commands_print(page, transcript, cli, tmp_path):
    """They may leave out lines, and … stands for any text."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(ROOT / "examples/tutorial", tmp_path, dirs_exist_ok=True)
    command, *lines = transcript.splitlines()
    outcome = cli(*map(Path, shlex.split(command.removeprefix("$ platecheck"))))
    assert outcome.status == ("FAILED" in transcript)
    printed = " ".join(outcome.stdout.split())
    for line in lines:
        assert re.search(".*".join(map(re.escape, " ".join(line.split()).split("…"))), printed), line


@pytest.mark.parametrize(
    ("page", "case"), [("tutorial", "examples/tutorial/slab.toml"), ("plates", "cases/cantilever.toml")]
)
def test_a_walk_through_shows_its_case_file(page, case):
    assert (ROOT / case).read_text("utf-8") in (ROOT / f"docs/{page}.md").read_text("utf-8")


@pytest.mark.parametrize(("page", "name"), matches(r"`((?:[\w-]+/)+[\w.-]+\.(?:py|cc|h|m))`"))
def test_the_source_files_that_are_named_exist(page, name):
    assert any((ROOT / top / name).exists() for top in ("", "harness/platecheck", "backends/platecheck_backends"))


def test_the_table_of_backends_is_what_they_declare():
    tool = runpy.run_path(str(ROOT / "tools/support_table.py"))
    page = tool["PAGE"].read_text("utf-8")
    assert "| `reference` |" in page
    assert tool["updated"](page) == page, "run tools/support_table.py"


@pytest.mark.parametrize(("page", "link"), matches(r"\]\(([^)]+)\)"))
def test_links_lead_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    assert target.exists()
    if anchor:
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
