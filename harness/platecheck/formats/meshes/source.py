"""A mesh file's content as bytes and as text, and the way to the files that it refers to."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import decode, read_bytes, resolve_relative_to


@dataclass(frozen=True, eq=False)
class Source:
    """One of the files that make up a mesh."""

    path: Path
    data: bytes
    """The content is unpacked if the file is gzipped."""
    files: list[Path]
    """All sources of a mesh share this list of the files that have been opened for it."""
    referrers: tuple[Path, ...] = ()
    """This chain of references leads from the mesh's main file to this one."""

    @classmethod
    def open(cls, path: Path) -> "Source":
        """Read the main file of a mesh."""
        return cls(path, gunzipped(read_bytes(path)), [path])

    @cached_property
    def text(self) -> str:
        """The decoded content, with blanks in place of no-break spaces."""
        return decode(self.data).replace("\u00a0", " ")

    @property
    def name(self) -> str:
        """The file's name without .gz."""
        return self.path.stem if self.path.suffix.lower() == ".gz" else self.path.name

    @property
    def suffix(self) -> str:
        """The suffix of `name`, in lower case."""
        return Path(self.name).suffix.lower()

    def find(self, name: str) -> Path | None:
        """Look for a file, gzipped or not, relative to this one and then to its referrers."""
        for file in (self.path, *self.referrers):
            for ending in ("", ".gz"):
                path = resolve_relative_to(file, name + ending)
                if os.path.lexists(path):
                    return path
        return None

    def locate(self, name: str) -> Path:
        """Return the path of a file that the mesh needs, and record it in `files`."""
        path = self.find(name)
        if path is None or not path.is_file():
            raise InputError(f"it needs the file {name[:200]}, which is missing")
        if any(path.samefile(file) for file in (self.path, *self.referrers)):
            raise InputError(f"{name} refers to itself")
        if len(self.files) >= limits.MESH_FILES:
            raise InputError(f"it refers to more files than the limit of {limits.MESH_FILES:,}")
        self.files.append(path)
        return path

    def refer(self, name: str) -> "Source":
        """Read a file that this one refers to. It may be empty."""
        path = self.locate(name)
        with located(name):
            data = gunzipped(read_bytes(path, may_be_empty=True))
        return Source(path, data, self.files, (*self.referrers, self.path))
