"""`platecheck install` in the terminal: one display for all libraries that are being built."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from platecheck import plugins
from platecheck.cli.display import console, warn
from platecheck.cli.forecast import Forecast, StepName
from platecheck.commands.install import Outcome, install
from platecheck.errors import unknown

_ROUTE_VARIABLE = "PLATECHECK_ROUTE"
_LOG_INTERVAL = 30
"""The seconds between two lines of progress, where there is no terminal."""


def install_libraries(names: Sequence[str], route: str | None = None) -> int:
    """Install the named libraries, and return the exit status: 3 if any has failed.

    `route` goes before the variable PLATECHECK_ROUTE.
    """
    known = plugins.all_names()
    for name in names:
        if name not in known:
            raise unknown("backend", name, known)
    display = _Display()
    with _choosing(route), display.refreshing():
        return 0 if install(names, display) else 3


@contextmanager
def _choosing(route: str | None) -> Iterator[None]:
    """Put a route into the variable that the adapters read, for as long as the context lasts."""
    before = os.environ.get(_ROUTE_VARIABLE, "")
    os.environ[_ROUTE_VARIABLE] = route or before
    try:
        yield
    finally:
        os.environ[_ROUTE_VARIABLE] = before  # empty is as good as unset


class _Display:
    """The `Progress` of `commands.install`, which the installers' threads call.

    In a terminal, the running steps and the time that is left are redrawn each second. Elsewhere
    a line is printed when a step begins, and the time that is left now and then.
    """

    def __init__(self) -> None:
        self._terminal = console()
        self._live = Live(console=self._terminal, transient=True, auto_refresh=False)
        self._lock = threading.RLock()
        self._forecast = Forecast(os.cpu_count() or 1)
        self._start_of_running: dict[StepName, float] = {}
        self._start = time.monotonic()
        self._time_of_forecast = self._start

    @contextmanager
    def refreshing(self) -> Iterator[None]:
        """Refresh the display from a thread of its own, for as long as the context lasts."""
        is_over = threading.Event()
        interval = 1 if self._terminal.is_terminal else _LOG_INTERVAL

        def refresh() -> None:
            while not is_over.wait(interval):
                with self._lock:
                    self._draw()

        thread = threading.Thread(target=refresh)
        thread.start()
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
            self._forecast.expect(StepName(name, title), seconds)

    @contextmanager
    def working(self, name: str, title: str) -> Iterator[None]:
        step = StepName(name, title)
        with self._lock:
            start = self._advance_forecast()
            self._start_of_running[step] = start
            if not self._terminal.is_terminal:
                self.say(name, f"{title} …")
        ending = "stopped after"
        try:
            yield
            ending = "done in"
        finally:
            with self._lock:
                end = self._advance_forecast()
                self.say(name, f"{title}: {ending} {_duration_text(end - start)}")
                self._start_of_running.pop(step, None)
                self._forecast.finish(step)

    def finish(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            self._forecast.drop(name)
            if isinstance(outcome, Exception):
                self._live.stop()
                warn(f"platecheck: {name}: {outcome}")
            else:
                library, version = next(iter(outcome.items()))
                self._terminal.print(f"{name} is ready: {library} {version}", soft_wrap=True)

    def _advance_forecast(self) -> float:
        """Bring the forecast up to the present, and return the present time."""
        now = time.monotonic()
        self._forecast.advance(now - self._time_of_forecast, list(self._start_of_running))
        self._time_of_forecast = now
        return now

    def _draw(self) -> None:
        now = self._advance_forecast()
        total = f"{_duration_text(now - self._start)} so far"
        minutes_left = self._forecast.seconds() / 60
        if minutes_left:
            total += f", about {max(round(minutes_left), 1)} min left"
        if not self._terminal.is_terminal:
            self._terminal.print(total)
        elif self._start_of_running:
            steps = [
                f"  {_duration_text(now - start)}  {step.library}: {step.title}"
                for step, start in self._start_of_running.items()
            ]
            self._live.start()
            self._live.update(Text("\n".join([*steps, total])), refresh=True)
        else:
            self._live.stop()


def _duration_text(seconds: float) -> str:
    """Write a duration in minutes and seconds, as in 2:05."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"
