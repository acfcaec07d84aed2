"""Meshes from the libraries that make them: by a generator's name, or as a library's own object."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from platecheck import plugins
from platecheck.backend import NotInstalled, SourceMesh
from platecheck.errors import InputError, MissingLibrary
from platecheck.formats.meshes.content import Content


@dataclass(frozen=True, eq=False)
class Made:
    content: Content
    by: Mapping[str, Mapping[str, str]]
    """The source's name, with its versions."""
    name: str

    def __str__(self) -> str:
        return self.name


def generate(generator: str, arguments: object) -> Made:
    """`generator` is SOURCE.NAME."""
    name, dot, function = generator.strip().lower().partition(".")
    if not dot:
        raise InputError('expected a library and its generator, as in "pydealii.hyper_cube"')
    source = plugins.mesh_source(name)
    try:
        versions = source.probe()
        mesh = source.generate(
            function, _as_meant(arguments if isinstance(arguments, list | Mapping) else [arguments])
        )
    except NotInstalled as error:
        raise MissingLibrary(f"{name} is not installed: {error}") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    return Made(_content(mesh), {name: versions}, generator)


def convert(given: object) -> Made:
    for name in plugins.names(plugins.MESH_SOURCES):
        source, versions = plugins.mesh_source(name), dict[str, str]()
        try:
            mesh = source.convert(given)
        except ValueError as error:
            raise InputError(f"{type(given).__name__}: {error}") from None
        if mesh:
            with contextlib.suppress(NotInstalled):  # the caller's own build has made the object
                versions |= source.probe()
            return Made(_content(mesh), {name: versions}, type(given).__name__.lower())
    raise InputError(
        f"expected a case, a mesh file or a library's mesh, not {type(given).__name__}"
    )


def _as_meant(value: Any) -> Any:
    """As elsewhere in a case: keys in any letter case, numbers in quotes, and 2.0 for 2."""
    if isinstance(value, Mapping):
        entries = {
            key.strip().lower().replace("-", "_"): _as_meant(item) for key, item in value.items()
        }
        if len(entries) < len(value):
            raise ValueError("an argument is given twice")
        return entries
    if isinstance(value, list):
        return [_as_meant(item) for item in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = float(value)
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**31
        else value
    )


def _content(mesh: SourceMesh) -> Content:
    kinds = {"triangle": 3, "quad": 4}
    blocks = [
        (kind, np.array([cell for cell in mesh.cells if len(cell) == count], int))
        for kind, count in kinds.items()
    ]
    tags = {tag: np.asarray(edges, int).reshape(-1, 2) for tag, edges in mesh.tags.items()}
    return Content(
        np.asarray(mesh.vertices, float), [block for block in blocks if len(block[1])], tags
    )
