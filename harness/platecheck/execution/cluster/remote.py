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
from platecheck.execution.tasks import Task
from platecheck.execution.workers import WorkerError, Workers

_IDLE_SECONDS = 600  # after which a run's processes are ended, in case its client was killed
_runs: dict[str, "_RunProcesses"] = {}
_lock = threading.Lock()


class _RunProcesses:
    """One run's backend processes on this worker."""

    def __init__(self, run: str, timeout: float) -> None:
        scratch = Path(distributed.get_worker().local_directory)  # Dask clears it up after a crash
        self.run, self.dispatcher = (
            run,
            Dispatcher(Budget(processes=1, timeout=timeout), Workers(scratch)),
        )
        self.probe = cache(plugins.probe)
        self._busy = 0
        self._timer: threading.Timer | None = None

    def begin(self) -> None:
        self._busy += 1
        if self._timer:
            self._timer.cancel()

    def end(self) -> None:
        self._busy -= 1
        if not self._busy:
            self._timer = threading.Timer(_IDLE_SECONDS, release, [self.run])
            self._timer.daemon = True
            self._timer.start()


async def survey(names: list[str], dask_worker: distributed.Worker) -> str:
    """What this worker has, as JSON. In a thread, so that the worker goes on answering meanwhile."""
    return await asyncio.to_thread(
        _survey, names, dask_worker.memory_manager.memory_limit or math.inf
    )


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
    return wire.dumps(
        task.to_entries() | {"backend": task.backend.name, "run": run, "timeout": timeout}
    )


def answer(request: bytes) -> bytes:
    entries = wire.loads(request)
    with _lock:
        if (run := entries["run"]) not in _runs:
            _runs[run] = _RunProcesses(run, float(entries["timeout"]))
        (processes := _runs[run]).begin()
    try:
        if isinstance(backend := processes.probe(entries["backend"]), plugins.Absent):
            return wire.dumps({"error": backend.reason, "log": ""})
        analyses = Analyses(**json.loads(entries["analyses"]))
        task = Task(
            Job.from_entries(entries),
            backend,
            analyses,
            int(entries["ranks"]),
            entries.get("starts"),
        )
        reply = processes.dispatcher.answer(task)
    finally:
        with _lock:
            processes.end()
    return wire.dumps(
        {"error": str(reply), "log": reply.log}
        if isinstance(reply, WorkerError)
        else reply.to_entries()
    )


def release(run: str) -> None:
    """End the run's processes, busy or not."""
    with _lock:
        processes = _runs.pop(run, None)
    if processes:
        processes.dispatcher.close()
