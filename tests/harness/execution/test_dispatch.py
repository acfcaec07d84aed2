"""Which workers stay between jobs. All processes here are real."""

from contextlib import closing

import psutil
import pytest

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.budget import Budget
from platecheck.execution import dispatch
from platecheck.execution.tasks import Task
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
        assert dispatcher.answer(task).compliance == first.compliance
        assert children().isdisjoint(workers)
