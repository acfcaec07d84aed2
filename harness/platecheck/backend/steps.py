"""The order of a build's steps.

This decides which steps are left after an interruption, and which may run side by side.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import NamedTuple


class Step(NamedTuple):
    """One step of a build, for `Installer.carry_out`."""

    title: str
    """What the step does, in words that can follow "will", such as "compile the worker"."""
    action: Callable[[], object]
    seconds: float = 0
    """Roughly the processor time that it takes, for showing the time that is left."""
    after: Sequence[int] | None = None
    """The indices of the earlier steps that it needs. By default that is the one before it."""


def left_to_do(steps: Sequence[Step], finished: Collection[int]) -> dict[int, set[int]]:
    """Return the index of each step to take, with those of them that it must wait for.

    A finished step is taken again if it builds on one that is to be taken.
    """
    left: dict[int, set[int]] = {}
    for index, step in enumerate(steps):
        needed = [index - 1] if step.after is None else step.after
        waits_for = left.keys() & needed
        if waits_for or index not in finished:
            left[index] = waits_for
    return left


def take_in_order(left: Mapping[int, set[int]], take: Callable[[int], object]) -> None:
    """Call `take` for each step in `left`, as soon as those that it waits for are finished.

    After a failure no step begins, but those that have begun may finish.
    """
    waiting = dict(left)
    running: dict[Future[object], int] = {}
    finished: set[int] = set()
    with ThreadPoolExecutor(len(waiting) or 1) as threads:
        while waiting or running:
            ready = [index for index, needed in waiting.items() if needed <= finished]
            for index in ready:
                del waiting[index]
            if len(ready) == 1 and not running:  # a plain sequence stays in the caller's thread
                take(ready[0])
                finished.add(ready[0])
                continue
            running |= {threads.submit(take, index): index for index in ready}
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                finished.add(running.pop(future))
