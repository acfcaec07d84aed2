"""Running a user's solver once, in a folder of its own, and collecting its solution."""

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
from typing import Any, NamedTuple

import psutil

from platecheck.arrays import Floats
from platecheck.black_box.causes import Cause
from platecheck.black_box.point_values import as_point_values, read_point_values
from platecheck.black_box.solver import Command, Function, Solver
from platecheck.errors import InputError
from platecheck.execution.workers import WorkerError, describe_exit, kill_with_children

_RUN_VARIABLE = "PLATECHECK_SOLVER_RUN"
"""This variable of the environment marks every process that one run of the solver starts."""
_LOG_BYTES = 1_000_000
"""The log keeps this much of the end of what a command prints."""
_CLOCK_SLACK = 2.0
"""Times may be off by this many seconds, since some file systems keep no finer ones."""
_SUFFIXES = ("", ".vtu", ".pvtu", ".pvd", ".vtk", ".txt", ".csv", ".dat")
"""A program may add one of these to the name of its solution."""


class SolverError(WorkerError):
    """A run of the solver has left no usable solution. The message follows the word "solver"."""

    def __init__(self, cause: Cause, message: str, log: str = "") -> None:
        super().__init__(message)
        self.cause = cause
        self.log = log


class SolverOutput(NamedTuple):
    """What one run of the solver has left."""

    rows: Floats
    """These are (point, 3): x, y and u, all finite."""
    log: str


def run_solver(
    solver: Solver, folder: Path, given: Mapping[str, Any], timeout: float
) -> SolverOutput:
    """Run the solver in a folder that has just been made, or raise a `SolverError`.

    `given` has a value for each placeholder and parameter except `solution`.
    """
    started = folder.stat().st_mtime  # by the clock of the file system, like the solution's time
    solution = folder / "solution"
    values = {**given, "solution": solution}
    log = ""
    returned = None
    if isinstance(solver, Command):
        log = _run_command(solver.filled(values), folder, timeout)
    else:
        returned = _call_function(solver, values)

    try:
        if returned is not None and not isinstance(returned, str | os.PathLike):
            return SolverOutput(as_point_values(returned), log)
        candidates = [Path(returned)] if returned else map(solution.with_suffix, _SUFFIXES)
        file = next(filter(os.path.exists, candidates), None)
        if file is None:
            hint = "" if "solution" in solver.wants else ": it does not take {solution}"
            raise SolverError(Cause.NO_SOLUTION, f"wrote no solution{hint}", log)
        age = started - file.stat().st_mtime
        if age > _CLOCK_SLACK:
            message = f"left a stale solution, written {age:.0f} s before it started"
            raise SolverError(Cause.STALE_SOLUTION, message, log)
        return SolverOutput(read_point_values(file), log)
    except InputError as error:
        message = f"left an unusable solution: {error}"
        raise SolverError(Cause.UNUSABLE_SOLUTION, message, log) from None


def _run_command(words: Sequence[str], folder: Path, timeout: float) -> str:
    """Run a command, end every process that it has started, and return its log."""
    log = f"$ {shlex.join(words)}"
    mark = uuid.uuid4().hex
    started = time.time()
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), _RUN_VARIABLE: mark},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except OSError as error:
            message = f"could not be started: {error}"
            raise SolverError(Cause.SOLVER_NOT_STARTED, message, log) from None
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            kill_with_children(process)
            _kill_daemons(mark, started)
        size = output.seek(0, os.SEEK_END)
        output.seek(max(size - _LOG_BYTES, 0))
        printed = output.read().decode(errors="replace")

    log += f"\n{printed}"
    if status is None:
        raise SolverError(Cause.SOLVER_TIMED_OUT, f"timed out after {timeout:g} s", log)
    if status:
        last_line = printed.strip().rpartition("\n")[2].strip()
        quotation = f", after printing {last_line[:150]!r}" if last_line else ""
        raise SolverError(Cause.SOLVER_CRASHED, describe_exit(status) + quotation, log)
    return log


def _kill_daemons(mark: str, started: float) -> None:
    """Kill the processes that have left both their parent and their session, but have the mark."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            is_recent = process.create_time() > started - _CLOCK_SLACK
            if is_recent and process.environ().get(_RUN_VARIABLE) == mark:
                process.kill()


def _call_function(function: Function, values: Mapping[str, Any]) -> object:
    try:
        return function.call(**{name: values[name] for name in function.wants})
    except (Exception, SystemExit) as error:
        message = f"raised {type(error).__name__}: {error}"
        raise SolverError(Cause.SOLVER_CRASHED, message, traceback.format_exc()) from None
