"""Worker processes: started on demand, reused, and replaced when they fail."""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import psutil

from platecheck.backend import wire
from platecheck.execution.loaded_code import LoadedCode


class WorkerError(Exception):
    """A job has no usable result."""

    log = ""


class Worker:
    """A process that answers the file `request` in its folder with the file `reply`."""

    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str], folder: Path, is_mpi: bool
    ) -> None:
        self.folder, self.reply, self._is_mpi = folder, folder / "reply", is_mpi
        self._log, self._log_start = folder / "log", 0
        with self._log.open("ab") as log:
            # In a session of its own, Ctrl-C reaches the harness alone, which then ends it.
            self._process = subprocess.Popen(
                command,
                cwd=folder,
                env={**os.environ, "TMPDIR": str(folder), **environment},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                start_new_session=True,
            )
        self.code = LoadedCode(self._process.pid, folder)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: wire.Entries, timeout: float) -> float:
        """Wait until `reply` is there, and return how long that took."""
        self.reply.unlink(missing_ok=True)
        wire.write(self.folder / "request", request)
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError, ValueError):
            self._process.stdin.write(b"\n")
        start = time.monotonic()
        while True:
            status, waited = self._process.poll(), time.monotonic() - start
            if self.reply.exists():
                return waited
            if status is not None:
                raise WorkerError(describe_exit(status))
            if waited > timeout:
                raise WorkerError(f"timed out after {timeout:g} s")
            time.sleep(min(0.0005 + waited / 50, 0.05))

    def take_log(self) -> str:
        """What it has printed since the last call, or the last megabyte of that."""
        with self._log.open("rb") as log:
            end = log.seek(0, os.SEEK_END)
            log.seek(max(self._log_start, end - 1_000_000))
            self._log_start = end
            return log.read().decode(errors="replace")

    def kill(self) -> None:
        """End it with whatever it has started: compilers, MPI ranks."""
        assert self._process.stdin is not None
        self._process.stdin.close()
        if self._is_mpi:  # only mpiexec itself clears up the ranks' shared memory
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
        kill_with_children(self._process)


def kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """For a process that was started in a session of its own."""
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
    with contextlib.suppress(OSError, AttributeError):
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"crashed with exit status {status}"
    hint = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
    return f"crashed with signal {-status} ({signal.strsignal(-status)}){hint}"


class Workers:
    """A pool shared between threads."""

    def __init__(self, scratch: Path | None = None) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="platecheck-", dir=scratch))
        self._idle: dict[object, list[Worker]] = defaultdict(list)
        self._all: set[Worker] = set()
        self._unasked: dict[tuple[str, ...], Worker] = {}
        self._lock, self._is_closed = threading.Lock(), False

    @contextlib.contextmanager
    def lend(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        keep: bool = True,
        is_mpi: bool = False,
    ) -> Iterator[Worker]:
        """A worker for one job. After an error it is not trusted with another."""
        kind = (*command, *environment.items())
        worker = self._take(kind, command, environment, is_mpi)
        try:
            yield worker
            worker.take_log()
        except BaseException as error:
            keep = False
            if isinstance(error, WorkerError):
                error.log = worker.take_log() + error.log
            raise
        finally:
            with self._lock:
                if keep:
                    self._idle[kind].append(worker)
                else:
                    self._retire(worker)

    def start(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        """Have a worker ready for a later job."""
        with self.lend(command, environment) as worker:
            self._unasked[tuple(command)] = worker

    def retire_idle(self) -> None:
        with self._lock:
            while self._idle:
                for worker in self._idle.popitem()[1]:
                    self._retire(worker)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in self._all:
                worker.kill()
            self._all.clear()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _take(
        self, kind: object, command: Sequence[str], environment: Mapping[str, str], is_mpi: bool
    ) -> Worker:
        with self._lock:
            if self._is_closed:
                raise WorkerError("was interrupted")
            if (early := self._unasked.pop(tuple(command), None)) and early not in self._idle[kind]:
                self._retire(early)  # the job is larger than it was started for
            while self._idle[kind]:
                if (worker := self._idle[kind].pop()).is_alive:
                    return worker
                self._retire(worker)
            worker = Worker(command, environment, Path(tempfile.mkdtemp(dir=self._scratch)), is_mpi)
            self._all.add(worker)
            return worker

    def _retire(self, worker: Worker) -> None:
        if worker in self._all:
            self._all.remove(worker)
            worker.kill()
            shutil.rmtree(worker.folder, ignore_errors=True)
