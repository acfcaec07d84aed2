"""What a run may take of the machine."""

import contextlib
import ctypes
import math
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

import psutil

from platecheck import limits
from platecheck.errors import InputError

GB = 1e9
Item = TypeVar("Item")
Value = TypeVar("Value")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads() -> int:
    """As many as this process was given."""
    return int(given) if (given := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() else cores()


def side_by_side(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """In this process's `threads`. NumPy's and SciPy's loops free the interpreter."""
    first = list(islice(items := iter(items), 2))
    if min(threads(), len(first)) < 2:
        return list(map(function, chain(first, items)))
    with ThreadPoolExecutor(threads()) as pool:
        return list(pool.map(function, chain(first, items)))


def in_background(function: Callable[[], Value]) -> Future[Value]:
    """Unlike an executor's, a thread that is stuck on a silent peer does not keep the program from ending."""
    outcome: Future[Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(function())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def meanwhile(function: Callable[[], Value]) -> Callable[[], Value]:
    """Begin `function` in another of this process's `threads`, if it has one. What is returned gives the value."""
    return in_background(function).result if threads() > 1 else cache(function)


def available_memory() -> float:
    """In bytes, within the limits of the container and of `ulimit -v`."""
    bounds = [float(psutil.virtual_memory().available)]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            bounds.append(float(Path("/sys/fs/cgroup", name).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        bounds.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(bound for bound in bounds if bound > 0)


def give_memory_back() -> None:
    """Return freed pages to the system. glibc keeps those that lie between live blocks."""
    with contextlib.suppress(AttributeError, OSError, TypeError):  # other C libraries
        ctypes.CDLL(None).malloc_trim(0)


def dof_estimate(cell_count: int, cell_type: str, degree: int) -> float:
    return cell_count * degree**2 / (2 if cell_type == "triangle" else 1)


def memory_estimate(cell_count: int, cell_type: str, degree: int) -> float:
    """The peak in bytes of one job: a cell couples to its neighbours, and the factor fills in."""
    local, sides = (
        ((degree + 1) * (degree + 2) / 2, 3) if cell_type == "triangle" else ((degree + 1) ** 2, 4)
    )
    entries = cell_count * (local**2 + sides * (local - degree - 1) ** 2)
    dofs = dof_estimate(cell_count, cell_type, degree)
    return 90 * entries + 130 * dofs * math.log2(dofs + 1)


def memory_for_bound(cell_count: int) -> float:
    """The same for the penalty and its local bound, which need no matrix."""
    return 1500.0 * cell_count


@dataclass(frozen=True)
class Budget:
    processes: int = field(default_factory=cores)
    timeout: float = 3600.0
    """Seconds for one job on one backend."""
    ndof: int = limits.NDOF
    memory: float = field(default_factory=available_memory)

    def admit(self, cell_count: int, cell_type: str, degree: int) -> None:
        """Refuse a job that is too large, before anything is allocated for it."""
        if (dofs := dof_estimate(cell_count, cell_type, degree)) > self.ndof:
            raise InputError(
                f"with k = {degree} it has about {dofs:,.0f} dofs, over the limit of "
                f"{self.ndof:,}. --max-ndof raises the limit"
            )
        if (need := memory_estimate(cell_count, cell_type, degree)) > self.memory:
            raise InputError(
                f"with k = {degree} it needs about {need / GB:.2g} GB, and "
                f"{self.memory / GB:.2g} GB are available. --max-memory GB overrides this"
            )
