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
from platecheck.errors import InputError, located
from platecheck.formats.text import decode, read_bytes

_MOST_MODULES = 200
"""How many of the user's own modules are read."""
_FOLDERS_ABOVE = 2
"""How far above its own folder a script is expected to look for meshes and modules."""
_LONGEST_PATH = 200
"""A string literal with this many characters is not taken for a path."""
_COMMENT_OR_STRING = re.compile(r"""#.*|("{3}|'{3})(?s:\\.|[^\\])*?\1|(["'])(?:\\.|[^\\\n])*?\2""")
_IMPORT = re.compile(
    r"(?m)(?:^|[;:])[ \t]*(?:from[ \t]+\.*([\w.]+)[ \t]+import\b|import[ \t]+([\w., \t]+))"
)
_QUOTED_TEXT = re.compile(r"""["'}]([^"'{}\n]+)(?=["'{])""")
"""Text between quotes, or beside a field of an f-string. Code between two strings matches too."""


@dataclass(frozen=True)
class ScriptText:
    """What the text of a script shows, together with the user's own modules that it imports."""

    imports: tuple[str, ...]
    """The top-level packages that are imported, with the script's own imports first."""
    literals: frozenset[str]
    """The string literals that may be paths. The files that it opens are among them."""
    syntax_error: str
    """Why the harness's Python cannot parse the script itself. It is empty if it can."""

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
    syntax_error: str = ""


def is_script(path: Path, start: bytes) -> bool:
    """Tell a Python script by its extension, or by the first bytes of the file."""
    return path.suffix.lower() == ".py" or bool(re.match(rb"#!.*python", start))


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
    while waiting:
        source = waiting.popleft()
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
                if len(files_read) <= _MOST_MODULES:
                    with suppress(InputError):  # a module's own error shows when it is imported
                        waiting.append(_read_source(file))
    packages = dict.fromkeys(module.partition(".")[0] for module in modules)
    return ScriptText(tuple(packages), frozenset(literals), own_source.syntax_error)


def _read_source(file: Path) -> _Source:
    data = read_bytes(file, 10 * limits.CASE_BYTES)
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
    return _Source(_imported_modules(nodes), strings)


def _search(text: str, syntax_error: str) -> _Source:
    """Find the imports and the quoted text without a grammar."""
    code = _COMMENT_OR_STRING.sub("", text).replace("\\\n", " ")
    modules: list[str] = []
    for origin, listed in _IMPORT.findall(code):
        clauses = (origin or listed).split(",")  # each is "module" or "module as name"
        modules += [clause.split()[0] for clause in clauses if clause.strip()]
    return _Source(modules, _QUOTED_TEXT.findall(text), syntax_error)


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
