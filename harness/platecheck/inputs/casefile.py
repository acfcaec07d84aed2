"""Finding and reading cases: TOML files, built-in names and bare meshes."""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from platecheck import limits
from platecheck.backend import Program
from platecheck.errors import InputError, located, unknown
from platecheck.formats.meshes.read import MeshFile, plate_in, read_mesh
from platecheck.formats.meshes.sources import Made, generate
from platecheck.formats.text import beside, decode, has_guessed_letters, read_bytes
from platecheck.inputs import plates, values
from platecheck.inputs.description import what_was_read
from platecheck.inputs.supports import BOUNDARY_KEYS, NAMED_KINDS, stray_notes, with_supports
from platecheck.inputs.toml_tables import Table, parse_toml
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.domains import domain
from platecheck.model.case import Case, Overrides
from platecheck.model.penalty import Rule, custom_rule, fits, named_rule
from platecheck.model.plate import Material
from platecheck.model.problem import Polar, Problem, plate_problem, position_formula

DEFAULT_SUITE = ("smooth", "boundary-data", "lshape-load", "graded")

_PACKAGE = Path(__file__).parents[1]
# In a wheel the cases stand beside the package; in a checkout, at the top.
BUILT_IN = next(
    (path for path in [_PACKAGE.with_name("platecheck_cases")] if path.is_dir()),
    _PACKAGE.parents[1] / "cases",
)
_CASE_TABLE = re.compile(r"(?im)^\s*\[\s*(mesh|problem|method|plate)\s*\]")


def load_cases(sources: Sequence[str | Made], overrides: Overrides) -> list[Case]:
    """The cases behind each source. Two different sources never share a name."""
    cases, taken = list[Case](), set[str]()
    for source in dict.fromkeys(sources):
        loaded = _given(source, overrides) if isinstance(source, Made) else _load(source, overrides)
        name, count = loaded[0].name, 1
        while name in taken:
            count += 1
            name = f"{loaded[0].name} ({count})"
        taken.add(name)
        loaded = [replace(case, name=name) for case in loaded]
        if isinstance(source, Made) or not _built_in(
            source
        ):  # a built-in case has read nothing of the user's
            loaded = [replace(case, notes=(*case.notes, what_was_read(case))) for case in loaded]
        cases += loaded
    return cases


def is_case(source: str) -> bool:
    """Whether it is a built-in case or a case file, and not a bare mesh."""
    path = Path(source).expanduser()
    if _built_in(source) or path.suffix.lower() == ".toml":
        return True
    with located(source):
        return os.path.lexists(path) and bool(_CASE_TABLE.search(decode(read_bytes(path)[:4096])))


def _built_in(source: str) -> Path | None:
    """A file of the same name wins."""
    files = {file.stem: file for file in BUILT_IN.glob("*.toml")}
    return None if Path(source).expanduser().is_file() else files.get(source.lower())


def _load(source: str, overrides: Overrides) -> list[Case]:
    path = Path(source).expanduser()
    if built_in := _built_in(source):
        return _read_case(built_in, source.lower(), overrides)
    if not os.path.lexists(path) and not path.suffix:
        with located(f"{source}: there is no such file"):
            raise unknown("built-in case", source, (file.stem for file in BUILT_IN.glob("*.toml")))
    if is_case(source):
        return _read_case(path, source, overrides)
    meshes = [read_mesh(path, cells, overrides.weld) for cells in overrides.cells or [None]]
    name = _printable(Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem)
    hashes = {source: sha256(path)} | _hashes(meshes[0].files[1:])
    return _bare(meshes, overrides, name=name, source=source, hashes=hashes)


def _given(made: Made, overrides: Overrides) -> list[Case]:
    with located(made):
        meshes = [
            plate_in(made.content, made.name, cells, overrides.weld)
            for cells in overrides.cells or [None]
        ]
    return _bare(meshes, overrides, name=made.name, source=made.name, meshed_by=made.by)


