"""Printing to the terminal: plain text, and progress that also makes sense in a CI log."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

_LOG_INTERVAL = 15
"""The least number of seconds between two lines of progress, where there is no terminal."""
_LOG_WIDTH = 160
"""The least number of columns that a table may fill, where there is no terminal."""


def console(stderr: bool = False) -> Console:
    """Return a console that prints a user's text as it is, without markup or codes for emoji."""
    terminal = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = max(terminal.width, _LOG_WIDTH)
    return terminal


def say(text: str) -> None:
    """Print a text on standard output, without breaking its lines."""
    console().print(text, soft_wrap=True)


def warn(text: str) -> None:
    """Print a text on standard error, without breaking its lines."""
    console(stderr=True).print(text, soft_wrap=True)


@contextmanager
def job_progress() -> Iterator[Callable[[int, int, str], None]]:
    """Show a run's progress on standard error: a bar in a terminal, or else an occasional line.

    The context gives a function to call with the number of jobs that are done, the number of all
    jobs, and a description of the latest.
    """
    terminal = console(stderr=True)
    bar = progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(bar_width=20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=terminal,
        transient=True,
        disable=not terminal.is_terminal,
    )
    last_line_time = -math.inf
    with bar:
        task = bar.add_task("starting", total=None)

        def report(done: int, total: int, latest: str) -> None:
            nonlocal last_line_time
            bar.update(task, completed=done, total=total, description=latest)
            is_line_due = time.monotonic() - last_line_time > _LOG_INTERVAL
            if total and is_line_due and not terminal.is_terminal:
                last_line_time = time.monotonic()
                count = f"{done} of {total} jobs done"
                terminal.print(f"{count}: {latest}" if latest else count)

        yield report
