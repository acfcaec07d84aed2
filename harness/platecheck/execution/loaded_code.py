"""The files that a running worker has loaded, and whether they are still the same."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from platecheck.backend import imports

_OF_THE_PIPELINE = ("GITHUB_", "CI_")  # these change with each step
_NEVER_CURRENT = "changed while in use"


class LoadedCode:
    """Those that the worker lists, and the programs and shared libraries that the system has mapped for it."""

    def __init__(self, process: int, folder: Path) -> None:
        self._process, self._folder = process, folder
        self._started = folder.stat().st_ctime_ns
        self._stamps: dict[str, str] = {}
        self._listed = -1
        self._text = ""

    def stamps(self) -> str:
        """JSON, for `is_current`. A file keeps the stamp that it had when it was first seen."""
        listing = self._folder / imports.FILE
        listed = (
            listing.read_text(errors="surrogateescape").splitlines() if listing.exists() else []
        )
        if self._listed != len(listed):
            self._listed = len(listed)
            for path in {*listed, *self._mapped()} - self._stamps.keys():
                if not path.startswith(str(self._folder)):
                    self._stamps[path] = self._first_stamp(path)
            self._text = json.dumps(self._stamps, sort_keys=True)
        return self._text

    def _mapped(self) -> Iterator[str]:
        """psutil's `memory_maps` would have the system count each region's pages too."""
        with contextlib.suppress(psutil.Error, OSError):  # macOS does not tell
            worker = psutil.Process(self._process)
            for process in (worker, *worker.children(recursive=True)):
                yield process.exe()
                regions = (
                    Path(f"/proc/{process.pid}/maps")
                    .read_text(errors="surrogateescape")
                    .splitlines()
                )
                files = {
                    region.split(maxsplit=5)[-1].removesuffix(" (deleted)") for region in regions
                }
                yield from (file for file in files if ".so" in Path(file).name)

    def _first_stamp(self, path: str) -> str:
        """Source that is newer than the worker may have changed after its import. Compiled forms are always newer."""
        with contextlib.suppress(OSError):
            if path.endswith(".py") and Path(path).stat().st_ctime_ns > self._started:
                return _NEVER_CURRENT
        return _stamp(path)


def is_current(stamps: str) -> bool:
    return all(_stamp(path) == stamp for path, stamp in json.loads(stamps).items())


def search_paths() -> dict[str, str]:
    """The variables that decide where a worker finds its code, such as PYTHONPATH and LD_LIBRARY_PATH."""
    names = [
        name for name in sorted(os.environ) if name.endswith(("PATH", "PRELOAD")) and name != "PATH"
    ]
    return {name: os.environ[name] for name in names if not name.startswith(_OF_THE_PIPELINE)}


def _stamp(path: str) -> str:
    """The change time moves even when an editor or a copy keeps the size and the modification time."""
    try:
        status = Path(path).stat()
    except OSError:
        return "absent"
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
