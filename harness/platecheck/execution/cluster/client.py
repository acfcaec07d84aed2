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

_LOOK_SECONDS = 0.5
_FIRST_WORKER_SECONDS = 10
_REPLACEMENT_SECONDS = 30  # for a worker that has died, while no other suits a job


@dataclass(frozen=True, eq=False)
class _Attempt:
    task: Task
    machine: Machine
    future: Any


class Cluster:
    """Like `Dispatcher`. An unreachable scheduler raises `OSError`, and one of another version `OtherVersion`."""

    def __init__(
        self,
        address: str,
        names: Sequence[str],
        timeout: float,
        jobs: int | None,
        memory: float | None,
    ) -> None:
        self._names, self._timeout, self._memory = list(names), timeout, memory
        self._most_jobs, self._run = jobs or limits.PROCESSES, uuid.uuid4().hex
        self._last_death = self._last_look = -math.inf
        self.machines: dict[str, Machine] = {}
        logging.getLogger("distributed.client").setLevel(
            logging.CRITICAL
        )  # its failures become verdicts
        self._peers: dict[str, Peer] = {}
        with warnings.catch_warnings(
            action="ignore"
        ):  # about versions, which the notes name where they matter
            self._client = connect(address)
        with contextlib.suppress(TimeoutError):
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        self._look()
        while self._is_surveying():
            time.sleep(0.05)
            self._look()

    def answers(self, waiting: list[Task], expected: int = 0) -> Iterator[tuple[Task, Answer]]:
        """Start the tasks in order, as far as workers suit them, and yield them as they finish."""
        running, retried = dict[Future[Answer | None], _Attempt](), set[Task]()
        while waiting or running:
            finished: list[tuple[Task, Answer]] = []
            done, usable = (
                wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done,
                self._usable(),
            )
            for future in [
                f for f, attempt in running.items() if f in done or attempt.machine not in usable
            ]:
                attempt = running.pop(future)
                if future not in done:
                    in_background(attempt.future.cancel)
                task, answer = attempt.task, future.result() if future in done else None
                if answer is None and task not in retried:
                    retried.add(task)
                    waiting.insert(0, task)
                else:
                    finished.append((task, answer or WorkerError("lost its Dask worker twice")))
                if answer is None:
                    self._last_look = -math.inf
            try:
                self._look()
                self._start(waiting, running)
            except (
                Exception
            ) as error:  # distributed has many ways of saying that the connection is gone
                lost = WorkerError(f"lost the scheduler: {type(error).__name__}: {error}")
                yield from [*finished, *((attempt.task, lost) for attempt in running.values())]
                while waiting:
                    yield waiting.pop(0), lost
                return
            yield from finished
            if not running and not finished:  # what has finished may have brought new tasks
                yield from self._give_up(waiting)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            workers = [machine.address for machine in self._usable()]
            release = partial(
                self._client.run, remote.release, self._run, workers=workers, on_error="ignore"
            )
            within(2 * CONNECT_SECONDS, release)
        with contextlib.suppress(Exception):
            within(CONNECT_SECONDS, self._client.close)

    def _look(self) -> None:
        """Notice the workers that have come, gone or fallen silent."""
        if time.monotonic() < self._last_look + _LOOK_SECONDS:
            return
        threads = within(REPLY_SECONDS, self._client.nthreads)
        self._peers = {
            address: self._peers.get(address)
            or Peer(self._client, address, count, self._names, self._memory)
            for address, count in threads.items()
        }
        for peer in self._peers.values():
            peer.ping()
        before = self._usable()
        self.machines = {
            address: machine for address, peer in self._peers.items() if (machine := peer.machine())
        }
        if before - self._usable():
            self._last_death = time.monotonic()
        self._last_look = time.monotonic()

    def _usable(self) -> set[Machine]:
        return {machine for machine in self.machines.values() if not machine.trouble}

    def _is_surveying(self) -> bool:
        return len(self.machines) < len(self._peers)

    def _start(self, waiting: list[Task], running: dict[Future[Answer | None], _Attempt]) -> None:
        for machine in self.machines.values():
            load = [attempt.task for attempt in running.values() if attempt.machine is machine]
            while len(running) < self._most_jobs and len(load) < machine.threads:
                if not (
                    task := next(
                        (t for t in waiting if machine.suits(t) and machine.has_room(t, load)), None
                    )
                ):
                    break
                with warnings.catch_warnings(action="ignore"):  # about large messages
                    request = remote.request_for(task, self._run, self._timeout)
                    future = self._client.submit(
                        remote.answer, request, workers=[machine.address], pure=False
                    )
                running[in_background(partial(_collect, future))] = _Attempt(task, machine, future)
                waiting.remove(task)
                load.append(task)

    def _give_up(self, waiting: list[Task]) -> Iterator[tuple[Task, Answer]]:
        """With nothing running, no worker suits the tasks that still wait."""
        if waiting and (
            self._is_surveying() or time.monotonic() < self._last_death + _REPLACEMENT_SECONDS
        ):
            time.sleep(0.5)
            return
        for task in list(waiting):
            waiting.remove(task)
            reason = f"is on no worker with the {task.memory / GB:.2g} GB that this job needs"
            yield task, WorkerError(reason if self._usable() else "has no worker left")


def _collect(future: Any) -> Answer | None:
    """None if the worker has died."""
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
