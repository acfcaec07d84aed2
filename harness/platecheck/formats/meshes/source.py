"""A mesh file's bytes, and the files that it refers to."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import beside, decode, read_bytes


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    data: bytes
    """Unpacked, if the file is gzipped."""
    files: list[Path]
    """Every file that has been opened for this mesh. All its sources share the list."""
    referrers: tuple[Path, ...] = ()

    @classmethod
    def open(cls, path: Path) -> "Source":
        return cls(path, gunzipped(read_bytes(path)), [path])

    @cached_property
    def text(self) -> str:
        return decode(self.data).replace("\u00a0", " ")

    @property
    def name(self) -> str:
        """The file's name without .gz."""
        return self.path.stem if self.path.suffix.lower() == ".gz" else self.path.name

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def find(self, name: str) -> Path | None:
        """Beside this file or one that refers to it, gzipped or not."""
        places = (
            beside(file, name + end) for file in (self.path, *self.referrers) for end in ("", ".gz")
        )
        return next(filter(os.path.lexists, places), None)

    def locate(self, name: str) -> Path:
        """A file that the mesh needs, for a library to open."""
        if not (path := self.find(name)) or not path.is_file():
            raise InputError(f"it needs the file {name[:200]}, which is missing")
        if any(path.samefile(file) for file in (self.path, *self.referrers)):
            raise InputError(f"{name} refers to itself")
        if len(self.files) >= limits.MESH_FILES:
            raise InputError(f"it refers to more files than the limit of {limits.MESH_FILES:,}")
        self.files.append(path)
        return path

    def refer(self, name: str) -> "Source":
        path = self.locate(name)
        with located(name):
            data = gunzipped(read_bytes(path, may_be_empty=True))
        return Source(path, data, self.files, (*self.referrers, self.path))
