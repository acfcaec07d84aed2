"""Running a user's solver once, in a folder of its own."""

import contextlib
import os
import shlex
import subprocess
import tempfile
import time
import traceback
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil

from platecheck.arrays import Floats
from platecheck.black_box.point_values import as_point_values, read_point_values
from platecheck.black_box.solver import Command, Solver
from platecheck.errors import InputError
from platecheck.execution.workers import WorkerError, describe_exit, kill_with_children

_MARK = "PLATECHECK_SOLVER_RUN"
_LOG_BYTES = 1_000_000
_CLOCK_SLACK = 2.0  # seconds: some file systems keep no finer times
_SUFFIXES = ("", ".vtu", ".pvtu", ".pvd", ".vtk", ".txt", ".csv", ".dat")


def run_solver(
    solver: Solver, folder: Path, given: Mapping[str, Any], timeout: float
) -> tuple[Floats, str]:
    """Its rows of x, y and u, and its log. `given` has all that it may want but `solution`."""
    began, log = folder.stat().st_mtime, list[str]()
    values = {**given, "solution": folder / "solution"}
    try:
        returned = None
        if isinstance(solver, Command):
            _run(solver.filled(values), folder, timeout, log)
        else:
            returned = _call(solver.call, {name: values[name] for name in solver.wants}, log)
        return _answer(returned, values["solution"], began, "solution" in solver.wants), "\n".join(
            log
        )
    except WorkerError as error:
        error.log = "\n".join(log)
        raise


def _run(words: Sequence[str], folder: Path, timeout: float, log: list[str]) -> None:
    log.append(f"$ {shlex.join(words)}")
    mark, began = uuid.uuid4().hex, time.time()
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), _MARK: mark},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except OSError as error:
            raise WorkerError(f"could not be started: {error}") from None
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            kill_with_children(process)
            _kill_strays(mark, began)
        output.seek(max(output.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
        log.append(printed := output.read().decode(errors="replace"))
    if status is None:
        raise WorkerError(f"timed out after {timeout:g} s")
    if status:
        last_line = printed.strip().rpartition("\n")[2].strip()
        raise WorkerError(
            describe_exit(status) + (last_line and f", after printing {last_line[:150]!r}")
        )


def _kill_strays(mark: str, began: float) -> None:
    """A daemon has left both its parent and its session, but has inherited the mark."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if (
                process.create_time() > began - _CLOCK_SLACK
                and process.environ().get(_MARK) == mark
            ):
                process.kill()


def _call(function: Any, arguments: Mapping[str, Any], log: list[str]) -> object:
    try:
        return function(**arguments)
    except (Exception, SystemExit) as error:
        log.append(traceback.format_exc())
        raise WorkerError(f"raised {type(error).__name__}: {error}") from None


def _answer(returned: object, solution: Path, began: float, knows_where: bool) -> Floats:
    try:
        if returned is not None and not isinstance(returned, str | os.PathLike):
            return as_point_values(returned)
        files = (
            [Path(returned)] if returned else [solution.with_suffix(suffix) for suffix in _SUFFIXES]
        )
        if (file := next(filter(os.path.exists, files), None)) is None:
            raise WorkerError(
                "wrote no solution" + ("" if knows_where else ": it does not take {solution}")
            )
        if (age := began - file.stat().st_mtime) > _CLOCK_SLACK:
            raise WorkerError(f"left a stale solution, written {age:.0f} s before it started")
        return read_point_values(file)
    except InputError as error:
        raise WorkerError(f"left an unusable solution: {error}") from None
