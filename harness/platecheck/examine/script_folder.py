"""A copy of a script's surroundings, in which it reads its files and writes what it likes.

Nothing in the copy links back, so a script cannot overwrite the user's results through a relative path.
"""

import contextlib
import os
import shutil
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from platecheck.examine.inputs.script_text import ScriptText, near_folders

_MOST_ENTRIES = 5000
_MOST_BYTES = 100_000_000
_MOST_NAMED_BYTES = 2_000_000_000
_DEVICES = (Path("/dev"), Path("/proc"), Path("/sys"))
_UNWANTED = ("__pycache__", "node_modules", "platecheck-out")


@dataclass(frozen=True)
class Copy:
    script: Path
    working_folder: Path
    left_out: Path | None
    """The first file that was over the limits."""


def copy_surroundings(script: Path, text: ScriptText, root: Path) -> Copy:
    """Each path keeps its absolute name, below `root`.

    The script's folder is copied within limits. From the folders above it, and from the working
    folder, only what the script names is taken.
    """
    working, names = _working_folder(script, text), text.names

    def is_named(path: Path) -> bool:
        return path.name.partition(".")[0] in names

    def below_root(path: Path) -> Path:
        return root / path.relative_to(path.anchor)

    for folder in (script.parent, working):
        below_root(folder).mkdir(parents=True, exist_ok=True)
    shutil.copy2(script, below_root(script))
    beside = _entries(script.parent)
    named = [
        entry
        for folder in (*near_folders(script), working)
        for entry in _entries(folder)
        if is_named(entry)
    ]
    spelt_out = [
        Path(os.path.normpath(working / own))
        for own in sorted(text.texts)
        if not Path(own).is_absolute()
    ]

    left_out, room = None, {True: _MOST_NAMED_BYTES, False: _MOST_BYTES}
    first = [path for path in spelt_out if os.path.isfile(path)]  # noqa: PTH113
    first += [path for path in beside if path.suffix == ".py"]
    for count, path in enumerate(_breadth_first([*first, *named, *beside], skipped=root.parent)):
        if count >= _MOST_ENTRIES:
            return Copy(below_root(script), below_root(working), left_out or path)
        with contextlib.suppress(OSError):  # what we cannot read, the script cannot either
            if path.is_dir():
                below_root(path).mkdir(parents=True, exist_ok=True)
            elif path.is_file() and not below_root(path).exists():
                if (size := path.stat().st_size) > room[is_named(path)]:
                    left_out = left_out or path
                    continue
                room[is_named(path)] -= size
                below_root(path).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, below_root(path))
    return Copy(below_root(script), below_root(working), left_out)


def _working_folder(script: Path, text: ScriptText) -> Path:
    """The script's own, unless it names more files that are found from the current one."""

    def found_from(folder: Path) -> int:
        return sum(os.path.isfile(folder / own) for own in text.texts)  # noqa: PTH113  (it takes any name)

    return max(script.parent, Path.cwd(), key=found_from)


def _breadth_first(paths: list[Path], skipped: Path) -> Iterator[Path]:
    waiting, seen = deque(paths), {skipped, *_DEVICES}
    while waiting:
        if (path := waiting.popleft()) not in seen:
            seen.add(path)
            yield path
            if not _is_tooling(path):
                waiting += _entries(path)


def _is_tooling(folder: Path) -> bool:
    return (
        folder.name.startswith(".")
        or folder.name in _UNWANTED
        or os.path.exists(folder / "pyvenv.cfg")  # noqa: PTH110
    )


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
