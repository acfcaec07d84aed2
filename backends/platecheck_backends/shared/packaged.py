"""Finding and installing a Python library that both conda-forge and Debian have ready-made."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from platecheck.backend import Installer, NotInstalled, cache_folder, package_versions
from platecheck.backend.steps import Step
from platecheck_backends.shared.conda import CondaEnvironment, tools_for
from platecheck_backends.shared.pythons import not_installed, own_python
from platecheck_backends.shared.routes import Route, routes_to_search

_DEBIANS_PYTHON = Path("/usr/bin/python3")


class Interpreter(NamedTuple):
    """A Python that has a library, with the variables that it needs and its packages' versions."""

    python: Path
    environment: Mapping[str, str]
    versions: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class PackagedLibrary:
    """A library's packages on both routes."""

    name: str
    """The name by which it is imported, and by which `platecheck install` knows it."""
    distributions: Sequence[str]
    """The packages whose versions are reported, as pip knows them, with the library's own first."""
    debian_packages: Sequence[str]
    conda_release: str
    conda_packages: Sequence[str]
    """What its environment needs besides the library itself."""
    preferred_routes: Sequence[Route]
    """If it is installed by both routes and the user chooses none, the first is used."""

    def find(self) -> Interpreter:
        """Return the user's own Python, or else that of a route, or raise `NotInstalled`."""
        python = own_python(self.name)
        if python:
            return self._interpreter(python, tools_for(python))
        for route in routes_to_search(self.preferred_routes):
            with suppress(NotInstalled):
                if route is Route.APT:
                    return self._interpreter(_DEBIANS_PYTHON, {})
                if (self._folder / "step-1.done").exists():
                    return self._interpreter(self._conda.python, self._conda.variables())
        raise not_installed(self.name)

    def install(self, installer: Installer, route: Route) -> None:
        """Install it by one route."""
        if route is Route.APT:
            installer.require(self.debian_packages)
            return
        library = f"{self.distributions[0]}={self.conda_release}"

        def fetch() -> None:
            self._conda.create(installer, [library, *self.conda_packages])
            trial = ("-P", "-c", f"import {self.name}")
            installer.run(self._conda.python, *trial, env=self._conda.variables())

        installer.carry_out(self._folder, [Step(f"fetch {library} from conda-forge", fetch, 40)])

    @property
    def _folder(self) -> Path:
        return cache_folder() / f"{self.name}-{self.conda_release}-conda"

    @property
    def _conda(self) -> CondaEnvironment:
        return CondaEnvironment(self._folder / "environment")

    def _interpreter(self, python: Path, environment: Mapping[str, str]) -> Interpreter:
        return Interpreter(python, environment, package_versions(python, *self.distributions))
