"""Reading a script without running it, to learn which library and which files it needs.

The library's Python may be newer than the harness's, and alone judges the script's syntax. A file
that does not parse here is searched for its import statements and its quoted text instead.
"""

import ast
import os
import re
import sys
import warnings
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from platecheck import limits
from platecheck.backend.capture.notebook import COMMENT_OR_STRING, code_cells, is_notebook
from platecheck.errors import InputError, located
from platecheck.formats.text import decode, read_bytes

_MOST_MODULES = 200
"""How many of the user's own modules are read."""
_FOLDERS_ABOVE = 2
"""How far above its own folder a script is expected to look for meshes and modules."""
_LONGEST_PATH = 200
"""A string literal with this many characters is not taken for a path."""
_IMPORT = re.compile(
    r"(?m)(?:^|[;:])[ \t]*(?:from[ \t]+\.*([\w.]+)[ \t]+import\b|import[ \t]+([\w., \t]+))"
)
_QUOTED_TEXT = re.compile(r"""["'}]([^"'{}\n]+)(?=["'{])""")
"""Text between quotes, or beside a field of an f-string. Code between two strings matches too."""
_FACET_TERM = re.compile(
    r"\b(?:dS\w*|avg|jump|Other|skeleton|element_(?:boundary|vb)|\w*interior_facet\w*|exec|import_module|run_path)\b"
)
"""What a term on inner facets is written with, or code is run with whose text is not read here."""
_PACKAGES_WITHOUT_FORMS = {
    *("basix", "dolfin", "dolfinx", "dune", "fenics", "firedrake", "ngsolve", "ufl", "ufl_legacy"),
    *("gmsh", "meshio", "mshr", "netgen", "mpi4py", "petsc4py", "slepc4py"),
    *("numpy", "pandas", "scipy", "sympy", "tqdm", "IPython", "matplotlib", "pylab", "pyvista"),
    *sys.stdlib_module_names,
}
"""Any other package that is not the user's own may bring a form with terms on facets."""


@dataclass(frozen=True)
class ScriptText:
    """What the text of a script shows, together with the user's own modules that it imports."""

    imports: tuple[str, ...]
    """The top-level packages that are imported, with the script's own imports first."""
    literals: frozenset[str]
    """The string literals that may be paths. The files that it opens are among them."""
    syntax_error: str
    """Why the harness's Python cannot parse the script itself. It is empty if it can."""
    may_have_facet_terms: bool
    """False if the text shows that none of its forms has a term on inner facets."""

    @property
    def names(self) -> frozenset[str]:
        """Each name of a file or folder that the script may mean, without the extension."""
        relative = [literal for literal in self.literals if not re.match(r"/.*/", literal)]
        parts = {part for literal in relative for part in re.split(r"[/\\]", literal)}
        parts |= set(self.imports) - sys.stdlib_module_names
        return frozenset(part.partition(".")[0] for part in parts) - {""}


class _Source(NamedTuple):
    """What one file imports and quotes."""

    modules: list[str]
    strings: list[str]
    has_facet_terms: bool
    syntax_error: str = ""


def is_script(path: Path, start: bytes) -> bool:
    """Tell a Python script or a notebook by its extension, or by the first bytes of the file."""
    return path.suffix.lower() in (".py", ".ipynb") or bool(re.match(rb"#!.*python", start))


def near_folders(script: Path) -> list[Path]:
    """Return the script's folder and the nearest ones above it, short of the file system's root."""
    return [script.parent, *script.parents[1:-1][:_FOLDERS_ABOVE]]


def read_script(script: Path) -> ScriptText:
    """Collect the imports and the string literals of a script and of the user's own modules."""
    with located(script.name):
        own_source = _read_source(script)
    waiting = deque([own_source])
    modules: list[str] = []
    literals: set[str] = set()
    files_read = {script}
    module_folders = set(near_folders(script))
    has_facet_terms = False
    own_packages = set()
    while waiting:
        source = waiting.popleft()
        has_facet_terms |= source.has_facet_terms
        new_literals = set(filter(_may_be_path, source.strings)) - literals
        literals |= new_literals
        # A script may add a folder that it names to sys.path.
        module_folders |= _folders_named(script, new_literals)
        for module in source.modules:
            if module in modules:
                continue
            modules.append(module)
            for file in sorted(_files_of(module, module_folders) - files_read):
                files_read.add(file)
                own_packages.add(module.partition(".")[0])
                if len(files_read) <= _MOST_MODULES:
                    with suppress(InputError):  # a module's own error shows when it is imported
                        waiting.append(_read_source(file))
    packages = dict.fromkeys(module.partition(".")[0] for module in modules)
    is_all_read = len(files_read) <= _MOST_MODULES and not (
        packages.keys() - own_packages - _PACKAGES_WITHOUT_FORMS
    )
    return ScriptText(
        tuple(packages),
        frozenset(literals),
        own_source.syntax_error,
        may_have_facet_terms=has_facet_terms or not is_all_read,
    )


def _read_source(file: Path) -> _Source:
    if not is_notebook(file.name):
        return _parse(read_bytes(file, 10 * limits.CASE_BYTES))
    try:
        cells = [_parse(cell.encode()) for cell in code_cells(read_bytes(file))]
    except ValueError as error:
        raise InputError(str(error)) from None
    errors = [
        f"cell {number}, {cell.syntax_error}"
        for number, cell in enumerate(cells, 1)
        if cell.syntax_error
    ]
    return _Source(
        [module for cell in cells for module in cell.modules],
        [string for cell in cells for string in cell.strings],
        any(cell.has_facet_terms for cell in cells),
        errors[0] if errors else "",
    )


def _parse(data: bytes) -> _Source:
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(data)))
    except SyntaxError as error:
        message = f"line {error.lineno or 1}: {type(error).__name__}: {error.msg}"
        return _search(decode(data), message)
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(str(error)) from None
    constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
    strings = [constant for constant in constants if isinstance(constant, str)]
    has_facet_terms = bool(_FACET_TERM.search(data.decode(errors="replace")))
    return _Source(_imported_modules(nodes), strings, has_facet_terms)


def _search(text: str, syntax_error: str) -> _Source:
    """Find the imports and the quoted text without a grammar."""
    code = COMMENT_OR_STRING.sub("", text).replace("\\\n", " ")
    modules: list[str] = []
    for origin, listed in _IMPORT.findall(code):
        clauses = (origin or listed).split(",")  # each is "module" or "module as name"
        modules += [clause.split()[0] for clause in clauses if clause.strip()]
    return _Source(
        modules, _QUOTED_TEXT.findall(text), bool(_FACET_TERM.search(text)), syntax_error
    )


def _may_be_path(text: str) -> bool:
    return 0 < len(text) < _LONGEST_PATH and text.isprintable()


def _folders_named(script: Path, literals: set[str]) -> set[Path]:
    """Return the folders to which these strings lead from a folder near the script."""
    relative = [literal for literal in literals if not literal.startswith("/")]
    paths = [folder / literal for folder in near_folders(script) for literal in relative]
    return set(filter(os.path.isdir, paths))


def _imported_modules(nodes: list[ast.AST]) -> list[str]:
    modules: list[str] = []
    for node in nodes:
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
    return modules


def _files_of(module: str, folders: set[Path]) -> set[Path]:
    """Find the module's file in these folders, and the files at the top level of its package."""
    files = {folder / f"{module.replace('.', '/')}.py" for folder in folders}
    packages = [folder / module.partition(".")[0] for folder in folders]
    for package in filter(os.path.isdir, packages):
        files |= set(package.glob("*.py"))
    return {file.resolve() for file in filter(os.path.isfile, files)}
