"""`platecheck export`: a case's meshes and formulas, for another solver."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from platecheck.budget import Budget
from platecheck.errors import InputError, located
from platecheck.export.boundary_data import exported_program
from platecheck.export.constants import constants, points
from platecheck.export.languages import LANGUAGES, source_files
from platecheck.export.meshes import MESH_FORMATS, write_mesh
from platecheck.inputs import values
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.output.findings import Answer
from platecheck.planning.setups import Setup, plan
from platecheck.session.session import Session, Work

_OTHER_NAMES = {
    "c++": "cpp",
    "octave": "matlab",
    "numpy": "python",
    "msh": "gmsh",
    "gmsh22": "gmsh",
}


def prepare(settings: Settings) -> Work:
    with located("--language"):
        languages = values.several(settings.own.get("language"), _choice("language", LANGUAGES))
    mesh_format = chosen_mesh_format(settings)
    if settings.out is None:
        raise InputError("`export` needs an output folder")
    cases = load_cases(settings.sources, settings.overrides)
    setups = [setup for case in cases for setup in levels_of(case, settings.budget)]

    def work(session: Session) -> None:
        assert session.folder
        case, record = cases[0], session.record
        record.inputs |= case.hashes
        record.notes += case.notes
        meshes, sources = write_case(session.folder.stage, case, setups, languages, mesh_format)
        files = dict.fromkeys("muparser/" if "/" in name else name for name in sources)
        record.answers += [
            Answer("Source", ", ".join(files)),
            Answer("Functions", ", ".join(exported_program(case.problem).outputs)),
            Answer(
                "Constants",
                ", ".join(f"{name} = {value:.6g}" for name, _, value in constants(case.problem)),
            ),
            Answer(
                "Points",
                ", ".join(f"{len(table.rows)} {table.name}" for table in points(case.problem)),
            ),
            Answer("Meshes", ", ".join(f"meshes/{path.name}" for path in meshes)),
        ]

    return work


def chosen_mesh_format(settings: Settings) -> str:
    with located("--mesh-format"):
        given = settings.own.get("mesh_format")
        return "gmsh" if given is None else _choice("mesh format", MESH_FORMATS)(given)


def levels_of(case: Case, budget: Budget, degree: int = 2) -> list[Setup]:
    """One setup for each level, whatever methods the case wants to try."""
    rules = (named_rule("bcs", case.mesh.cell_type),)
    return plan([replace(case, degrees=(degree,), a=(2.0,), rules=rules)], budget)


def write_case(
    place: Callable[[str], Path],
    case: Case,
    setups: Sequence[Setup],
    languages: Iterable[str],
    mesh_format: str,
) -> tuple[list[Path], list[str]]:
    """The paths of the meshes, and the names of the sources. `place` says where a name goes."""
    sources = source_files(case.problem, case.name, languages)
    for name, text in sources.items():
        place(name).write_text(text, encoding="ascii")
    stems = (place(f"meshes/{setup.mesh.cell_type}-{setup.level}") for setup in setups)
    meshes = [
        write_level(stem, setup, mesh_format) for stem, setup in zip(stems, setups, strict=True)
    ]
    return meshes, list(sources)


def write_level(stem: Path, setup: Setup, mesh_format: str) -> Path:
    """Without the pins of a plate that is free to move, which are the harness's own."""
    supports = tuple(vertex for vertex in setup.mesh.point_supports if vertex not in setup.pins)
    return write_mesh(stem, replace(setup.mesh, point_supports=supports), setup.origin, mesh_format)


def _choice(kind: str, known: Iterable[str]) -> Callable[[object], str]:
    return lambda value: values.choice(kind, known)(_OTHER_NAMES.get(values.word(value), value))
