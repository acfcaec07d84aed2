"""Which workers stay between jobs, and how they share one. All processes here are real."""

import sys
from contextlib import closing

import psutil
import pytest

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.budget import Budget
from platecheck.execution import dispatch
from platecheck.execution.tasks import Task
from platecheck.spectrum.bracket import WIDTH
from tests.plates import lshape, setup_on

pytestmark = pytest.mark.own_workers


def children():
    return {child.pid for child in psutil.Process().children()}


def test_workers_stay_for_a_small_job_and_make_room_for_a_large_one(monkeypatch):
    task, others = Task.of(setup_on(lshape()), plugins.probe("reference"), Analyses()), children()
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        first = dispatcher.answer(task)
        workers = children() - others
        dispatcher.answer(task)
        assert len(workers) == 2
        assert children() - others == workers

        monkeypatch.setattr(dispatch, "_MOST_MEMORY_BESIDE_IDLE_WORKERS", 0)
        monkeypatch.setattr(dispatch, "_MOST_MEMORY_FOR_REUSE", 0)
        assert dispatcher.answer(task).compliance == first.compliance
        assert children() == others


def test_an_analyst_that_dies_is_not_taken_for_the_backend_and_leaves_its_log(monkeypatch):
    task = Task.of(setup_on(lshape()), plugins.probe("reference"), Analyses())
    dying = [sys.executable, "-c", "input(); print('last words'); raise SystemExit(7)"]
    monkeypatch.setattr(dispatch, "analyst_command", lambda: dying)
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        error = dispatcher.answer(task)
    assert str(error) == "answered, but platecheck's own analysis crashed with exit status 7"
    assert "last words" in error.log


def test_an_analyst_that_raises_is_not_taken_for_the_backend_and_leaves_its_log(monkeypatch):
    task = Task.of(setup_on(lshape()), plugins.probe("reference"), Analyses(tampering="operator:getitem"))
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        error = dispatcher.answer(task)
    assert str(error).startswith("answered, but platecheck's own analysis failed: TypeError")
    assert "Traceback" in error.log


def test_a_job_with_two_cores_gives_what_it_gives_with_one(monkeypatch):
    setup = setup_on(lshape(level=5))
    task = Task.of(setup, plugins.probe("reference"), Analyses(spectrum=True))
    monkeypatch.setattr(dispatch, "_LEAST_MEMORY_FOR_THREADS", 0)
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        on_one, on_two = (dispatcher.answer(task, cores) for cores in (1, 2))
    assert on_two.compliance == pytest.approx(on_one.compliance, rel=1e-11)
    assert on_two.eigenvalues == pytest.approx(on_one.eigenvalues, abs=WIDTH)
    assert on_two.condition == pytest.approx(on_one.condition, rel=1e-6)
