"""Sending jobs to backends, as many at a time as cores and memory allow."""

import json
import math
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from platecheck.backend import Job, Support, python_worker, wire
from platecheck.budget import GB, Budget, cores, memory_estimate
from platecheck.plan import Setup
from platecheck.registry import Found
from platecheck.run.witness import Wishes, Witness
from platecheck.run.workers import WorkerError, Workers

Answer = Witness | WorkerError
_WORTH_THREADS = 0.2 * GB


@dataclass(frozen=True, eq=False)
class Task:
    setup: Setup
    backend: Found
    wishes: Wishes
    wants_terms: bool = True
    wants_solves: bool = True

    @property
    def job(self) -> Job:
        job = self.setup.job
        return replace(
            job,
            factors=job.factors if self.wants_solves else job.factors[:0],
            wants_terms=self.wants_terms,
            wants_estimator=self.wishes.own_estimator,
        )

    @property
    def memory(self) -> float:
        mesh = self.setup.mesh
        return memory_estimate(len(mesh.cells), mesh.corner_count, self.setup.space.degree)


def unsupported(setup: Setup, support: Support) -> str:
    """Why a backend cannot run this, or nothing if it can."""
    mesh, space = setup.mesh, setup.space
    if mesh.cell_type not in support.max_degree:
        return f"it has no {mesh.cell_type}s"
    if space.degree > (highest := support.max_degree[mesh.cell_type]):
        return f"this version has {mesh.cell_type}s up to degree {highest}"
    if not space.is_uniform and mesh.cell_type not in support.degree_per_cell:
        return f"it has no degree per cell on {mesh.cell_type}s"
    if not support.general_quadrilaterals and not mesh.is_affine:
        return "it has no quadrilaterals other than parallelograms"
    if not support.simply_supported and mesh.simply_supported.any():
        return "it has no simply supported edges"
    if not support.singular_corners and len(setup.job.corner_cells):
        return "it has no graded quadrature for singular corners"
    return ""


class Dispatcher:
    """Runs tasks on this machine. Its workers stay for later tasks until it is closed."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.workers = budget, Workers()
        self._threads = ThreadPoolExecutor(budget.processes)

    def answers(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Answer]]:
        """Start the tasks in order, and yield them as they finish."""
        lanes = min(self.budget.processes, len(tasks))
        cores_each = max(min(cores(), self.budget.processes) // max(lanes, 1), 1)
        waiting, running = deque(tasks), dict[Future[Answer], Task]()
        while waiting or running:
            while waiting and len(running) < lanes:
                in_use = sum(task.memory for task in running.values())
                if running and in_use + waiting[0].memory > self.budget.memory:
                    break
                task = waiting.popleft()
                running[self._threads.submit(self.answer, task, cores_each)] = task
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def answer(self, task: Task, cores: int = 1) -> Answer:
        try:
            return self._witness(task, cores if task.memory > _WORTH_THREADS else 1)
        except WorkerError as error:
            return error
        except OSError as error:
            return WorkerError(f"could not be run: {error}")

    def solve(self, task: Task, result: Path, cores: int = 1) -> float:
        """Have the backend leave its result at `result`, and return the time it took."""
        found, installation = task.backend, task.backend.installation
        command = installation.faulty_command if task.setup.fault else installation.command
        # A result without terms is quick to analyse, so the next adaptive level finds its worker
        # and that worker's memory ready. `cores` is 1 while other jobs need the room.
        keep = _is_small(task) or (cores > 1 and not task.wants_terms)
        environment = {**worker_environment(cores, keep), **installation.environment}
        with self.workers.lend(command, environment, keep) as worker:
            seconds = worker.ask(found.backend.encode(task.job), self.budget.timeout)
            if worker.reply.stat().st_size < 100_000:  # small enough to be an error message
                _raise_reported_error(worker.reply)
            worker.reply.replace(result)
        return seconds

    def close(self) -> None:
        self.workers.close()
        self._threads.shutdown(cancel_futures=True)

    def _witness(self, task: Task, cores: int) -> Witness:
        forks = min(cores, len(task.setup.a), max(int(self.budget.memory // task.memory), 1))
        request = {"wishes": json.dumps(asdict(task.wishes)), "processes": forks}
        command = python_worker("platecheck.run.analyst", sys.executable)
        keep = _is_small(task) or not task.wants_terms
        with ExitStack() as stack:
            # Lent first, so that it starts up while the backend works.
            analyst = stack.enter_context(self.workers.lend(command, worker_environment(cores // forks, keep), keep))
            try:
                seconds = self.solve(task, analyst.folder / "result", cores)
            except WorkerError:
                stack.close()  # the analyst is not to blame
                raise
            analyst.ask(task.job.to_entries() | request, math.inf)
            reply = wire.read(analyst.reply)
            analyst.reply.unlink()
        if "error" in reply:
            raise WorkerError(reply["error"])
        return replace(Witness.from_entries(reply), worker_seconds=seconds)


def _raise_reported_error(reply: Path) -> None:
    try:
        entries = wire.read(reply)
    except wire.WireError as error:
        raise WorkerError(f"left an unusable result: {error}") from None
    if "error" in entries:
        raise WorkerError(f"failed: {entries['error']}")


def _is_small(task: Task) -> bool:
    """After a large job a process is ended, because it would not give its memory back."""
    return task.memory < GB


def worker_environment(threads: int, keeps_memory: bool) -> dict[str, str]:
    names = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
    # Fresh pages cost as much as the arithmetic on them. glibc can use huge ones, and reuse them.
    tunables = ["hugetlb=1", *(["mmap_max=0", f"trim_threshold={2**36}"] if keeps_memory else [])]
    allocator = ":".join(f"glibc.malloc.{tunable}" for tunable in tunables)
    return dict.fromkeys(names, str(threads)) | {"GLIBC_TUNABLES": allocator}
