"""The terminal: plain text, and progress that also makes sense in a CI log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

_LOG_INTERVAL = 15  # seconds between lines where there is no terminal


def console(stderr: bool = False) -> Console:
    """Users' text stays text: no markup, no emoji codes."""
    terminal = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = max(terminal.width, 160)
    return terminal


def say(text: str) -> None:
    console().print(text, soft_wrap=True)


def warn(text: str) -> None:
    console(stderr=True).print(text, soft_wrap=True)


@contextmanager
def job_progress() -> Iterator[Callable[[int, int, str], None]]:
    terminal, last = console(stderr=True), -float("inf")
    text = bars.TextColumn("{task.description}", markup=False)
    columns = (
        bars.SpinnerColumn(),
        bars.BarColumn(20),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(
        *columns, text, console=terminal, transient=True, disable=not terminal.is_terminal
    ) as bar:
        task = bar.add_task("starting", total=None)

        def report(done: int, total: int, latest: str) -> None:
            nonlocal last
            bar.update(task, completed=done, total=total, description=latest)
            if total and not terminal.is_terminal and time.monotonic() - last > _LOG_INTERVAL:
                last = time.monotonic()
                terminal.print(f"{done} of {total} jobs done" + (latest and f": {latest}"))

        yield report
