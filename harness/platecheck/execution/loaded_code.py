"""The files that a running worker has loaded, and whether they are still the same.

`--resume` may reuse a result only if the code that gave it has not changed. So each result carries
a stamp for each of these files: its size and its times of change.
"""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from platecheck.backend import imports

_CI_PREFIXES = ("GITHUB_", "CI_")
"""Variables that begin like this change with each step of a CI pipeline, and are left out."""
_NEVER_CURRENT = "changed while in use"
"""A stamp that equals no file's."""


class LoadedCode:
    """The modules that a worker lists, and the programs and shared libraries that it has mapped."""

    def __init__(self, process_id: int, folder: Path) -> None:
        self._process_id = process_id
        self._folder = folder
        self._started = folder.stat().st_ctime_ns
        self._stamps: dict[str, str] = {}
        self._listed_count = -1
        self._json = ""

    def stamps(self) -> str:
        """Return each file's stamp as it was when the file was first seen, as JSON."""
        listing = self._folder / imports.FILE
        listed = []
        if listing.exists():
            listed = listing.read_text(errors="surrogateescape").splitlines()
        if self._listed_count != len(listed):
            self._listed_count = len(listed)
            for path in {*listed, *self._mapped_files()} - self._stamps.keys():
                if not path.startswith(str(self._folder)):
                    self._stamps[path] = self._first_stamp(path)
            self._json = json.dumps(self._stamps, sort_keys=True)
        return self._json

    def _mapped_files(self) -> Iterator[str]:
        """Yield the programs and the shared libraries of the worker and its descendants."""
        with contextlib.suppress(psutil.Error, OSError):  # macOS does not tell
            worker = psutil.Process(self._process_id)
            for process in (worker, *worker.children(recursive=True)):
                yield process.exe()
                yield from _shared_libraries(process.pid)

    def _first_stamp(self, path: str) -> str:
        """Return a file's stamp, unless it is Python source that is newer than the worker.

        Such a file may have changed after its import. Compiled forms are always newer, and sound.
        """
        with contextlib.suppress(OSError):
            if path.endswith(".py") and Path(path).stat().st_ctime_ns > self._started:
                return _NEVER_CURRENT
        return _stamp(path)


def _shared_libraries(process_id: int) -> set[str]:
    """Return the shared libraries that a process has mapped.

    psutil's `memory_maps` would have the system count each region's pages too, which is slow.
    """
    regions = Path(f"/proc/{process_id}/maps").read_text(errors="surrogateescape").splitlines()
    files = {region.split(maxsplit=5)[-1].removesuffix(" (deleted)") for region in regions}
    return {file for file in files if ".so" in Path(file).name}


def is_current(stamps: str) -> bool:
    """Tell whether all files still have the stamps that `LoadedCode.stamps` gave."""
    return all(_stamp(path) == stamp for path, stamp in json.loads(stamps).items())


def search_paths() -> dict[str, str]:
    """Return the variables that decide where a worker finds its code, such as PYTHONPATH."""
    names = [
        name for name in sorted(os.environ) if name.endswith(("PATH", "PRELOAD")) and name != "PATH"
    ]
    return {name: os.environ[name] for name in names if not name.startswith(_CI_PREFIXES)}


def _stamp(path: str) -> str:
    """Return a file's size, its modification time and its change time.

    The change time moves even when an editor or a copy keeps the other two.
    """
    try:
        status = Path(path).stat()
    except OSError:
        return "absent"
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