def _bare(meshes: Sequence[MeshFile], overrides: Overrides, **labels: Any) -> list[Case]:
    """The clamped plate under f = 1."""
    return [
        Case(
            mesh=file.mesh,
            problem=plate_problem(load="1", material=Material(poisson=overrides.poisson or 0.0)),
            rules=named_rules(overrides.rule or ["bcs"], file.mesh),
            levels=overrides.levels or (0,),
            degrees=overrides.degree or (2,),
            a=overrides.a or (2.0,),
            notes=file.notes,
            vertex_numbers=file.vertex_numbers,
            **labels,
        )
        for file in meshes
    ]


def named_rules(names: Sequence[str], mesh: Mesh) -> tuple[Rule, ...]:
    """Those of the rules that are meant for these cells. It is an error if none is."""
    fitting = [name for name in names if fits(name, mesh.cell_type)] or names
    return tuple(named_rule(name, mesh.cell_type) for name in fitting)


def _read_case(path: Path, source: str, overrides: Overrides) -> list[Case]:
    with located(source):
        text = decode(data := read_bytes(path, limits.CASE_BYTES))
        guessed = f"{path.name} is not UTF-8, and was read as Windows-1252"
        notes: tuple[str, ...] = (guessed,) if has_guessed_letters(data) else ()
        top = Table(
            parse_toml(text),
            ("name", "mesh", "plate", "problem", "boundary", "modes", "method"),
            text,
        )
        mesh = top.table(
            "mesh", ("file", "domain", "generator", "arguments", "cells", "levels", "weld")
        )
        method = top.table("method", ("degree", "a", "rule"))
        boundary = top.table("boundary", BOUNDARY_KEYS)
        problem = _problem(top, boundary, overrides)
        notes += tuple(f"{path.name}: {note}" for note in problem.notes)
        levels, a = mesh.get("levels", values.levels), method.get("a", _penalties)
        degrees = method.get("degree", _degrees)

        hashes = {source: sha256(path)}
        file = mesh.get("file", lambda name: beside(path, name))
        if sum(key in mesh for key in ("file", "domain", "generator")) != 1:
            raise InputError(
                'mesh: give either `file = "plate.msh"` or `domain = "square"`, or a `generator`'
            )
        made = _generated(mesh)
        meshes = _meshes(mesh, file, made, overrides)
        hashes |= _hashes(meshes[0].files)
        # A rule for one cell type picks that type from a case that has both.
        names = overrides.rule or ["bcs"]
        meshes = [m for m in meshes if any(fits(n, m.mesh.cell_type) for n in names)] or meshes
        return [
            Case(
                name=top.get("name", _printable) or _printable(path.stem),
                mesh=with_supports(boundary, loaded),
                problem=problem,
                rules=_rules(method, loaded.mesh, overrides),
                levels=overrides.levels or levels or (0,),
                degrees=overrides.degree or degrees or (2,),
                a=overrides.a or a or (2.0,),
                edges_where=_conditions(boundary),
                source=source,
                hashes=hashes,
                notes=notes + loaded.notes + stray_notes(boundary, loaded),
                meshed_by=made.by if made else {},
                vertex_numbers=loaded.vertex_numbers,
            )
            for loaded in meshes
        ]


def _generated(table: Table) -> Made | None:
    arguments = table.raw("arguments") if "arguments" in table else []
    if "arguments" in table and "generator" not in table:
        with table.at("arguments"):
            raise InputError("only a `generator` takes arguments")
    return table.get("generator", lambda name: generate(values.word(name), arguments))


def _meshes(
    table: Table, file: Path | None, made: Made | None, overrides: Overrides
) -> list[MeshFile]:
    own = table.get("cells", values.cell_types)
    cell_types, weld = overrides.cells or own, table.get("weld", values.yes_or_no) or overrides.weld
    if file:
        with table.at("file"):
            return [read_mesh(file, cells, weld) for cells in cell_types or [None]]
    if made:
        with table.at("generator"):
            return [
                plate_in(made.content, made.name, cells, weld) for cells in cell_types or [None]
            ]
    name = table.get("domain", values.word) or ""
    with table.at("domain"):
        return [MeshFile(domain(name, cells), {}, ()) for cells in cell_types or ["triangle"]]


