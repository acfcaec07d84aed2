"""What runs on a Dask worker. Jobs and measurements travel as bytes in the wire format."""

import asyncio
import json
import math
import threading
from dataclasses import asdict
from functools import cache
from pathlib import Path

import distributed

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.backend import Job, wire
from platecheck.budget import Budget, available_memory
from platecheck.execution.dispatch import Dispatcher
from platecheck.execution.provenance import backend_digest, code_digest
from platecheck.execution.tasks import Answer, Task
from platecheck.execution.workers import WorkerError, Workers

_IDLE_SECONDS = 600
"""A run's processes are ended after this long without a job, in case its client was killed."""
_runs: dict[str, "_RunProcesses"] = {}
_lock = threading.Lock()


class _RunProcesses:
    """One run's backend processes on this worker."""

    def __init__(self, run: str, timeout: float) -> None:
        scratch = Path(distributed.get_worker().local_directory)  # Dask clears it up after a crash
        self.run = run
        self.dispatcher = Dispatcher(Budget(processes=1, timeout=timeout), Workers(scratch))
        self.probe = cache(plugins.probe)
        self._running_jobs = 0
        self._timer: threading.Timer | None = None

    def begin_job(self) -> None:
        """Count a job as running, and stop the timer for idle processes."""
        self._running_jobs += 1
        if self._timer:
            self._timer.cancel()

    def end_job(self) -> None:
        """Count a job as finished, and start that timer if it was the last."""
        self._running_jobs -= 1
        if not self._running_jobs:
            self._timer = threading.Timer(_IDLE_SECONDS, release, [self.run])
            self._timer.daemon = True
            self._timer.start()


async def survey(names: list[str], dask_worker: distributed.Worker) -> str:
    """Describe this worker's code, memory and those of the named backends that it has, as JSON.

    The probing runs in a thread, so that the worker goes on answering pings meanwhile.
    """
    memory_limit = dask_worker.memory_manager.memory_limit or math.inf
    return await asyncio.to_thread(_survey, names, memory_limit)


def _survey(names: list[str], memory_limit: float) -> str:
    found, absent = plugins.probe_all([name for name in names if name in plugins.names()])
    backends = {
        f.name: {
            "versions": dict(f.installation.versions),
            "support": asdict(f.installation.support),
            "code": backend_digest(f.backend),
            "has_faults": bool(f.installation.faulty_command),
        }
        for f in found
    }
    memory = min(memory_limit, available_memory())
    reasons = {gap.name: gap.reason for gap in absent}
    return json.dumps(
        {
            "code": code_digest("platecheck"),
            "memory": memory,
            "backends": backends,
            "absent": reasons,
        }
    )


def request_for(task: Task, run: str, timeout: float) -> bytes:
    """Encode a task for `answer`. Tasks with the same `run` share their processes."""
    return wire.dumps(
        task.to_entries() | {"backend": task.backend.name, "run": run, "timeout": timeout}
    )


def answer(request: bytes) -> bytes:
    """Run a task on this worker, and encode its measurements, or its `error` and `log`."""
    entries = wire.loads(request)
    run = entries["run"]
    with _lock:
        if run not in _runs:
            _runs[run] = _RunProcesses(run, float(entries["timeout"]))
        processes = _runs[run]
        processes.begin_job()
    try:
        reply = _run_task(entries, processes)
    finally:
        with _lock:
            processes.end_job()
    if isinstance(reply, WorkerError):
        return wire.dumps({"error": str(reply), "log": reply.log})
    return wire.dumps(reply.to_entries())


def _run_task(entries: wire.Entries, processes: _RunProcesses) -> Answer:
    backend = processes.probe(entries["backend"])
    if isinstance(backend, plugins.Absent):
        return WorkerError(backend.reason)
    job = Job.from_entries(entries)
    analyses = Analyses(**json.loads(entries["analyses"]))
    task = Task(job, backend, analyses, int(entries["ranks"]), entries.get("starts"))
    return processes.dispatcher.answer(task)


def release(run: str) -> None:
    """End the run's processes, busy or not."""
    with _lock:
        processes = _runs.pop(run, None)
    if processes:
        processes.dispatcher.close()
