"""Running tasks on this machine, as many at a time as its cores and its memory allow.

A task passes through two worker processes. The backend's worker solves the job, and an analyst
turns the result into measurements.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from platecheck.analysis.measurements import Measurements
from platecheck.backend import python_worker, wire
from platecheck.backend.processor import this_processor
from platecheck.budget import GB, Budget, cores
from platecheck.execution import mpi
from platecheck.execution.blas import kernel_environment
from platecheck.execution.tasks import Answer, Task
from platecheck.execution.workers import Worker, WorkerError, Workers

_LEAST_MEMORY_FOR_THREADS = 0.2 * GB
"""A smaller job gets one thread, so that all small jobs can use the same workers."""
_MOST_MEMORY_FOR_REUSE = 1 * GB
"""After a larger job its workers are ended, because they would not give their memory back."""
_MOST_MEMORY_BESIDE_IDLE_WORKERS = 3 * GB
"""Before a larger job the idle workers are ended, to make room for it."""
_LARGEST_ERROR_REPLY = 100_000
"""A reply of more bytes is a result, and need not be searched for an error message."""
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class _Solved(NamedTuple):
    """What the harness knows of a backend's work besides its result."""

    seconds: float
    code: str
    """The stamps of the files that the worker had loaded: see `LoadedCode.stamps`."""


class Dispatcher:
    """Runs tasks on this machine. Its workers stay for later tasks until it is closed."""

    def __init__(self, budget: Budget, workers: Workers | None = None) -> None:
        self.budget = budget
        self.workers = workers or Workers()
        self._threads = ThreadPoolExecutor(budget.processes)

    def answers(self, waiting: list[Task], expected: int = 0) -> Iterator[tuple[Task, Answer]]:
        """Take the tasks from the front of the list, and yield them as they finish.

        Meanwhile the caller may put more into the list, up to the `expected` number in all. If
        there are fewer tasks than cores, they share the spare ones.
        """
        at_a_time = min(self.budget.processes, max(len(waiting), expected, 1))
        cores_each = max(min(cores(), self.budget.processes) // at_a_time, 1)
        running: dict[Future[Answer], Task] = {}
        while waiting or running:
            while waiting and (not running or self._fit_together([*running.values(), waiting[0]])):
                task = waiting.pop(0)
                running[self._threads.submit(self.answer, task, cores_each)] = task
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def answer(self, task: Task, cores: int = 1) -> Answer:
        """Run one task on up to `cores` cores. A failure is returned, not raised."""
        threads = cores if task.memory > _LEAST_MEMORY_FOR_THREADS else 1
        try:
            return self._measure(task, threads)
        except WorkerError as error:
            return error
        except OSError as error:
            return WorkerError(f"could not be run: {error}")

    def close(self) -> None:
        """End all workers, busy or not."""
        self.workers.close()
        self._threads.shutdown(cancel_futures=True)

    def _fit_together(self, tasks: Sequence[Task]) -> bool:
        processes = sum(task.ranks for task in tasks)
        memory = sum(task.memory for task in tasks)
        return processes <= self.budget.processes and memory <= self.budget.memory

    def _measure(self, task: Task, threads: int) -> Measurements:
        """Have the backend solve the job, and an analyst measure the result."""
        environment = _with_threads(threads) | kernel_environment(this_processor())
        with ExitStack() as stack:
            # The analyst is lent first, so that it starts up while the backend works.
            analyst = stack.enter_context(
                self.workers.lend(analyst_command(), environment, _keeps_workers(task))
            )
            try:
                solved = self._solve(task, analyst.folder / "result", threads)
            except WorkerError:
                stack.close()  # the analyst is not to blame, and goes back to the pool
                raise
            reply = _analysis_of(task, analyst)
        if "unusable" in reply:
            raise WorkerError(f"left an unusable result: {reply['unusable']}")
        support = task.backend.installation.support
        return replace(
            Measurements.from_entries(reply),
            worker_seconds=solved.seconds,
            code=solved.code,
            max_order=support.max_order.get(task.job.cell_type, math.inf),
        )

    def _solve(self, task: Task, result: Path, threads: int) -> _Solved:
        """Have the backend solve the job, and move its reply to the path `result`."""
        installation = task.backend.installation
        command = installation.faulty_command if task.job.fault else installation.command
        threads_per_rank = max(threads // task.ranks, 1)
        environment = {**_with_threads(threads_per_rank), **installation.environment}
        is_mpi = task.ranks > 1
        if is_mpi:
            command = installation.parallel_command or command
            command = mpi.under_mpiexec(command, environment, task.ranks)
            environment = mpi.launcher_environment()
        elif command[0] == sys.executable:  # it may use CVXOPT, as the reference does
            environment = kernel_environment(this_processor()) | environment
        with self.workers.lend(command, environment, _keeps_workers(task), is_mpi) as worker:
            if task.memory > _MOST_MEMORY_BESIDE_IDLE_WORKERS:
                self.workers.retire_idle()
            seconds = worker.ask(task.backend.backend.encode(task.job), self.budget.timeout)
            _raise_reported_error(worker.reply)
            worker.reply.replace(result)
            return _Solved(seconds, worker.code.stamps())


def analyst_command() -> list[str]:
    """Return the command that starts an analyst in this Python."""
    return python_worker("platecheck.execution.analyst", sys.executable)


def _with_threads(threads: int) -> dict[str, str]:
    """Return the environment that limits a worker's numerical libraries to this many threads."""
    return dict.fromkeys(_THREAD_VARIABLES, str(threads))


def _keeps_workers(task: Task) -> bool:
    return task.memory < _MOST_MEMORY_FOR_REUSE


def _analysis_of(task: Task, analyst: Worker) -> wire.Entries:
    """Return the analyst's reply. If it fails, the error says that the backend is not to blame."""
    try:
        analyst.ask(task.to_entries(), math.inf)
        _raise_reported_error(analyst.reply)
    except WorkerError as error:
        raise WorkerError(f"answered, but platecheck's own analysis {error}") from None
    reply = wire.read(analyst.reply)
    analyst.reply.unlink()
    return reply


def _raise_reported_error(reply: Path) -> None:
    """Raise a `WorkerError` if a worker's reply is an error message."""
    if reply.stat().st_size >= _LARGEST_ERROR_REPLY:
        return
    try:
        entries = wire.read(reply)
    except wire.WireError as error:
        raise WorkerError(f"left an unusable result: {error}") from None
    if "error" in entries:
        raise WorkerError(f"failed: {entries['error']}")
