"""`platecheck install` in the terminal: one display for all libraries, with the time that is left."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from platecheck import plugins
from platecheck.cli.display import console
from platecheck.commands.install import Outcome, install
from platecheck.errors import unknown

_LOG_INTERVAL = 30  # seconds between lines where there is no terminal
Key = tuple[str, str]
"""A library, and the title of one of its steps."""


def install_libraries(names: Sequence[str]) -> int:
    known = [*plugins.names(), *plugins.names(plugins.MESH_SOURCES)]
    if strangers := [name for name in names if name not in known]:
        raise unknown("backend", strangers[0], known)
    display = _Display()
    with display.shown():
        return 0 if install(names, display) else 3


class Forecast:
    """The time that is left, from the steps' estimates of processor time and the pace so far."""

    def __init__(self, cores: int) -> None:
        self.left: dict[Key, float] = {}
        self._rate = (
            min(cores, 2) ** 0.8
        )  # processor seconds in a second: few steps use several cores
        self._reserve: dict[Key, float] = {}
        self._done = self._elapsed = 0.0

    def expect(self, step: Key, seconds: float) -> None:
        self.left[step], self._reserve[step] = seconds, seconds / 10

    def advance(self, seconds: float, running: Sequence[Key]) -> None:
        """The running steps share the time. One that is overdue keeps its last tenth, and so lowers the pace."""
        estimated = [step for step in running if self.left.get(step)]
        self._elapsed += seconds if estimated else 0
        for step in (due := [step for step in estimated if self.left[step] > self._reserve[step]]):
            left = max(self.left[step] - self._rate * seconds / len(due), self._reserve[step])
            self._done, self.left[step] = self._done + self.left[step] - left, left

    def finish(self, step: Key) -> None:
        self._done += self.left.pop(step, 0)

    def seconds(self) -> float:
        """A minute at the nominal pace steadies the first figures."""
        return sum(self.left.values()) * (self._elapsed + 60) / (self._done + 60 * self._rate)


class _Display:
    def __init__(self) -> None:
        self._terminal, self._forecast = console(), Forecast(os.cpu_count() or 1)
        self._running: dict[Key, float] = {}
        self._start = self._latest = time.monotonic()
        self._lock = threading.RLock()
        self._live = Live(console=self._terminal, transient=True, auto_refresh=False)

    @contextmanager
    def shown(self) -> Iterator[None]:
        is_over = threading.Event()

        def refresh() -> None:
            while not is_over.wait(1 if self._terminal.is_terminal else _LOG_INTERVAL):
                with self._lock:
                    self._show()

        (thread := threading.Thread(target=refresh)).start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()
            self._live.stop()

    @contextmanager
    def prompting(self) -> Iterator[None]:
        with self._lock:
            self._live.stop()
            yield

    def say(self, name: str, text: str) -> None:
        with self._lock:
            self._terminal.print(f"{name}: {text.strip()}", soft_wrap=True)

    def expect(self, name: str, title: str, seconds: float) -> None:
        with self._lock:
            self._forecast.expect((name, title), seconds)

    @contextmanager
    def working(self, name: str, title: str) -> Iterator[None]:
        with self._lock:
            start = self._running[name, title] = self._advance()
            if not self._terminal.is_terminal:
                self.say(name, f"{title} …")
        verdict = "stopped after"
        try:
            yield
            verdict = "done in"
        finally:
            with self._lock:
                self.say(name, f"{title}: {verdict} {_clock(self._advance() - start)}")
                self._running.pop((name, title), None)
                self._forecast.finish((name, title))

    def finish(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            self._forecast.left = {
                step: left for step, left in self._forecast.left.items() if step[0] != name
            }
            if isinstance(outcome, Exception):
                self._live.stop()
                console(stderr=True).print(f"platecheck: {name}: {outcome}", soft_wrap=True)
            else:
                library, version = next(iter(outcome.items()))
                self._terminal.print(f"{name} is ready: {library} {version}", soft_wrap=True)

    def _advance(self) -> float:
        now = time.monotonic()
        self._forecast.advance(now - self._latest, list(self._running))
        self._latest = now
        return now

    def _show(self) -> None:
        now, minutes = self._advance(), self._forecast.seconds() / 60
        left = f", about {max(round(minutes), 1)} min left" if minutes else ""
        total = f"{_clock(now - self._start)} so far{left}"
        if not self._terminal.is_terminal:
            self._terminal.print(total)
        elif self._running:
            steps = [
                f"  {_clock(now - start)}  {name}: {title}"
                for (name, title), start in self._running.items()
            ]
            self._live.start()
            self._live.update(Text("\n".join([*steps, total])), refresh=True)
        else:
            self._live.stop()


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))
