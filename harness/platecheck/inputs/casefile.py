"""Finding and reading cases: TOML files, built-in names and bare meshes."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from platecheck import limits
from platecheck.backend import Program
from platecheck.errors import InputError, located, unknown
from platecheck.fem.isotropic import Isotropic
from platecheck.formats.meshes.libraries import LibraryMesh
from platecheck.formats.meshes.read import MeshFile, plate_in, read_mesh
from platecheck.formats.text import decode, has_guessed_letters, read_bytes, resolve_relative_to
from platecheck.inputs import plates, problems, values
from platecheck.inputs.caveats import with_caveats
from platecheck.inputs.curving import curved_mesh
from platecheck.inputs.description import what_was_read
from platecheck.inputs.expected import modes_needed, read_expected, with_readings_for
from platecheck.inputs.materials import PLATE_KEYS
from platecheck.inputs.mesh_table import MESH_KEYS, generated_mesh, read_meshes, require_one_source
from platecheck.inputs.method_table import (
    fitting_the_rules,
    named_rules,
    read_degrees,
    read_penalties,
    read_rules,
)
from platecheck.inputs.outline import boundary_of
from platecheck.inputs.regions import region_conditions, with_tagged_regions
from platecheck.inputs.supports import BOUNDARY_KEYS, NAMED_KINDS, stray_tags, with_supports
from platecheck.inputs.toml_tables import Table, parse_toml
from platecheck.inputs.volumes import require_method_for_volumes, require_no_plane_keys
from platecheck.mesh import EdgeKind
from platecheck.model.case import Case, Overrides
from platecheck.model.problem import plate_problem

DEFAULT_SUITE = ("smooth", "boundary-data", "lshape-load", "graded", "cube")
STANDARD_PLATES = "standard-plates"
"""This name stands for all cases in its folder, and "standard-plates/disc" for one of them."""

_PACKAGE = Path(__file__).parents[1]
_CASES_IN_WHEEL = _PACKAGE.with_name("platecheck_cases")
BUILT_IN = _CASES_IN_WHEEL if _CASES_IN_WHEEL.is_dir() else _PACKAGE.parents[1] / "cases"
"""The folder of the built-in cases: beside the package in a wheel, and at the top of a checkout."""

_CASE_TABLE = re.compile(r"(?im)^\s*\[\s*(mesh|problem|method|plate)\s*\]")
_TOP_KEYS = ("name", "mesh", "plate", "problem", "boundary", "modes", "method", "expected")


class _Reading(NamedTuple):
    """A case as it was read, with what its caveats are derived from."""

    case: Case
    file: MeshFile
    stray_tags: Sequence[tuple[EdgeKind, str]] = ()


def load_cases(sources: Sequence[str | LibraryMesh], overrides: Overrides) -> list[Case]:
    """Read the cases of all sources, one for each cell type. No two sources share a name.

    A source is a built-in name, the path of a case file or of a mesh, or a library's mesh.
    """
    cases: list[Case] = []
    for source in dict.fromkeys(name for given in sources for name in _members(given)):
        readings = _read_source(source, overrides)
        name = _unused_name(readings[0].case.name, {case.name for case in cases})
        is_users_own = isinstance(source, LibraryMesh) or not _built_in(source)
        for reading in readings:
            case = replace(reading.case, name=name)
            if case.mesh.dimension == 3:
                with located(case.source):
                    require_method_for_volumes(case)
            boundary = boundary_of(case)
            case = with_caveats(case, boundary, reading.file, reading.stray_tags)
            if is_users_own:
                case = replace(case, notes=(*case.notes, what_was_read(case, boundary)))
            cases.append(case)
    return cases


def is_case(source: str) -> bool:
    """Return whether a source is a built-in case or a case file, and not a bare mesh."""
    path = Path(source).expanduser()
    if _built_in(source) or path.suffix.lower() == ".toml":
        return True
    with located(source):
        return os.path.lexists(path) and bool(_CASE_TABLE.search(decode(read_bytes(path)[:4096])))


def sha256(path: Path) -> str:
    """Return the hash of a file's bytes, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _unused_name(wanted: str, taken: set[str]) -> str:
    name = wanted
    count = 1
    while name in taken:
        count += 1
        name = f"{wanted} ({count})"
    return name


def _built_in_files() -> dict[str, Path]:
    """Return the files of the built-in cases by their names, in alphabetical order."""
    files = sorted(BUILT_IN.rglob("*.toml"))
    return {file.relative_to(BUILT_IN).with_suffix("").as_posix(): file for file in files}


def _members(source: str | LibraryMesh) -> Sequence[str | LibraryMesh]:
    """Return the names of the cases in the suite that a source names, or else the source alone."""
    if isinstance(source, str) and source.lower() == STANDARD_PLATES and not Path(source).is_file():
        return [name for name in _built_in_files() if name.startswith(f"{STANDARD_PLATES}/")]
    return [source]


def _built_in(source: str) -> Path | None:
    """Return the file of the built-in case of this name, unless the user has a file of the name."""
    return None if Path(source).expanduser().is_file() else _built_in_files().get(source.lower())