def _conditions(boundary: Table) -> dict[EdgeKind, Program]:
    given = {kind: boundary.get(f"{kind.key}_where", _position_formula) for kind in NAMED_KINDS}
    return {kind: condition for kind, condition in given.items() if condition}


def _problem(top: Table, boundary: Table, overrides: Overrides) -> Problem:
    table = top.table(
        "problem", ("exact", "load", "moment", "define", "polar", "alpha", "point_loads", "probes")
    )
    polar = None
    if "polar" in table:
        settings = table.table("polar", ("centre", "center", "branch"))
        branch = settings.get("branch", plates.number)
        centre = (
            settings.get("centre", plates.point)
            or settings.get("center", plates.point)
            or (0.0, 0.0)
        )
        polar = Polar(centre) if branch is None else Polar(centre, branch)
    formulas = {key: table.get(key, _formula) for key in ("exact", "load", "moment", "alpha")}
    point_loads, modes = table.get("point_loads", plates.point_loads) or (), plates.modes(top)
    if formulas["exact"] is None and formulas["load"] is None and (point_loads or modes):
        formulas["load"] = "0"
    if point_loads and formulas["exact"] and polar:
        formulas["alpha"] = formulas["alpha"] or "1"  # r² log r
    has_loose_edges = any(
        key.startswith(("free", "guided")) and key in boundary for key in BOUNDARY_KEYS
    )
    problem = plate_problem(
        **formulas,
        define=table.get("define", _definitions),
        polar=polar,
        material=plates.material(top, overrides.poisson),
        needs_shear=has_loose_edges or bool(point_loads),
    )
    return replace(
        problem,
        point_loads=point_loads,
        point_supports=boundary.get("point_supports", plates.points) or (),
        probes=table.get("probes", plates.points) or (),
        modes=modes,
    )


def _rules(method: Table, mesh: Mesh, overrides: Overrides) -> tuple[Rule, ...]:
    if isinstance(method.raw("rule"), Mapping):
        table = method.table("rule", ("interior", "boundary"))
        interior, boundary = table.get("interior", _formula), table.get("boundary", _formula)
        with method.at("rule"):
            if interior is None or boundary is None:
                raise InputError("a rule needs both `interior` and `boundary`")
            own: tuple[Rule, ...] = (custom_rule(interior, boundary),)
    else:
        own = method.get("rule", lambda names: named_rules(values.rule_names(names), mesh)) or ()
    if overrides.rule:
        with located("--rule"):
            kept = tuple(
                rule for rule in own if rule.name == "custom" and "custom" in overrides.rule
            )
            others = [name for name in overrides.rule if not (kept and name == "custom")]
            return kept + named_rules(others, mesh)
    return own or named_rules(["bcs"], mesh)


def _degrees(value: object) -> tuple[int, ...] | Program:
    is_formula = isinstance(value, str) and re.search(r"[^\d\s,.\[\]+-]", value)
    return _position_formula(value) if is_formula else values.degrees(value)


def _penalties(value: object) -> tuple[float, ...]:
    if isinstance(value, str) and re.fullmatch(r"\s*\d+,\d+\s*", value):
        raise InputError(f"{value!r} may be a decimal or a list: use a point, or brackets")
    return values.penalties(value)


def _formula(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("expected a formula in quotes")
    return str(value)


def _position_formula(value: object) -> Program:
    return position_formula(str(int(value)) if isinstance(value, bool) else _formula(value))


def _definitions(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError("expected a table of names and formulas")
    return {name: _formula(formula) for name, formula in value.items()}


def _printable(value: object) -> str:
    """A name on one line, without the control characters that a terminal would obey."""
    if isinstance(value, Mapping | list) or not 0 < len(name := str(value).strip()) <= 255:
        raise InputError("expected a name of 1 to 255 characters")
    return "".join(letter if letter.isprintable() or letter == "\u200d" else " " for letter in name)


def _hashes(files: Sequence[Path]) -> dict[str, str]:
    return {str(file): sha256(file) for file in files}


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
