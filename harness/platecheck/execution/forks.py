"""Sharing a loop between forks. They inherit its data, and each fills the analysis with a factor of its own."""

import multiprocessing
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

import numpy as np

from platecheck.arrays import Ints

T = TypeVar("T")


def in_forks(function: Callable[[Ints], list[T]], items: Ints, processes: int) -> list[T]:
    """`function(items)`, with the items cut into one run for each process."""
    if (processes := min(processes, len(items))) < 2 or sys.platform != "linux":
        return function(items)

    def serve(share: Ints, pipe: Connection) -> None:
        pipe.send(function(share))

    context, forks = multiprocessing.get_context("fork"), []
    for share in np.array_split(items, processes):
        ours, theirs = context.Pipe(duplex=False)
        (fork := context.Process(target=serve, args=(share, theirs), daemon=True)).start()
        theirs.close()  # so that a fork's death ends the wait for it
        forks.append((fork, ours))
    results = []
    for fork, pipe in forks:
        with pipe:
            try:
                results += pipe.recv()
            except EOFError:
                raise ChildProcessError("a fork died, perhaps for lack of memory") from None
        fork.join()
    return results
