"""A real Dask scheduler with worker processes, on loopback."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time

import distributed
import pandas as pd
import psutil
import pytest

import platecheck
from platecheck.execution.cluster import peers
from tests.plates import ROOT
from tests.plugins import register

SWEEP = "lshape-load boundary-data --cells triangle --degree 2,3 --a 2,4 --levels 0,1,2 --backend unreliable,reference"


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port=0", "--no-dashboard", f"--scheduler-file={file}")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, *environments, memory="4GB"):
        """Each in a folder of its own."""
        flags = "--nthreads=1", "--no-nanny", "--no-dashboard", f"--memory-limit={memory}", "--local-directory=."
        with distributed.Client(self.address, set_as_default=False) as client:
            count = len(client.nthreads()) + len(environments)
            workers = [self._start("worker", self.address, *flags, **environment) for environment in environments]
            client.wait_for_workers(count, timeout=120)
        return workers

    def _start(self, *words, **environment):
        (home := self.folder / f"process-{len(self.processes)}").mkdir()
        command = [sys.executable, "-m", "dask", *words, "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        self.processes.append(subprocess.Popen(command, cwd=home, env=os.environ | environment))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    register(tmp_path, monkeypatch, unreliable="Unreliable", built="Built")
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def hanging(folder, name):
    """A worker's environment, in which one job hangs and leaves its process number."""
    return {"MISHAP": "hang", "PID_FILE": str(folder / name)}


def on_hang(file, action):
    def watch():
        wait_for(lambda: file.exists() and file.read_text())
        backend = psutil.Process(int(file.read_text()))
        action(backend)
        backend.kill()

    (thread := threading.Thread(target=watch)).start()
    return thread


def assert_same_tables(one, other):
    for name in ("runs", "checks"):
        tables = (outcome.table(name).drop(columns="seconds", errors="ignore") for outcome in (one, other))
        pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_the_tables_equal_a_local_runs_though_a_worker_is_killed(cli, cluster, tmp_path):
    """Two jobs hang on the first worker, so it is sure to be busy when it dies."""
    (doomed,) = cluster.add_workers(hanging(tmp_path, "pid"))
    killer = on_hang(tmp_path / "pid", lambda _: (cluster.add_workers({}), doomed.kill()))
    remote = cli("verify", SWEEP, "--scheduler", cluster.address, "--out remote")
    killer.join()
    assert (remote.status, doomed.poll()) == (0, -9)
    assert_same_tables(remote, cli("verify", SWEEP))


def test_the_run_goes_on_without_workers_that_freeze(cli, cluster, tmp_path, monkeypatch):
    """One is frozen from the start, and one in the middle of a job. The third joins after that."""
    monkeypatch.setattr(peers, "_SILENCE_SECONDS", 6)
    early, late = cluster.add_workers({}, hanging(tmp_path, "pid"))
    early.send_signal(signal.SIGSTOP)
    freezer = on_hang(tmp_path / "pid", lambda _: (cluster.add_workers({}), late.send_signal(signal.SIGSTOP)))
    words = "verify lshape-load --cells tri --degree 2 --levels 0,1 --backend unreliable"
    remote = cli(words, "--scheduler", cluster.address, "--out remote")
    freezer.join()
    assert remote.status == 0
    assert "was left out: it has not answered for 6 s" in " ".join(remote.stdout.split())
    assert_same_tables(remote, cli(words))


def test_another_version_of_dask_is_named(cluster, tmp_path, monkeypatch):
    (site := tmp_path / "older").mkdir()
    (site / "sitecustomize.py").write_text(
        "import distributed.versions as v\n"
        "true = v.get_package_info\n"
        "v.get_package_info = lambda packages: true(packages) | {'distributed': '2025.0'}\n"
    )
    cluster.add_workers({"PYTHONPATH": str(site)}, {})
    options = {"cells": "triangle", "degree": 2, "levels": 0, "backend": "reference", "scheduler": cluster.address}
    result = platecheck.verify("lshape-load", **options)
    assert result.status == 0
    assert any("was left out: it has version 2025.0 of Dask" in note for note in result.notes)

    theirs = distributed.__version__
    monkeypatch.setattr(peers, "get_versions", lambda: {"packages": {"distributed": "2025.0"}})
    result = platecheck.verify("lshape-load", **options)
    assert result.status == 3
    assert f"the scheduler at {cluster.address} has version {theirs} of Dask" in result.notes[0]


