"""Runs survive workers that fail. All processes here are real."""

import json
import re
import resource
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from tests.plugins import register

pytestmark = pytest.mark.own_workers

RUN = "verify lshape-load --cells triangle --degree 2 --a 2 --backend unreliable,reference"


@pytest.fixture(autouse=True)
def plugins(tmp_path, monkeypatch):
    register(tmp_path, monkeypatch, unreliable="Unreliable", built="Built", broken="NoSuchClass")
    monkeypatch.setenv("PID_FILE", str(tmp_path / "pid"))
    monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PLATECHECK_FIREDRAKE_PYTHON", raising=False)


def start(folder, words, **options):
    """The command, which tells its progress each second."""
    script = "from platecheck.cli import display, main; display._LOG_INTERVAL = 1; raise SystemExit(main())"
    command = [sys.executable, "-c", script, *words.split()]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True, **options)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        ("SIGSEGV", "crashed with signal 11"),
        ("SIGKILL", "crashed with signal 9"),
        ("hang", "timed out after 10 s"),
        ("exception", "no luck"),
        ("truncated", "cut short"),
        ("incomplete", "incomplete"),
        ("nan", "not finite"),
        ("indices", "is no matrix"),
        ("discontinuous", "continuous space"),
    ],
)
def test_a_mishap_costs_one_job_only(cli, monkeypatch, tmp_path, mishap, reason):
    monkeypatch.setenv("MISHAP", mishap)
    outcome = cli(RUN, "--timeout 10" if mishap == "hang" else "")
    (error,) = outcome.table("checks").query("verdict != 'pass'").itertuples()
    assert (outcome.status, error.verdict, error.backend, error.level) == (3, "error", "unreliable", 1)
    assert reason in error.reason
    assert len(outcome.table("runs")) == 5
    log = error.reason.rpartition("see ")[2]
    assert log in outcome.stdout
    assert reason in (tmp_path / log).read_text()
    if mishap == "hang":
        assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def test_the_log_holds_what_the_worker_printed(cli, monkeypatch):
    monkeypatch.setenv("MISHAP", "SIGSEGV")
    (log,) = (cli(RUN).folder / "logs").iterdir()
    assert "last words" in log.read_text()


def test_missing_backends_matter_only_if_asked_for(cli):
    small = "verify lshape-load --cells triangle --degree 2 --a 2 --levels 0"
    outcome = cli(small)
    assert outcome.status == 0
    assert all(f"{name} did not run" in outcome.stdout for name in ("firedrake", "dealii", "broken"))
    assert json.loads((outcome.folder / "badges/firedrake.json").read_text())["color"] == "lightgrey"
    outcome = cli(small, "--backend firedrake,reference")
    assert (outcome.status, len(outcome.table("runs"))) == (3, 1)
    assert list(outcome.table("checks").query("verdict != 'pass'").verdict) == ["missing"]
    assert 'errors="1"' in (outcome.folder / "junit.xml").read_text()


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_ends_the_workers_and_keeps_finished_rows(cli, tmp_path, monkeypatch, interruption):
    monkeypatch.setenv("MISHAP", "hang")
    process = start(tmp_path, f"{RUN} --jobs 1", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for((tmp_path / "pid").exists)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(interruption)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert not any(worker.is_running() for worker in workers)
    assert list(pd.read_csv(tmp_path / "platecheck-out/runs.csv").level) == [0, 0]
    assert "incomplete" in (tmp_path / "platecheck-out/badges/overall.json").read_text()

    monkeypatch.delenv("MISHAP")
    outcome = cli(RUN, "--resume")
    assert "Resumed: 1 of 3" in outcome.stdout
    assert (outcome.status, len(outcome.table("runs"))) == (0, 6)


def test_an_interrupted_adaptive_run_keeps_its_levels_and_its_mesh(tmp_path):
    process = start(tmp_path, "adapt dumbbell --backend reference --max-ndof 1000000 --theta 0.05")
    while not re.search(r"level ([2-9]|\d\d)", process.stderr.readline()):
        assert process.poll() is None
    process.terminate()
    assert process.wait(timeout=120) == 130
    levels = pd.read_csv(tmp_path / "platecheck-out/runs.csv").level
    assert list(levels) == list(range(max(len(levels), 2)))
    assert len(list((tmp_path / "platecheck-out/meshes").iterdir())) == 1


def test_resume_never_uses_a_stale_result(cli, monkeypatch, tmp_path):
    first = cli(RUN).table("checks")
    monkeypatch.setenv("MISHAP", "SIGKILL")  # any job that is run again now shows
    resumed = cli(RUN, "--resume")
    assert "Resumed: 3 of 3" in resumed.stdout
    pd.testing.assert_frame_equal(resumed.table("checks"), first)
    assert cli(RUN.replace("--a 2", "--a 3"), "--resume").status == 3
    with monkeypatch.context() as changed:
        changed.setattr("platecheck.output.resume.code_digest", lambda package: "edited")
        assert cli(RUN, "--resume").status == 3
    monkeypatch.setenv("LIBRARY_VERSION", "1.1")
    assert cli(RUN, "--resume").status == 3
    monkeypatch.delenv("MISHAP")
    assert "Resumed: 2 of 3" in cli(RUN, "--resume").stdout  # the failed job was not kept


def test_a_full_disk_leaves_the_earlier_run_whole(cli, tmp_path):
    """A limit on the size of files fails writes as a full disk does."""
    run = "verify lshape-load --cells triangle --degree 2 --levels 0 --backend reference"
    folder = cli(run).folder
    before = {path: path.read_bytes() for path in folder.glob("*.*") if path.is_file()}
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5_000, 5_000))  # noqa: E731
    process = start(tmp_path, f"{run} --a 3", preexec_fn=limit)
    message = process.communicate(timeout=120)[1]
    assert process.returncode == 2
    assert "cannot write" in message
    assert "Traceback" not in message
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--levels 20", "--max-ndof"), ("--levels 8 --degree 2", "--max-memory"), ("--degree 99", "2 to 8")],
)
def test_oversized_runs_are_refused_under_a_memory_cap(tmp_path, flags, message):
    limit = lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))  # noqa: E731
    process = start(tmp_path, f"verify lshape-load {flags}", preexec_fn=limit)
    assert message in process.communicate(timeout=120)[1]
    assert process.returncode == 2
