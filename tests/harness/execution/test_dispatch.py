"""Which workers stay between jobs, and how they share one. All processes here are real."""

import sys
from contextlib import closing

import numpy as np
import psutil
import pytest

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.budget import Budget
from platecheck.execution import dispatch
from platecheck.execution.tasks import Task
from platecheck.execution.workers import Worker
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

        monkeypatch.setattr(dispatch, "_NEEDS_THE_ROOM", 0)
        monkeypatch.setattr(dispatch, "GB", 0)
        assert dispatcher.answer(task).compliance == first.compliance
        assert children() == others


def test_a_large_adaptive_level_keeps_its_own_workers_and_no_others(monkeypatch):
    setup, reference, others = setup_on(lshape()), plugins.probe("reference"), children()
    level = Task.of(setup, reference, Analyses(spectrum=False, terms=False, estimator=True), wants_terms=False)
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        dispatcher.answer(level)
        small = children() - others
        for limit in ("GB", "_WORTH_THREADS", "_NEEDS_THE_ROOM"):
            monkeypatch.setattr(dispatch, limit, 0)
        dispatcher.answer(level, cores=2)
        large = children() - others
        dispatcher.answer(level, cores=2)
        assert children() - others == large
    assert len(large) == 2
    assert small.isdisjoint(large)


def test_the_analyst_that_works_ahead_finds_the_same_estimator(monkeypatch):
    setup = setup_on(lshape(), exact="sin(3*x*y) * exp(x - y**2) / (3 + x + y)")
    task, asked = Task.of(setup, plugins.probe("reference"), Analyses(estimator=True, own_estimator=True)), []
    ask = Worker.ask
    monkeypatch.setattr(Worker, "ask", lambda *given: asked.append("is_ahead" in given[1]) or ask(*given))
    monkeypatch.setattr(dispatch, "_WORTH_THREADS", 0)
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        plain = dispatcher.answer(task, cores=1)
        assert not any(asked)
        np.testing.assert_array_equal(dispatcher.answer(task, cores=2).indicators, plain.indicators)
        assert sum(asked) == 1


@pytest.mark.parametrize("cores", [1, 2], ids=["after the backend", "while it works ahead"])
def test_an_analyst_that_dies_is_not_taken_for_the_backend_and_leaves_its_log(monkeypatch, cores):
    setup = setup_on(lshape(), exact="sin(3*x*y) * exp(x - y**2) / (3 + x + y)")
    task = Task.of(setup, plugins.probe("reference"), Analyses(estimator=True))
    dying = [sys.executable, "-c", "input(); print('last words'); raise SystemExit(7)"]
    monkeypatch.setattr(dispatch, "analyst_command", lambda: dying)
    monkeypatch.setattr(dispatch, "_WORTH_THREADS", 0)
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        error = dispatcher.answer(task, cores)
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
    assert setup.space.turns(setup.space.cell_dofs) is not None
    task = Task.of(setup, plugins.probe("reference"), Analyses(spectrum=True))
    monkeypatch.setattr(dispatch, "_WORTH_THREADS", 0)
    with closing(dispatch.Dispatcher(Budget())) as dispatcher:
        whole, in_halves = (dispatcher.answer(task, cores) for cores in (1, 2))
    assert in_halves.compliance == pytest.approx(whole.compliance, rel=1e-11)
    assert in_halves.eigenvalues == pytest.approx(whole.eigenvalues, abs=WIDTH)
    assert in_halves.condition == pytest.approx(whole.condition, rel=1e-6)
