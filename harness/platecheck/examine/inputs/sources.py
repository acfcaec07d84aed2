"""The ways in which another code's system reaches `examine` and `diagnose`.

These are a script, a library's form, plain arrays, one file with all variables, and a mesh or a
case with separate files for the matrix and the nodes. Each gives a `ForeignSystem`.
"""

import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from platecheck.backend.capture.own_forms import captured_form
from platecheck.budget import Budget, memory_for_bound
from platecheck.errors import InputError, located
from platecheck.examine.inputs import workspace
from platecheck.examine.inputs.arrays import content_of, system_of
from platecheck.examine.inputs.nodal_basis import in_nodal_basis
from platecheck.examine.inputs.script_text import is_script, read_script
from platecheck.examine.inputs.scripts import backend_for, captures, run_script
from platecheck.examine.inputs.system import ForeignSystem
from platecheck.formats.matlab_files import is_matlab_file
from platecheck.formats.matrices import read_matrix, read_nodes, read_vector
from platecheck.formats.matrices.variables import variables_in, with_whole_matrix
from platecheck.formats.meshes.read import plate_in
from platecheck.formats.packed import gunzipped
from platecheck.formats.text import read_bytes
from platecheck.inputs.casefile import is_case, load_cases, sha256
from platecheck.inputs.settings import Settings, read_settings
from platecheck.mesh.refine import refine
from platecheck.model.case import Case, Overrides

_REQUIRED_ARRAYS = ("matrix", "nodes", "vertices", "cells")
_ARRAYS_THAT_A_FORM_GIVES = {*_REQUIRED_ARRAYS, "load", "fixed", "fixed_values"}
_CAPTURED_VARIABLES = {"cell_dofs", "cell_nodes", "vertices", "cells", "matrix"}
"""A file with these variables holds the entries of a `Captured`."""
_ARRAY_FLAGS = ("matrix", "nodes", "solution")


def system_from_options(settings: Settings) -> ForeignSystem:
    """Read the system from the command's one source, whatever kind of file that is."""
    path = Path(str(settings.sources[0])).expanduser()
    named = {key: fspath(settings.own[key]) for key in _ARRAY_FLAGS if settings.own.get(key)}
    if not path.is_file() and (named or not path.suffix):  # it may name a built-in case
        return _from_separate_files(settings, named)
    with located(path):
        data = gunzipped(read_bytes(path))
        if path.suffix == ".ipynb":
            raise InputError(
                "a notebook is not run. Export it with `jupyter nbconvert --to script`"
            )
        variables = None if is_script(path, data) else variables_in(data)
    if is_script(path, data):
        _refuse_flags(settings, "a script", *_ARRAY_FLAGS, "levels", "cells", "weld")
        system = _from_script(path, settings)
    elif variables is not None:
        _refuse_flags(settings, "a file with the mesh in it", "args", "levels")
        system = _from_variables(path, variables, is_matlab_file(data), named, settings.overrides)
    else:
        return _from_separate_files(settings, named)
    return replace(system, hashes={str(path): sha256(path), **system.hashes})


def system_from_arguments(*form: Any, **arrays: Any) -> ForeignSystem:
    """Read the system from the arguments of `platecheck.examine`.

    These are a library's (a, L, bcs), or one path with the options of the command line, or the
    arrays matrix, nodes, vertices and cells, and optionally load, solution, fixed and fixed_values.
    An argument that is None counts as absent.
    """
    given = {key: value for key, value in arrays.items() if value is not None}
    if form and isinstance(form[0], str | PathLike):
        options = given | {"sources": form[:1], "has_backends": False}
        return system_from_options(read_settings("", options))
    if form and form[0] is not None:
        return _from_form(form, given)
    return _from_arrays(given)


def _from_form(form: tuple[Any, ...], given: Mapping[str, Any]) -> ForeignSystem:
    """Assemble a library's form in this process."""
    superfluous = sorted(_ARRAYS_THAT_A_FORM_GIVES.intersection(given))
    if superfluous:
        raise InputError(
            f"give either a form or arrays. With a form, leave out {', '.join(superfluous)}"
        )
    modules = {capture.library: capture.module for capture in captures().values()}
    library, entries = captured_form(modules, form, given.get("solution"))
    version = str(getattr(sys.modules[library], "__version__", ""))
    system = _from_captured(library, with_whole_matrix(entries))
    return replace(system, versions={library: {library: version}})


def _from_arrays(given: Mapping[str, Any]) -> ForeignSystem:
    absent = [key for key in _REQUIRED_ARRAYS if key not in given]
    if absent:
        raise InputError(
            f"give a form, or all of {', '.join(_REQUIRED_ARRAYS)}. Missing: {', '.join(absent)}"
        )
    content = content_of(given["vertices"], given["cells"])
    plate = plate_in(content, "arrays", None, bool(given.get("weld")))
    return _with_notes(system_of("arrays", plate.mesh, given), *plate.notes)


def _from_script(path: Path, settings: Settings) -> ForeignSystem:
    """Run a script, and take the plate that it solves."""
    words = settings.own.get("args") or ""
    try:
        arguments = shlex.join(shlex.split(words) if isinstance(words, str) else map(str, words))
    except ValueError as error:
        raise InputError(f"--args: {error}") from None
    script = path.resolve()
    text = read_script(script)
    with located(path):
        found = backend_for(text)
        entries = run_script(script, text, arguments, found, settings.budget)
        system = _from_captured(path.stem, with_whole_matrix(entries))
    return replace(system, versions={found.name: found.installation.versions})


