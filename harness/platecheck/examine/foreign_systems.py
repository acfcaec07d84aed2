"""The ways in which another code's system reaches `examine`."""

import shlex
import sys
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.backend.capture.own_forms import captured_entries
from platecheck.budget import memory_for_bound
from platecheck.errors import InputError, located
from platecheck.examine.inputs import workspace
from platecheck.examine.inputs.arrays import content_of, system_of
from platecheck.examine.inputs.script_text import is_script, read_script
from platecheck.examine.nodal import in_nodal_basis
from platecheck.examine.scripts import backend_for, captures, run_script
from platecheck.examine.system import ForeignSystem
from platecheck.formats.matlab_files import is_matlab_file
from platecheck.formats.matrices import read_matrix, read_nodes, read_vector
from platecheck.formats.matrices.variables import variables_in, with_whole_matrix
from platecheck.formats.meshes.read import plate_in
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import read_bytes
from platecheck.inputs.casefile import is_case, load_cases, sha256
from platecheck.inputs.settings import Settings, read_settings
from platecheck.mesh.refine import refine
from platecheck.model.case import Overrides

_REQUIRED = ("matrix", "nodes", "vertices", "cells")
_VECTORS = ("load", "solution", "fixed", "fixed_values")
_NAMED = ("matrix", "nodes", "solution")
_READERS = {"matrix": read_matrix, "nodes": read_nodes}
_NO_SOLUTION = "The code's solution is not finite, and is left out with its data"


def system_from_options(settings: Settings) -> ForeignSystem:
    """From the one source, with --matrix, --nodes, --solution, --args, --levels, --cells and --weld."""
    path = Path(str(settings.sources[0])).expanduser()
    named = {key: fspath(settings.own[key]) for key in _NAMED if settings.own.get(key)}
    if not path.is_file() and (named or not path.suffix):  # perhaps a built-in case
        return _from_files(settings, named)
    with located(path):
        data = gunzipped(read_bytes(path))
        if path.suffix == ".ipynb":
            raise InputError(
                "a notebook is not run. Export it with `jupyter nbconvert --to script`"
            )
        variables = None if is_script(path, data) else variables_in(data)
    if is_script(path, data):
        _refuse(settings, "a script", "matrix", "nodes", "solution", "levels", "cells", "weld")
        system = _from_script(path, settings)
    elif variables is not None:
        _refuse(settings, "a file with the mesh in it", "args", "levels")
        system = _from_variables(path, variables, is_matlab_file(data), named, settings.overrides)
    else:
        return _from_files(settings, named)
    return replace(system, hashes={str(path): sha256(path), **system.hashes})


def system_from_arguments(*form: Any, **arrays: Any) -> ForeignSystem:
    """From a library's (a, L, bcs), from arrays, or from one path with the options of the command line.

    The arrays are matrix, nodes, vertices and cells, and optionally load, solution, fixed and
    fixed_values. An argument that is None counts as absent.
    """
    given = {key: value for key, value in arrays.items() if value is not None}
    if form and isinstance(form[0], str | PathLike):
        return system_from_options(
            read_settings("", given | {"sources": form[:1], "has_backends": False})
        )
    if form and form[0] is not None:
        if others := set(given) & {*_REQUIRED, *_VECTORS} - {"solution"}:
            raise InputError(
                f"give either a form or arrays. With a form, leave out {', '.join(sorted(others))}"
            )
        modules = {capture.library: capture.module for capture in captures().values()}
        library, entries = captured_entries(modules, form, given.get("solution"))
        versions = {library: {library: str(getattr(sys.modules[library], "__version__", ""))}}
        return replace(_from_captured(library, with_whole_matrix(entries)), versions=versions)
    if absent := [key for key in _REQUIRED if key not in given]:
        raise InputError(
            f"give a form, or all of {', '.join(_REQUIRED)}. Missing: {', '.join(absent)}"
        )
    plate = plate_in(
        content_of(given["vertices"], given["cells"]), "arrays", None, bool(given.get("weld"))
    )
    return _with_notes(system_of("arrays", plate.mesh, given), *plate.notes)


def _refuse(settings: Settings, source: str, *flags: str) -> None:
    if given := [f"--{flag}" for flag in flags if settings.own.get(flag)]:
        raise InputError(f"{settings.sources[0]}: {source} takes no {' and no '.join(given)}")


def _with_notes(system: ForeignSystem, *notes: str) -> ForeignSystem:
    return replace(system, notes=(*notes, *system.notes))


