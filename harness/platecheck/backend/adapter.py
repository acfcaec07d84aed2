"""The harness's side of a backend: find the library, install it, say what it supports."""

import json
import os
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

from platecheck.backend.installer import Installer, InstallError
from platecheck.backend.job import Job
from platecheck.backend.wire import Entries


class NotInstalled(Exception):
    """The library was not found. The message says what to do about it."""


@dataclass(frozen=True, kw_only=True)
class Support:
    """What a backend can do. Anything else gets the verdict `unsupported`."""

    max_degree: Mapping[str, int]
    """By cell type, "triangle" or "quadrilateral". Leave out a type that it lacks."""
    general_quadrilaterals: bool = False
    """Quadrilaterals that are not parallelograms."""
    simply_supported: bool = False
    singular_corners: bool = False
    degree_per_cell: tuple[str, ...] = ()
    """The cell types on which the degree may vary."""
    parallel: tuple[str, ...] = ()
    """The cell types on which it runs under mpiexec, with one degree."""
    material: bool = False
    """Any D and ν."""
    free_edges: bool = False
    """Free and guided edges."""
    point_supports: bool = False
    point_loads: bool = False
    modes: bool = False
    """The mass and the geometric matrix."""
    max_order: Mapping[str, int] = field(default_factory=dict)
    """By cell type: where the library's quadrature rules end, if a job can ask for more. It still runs such a job."""


@dataclass(frozen=True, kw_only=True)
class Installation:
    """A library that is ready to run."""

    command: Sequence[str]
    """Starts a worker."""
    versions: Mapping[str, str]
    """The library's own version first, then those of its parts."""
    support: Support
    environment: Mapping[str, str] = field(default_factory=dict)
    faulty_command: Sequence[str] = ()
    """Starts a worker that plants `Job.fault`, for `platecheck selftest`."""
    parallel_command: Sequence[str] = ()
    """Starts one rank of a worker under mpiexec, if `command` does not."""
    python: Path | None = None
    """The Python that has the library. It runs users' scripts, if the backend has a `capture`."""


@dataclass(frozen=True, kw_only=True)
class Capture:
    """How `platecheck examine` takes a plate from a user's own code for the library."""

    library: str
    """The package that such code imports."""
    module: str
    """It runs beside the library, and has the functions `watch` and `captured`: see docs/extending.md."""


class Backend(ABC):
    """The class that an entry point in the group `platecheck.backends` names."""

    support: ClassVar[Support]
    """Optional: what it can do with the library's newest version, to be read without installing that."""
    capture: ClassVar[Capture | None] = None
    """Optional, for a library that is used from Python."""
    headers: ClassVar[Path | None] = None
    """Optional, for a compiled library: the folder that `platecheck path` prints for its users."""
    slowness: ClassVar[str] = ""
    """Optional, for a library that takes far longer than the others: a clause such as "the default suite takes hours".
    A run that includes it says so at its start."""

    @abstractmethod
    def probe(self) -> Installation:
        """Find the library without importing it, or raise `NotInstalled`."""

    def install(self, installer: Installer) -> None:
        """Install the library. Called only when `probe` fails."""
        raise InstallError("this backend has no installer")

    def encode(self, job: Job) -> Entries:
        """The entries of the job's file. Add to them what a worker in another language needs."""
        return job.to_entries()


def cache_folder() -> Path:
    """Where builds and compiled forms are kept."""
    from platformdirs import user_cache_path  # a worker's environment need not have it

    chosen = os.environ.get("PLATECHECK_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else user_cache_path("platecheck")


def python_worker(module: str, python: str | Path = sys.executable) -> list[str]:
    """The command that runs `module`, part of an installed package, with any Python ≥ 3.11."""
    here = Path(__file__).parent
    package = find_spec(module.partition(".")[0])
    if package is None or not package.submodule_search_locations:
        raise NotInstalled(f"{module} is not part of an installed package")
    folders = [str(here.parent), package.submodule_search_locations[0]]
    return [str(python), "-P", str(here / "launch.py"), module, *folders]


def package_versions(python: str | Path, *packages: str) -> dict[str, str]:
    """The versions of packages in the environment of `python`, or `NotInstalled`."""
    script = "import importlib.metadata as m, json, sys; print(json.dumps({n: m.version(n) for n in sys.argv[1:]}))"
    try:
        asked = subprocess.run(
            [python, "-P", "-c", script, *packages], capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NotInstalled(f"cannot run {python}: {error}") from None
    try:
        return dict(json.loads(asked.stdout.splitlines()[-1]))
    except (ValueError, TypeError, IndexError):
        raise NotInstalled(f"{python} is not a Python ≥ 3.11 with {', '.join(packages)}") from None
