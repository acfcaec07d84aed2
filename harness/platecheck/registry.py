"""Finding backends through their entry points, and installing them."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib.metadata import entry_points

from platecheck.backend import Backend, Installation, Installer, InstallError, NotInstalled, cache_folder
from platecheck.errors import unknown

GROUP = "platecheck.backends"


@dataclass(frozen=True)
class Found:
    """A backend whose library is there."""

    name: str
    backend: Backend
    installation: Installation


@dataclass(frozen=True)
class Absent:
    """A backend that cannot run, and why."""

    name: str
    reason: str


def names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def probe(name: str) -> Found | Absent:
    if name not in names():
        raise unknown("backend", name, names())
    try:
        backend = _load(name)
        return Found(name, backend, backend.probe())
    except NotInstalled as error:
        return Absent(name, f"not installed: {error}")
    except Exception as error:  # somebody's broken plug-in must not stop the others
        return Absent(name, f"its adapter failed: {type(error).__name__}: {error}")


def probe_all(chosen: Sequence[str] | None = None) -> tuple[list[Found], list[Absent]]:
    """Probe the chosen backends, or every one."""
    probed = [probe(name) for name in (names() if chosen is None else chosen)]
    return [p for p in probed if isinstance(p, Found)], [p for p in probed if isinstance(p, Absent)]


def install(name: str, say: Callable[[str], object], working: Callable[[str], AbstractContextManager[object]]) -> Found:
    """Install a backend unless it is there. Two calls at once take turns."""
    if isinstance(state := probe(name), Found):
        return state
    import fcntl  # only here, because Windows lacks it

    cache_folder().mkdir(parents=True, exist_ok=True)
    lock = os.open(cache_folder() / "install.lock", os.O_RDWR | os.O_CREAT, 0o644)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            with working("wait for another installation to finish"):
                fcntl.flock(lock, fcntl.LOCK_EX)
        if isinstance(probe(name), Absent):
            log = cache_folder() / f"install-{name}.log"
            say(f"Installing {name}, with its log in {log}")
            _load(name).install(Installer(log, say, working, lock))
    finally:
        os.close(lock)
    if isinstance(state := probe(name), Absent):
        raise InstallError(f"after installing, it is still {state.reason}")
    return state


def _load(name: str) -> Backend:
    return entry_points(group=GROUP)[name].load()()
