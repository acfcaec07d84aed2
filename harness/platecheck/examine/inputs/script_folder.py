"""A temporary copy of a script's folder, in which it reads its files and writes what it likes.

Nothing in the copy links back, so a script cannot overwrite the user's results through a relative
path. Files are looked up with `os.path`, which unlike `Path` takes any string without raising.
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
"""How many files and folders are copied."""
_MOST_NAMED_BYTES = 2_000_000_000
"""The total size of the files whose names occur in the script."""
_MOST_OTHER_BYTES = 100_000_000
"""The total size of all other files."""
_DEVICES = (Path("/dev"), Path("/proc"), Path("/sys"))
_TOOL_FOLDERS = ("__pycache__", "node_modules", "platecheck-out")


@dataclass(frozen=True)
class Copy:
    """Where the copy of a script is, and from which folder it is to be run."""

    script: Path
    working_folder: Path
    left_out: Path | None
    """The first file that was over the limits, if any."""


def copy_surroundings(script: Path, text: ScriptText, root: Path) -> Copy:
    """Copy a script and the files round it, each to its absolute path below `root`.

    The script's folder is copied within limits. From the folders above it, and from the working
    folder, only what the script names is taken.
    """
    working_folder = _working_folder(script, text)
    for folder in (script.parent, working_folder):
        _below(root, folder).mkdir(parents=True, exist_ok=True)
    shutil.copy2(script, _below(root, script))
    paths = _breadth_first(_wanted_paths(script, text, working_folder), skipped=root.parent)
    left_out = _copy_within_limits(paths, text.names, root)
    return Copy(_below(root, script), _below(root, working_folder), left_out)


def _working_folder(script: Path, text: ScriptText) -> Path:
    """Choose the script's own folder, unless more of its files are found from the current one."""

    def files_found_from(folder: Path) -> int:
        return sum(map(os.path.isfile, (folder / literal for literal in text.literals)))

    return max(script.parent, Path.cwd(), key=files_found_from)


def _wanted_paths(script: Path, text: ScriptText, working_folder: Path) -> list[Path]:
    """List the files and folders to copy, with those first that the script most likely needs."""
    relative = [literal for literal in sorted(text.literals) if not Path(literal).is_absolute()]
    spelt_out = [Path(os.path.normpath(working_folder / literal)) for literal in relative]
    siblings = _entries(script.parent)
    modules = [path for path in siblings if path.suffix == ".py"]
    names = text.names
    named = [
        entry
        for folder in (*near_folders(script), working_folder)
        for entry in _entries(folder)
        if _is_named(entry, names)
    ]
    return [*filter(os.path.isfile, spelt_out), *modules, *named, *siblings]


def _copy_within_limits(paths: Iterator[Path], names: frozenset[str], root: Path) -> Path | None:
    """Copy the paths below `root`, and return the first one that was over the limits."""
    left_out = None
    bytes_left = {"named": _MOST_NAMED_BYTES, "other": _MOST_OTHER_BYTES}
    for count, path in enumerate(paths):
        if count >= _MOST_ENTRIES:
            return left_out or path
        target = _below(root, path)
        with contextlib.suppress(OSError):  # what we cannot read, the script cannot either
            if path.is_dir():
                target.mkdir(parents=True, exist_ok=True)
            elif path.is_file() and not target.exists():
                quota = "named" if _is_named(path, names) else "other"
                size = path.stat().st_size
                if size > bytes_left[quota]:
                    left_out = left_out or path
                    continue
                bytes_left[quota] -= size
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, target)
    return left_out


def _breadth_first(paths: list[Path], skipped: Path) -> Iterator[Path]:
    """Yield the paths and then all that lies below them, except inside the folders of tools."""
    waiting = deque(paths)
    seen = {skipped, *_DEVICES}
    while waiting:
        path = waiting.popleft()
        if path not in seen:
            seen.add(path)
            yield path
            if not _is_tool_folder(path):
                waiting += _entries(path)


def _below(root: Path, path: Path) -> Path:
    return root / path.relative_to(path.anchor)


def _is_named(path: Path, names: frozenset[str]) -> bool:
    return path.name.partition(".")[0] in names


def _is_tool_folder(folder: Path) -> bool:
    is_virtual_environment = os.path.exists(folder / "pyvenv.cfg")  # noqa: PTH110
    return folder.name.startswith(".") or folder.name in _TOOL_FOLDERS or is_virtual_environment


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
