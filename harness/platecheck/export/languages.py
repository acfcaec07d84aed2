"""A problem as source files."""

import json
from collections.abc import Iterable

from jinja2 import Environment, PackageLoader, StrictUndefined

from platecheck.backend import Program, muparser
from platecheck.export.boundary_data import exported_program
from platecheck.export.constants import constants, points
from platecheck.export.functions import functions
from platecheck.export.printers import printer
from platecheck.model.problem import Problem

_FILES = {
    "python": "plate_problem.py",
    "c": "plate_problem.h",
    "cpp": "plate_problem.hpp",
    "fortran": "plate_problem.f90",
    "matlab": "plate_problem.m",
    "julia": "plate_problem.jl",
    "ufl": "plate_problem_ufl.py",
}
LANGUAGES = (*_FILES, "muparser")


def source_files(problem: Problem, case: str, languages: Iterable[str]) -> dict[str, str]:
    """The text of each file, by its name."""
    program = exported_program(problem)
    content = {
        "functions": functions(program),
        "constants": constants(problem),
        "points": points(problem),
    }
    files = dict[str, str]()
    templates = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["double_precision"] = lambda value: f"{value:.16e}".replace("e", "d")
    for language in languages:
        if language == "muparser":
            files |= _muparser_files(program) | _muparser_numbers(problem)
        else:
            template = templates.get_template(f"{language}.jinja")
            files[_FILES[language]] = template.render(
                case=_quoted(case), text=printer(language), **content
            )
    return files


def _muparser_files(program: Program) -> dict[str, str]:
    """One for each function: a single expression, or else lines of assignments."""
    return {
        f"muparser/{name}.txt": (
            muparser.expression(program, name) or muparser.statements(program, [name])
        )
        + "\n"
        for name in program.outputs
    }


def _muparser_numbers(problem: Problem) -> dict[str, str]:
    """A file has a constant, or a line for each point."""
    lines = {constant.name: [repr(constant.value)] for constant in constants(problem)}
    lines |= {
        table.name: [",".join(map(repr, row)) for row in table.rows] for table in points(problem)
    }
    return {
        f"muparser/{name}.txt": "".join(line + "\n" for line in text)
        for name, text in lines.items()
    }


def _quoted(name: str) -> str:
    """For a comment: one line of ASCII, with no backslash at its end and nothing that a preprocessor reads."""
    return json.dumps(name[:80]).replace("*", "\\u002a").replace("??", "?\\u003f")