def test_the_manuals_cluster_listens_on_loopback_alone(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    page = (ROOT / "docs/parallel.md").read_text("utf-8").replace("8786", port).replace("8787", "0")
    commands = [[sys.executable, "-m", *shlex.split(line)] for line in re.findall(r"(?m)^(dask .*) &$", page)]
    started = [psutil.Popen(command, cwd=tmp_path, start_new_session=True) for command in commands]
    try:
        with distributed.Client(f"127.0.0.1:{port}", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        pids = {process.pid for top in started for process in (top, *top.children(recursive=True))}
        sockets = [s for s in psutil.net_connections() if s.pid in pids]
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    finally:
        for process in started:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_two_workers_share_the_jobs_and_keep_no_process(cli, cluster, tmp_path):
    workers, busy = [psutil.Process(worker.pid) for worker in cluster.add_workers({}, {})], set()

    def watch():
        wait_for(lambda: busy.update(w.pid for w in workers if w.children()) or len(busy) == 2)

    (watcher := threading.Thread(target=watch)).start()
    words = "adapt lshape --max-ndof 200 --degree 2,3 --backend reference"
    assert_same_tables(cli(words, "--scheduler", cluster.address, "--out remote"), cli(words))
    watcher.join()
    assert len(busy) == 2
    assert not any(worker.children() for worker in workers)


def test_a_job_is_retried_only_once(cli, cluster, tmp_path):
    cluster.add_workers(hanging(tmp_path, "one"), hanging(tmp_path, "two"))
    killers = [on_hang(tmp_path / name, lambda backend: backend.parent().kill()) for name in ("one", "two")]
    outcome = cli(
        "verify lshape-load --cells tri --degree 2 --levels 1 --backend unreliable --scheduler", cluster.address
    )
    for killer in killers:
        killer.join()
    assert outcome.status == 3
    assert "lost its Dask worker twice" in outcome.table("checks").reason[0]


def test_jobs_go_to_workers_with_the_backend_and_the_memory(cli, cluster, tmp_path):
    """Only the last worker suits the large job. On the others it would crash."""
    crash = {"MISHAP": "SIGSEGV"}
    cluster.add_workers(crash | {"PYTHONPATH": ""}, crash | {"LIBRARY_VERSION": "0.9"})
    cluster.add_workers(crash | {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False"}, memory="100kB")
    words = "verify lshape-load --cells triangle --degree 5 --levels 1 --backend unreliable --scheduler"
    cluster.add_workers({})
    outcome = cli(words, cluster.address)
    assert outcome.status == 0
    assert "did not run on 1 of the workers, which have other versions" in outcome.stdout

    cluster.processes[-1].terminate()
    cluster.processes[2].terminate()
    for process in (cluster.processes[-1], cluster.processes[2]):
        process.wait()
    outcome = cli(words, cluster.address)
    assert (outcome.status, "on no worker with the" in outcome.stdout) == (3, True)
    outcome = cli("verify lshape-load --backend built --scheduler", cluster.address)
    assert (outcome.status, "no worker of the cluster has it" in outcome.stdout) == (3, True)


def test_a_backends_crash_comes_home_with_its_log(cli, cluster):
    cluster.add_workers({"MISHAP": "SIGSEGV"})
    outcome = cli(
        "verify lshape-load --cells tri --degree 2 --levels 1 --backend unreliable --scheduler", cluster.address
    )
    assert (outcome.status, "signal 11" in outcome.stdout) == (3, True)
    assert "last words" in (outcome.folder / "logs/unreliable-1.log").read_text()


def test_a_scheduler_that_dies_ends_the_run(cli, cluster, tmp_path):
    cluster.add_workers(hanging(tmp_path, "pid"))
    killer = on_hang(tmp_path / "pid", lambda _: cluster.scheduler.kill())
    outcome = cli("verify", SWEEP, "--scheduler", cluster.address)
    killer.join()
    assert (outcome.status, "lost the scheduler" in outcome.stdout) == (3, True)


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_gives_status_3(monkeypatch, listens):
    monkeypatch.setattr(peers, "CONNECT_SECONDS", 1)
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        if listens:
            taken.listen()
        result = platecheck.verify("lshape-load", scheduler=f"127.0.0.1:{taken.getsockname()[1]}")
    assert (result.status, set(result.checks.verdict)) == (3, {"missing"})
    assert "cannot reach a Dask scheduler at 127.0.0.1" in result.notes[0]


@pytest.mark.parametrize("address", ["node1", "http://node1:8787", "node1:99999", ""])
def test_a_bad_address_is_bad_input(cli, address):
    outcome = cli("verify lshape-load", f"--scheduler={address}")
    assert (outcome.status, "--scheduler: expected a host and a port" in outcome.stderr) == (2, True)
