"""How a setup's jobs go out: one backend leads, and a slow one is announced."""

from dataclasses import replace

import numpy as np
import pytest

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.execution.tasks import Ranks
from platecheck.session.setup_tasks import SetupTasks
from platecheck_backends.reference import Reference
from tests.plates import setup_on, square
from tests.plugins import register

RUN = "verify lshape-load --cells triangle --degree 2 --a 2,4"


@pytest.fixture(autouse=True)
def twin(tmp_path, monkeypatch):
    """Its mishaps are on level 1, which is not used here."""
    register(tmp_path, monkeypatch, twin="Unreliable")
    monkeypatch.setenv("MISHAP", "exception")


@pytest.fixture
def group():
    reference = plugins.probe("reference")
    backends = [replace(reference, name="first"), reference, replace(reference, name="last")]
    return SetupTasks(setup_on(square(level=5)), backends, Analyses(), True, Ranks())


def test_the_others_wait_for_the_leads_modes(group, solve):
    (lead,) = group.first_tasks
    followers = group.record(lead, measured := solve(group.setup, leads=True))
    assert [task.backend.name for task in (lead, *followers)] == ["reference", "first", "last"]
    for task in followers:
        np.testing.assert_array_equal(task.starts, [measured.mode])


def test_the_others_go_on_alone_if_the_lead_fails(group):
    assert [task.starts for task in group.record(*group.first_tasks, "it crashed")] == [None, None]


def test_a_follower_brackets_the_same_eigenvalue(cli):
    outcome = cli(RUN, "--levels 4 --backend twin,reference")
    runs = outcome.table("runs").set_index(["backend", "a"])
    assert outcome.status == 0
    assert "slow" not in outcome.stderr
    np.testing.assert_allclose(runs.lambda_1["twin"], runs.lambda_1["reference"], rtol=0, atol=1e-10)
    assert (runs.lambda_1 - runs.lambda_lower).between(0, 1e-8).all()


def test_a_slow_backend_is_announced_first_with_the_flag_that_leaves_it_out(cli, monkeypatch):
    monkeypatch.setattr(Reference, "slowness", "it takes hours")
    printed = cli(RUN, "--levels 0 --backend reference,twin").stderr
    assert printed.startswith("reference is slow: it takes hours. --backend twin leaves it out\n")
