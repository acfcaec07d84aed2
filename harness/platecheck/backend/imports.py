"""The list of the source files that a worker has loaded, by which `--resume` notices a change."""

import sys
from collections.abc import Iterator
from pathlib import Path

FILE = "imported"
"""The list's name in the worker's folder. It has one absolute path on each line."""


class ImportList:
    """Keeps the list in the current folder up to date."""

    def __init__(self) -> None:
        self._file = Path(FILE).absolute()
        self._module_count = 0

    def update(self) -> None:
        """Write the list again if the number of modules has changed. Most jobs import nothing."""
        if self._module_count != len(sys.modules):
            self._module_count = len(sys.modules)
            self._file.write_text("\n".join(sorted(set(_paths()))), errors="surrogateescape")


def _paths() -> Iterator[str]:
    """Yield each module's file, and the places where a new file of its name would shadow it."""
    search_path = [Path(entry).absolute() for entry in sys.path]
    for name, module in list(sys.modules.items()):
        # A lazy module would load itself if it were asked for the attribute.
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str):
            continue
        path = Path(file).absolute()
        yield str(path)
        found_in = path.parents[1] if path.stem == "__init__" else path.parent
        if "." not in name and found_in in search_path:
            for folder in search_path[: search_path.index(found_in) + 1]:
                yield str(folder / f"{name}.py")
                yield str(folder / name / "__init__.py")
