"""`platecheck install`: the project's own libraries side by side, and then those of others in turn."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from platecheck import plugins
from platecheck.backend import Installer, InstallError, cache_folder
from platecheck.backend.installer import Machine

Outcome = Mapping[str, str] | InstallError | OSError
"""A library's versions, or why it could not be installed."""


class Progress(Protocol):
    def say(self, name: str, text: str) -> None: ...
    def expect(self, name: str, title: str, seconds: float) -> None: ...
    def working(self, name: str, title: str) -> AbstractContextManager[object]: ...
    def prompting(self) -> AbstractContextManager[object]: ...
    def finish(self, name: str, outcome: Outcome) -> None: ...


def install(names: Sequence[str], progress: Progress) -> bool:
    """Install the libraries that are absent, and say whether all are there now. Two calls at once take turns."""
    absent = []
    for name in dict.fromkeys(names):
        if isinstance(state := plugins.versions(name), plugins.Absent):
            absent.append(name)
        else:
            progress.finish(name, state)
    if not absent:
        return True
    try:
        lock = _lock_the_cache(partial(progress.working, absent[0]))
    except (InstallError, OSError) as error:
        for name in absent:
            progress.finish(name, error)
        return False
    installing = _Installing(progress, lock, Machine(progress.prompting))
    try:
        # Somebody else's may build on one that is named before it, or count on the main thread.
        own = [name for name in absent if plugins.is_own(name)]
        return all(
            [
                *installing.side_by_side(own),
                *(installing.one(name) for name in absent if name not in own),
            ]
        )
    finally:
        installing.machine.stop()
        os.close(lock)


def _lock_the_cache(working: Callable[[str], AbstractContextManager[object]]) -> int:
    try:
        import fcntl
    except ImportError:
        raise InstallError(
            "installing needs a POSIX system. On Windows, use Debian under WSL"
        ) from None
    cache_folder().mkdir(parents=True, exist_ok=True)
    lock = os.open(cache_folder() / "install.lock", os.O_RDWR | os.O_CREAT, 0o644)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with working("wait for another installation to finish"):
            fcntl.flock(lock, fcntl.LOCK_EX)
    return lock


@dataclass(frozen=True)
class _Installing:
    progress: Progress
    lock: int
    machine: Machine

    def side_by_side(self, names: Sequence[str]) -> list[bool]:
        """The first has its turn at apt first, and the others compile whenever it leaves a core idle."""
        with ThreadPoolExecutor(len(names) or 1) as threads:
            try:
                futures = []
                for name in names:
                    has_begun = threading.Event()
                    futures.append(threads.submit(self.one, name, name != names[0], has_begun))
                    has_begun.wait()
                return [future.result() for future in futures]
            except BaseException:
                self.machine.stop()
                raise

    def one(
        self, name: str, in_background: bool = False, has_begun: threading.Event | None = None
    ) -> bool:
        has_begun = has_begun or threading.Event()

        @contextmanager
        def working(title: str) -> Iterator[None]:
            with self.progress.working(name, title):
                has_begun.set()
                yield

        say, expect = partial(self.progress.say, name), partial(self.progress.expect, name)
        log = cache_folder() / f"install-{name}.log"
        outcome: Outcome
        try:
            outcome = _versions_after(
                name, Installer(log, say, working, self.lock, expect, self.machine, in_background)
            )
        except (InstallError, OSError) as error:
            outcome = error
        finally:
            has_begun.set()
        if not self.machine.is_stopped:
            self.progress.finish(name, outcome)
        return not isinstance(outcome, Exception)


def _versions_after(name: str, installer: Installer) -> Mapping[str, str]:
    if isinstance(
        plugins.versions(name), plugins.Absent
    ):  # the lock's last holder may have installed it
        installer.say(f"installing, with its log in {installer.log}")
        (plugins.adapter if name in plugins.names() else plugins.mesh_source)(name).install(
            installer
        )
    if isinstance(state := plugins.versions(name), plugins.Absent):
        raise InstallError(f"after installing, it is still {state.reason}")
    return state
