"""Counting a run's jobs for a progress display."""

from collections.abc import Callable
from dataclasses import dataclass

Show = Callable[[int, int, str], object]
"""A function that is given the number of jobs done, the number known so far, and a text."""
Warn = Callable[[str], object]
"""A function that shows a warning while the run goes on."""


@dataclass
class Progress:
    """The count of a run's jobs, and the functions that show it, if there are any."""

    show: Show | None = None
    warn: Warn | None = None
    done: int = 0
    total: int = 0

    def expect(self, jobs: int) -> None:
        """Add jobs to the total."""
        self.total += jobs
        self.say("")

    def advance(self, finished: str) -> None:
        """Count one job as done, and show its description."""
        self.done += 1
        self.say(finished)

    def say(self, text: str) -> None:
        """Show a text beside the count."""
        if self.show:
            self.show(self.done, self.total, text)
