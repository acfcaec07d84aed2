"""The interface through which a library that makes meshes is plugged in."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from platecheck.backend.installer import Installer, InstallError


class SourceMesh(NamedTuple):
    """A mesh as a `MeshSource` hands it over. The harness validates it.

    Attributes
    ----------
    vertices : array (vertex, 2)
        The vertices' coordinates.
    cells : sequence of sequences of int
        Each cell's three or four vertices, counted from 0, in either direction round the cell.
    tags : mapping of str to array (edge, 2)
        For each tag, the two vertices of each boundary edge that carries it.
    """

    vertices: ArrayLike
    cells: Sequence[Sequence[int]]
    tags: Mapping[str, ArrayLike]


class MeshSource(ABC):
    """The base class of an adapter for a library that makes meshes.

    Name a subclass in the entry-point group `platecheck.mesh_sources`. The entry point's name is
    the SOURCE in `mesh.generator = "SOURCE.NAME"` of a case file. The subclass is made without
    arguments, and `probe` and `generate` are required of it.
    """

    @abstractmethod
    def probe(self) -> Mapping[str, str]:
        """Find the library.

        Returns
        -------
        mapping of str to str
            The versions by name: the library's own first, then those of its parts.

        Raises
        ------
        NotInstalled
            If the library is not there.
        """

    @abstractmethod
    def generate(
        self, generator: str, arguments: Sequence[object] | Mapping[str, object]
    ) -> SourceMesh:
        """Make the mesh that a case file asks for.

        Parameters
        ----------
        generator : str
            The NAME in `mesh.generator = "SOURCE.NAME"`, in lower case.
        arguments : sequence or mapping
            The case's `mesh.arguments`, by position or by name.

        Returns
        -------
        SourceMesh
            The mesh.

        Raises
        ------
        ValueError
            If the generator is unknown or an argument is bad. The user sees the message.
        """

    def convert(self, mesh: object) -> SourceMesh | None:
        """Convert an object that was passed to `platecheck.verify` in place of a case.

        Parameters
        ----------
        mesh : object
            The object, which may belong to any library.

        Returns
        -------
        SourceMesh or None
            The mesh, or None if the object is not one of this library's meshes.

        Raises
        ------
        ValueError
            If it is one of the library's meshes, but not that of a plate.
        """
        return None

    def install(self, installer: Installer) -> None:
        """Install the library. `platecheck install` calls this only when `probe` fails.

        Parameters
        ----------
        installer : Installer
            It runs the commands, logs them, and records the steps that are finished.

        Raises
        ------
        InstallError
            If the installation cannot go on, or the subclass does not override this method.
        """
        raise InstallError("this source of meshes has no installer")
