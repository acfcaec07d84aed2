"""Sending jobs to backends, as many at a time as cores and memory allow."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from platecheck.analysis.measurements import Measurements
from platecheck.backend import wire
from platecheck.budget import GB, Budget, cores, in_background
from platecheck.execution import mpi
from platecheck.execution.head_start import analyst_command, worker_environment
from platecheck.execution.tasks import Answer, Task
from platecheck.execution.workers import Worker, WorkerError, Workers
from platecheck.fem.load_values import keeps_load

_WORTH_THREADS = 0.2 * GB
_NEEDS_THE_ROOM = 3 * GB
"""Beside a job of this size no other worker is left waiting, and its own give back the memory that they free."""


class Dispatcher:
    """Runs tasks on this machine. Its workers stay for later tasks until it is closed."""

    def __init__(self, budget: Budget, workers: Workers | None = None) -> None:
        self.budget, self.workers = budget, workers or Workers()
        self._threads = ThreadPoolExecutor(budget.processes)

    def answers(self, waiting: list[Task], expected: int = 0) -> Iterator[tuple[Task, Answer]]:
        """Take the tasks from the front of the list, and yield them as they finish.

        Meanwhile the caller may put more into it, up to the `expected` number in all.
        """
        lanes = min(self.budget.processes, max(len(waiting), expected))
        cores_each = max(min(cores(), self.budget.processes) // max(lanes, 1), 1)
        running = dict[Future[Answer], Task]()
        while waiting or running:
            while waiting and (not running or self._fit([*running.values(), waiting[0]])):
                task = waiting.pop(0)
                running[self._threads.submit(self.answer, task, cores_each)] = task
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def answer(self, task: Task, cores: int = 1) -> Answer:
        try:
            return self._measure(task, cores if task.memory > _WORTH_THREADS else 1)
        except WorkerError as error:
            return error
        except OSError as error:
            return WorkerError(f"could not be run: {error}")

    def _solve(self, task: Task, result: Path, cores: int) -> tuple[float, str]:
        """Have the backend leave its result at `result`. Return the time it took, and the code it had loaded."""
        found, installation = task.backend, task.backend.installation
        command = installation.faulty_command if task.job.fault else installation.command
        keep = _is_small(task) or (
            cores > 1 and _is_soon_followed(task)
        )  # `cores` is 1 while others need the room
        needs_the_room, threads = task.memory > _NEEDS_THE_ROOM, max(cores // task.ranks, 1)
        environment = {
            **worker_environment(threads, keep and not needs_the_room),
            **installation.environment,
        }
        if task.ranks > 1:
            command = mpi.under_mpiexec(
                installation.parallel_command or command, environment, task.ranks
            )
            environment = mpi.launcher_environment()
        with self.workers.lend(command, environment, keep, is_mpi=task.ranks > 1) as worker:
            if needs_the_room:
                self.workers.retire_idle()
            seconds = worker.ask(found.backend.encode(task.job), self.budget.timeout)
            _raise_reported_error(worker.reply)
            worker.reply.replace(result)
            return seconds, worker.code.stamps()

    def close(self) -> None:
        self.workers.close()
        self._threads.shutdown(cancel_futures=True)

    def _fit(self, tasks: Sequence[Task]) -> bool:
        processes, memory = sum(task.ranks for task in tasks), sum(task.memory for task in tasks)
        return processes <= self.budget.processes and memory <= self.budget.memory

    def _measure(self, task: Task, cores: int) -> Measurements:
        forks = min(cores, len(task.job.factors), max(int(self.budget.memory // task.memory), 1))
        environment = worker_environment(cores // forks, keeps_memory=_is_small(task))
        keep = _is_small(task) or _is_soon_followed(task)
        with ExitStack() as stack:
            # Lent first, so that it starts up while the backend works.
            analyst = stack.enter_context(self.workers.lend(analyst_command(), environment, keep))
            try:
                with (
                    _working_ahead(analyst, task)
                    if cores > 1 and keeps_load(task.job)
                    else nullcontext()
                ):
                    seconds, code = self._solve(task, analyst.folder / "result", cores)
            except WorkerError:
                stack.close()  # the analyst is not to blame
                raise
            try:
                analyst.ask(task.to_entries() | {"processes": forks}, math.inf)
                _raise_reported_error(analyst.reply)
            except WorkerError as error:
                raise WorkerError(f"answered, but platecheck's own analysis {error}") from None
            reply = wire.read(analyst.reply)
            analyst.reply.unlink()
        if "unusable" in reply:
            raise WorkerError(f"left an unusable result: {reply['unusable']}")
        max_order = task.backend.installation.support.max_order.get(task.job.cell_type, math.inf)
        return replace(
            Measurements.from_entries(reply), worker_seconds=seconds, code=code, max_order=max_order
        )


@contextmanager
def _working_ahead(analyst: Worker, task: Task) -> Iterator[None]:
    """The estimator needs f, and much of the backend's work leaves a core idle."""
    asked = in_background(
        partial(analyst.ask, task.job.to_entries() | {"is_ahead": True}, math.inf)
    )
    try:
        yield
    finally:
        wait([asked])  # if the analyst has died, its next request says so


def _raise_reported_error(reply: Path) -> None:
    if reply.stat().st_size >= 100_000:  # too large to be an error message
        return
    try:
        entries = wire.read(reply)
    except wire.WireError as error:
        raise WorkerError(f"left an unusable result: {error}") from None
    if "error" in entries:
        raise WorkerError(f"failed: {entries['error']}")


def _is_small(task: Task) -> bool:
    """After a large job a process is ended, because it would not give its memory back."""
    return task.memory < GB


def _is_soon_followed(task: Task) -> bool:
    """A result without terms is an adaptive level's. The next can use its workers, and their values of f."""
    return not task.job.wants_terms
