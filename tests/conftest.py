import contextlib
import os
import signal
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from platecheck import registry
from platecheck.budget import Budget
from platecheck.cli import main
from platecheck.run.dispatch import Dispatcher
from platecheck.run.tasks import Task
from platecheck.run.witness import Wishes, Witness

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    for name in [*registry.names(), *registry.names(registry.MESH_SOURCES)]:
        config.addinivalue_line("markers", f"{name}: needs this library")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Every test belongs to a tox environment."""
    environments = {"cross", "reports", *registry.names(), *registry.names(registry.MESH_SOURCES)}
    for item in items:
        if environments.isdisjoint(marker.name for marker in item.iter_markers()):
            item.add_marker("unit")


@pytest.fixture(scope="session")
def solve():
    """Have a real backend solve a setup. One that is not installed fails the test."""
    probe = cache(registry.probe)

    def solve(setup, backend="reference", ranks=1, **wishes):
        found = probe(backend)
        assert isinstance(found, registry.Found), found.reason
        answer = dispatcher.answer(Task.of(setup, found, Wishes(**wishes), ranks=ranks))
        assert isinstance(answer, Witness), f"{answer}\n{answer.log}"
        return answer

    with contextlib.closing(Dispatcher(Budget(processes=1))) as dispatcher:
        yield solve


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str
    folder: Path

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder. Arguments are words, or strings of words."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments):
        words = [w for a in arguments for w in (a.split() if isinstance(a, str) else [os.fspath(a)])]
        status = main(words)
        out = words[words.index("--out") + 1] if "--out" in words else "platecheck-out"
        return Outcome(status, *capsys.readouterr(), tmp_path / out)

    yield run
    signal.signal(signal.SIGTERM, handler)