def _from_script(path: Path, settings: Settings) -> ForeignSystem:
    script, words = path.resolve(), settings.own.get("args") or ""
    try:
        arguments = shlex.join(shlex.split(words) if isinstance(words, str) else map(str, words))
    except ValueError as error:
        raise InputError(f"--args: {error}") from None
    text = read_script(script)
    with located(path):
        found = backend_for(text)
        entries = run_script(script, text, arguments, found, settings.budget)
        system = _from_captured(path.stem, with_whole_matrix(entries))
    return replace(system, versions={found.name: found.installation.versions})


def _from_captured(name: str, entries: Mapping[str, Any]) -> ForeignSystem:
    notes = entries.get("notes", "").splitlines()
    if entries.get("solution") is not None and not np.isfinite(entries["solution"]).all():
        entries, notes = (
            {**entries, "solution": None, "fixed_values": None, "load": None},
            [*notes, _NO_SOLUTION],
        )
    plate = plate_in(content_of(entries["vertices"], entries["cells"]), name, None, weld=False)
    arrays, changes = in_nodal_basis(entries, plate.mesh)
    return _with_notes(system_of(name, plate.mesh, arrays), *notes, *changes)


def _from_variables(
    path: Path,
    variables: Mapping[str, Any],
    is_matlab: bool,
    named: Mapping[str, str],
    given: Overrides,
) -> ForeignSystem:
    """A flag names a variable, or else a file."""
    with located(path):
        if {"cell_dofs", "cell_nodes", "vertices", "cells", "matrix"} <= set(variables):
            return _from_captured(path.stem, variables)
        content = workspace.content_in(variables)
        plate = plate_in(content, path.name, given.cells[0] if given.cells else None, given.weld)
    files = {key: Path(name).expanduser() for key, name in named.items() if name not in variables}
    for key, file in files.items():
        if not file.exists():
            raise InputError(
                f"--{key}: {file} is no file, and no variable of {path}: {', '.join(variables)[:200]}"
            )
    read = {key: _READERS[key](file) for key, file in files.items() if key in _READERS}
    with located(path):
        arrays, labels = workspace.arrays_in(variables, named, read, content, plate)
        if is_matlab and "fixed" in arrays:
            arrays["fixed"] = workspace.fixed_rows(arrays["fixed"], len(arrays["nodes"]))
    if "solution" in files:
        arrays["solution"] = read_vector(files["solution"], arrays["nodes"])
    with located(path):
        system = system_of(path.stem, plate.mesh, arrays, labels)
    taken = "; ".join(
        f"{key}: {label}" for key, label in labels.items() if is_matlab and key not in files
    )
    notes = [f"Taken from {path.name}. {taken[0].upper()}{taken[1:]}"] if taken else []
    return _with_notes(replace(system, hashes=_hashes(files)), *plate.notes, *notes)


def _from_files(settings: Settings, named: Mapping[str, str]) -> ForeignSystem:
    _refuse(settings, "a mesh or a case", "args")
    given = settings.overrides
    cases = load_cases(settings.sources, replace(given, degree=None, a=None, rule=None))
    case = cases[0]
    with located(case.source):
        if absent := [f"--{key}" for key in _READERS if key not in named]:
            raise InputError(f"a mesh or a case needs {' and '.join(absent)}")
        if flags := [
            flag
            for flag, options in (("--cells", cases), ("--levels", case.levels))
            if len(options) > 1
        ]:
            raise InputError(
                f"a matrix belongs to one mesh: give one value for {' and for '.join(flags)}"
            )
        if memory_for_bound(len(case.mesh.cells) * 4 ** case.levels[0]) > settings.budget.memory:
            raise InputError(
                f"level {case.levels[0]} does not fit the memory. --max-memory GB overrides this"
            )
    files = {key: Path(name).expanduser() for key, name in named.items()}
    arrays = {key: read(files[key]) for key, read in _READERS.items()}
    if "solution" in files:
        arrays["solution"] = read_vector(files["solution"], arrays["nodes"])
    system = system_of(case.name, refine(case.mesh, case.levels[0]), arrays, files)
    system = replace(system, hashes={**case.hashes, **_hashes(files)}, versions=case.meshed_by)
    if is_case(str(settings.sources[0])):
        return _with_notes(replace(system, case=case), *case.notes)
    # A bare mesh claims no kinds of edge.
    return _with_notes(system, *(note.partition("; edge length")[0] for note in case.notes))


def _hashes(files: Mapping[str, Path]) -> dict[str, str]:
    return {str(file): sha256(file) for file in files.values()}
