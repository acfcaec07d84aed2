"""Finding backends and sources of meshes through their entry points.

The backends that come with platecheck are registered like anybody else's, so the harness imports
none of them by name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import NamedTuple

from platecheck.backend import Backend, Installation, MeshSource, NotInstalled
from platecheck.errors import unknown

BACKENDS = "platecheck.backends"
"""The group of entry points that name subclasses of `Backend`."""
EXAMINE_ONLY = "platecheck.examine_only"
"""The group that names subclasses of `Backend` which have a `capture`, but solve no jobs."""
MESH_SOURCES = "platecheck.mesh_sources"
"""The group of entry points that name subclasses of `MeshSource`."""


@dataclass(frozen=True)
class Found:
    """A backend whose library is installed."""

    name: str
    backend: Backend
    installation: Installation


@dataclass(frozen=True)
class Absent:
    """A backend or a source of meshes that cannot run, with the reason."""

    name: str
    reason: str


class Probed(NamedTuple):
    """Backends, divided into those that can run and those that cannot."""

    found: list[Found]
    absent: list[Absent]


def names(group: str = BACKENDS) -> list[str]:
    """Return the sorted names in a group of entry points, whether or not their libraries exist."""
    return sorted(entry_points(group=group).names)


def adapter_names() -> list[str]:
    """Return the sorted names of the backends and of the libraries that are for `examine` only."""
    return sorted({*names(BACKENDS), *names(EXAMINE_ONLY)})


def all_names() -> list[str]:
    """Return the names of all libraries that `platecheck install` knows."""
    return [*adapter_names(), *names(MESH_SOURCES)]


def adapter(name: str) -> Backend:
    """Return the adapter for one of `adapter_names`, without looking for its library."""
    backend_class = _entry_point(name).load()
    return backend_class()


def mesh_source(name: str) -> MeshSource:
    """Return an instance of the source's class. An unknown name raises `InputError`."""
    if name not in names(MESH_SOURCES):
        raise unknown("source of meshes", name, names(MESH_SOURCES))
    source_class = entry_points(group=MESH_SOURCES)[name].load()
    return source_class()


def probe(name: str) -> Found | Absent:
    """Look for the library of one of `adapter_names`. Any other name raises `InputError`."""
    if name not in adapter_names():
        raise unknown("backend", name, names())
    try:
        backend = adapter(name)
        return Found(name, backend, backend.probe())
    except NotInstalled as error:
        return Absent(name, f"not installed: {error}")
    except Exception as error:  # somebody's broken plug-in must not stop the others
        return Absent(name, f"its adapter failed: {type(error).__name__}: {error}")


def probe_all(chosen: Sequence[str] | None = None) -> Probed:
    """Look for the libraries of the chosen backends, or of all backends."""
    states = [probe(name) for name in (names() if chosen is None else chosen)]
    return Probed(
        found=[state for state in states if isinstance(state, Found)],
        absent=[state for state in states if isinstance(state, Absent)],
    )


def versions(name: str) -> Mapping[str, str] | Absent:
    """Return the versions of the library behind one of `all_names`, if it is there."""
    if name in adapter_names():
        state = probe(name)
        return state if isinstance(state, Absent) else state.installation.versions
    try:
        return mesh_source(name).probe()
    except NotInstalled as error:
        return Absent(name, f"not installed: {error}")


def is_own(name: str) -> bool:
    """Tell whether one of `all_names` comes with platecheck."""
    distribution = _entry_point(name).dist
    return distribution is not None and distribution.name == "platecheck"


def _entry_point(name: str) -> EntryPoint:
    """Return the entry point of this name in the first group that has one."""
    for group in (BACKENDS, EXAMINE_ONLY, MESH_SOURCES):
        if name in names(group):
            return entry_points(group=group)[name]
    raise KeyError(name)
