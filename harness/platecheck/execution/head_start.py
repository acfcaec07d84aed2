"""Starting the harness's own workers while the command still imports and reads. This module imports little."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from platecheck import plugins
from platecheck.backend import python_worker
from platecheck.execution.workers import Workers


def analyst_command() -> list[str]:
    return python_worker("platecheck.execution.analyst", sys.executable)


def worker_environment(threads: int, keeps_memory: bool) -> dict[str, str]:
    names = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
    # Fresh pages cost as much as the arithmetic on them. glibc can use huge ones, and reuse them.
    tunables = ["hugetlb=1", *(["mmap_max=0", f"trim_threshold={2**36}"] if keeps_memory else [])]
    allocator = ":".join(f"glibc.malloc.{tunable}" for tunable in tunables)
    # An idle thread of OpenBLAS would spin for long, on a core that half a factorisation needs. 2¹² cycles will do.
    return dict.fromkeys(names, str(threads)) | {
        "GLIBC_TUNABLES": allocator,
        "OPENBLAS_THREAD_TIMEOUT": "12",
    }


@contextlib.contextmanager
def head_start(with_reference: bool, meanwhile: Callable[[], None]) -> Iterator[Workers | None]:
    """A pool with workers for a small job on their way. If that fails, the run itself will say why.

    They start one after the other, with `meanwhile` between them, so that on two cores this process keeps one.
    """
    with contextlib.ExitStack() as stack:
        workers = None
        with contextlib.suppress(OSError):
            workers = stack.enter_context(contextlib.closing(Workers()))
            environment = worker_environment(1, keeps_memory=True)
            if with_reference and isinstance(found := plugins.probe("reference"), plugins.Found):
                workers.start(
                    found.installation.command, {**environment, **found.installation.environment}
                )
                meanwhile()
            workers.start(analyst_command(), environment)
        yield workers