def _from_captured(name: str, entries: Mapping[str, Any]) -> ForeignSystem:
    """Build the system from the entries of a `Captured`."""
    notes = entries.get("notes", "").splitlines()
    if entries.get("solution") is not None and not np.isfinite(entries["solution"]).all():
        entries = {**entries, "solution": None, "fixed_values": None, "load": None}
        notes.append("The code's solution is not finite, and is left out with its data")
    plate = plate_in(content_of(entries["vertices"], entries["cells"]), name, None, weld=False)
    nodal = in_nodal_basis(entries, plate.mesh)
    return _with_notes(system_of(name, plate.mesh, nodal.arrays), *notes, *nodal.notes)


def _from_variables(
    path: Path,
    variables: Mapping[str, Any],
    is_matlab: bool,
    named: Mapping[str, str],
    overrides: Overrides,
) -> ForeignSystem:
    """Find the system among one file's variables. Each of `named` is a variable, or else a file."""
    with located(path):
        if _CAPTURED_VARIABLES.issubset(variables):
            return _from_captured(path.stem, variables)
        content = workspace.content_in(variables)
        cell_type = overrides.cells[0] if overrides.cells else None
        plate = plate_in(content, path.name, cell_type, overrides.weld)

    files = {key: Path(name).expanduser() for key, name in named.items() if name not in variables}
    for key, file in files.items():
        if not file.exists():
            known = ", ".join(variables)[:200]
            raise InputError(f"--{key}: {file} is no file, and no variable of {path}: {known}")
    from_files: dict[str, Any] = {}
    notes = list(plate.notes)
    if "matrix" in files:
        matrix_file = read_matrix(files["matrix"])
        from_files["matrix"] = matrix_file.matrix
        notes += matrix_file.notes
    if "nodes" in files:
        from_files["nodes"] = read_nodes(files["nodes"])
    with located(path):
        arrays, labels = workspace.select_arrays(variables, named, from_files, content, plate)
        if is_matlab and "fixed" in arrays:
            arrays["fixed"] = workspace.fixed_from_matlab(arrays["fixed"], len(arrays["nodes"]))
    if "solution" in files:
        arrays["solution"] = read_vector(files["solution"], arrays["nodes"])
    with located(path):
        system = system_of(path.stem, plate.mesh, arrays, labels)

    taken = "; ".join(f"{key}: {label}" for key, label in labels.items() if key not in files)
    if is_matlab and taken:
        notes.append(f"Taken from {path.name}. {taken[0].upper()}{taken[1:]}")
    return _with_notes(replace(system, hashes=_hashes(files)), *notes)


def _from_separate_files(settings: Settings, named: Mapping[str, str]) -> ForeignSystem:
    """Read a mesh or a case, and the files that --matrix, --nodes and --solution name."""
    _refuse_flags(settings, "a mesh or a case", "args")
    cases = load_cases(
        settings.sources, replace(settings.overrides, degree=None, a=None, rule=None)
    )
    case = cases[0]
    with located(case.source):
        absent = [f"--{key}" for key in ("matrix", "nodes") if key not in named]
        if absent:
            raise InputError(f"a mesh or a case needs {' and '.join(absent)}")
        _require_one_mesh(cases, settings.budget)

    files = {key: Path(name).expanduser() for key, name in named.items()}
    matrix_file = read_matrix(files["matrix"])
    arrays = {"matrix": matrix_file.matrix, "nodes": read_nodes(files["nodes"])}
    if "solution" in files:
        arrays["solution"] = read_vector(files["solution"], arrays["nodes"])
    system = system_of(case.name, refine(case.mesh, case.levels[0]), arrays, files)
    system = replace(system, hashes={**case.hashes, **_hashes(files)}, versions=case.meshed_by)
    system = _with_notes(system, *matrix_file.notes)
    if is_case(str(settings.sources[0])):
        return _with_notes(replace(system, case=case), *case.notes)
    # A bare mesh claims no kinds of edge, so its notes lose what they say of these.
    return _with_notes(system, *(note.partition("; edge length")[0] for note in case.notes))


def _require_one_mesh(cases: Sequence[Case], budget: Budget) -> None:
    """Refuse several types of cell, several levels, and a level that is too large to build."""
    case = cases[0]
    choices = {"--cells": len(cases), "--levels": len(case.levels)}
    flags = [flag for flag, count in choices.items() if count > 1]
    if flags:
        raise InputError(
            f"a matrix belongs to one mesh: give one value for {' and for '.join(flags)}"
        )
    level = case.levels[0]
    if memory_for_bound(len(case.mesh.cells) * 4**level) > budget.memory:
        raise InputError(f"level {level} does not fit the memory. --max-memory GB overrides this")


def _refuse_flags(settings: Settings, source: str, *flags: str) -> None:
    """Raise if one of these flags is given, since they mean nothing for this kind of `source`."""
    given = [f"--{flag}" for flag in flags if settings.own.get(flag)]
    if given:
        raise InputError(f"{settings.sources[0]}: {source} takes no {' and no '.join(given)}")


def _with_notes(system: ForeignSystem, *notes: str) -> ForeignSystem:
    return replace(system, notes=(*notes, *system.notes))


def _hashes(files: Mapping[str, Path]) -> dict[str, str]:
    return {str(file): sha256(file) for file in files.values()}
