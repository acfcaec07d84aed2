"""A library that makes meshes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from platecheck.backend.installer import Installer, InstallError


class SourceMesh(NamedTuple):
    vertices: ArrayLike
    """(vertex, 2)"""
    cells: Sequence[Sequence[int]]
    """Three or four corners each, in either direction around the cell."""
    tags: Mapping[str, ArrayLike]
    """(edge, 2): the boundary edges that carry each tag."""


class MeshSource(ABC):
    """The class that an entry point in the group `platecheck.mesh_sources` names."""

    @abstractmethod
    def probe(self) -> Mapping[str, str]:
        """The library's version and those of its parts, or raise `NotInstalled`."""

    @abstractmethod
    def generate(
        self, generator: str, arguments: Sequence[object] | Mapping[str, object]
    ) -> SourceMesh:
        """Bad input raises `ValueError`."""

    def convert(self, mesh: object) -> SourceMesh | None:
        """From one of the library's own objects. None if it is not one, and `ValueError` if it is no plate."""
        return None

    def install(self, installer: Installer) -> None:
        """Install the library. Called only when `probe` fails."""
        raise InstallError("this source of meshes has no installer")
