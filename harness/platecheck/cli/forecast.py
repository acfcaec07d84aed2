"""The estimate of the time that an installation still needs.

Each step announces its work, in seconds of processor time. While steps run, their work is counted
off at a nominal rate, and what is left of a step is counted off when it finishes. The time that has
passed for each unit of work so far is the machine's pace, and the forecast is the pace times the
work that is left.
"""

from collections.abc import Sequence
from typing import NamedTuple

_RESERVE = 0.1
"""The share of a step's work that stays until it finishes, so an overdue step slows the pace."""
_STEADYING_SECONDS = 60
"""This much time at the nominal rate is averaged into the pace, to steady the first forecasts."""


class StepName(NamedTuple):
    """One step in the installation of one library."""

    library: str
    title: str


class Forecast:
    """The time that is left, from the steps' announced work and the pace so far."""

    def __init__(self, cores: int) -> None:
        self._nominal_rate = min(cores, 2) ** 0.8  # work per second: few steps use several cores
        self._work_left: dict[StepName, float] = {}
        self._reserves: dict[StepName, float] = {}
        self._work_done = 0.0
        self._elapsed = 0.0

    def expect(self, step: StepName, work: float) -> None:
        """Add a step that is going to be taken."""
        self._work_left[step] = work
        self._reserves[step] = _RESERVE * work

    def advance(self, seconds: float, running: Sequence[StepName]) -> None:
        """Let time pass. It is shared by those running steps that have announced their work."""
        counted = [step for step in running if self._work_left.get(step)]
        if counted:
            self._elapsed += seconds
        on_schedule = [step for step in counted if self._work_left[step] > self._reserves[step]]
        for step in on_schedule:
            share = self._nominal_rate * seconds / len(on_schedule)
            work = min(share, self._work_left[step] - self._reserves[step])
            self._work_done += work
            self._work_left[step] = max(self._work_left[step] - share, self._reserves[step])

    def finish(self, step: StepName) -> None:
        """Count the rest of a step's work as done."""
        self._work_done += self._work_left.pop(step, 0)

    def drop(self, library: str) -> None:
        """Forget the steps of a library that are not going to be taken."""
        self._work_left = {
            step: work for step, work in self._work_left.items() if step.library != library
        }

    def seconds(self) -> float:
        """Return the time that the remaining work is expected to take."""
        elapsed = self._elapsed + _STEADYING_SECONDS
        work_done = self._work_done + _STEADYING_SECONDS * self._nominal_rate
        return sum(self._work_left.values()) * elapsed / work_done