def _read_source(source: str | LibraryMesh, overrides: Overrides) -> list[_Reading]:
    if isinstance(source, LibraryMesh):
        return _read_made_mesh(source, overrides)
    built_in = _built_in(source)
    if built_in:
        return _read_case_file(built_in, source.lower(), overrides)
    path = Path(source).expanduser()
    if not os.path.lexists(path) and not path.suffix:
        with located(f"{source}: there is no such file"):
            names = [*_built_in_files(), STANDARD_PLATES]
            alike = [name for name in names if ("/" in name) == ("/" in source)]
            raise unknown("built-in case", source, alike)
    if is_case(source):
        return _read_case_file(path, source, overrides)
    meshes = [read_mesh(path, cells, overrides.weld) for cells in overrides.cells or [None]]
    name = _printable(Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem)
    hashes = {source: sha256(path)} | _hashes(meshes[0].files[1:])
    return [_bare_mesh(file, overrides, name=name, source=source, hashes=hashes) for file in meshes]


def _read_made_mesh(made: LibraryMesh, overrides: Overrides) -> list[_Reading]:
    with located(made):
        meshes = [
            plate_in(made.content, made.name, cells, overrides.weld)
            for cells in overrides.cells or [None]
        ]
    return [
        _bare_mesh(file, overrides, name=made.name, source=made.name, meshed_by=made.versions)
        for file in meshes
    ]


def _bare_mesh(file: MeshFile, overrides: Overrides, **provenance: Any) -> _Reading:
    """Return the case that a mesh alone stands for: the clamped plate under f = 1."""
    with located(provenance["source"]):
        mesh = file.mesh if overrides.corners_only else curved_mesh(file)
    material = Isotropic(poisson=overrides.poisson or 0.0)
    case = Case(
        mesh=mesh,
        problem=plate_problem(load="1", material=material, dimension=mesh.dimension),
        rules=named_rules(overrides.rule or ["bcs"], file.mesh),
        levels=overrides.levels or (0,),
        degrees=overrides.degree or (2,),
        a=overrides.a or (2.0,),
        notes=file.notes,
        vertex_numbers=file.vertex_numbers,
        **provenance,
    )
    return _Reading(case, file)


def _read_case_file(path: Path, source: str, overrides: Overrides) -> list[_Reading]:
    with located(source):
        data = read_bytes(path, limits.CASE_BYTES)
        text = decode(data)
        top = Table(parse_toml(text), _TOP_KEYS, text)
        mesh = top.table("mesh", MESH_KEYS)
        method = top.table("method", ("degree", "a", "rule"))
        boundary = top.table("boundary", BOUNDARY_KEYS)
        plate = top.table("plate", PLATE_KEYS)
        mesh_path = mesh.get("file", lambda name: resolve_relative_to(path, name))
        require_one_source(mesh)
        made = generated_mesh(mesh)
        files = read_meshes(mesh, mesh_path, made, overrides)
        dimension = files[0].mesh.dimension
        if dimension == 3:
            problem_table = top.table("problem", problems.KEYS)
            modes = top.table("modes", plates.MODE_KEYS)
            require_no_plane_keys(
                mesh=mesh, plate=plate, problem=problem_table, boundary=boundary, modes=modes
            )
        read_condition = partial(problems.position_condition, dimension=dimension)

        expected = read_expected(top, dimension)
        with_modes = top.with_defaults("modes", modes_needed(expected))
        problem = problems.read_problem(with_modes, plate, boundary, overrides.poisson, dimension)
        problem = with_readings_for(expected, problem)
        levels = mesh.get("levels", values.levels)
        penalties = method.get("a", read_penalties)
        degrees = method.get("degree", partial(read_degrees, dimension=dimension))

        notes = [f"{path.name}: {note}" for note in problem.notes]
        if has_guessed_letters(data):
            notes.insert(0, f"{path.name} is not UTF-8, and was read as Windows-1252")
        if expected and overrides.poisson not in (None, plate.get("poisson", plates.number) or 0):
            expected = ()
            notes.append(
                f"Not checked: the expected values of {path.name}, since --poisson changes ν"
            )

        hashes = {source: sha256(path)} | _hashes(files[0].files)
        readings = []
        for file in fitting_the_rules(files, overrides.rule or ["bcs"]):
            shaped = replace(file, bulges=None) if overrides.corners_only else file
            supported = with_supports(boundary, replace(file, mesh=curved_mesh(shaped, mesh)))
            case = Case(
                name=top.get("name", _printable) or _printable(path.stem),
                mesh=with_tagged_regions(supported, plate, file),
                problem=problem,
                rules=read_rules(method, file.mesh, overrides),
                levels=overrides.levels or levels or (0,),
                degrees=overrides.degree or degrees or (2,),
                a=overrides.a or penalties or (2.0,),
                edges_where=_conditions(boundary, read_condition),
                walls_where=boundary.get("walls_where", read_condition),
                regions_where=region_conditions(plate),
                expected=expected,
                source=source,
                hashes=hashes,
                notes=(*notes, *file.notes),
                meshed_by=made.versions if made else {},
                vertex_numbers=file.vertex_numbers,
            )
            readings.append(_Reading(case, file, stray_tags(boundary, file)))
        return readings


def _conditions(boundary: Table, read: Callable[[object], Program]) -> dict[EdgeKind, Program]:
    given = {kind: boundary.get(f"{kind.key}_where", read) for kind in NAMED_KINDS}
    return {kind: condition for kind, condition in given.items() if condition}


def _printable(value: object) -> str:
    """Return a name on one line, without the control characters that a terminal would obey."""
    name = str(value).strip()
    if isinstance(value, Mapping | list) or not 0 < len(name) <= 255:
        raise InputError("expected a name of 1 to 255 characters")
    return "".join(letter if letter.isprintable() or letter == "\u200d" else " " for letter in name)


def _hashes(files: Sequence[Path]) -> dict[str, str]:
    return {str(file): sha256(file) for file in files}
