"""Installing, with a small backend whose steps are real commands."""

import subprocess
import sys

import pytest

from tests.plugins import register


@pytest.fixture
def cache(tmp_path, monkeypatch):
    register(tmp_path, monkeypatch, built="Built")
    monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PLATECHECK_ROUTE", raising=False)
    return tmp_path / "cache"


def test_says_what_it_will_do_and_is_quick_the_second_time(cli, cache):
    assert "no" in cli("backends").stdout.split("built")[1].split()[0]
    assert "will take the first step" in cli("install built").stdout
    assert cli("install built").stdout == "built is ready: library 1.0\n"
    assert (cache / "steps").read_text() == "first\nsecond\n"


def test_resumes_after_a_failed_step_and_names_the_log(cli, cache, monkeypatch):
    monkeypatch.setenv("SECOND_STEP", "echo no compiler; exit 1")
    outcome = cli("install built")
    assert outcome.status == 3
    assert str(cache / "install-built.log") in outcome.stderr
    assert "no compiler" in (cache / "install-built.log").read_text()
    monkeypatch.delenv("SECOND_STEP")
    assert cli("install built").status == 0
    assert (cache / "steps").read_text() == "first\nsecond\n"


def test_two_at_once_build_once(cache, monkeypatch):
    monkeypatch.setenv("SECOND_STEP", "sleep 1")
    command = [sys.executable, "-m", "platecheck", "install", "built"]
    assert [process.wait() for process in [subprocess.Popen(command) for _ in range(2)]] == [0, 0]
    assert (cache / "steps").read_text() == "first\nsecond\n"


def test_without_apt_it_names_the_packages(cli, cache, monkeypatch):
    monkeypatch.setenv("PATH", str(cache))
    monkeypatch.delenv("PLATECHECK_FIREDRAKE_PYTHON", raising=False)
    outcome = cli("install firedrake")
    assert outcome.status == 3
    assert "libmumps-dev" in outcome.stderr


@pytest.mark.parametrize("backend", ["firedrake", "ngsolve", "dune"])
def test_a_python_without_ensurepip_needs_debians_venv(cli, cache, monkeypatch, backend):
    monkeypatch.setenv("PATH", str(cache))
    monkeypatch.delenv(f"PLATECHECK_{backend.upper()}_PYTHON", raising=False)
    for absent in ("ensurepip", backend):
        monkeypatch.setitem(sys.modules, absent, None)
    assert "python3-venv" in cli("install", backend).stderr
