"""`platecheck install`: have each backend or source of meshes install its library.

The libraries of platecheck's own backends are built side by side. Those of other packages follow
in turn, in the main thread, since one may build on another or count on that thread. A lock on the
cache makes two of these commands take turns.
"""

import fcntl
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
"""An outcome is a library's versions, or the reason why it could not be installed."""


class Progress(Protocol):
    """Shows the user how the installation goes. `name` is always that of a library."""

    def say(self, name: str, text: str) -> None:
        """Show a line."""

    def expect(self, name: str, title: str, seconds: float) -> None:
        """Announce a step, with roughly its processor time."""

    def working(self, name: str, title: str) -> AbstractContextManager[object]:
        """Show that a step is in progress, for as long as the context lasts."""

    def prompting(self) -> AbstractContextManager[object]:
        """Leave the terminal to a prompt, for as long as the context lasts."""

    def finish(self, name: str, outcome: Outcome) -> None:
        """Show that a library is ready, or why it is not."""


def install(names: Sequence[str], progress: Progress) -> bool:
    """Install those of the named libraries that are absent, and tell whether all are there then."""
    absent = []
    for name in dict.fromkeys(names):
        versions = plugins.versions(name)
        if isinstance(versions, plugins.Absent):
            absent.append(name)
        else:
            progress.finish(name, versions)
    if not absent:
        return True
    try:
        lock = _lock_the_cache(partial(progress.working, absent[0]))
    except (InstallError, OSError) as error:
        for name in absent:
            progress.finish(name, error)
        return False
    builder = _Builder(progress, lock, Machine(progress.prompting))
    try:
        own = [name for name in absent if plugins.is_own(name)]
        successes = builder.install_side_by_side(own)
        for name in absent:
            if name not in own:
                successes.append(builder.install(name))
        return all(successes)
    finally:
        builder.machine.stop()
        os.close(lock)


def _lock_the_cache(working: Callable[[str], AbstractContextManager[object]]) -> int:
    """Wait for the cache's lock, and return the file descriptor that holds it."""
    cache_folder().mkdir(parents=True, exist_ok=True)
    lock = os.open(cache_folder() / "install.lock", os.O_RDWR | os.O_CREAT, 0o644)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with working("wait for another installation to finish"):
            fcntl.flock(lock, fcntl.LOCK_EX)
    return lock


@dataclass(frozen=True)
class _Builder:
    """Installs libraries while the cache is locked, with an `Installer` for each."""

    progress: Progress
    lock: int
    machine: Machine

    def install_side_by_side(self, names: Sequence[str]) -> list[bool]:
        """Install each library in a thread of its own, and tell for each whether it succeeded.

        Each starts when the one before has begun its first step, so the first has its turn at apt
        first. The others run in the background, and compile whenever it leaves a core idle.
        """
        with ThreadPoolExecutor(len(names) or 1) as threads:
            try:
                futures = []
                for name in names:
                    has_begun = threading.Event()
                    in_background = name != names[0]
                    futures.append(threads.submit(self.install, name, in_background, has_begun))
                    has_begun.wait()
                return [future.result() for future in futures]
            except BaseException:
                self.machine.stop()
                raise

    def install(
        self, name: str, in_background: bool = False, has_begun: threading.Event | None = None
    ) -> bool:
        """Install one library, show the outcome, and tell whether it succeeded.

        `has_begun` is set when its first step begins, or else when it ends.
        """
        has_begun = has_begun or threading.Event()

        @contextmanager
        def working(title: str) -> Iterator[None]:
            with self.progress.working(name, title):
                has_begun.set()
                yield

        installer = Installer(
            log=cache_folder() / f"install-{name}.log",
            say=partial(self.progress.say, name),
            working=working,
            lock=self.lock,
            expect=partial(self.progress.expect, name),
            machine=self.machine,
            in_background=in_background,
        )
        outcome: Outcome
        try:
            outcome = _install_if_absent(name, installer)
        except (InstallError, OSError) as error:
            outcome = error
        finally:
            has_begun.set()
        if not self.machine.is_stopped:
            self.progress.finish(name, outcome)
        return not isinstance(outcome, Exception)


def _install_if_absent(name: str, installer: Installer) -> Mapping[str, str]:
    """Install a library, unless the lock's last holder has done so, and return its versions."""
    if isinstance(plugins.versions(name), plugins.Absent):
        installer.say(f"installing, with its log in {installer.log}")
        has_adapter = name in plugins.adapter_names()
        plugin = plugins.adapter(name) if has_adapter else plugins.mesh_source(name)
        plugin.install(installer)
    versions = plugins.versions(name)
    if isinstance(versions, plugins.Absent):
        raise InstallError(f"after installing, it is still {versions.reason}")
    return versions
