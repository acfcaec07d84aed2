"""Sending jobs to a Dask cluster.

Each job is tied to one worker from here. Left to itself, Dask would know neither the workers'
backends nor the memory of their subprocesses, and would wait for ever for a worker that is gone.
"""

import contextlib
import logging
import math
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

import distributed

from platecheck import limits
from platecheck.analysis.measurements import Measurements
from platecheck.backend import wire
from platecheck.budget import GB, in_background
from platecheck.execution.cluster import remote
from platecheck.execution.cluster.machines import Machine
from platecheck.execution.cluster.peers import CONNECT_SECONDS, REPLY_SECONDS, Peer, connect
from platecheck.execution.tasks import Answer, Task
from platecheck.execution.waiting import within
from platecheck.execution.workers import WorkerError

_POLL_SECONDS = 0.5
"""The workers and the running jobs are looked at this often."""
_SURVEY_POLL_SECONDS = 0.05
_FIRST_WORKER_SECONDS = 10
_REPLACEMENT_SECONDS = 30
"""After a worker has died, jobs that no other suits wait this long for a new one."""


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A task that has been sent to a worker."""

    task: Task
    machine: Machine
    dask_future: Any


_Running = dict[Future[Answer | None], _Attempt]
"""The attempts, by the futures of their answers. None stands for a worker that has died."""


class Cluster:
    """Runs tasks on a Dask cluster, as `Dispatcher` does on this machine.

    An unreachable scheduler raises `OSError`, and one with another Dask raises `OtherVersion`.

    Parameters
    ----------
    address
        The scheduler's address.
    names
        The backends to look for on the workers.
    timeout
        The seconds that one job may take.
    jobs
        The most jobs in flight, if the user has limited them.
    memory
        The bytes that each worker may use, or None for its own limit.
    """

    def __init__(
        self,
        address: str,
        names: Sequence[str],
        timeout: float,
        jobs: int | None,
        memory: float | None,
    ) -> None:
        self.machines: dict[str, Machine] = {}
        """The workers whose backends are known, or that are left out, by their addresses."""
        self._names = list(names)
        self._timeout = timeout
        self._memory = memory
        self._most_jobs = jobs or limits.PROCESSES
        self._run_id = uuid.uuid4().hex
        self._peers: dict[str, Peer] = {}
        self._last_death = -math.inf
        self._last_update = -math.inf
        # Dask's failures become verdicts, and the notes name its versions where they matter.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        with warnings.catch_warnings(action="ignore"):
            self._client = connect(address)
        with contextlib.suppress(TimeoutError):
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        self._update_machines()
        while self._is_surveying():
            time.sleep(_SURVEY_POLL_SECONDS)
            self._update_machines()

    def answers(self, waiting: list[Task], expected: int = 0) -> Iterator[tuple[Task, Answer]]:
        """Start the tasks in order, as far as workers suit them, and yield them as they finish."""
        running: _Running = {}
        retried: set[Task] = set()
        while waiting or running:
            finished: list[tuple[Task, Answer]] = []
            for task, answer in self._pop_ended(running):
                if answer is not None:
                    finished.append((task, answer))
                elif task in retried:
                    finished.append((task, WorkerError("lost its Dask worker twice")))
                else:
                    retried.add(task)
                    waiting.insert(0, task)
            try:
                self._update_machines()
                self._start(waiting, running)
            except Exception as error:  # Dask has many ways of saying that the connection is gone
                lost = WorkerError(f"lost the scheduler: {type(error).__name__}: {error}")
                yield from finished
                yield from ((attempt.task, lost) for attempt in running.values())
                while waiting:
                    yield waiting.pop(0), lost
                return
            yield from finished
            if not running and not finished:  # what has finished may have brought new tasks
                yield from self._give_up(waiting)

    def close(self) -> None:
        """End this run's processes on the workers, and disconnect."""
        with contextlib.suppress(Exception):  # the scheduler may be gone
            workers = [machine.address for machine in self._usable()]
            release = partial(
                self._client.run, remote.release, self._run_id, workers=workers, on_error="ignore"
            )
            within(2 * CONNECT_SECONDS, release)
        with contextlib.suppress(Exception):
            within(CONNECT_SECONDS, self._client.close)

    def _pop_ended(self, running: _Running) -> list[tuple[Task, Answer | None]]:
        """Wait briefly, and take out the attempts that have an answer or have lost their worker."""
        done = wait(running, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED).done
        usable = self._usable()
        ended = []
        for future, attempt in list(running.items()):
            if future in done:
                answer = future.result()
            elif attempt.machine not in usable:
                in_background(attempt.dask_future.cancel)
                answer = None
            else:
                continue
            del running[future]
            ended.append((attempt.task, answer))
            if answer is None:
                self._last_update = -math.inf  # learn of the death before the task is placed again
        return ended

    def _update_machines(self) -> None:
        """Notice the workers that have come, gone or fallen silent."""
        if time.monotonic() < self._last_update + _POLL_SECONDS:
            return
        threads = within(REPLY_SECONDS, self._client.nthreads)
        self._peers = {
            address: self._peers.get(address)
            or Peer(self._client, address, count, self._names, self._memory)
            for address, count in threads.items()
        }
        for peer in self._peers.values():
            peer.ping()
        usable_before = self._usable()
        machines = (peer.machine() for peer in self._peers.values())
        self.machines = {machine.address: machine for machine in machines if machine}
        if usable_before - self._usable():
            self._last_death = time.monotonic()
        self._last_update = time.monotonic()

    def _usable(self) -> set[Machine]:
        return {machine for machine in self.machines.values() if not machine.trouble}

    def _is_surveying(self) -> bool:
        """Tell whether some worker is still finding out which backends it has."""
        return len(self.machines) < len(self._peers)

    def _start(self, waiting: list[Task], running: _Running) -> None:
        """Fill each worker with the first waiting tasks that it suits and has room for."""
        for machine in self.machines.values():
            load = [attempt.task for attempt in running.values() if attempt.machine is machine]
            while len(running) < self._most_jobs and len(load) < machine.threads:
                fitting = (t for t in waiting if machine.suits(t) and machine.has_room(t, load))
                task = next(fitting, None)
                if task is None:
                    break
                attempt = self._submit(task, machine)
                running[in_background(partial(_collect, attempt.dask_future))] = attempt
                waiting.remove(task)
                load.append(task)

    def _submit(self, task: Task, machine: Machine) -> _Attempt:
        request = remote.request_for(task, self._run_id, self._timeout)
        with warnings.catch_warnings(action="ignore"):  # Dask warns of large messages
            future = self._client.submit(
                remote.answer, request, workers=[machine.address], pure=False
            )
        return _Attempt(task, machine, future)

    def _give_up(self, waiting: list[Task]) -> Iterator[tuple[Task, Answer]]:
        """Fail the tasks that no worker suits, unless one that does may yet appear."""
        awaits_replacement = time.monotonic() < self._last_death + _REPLACEMENT_SECONDS
        if waiting and (self._is_surveying() or awaits_replacement):
            time.sleep(_POLL_SECONDS)
            return
        for task in list(waiting):
            waiting.remove(task)
            reason = f"is on no worker with the {task.memory / GB:.2g} GB that this job needs"
            yield task, WorkerError(reason if self._usable() else "has no worker left")


def _collect(future: Any) -> Answer | None:
    """Wait for the answer behind a Dask future, and return None if the worker has died."""
    try:
        reply = wire.loads(future.result())
    except (CancelledError, distributed.KilledWorker, OSError):
        return None
    except Exception as error:
        return WorkerError(f"failed on the cluster: {type(error).__name__}: {error}")
    finally:
        future.release()
    if "error" not in reply:
        return Measurements.from_entries(reply)
    failure = WorkerError(reply["error"])
    failure.log = reply["log"]
    return failure
