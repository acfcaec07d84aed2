"""Reading a script without running it, to learn which library and which files it needs."""

import ast
import os
import re
import sys
import warnings
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.formats.text import read_bytes

_MOST_MODULES = 200
"""How many of the user's own modules are read."""
_FOLDERS_ABOVE = 2
"""How far above its own folder a script is expected to look for meshes and modules."""
_LONGEST_PATH = 200
"""A string literal with this many characters is not taken for a path."""


@dataclass(frozen=True)
class ScriptText:
    """What the text of a script shows, together with the user's own modules that it imports."""

    imports: tuple[str, ...]
    """The top-level packages that are imported, with the script's own imports first."""
    literals: frozenset[str]
    """The string literals that may be paths. The files that it opens are among them."""

    @property
    def names(self) -> frozenset[str]:
        """Each name of a file or folder that the script may mean, without the extension."""
        relative = [literal for literal in self.literals if not re.match(r"/.*/", literal)]
        parts = {part for literal in relative for part in re.split(r"[/\\]", literal)}
        parts |= set(self.imports) - sys.stdlib_module_names
        return frozenset(part.partition(".")[0] for part in parts) - {""}


def is_script(path: Path, start: bytes) -> bool:
    """Tell a Python script by its extension, or by the first bytes of the file."""
    return path.suffix.lower() == ".py" or bool(re.match(rb"#!.*python", start))


def near_folders(script: Path) -> list[Path]:
    """Return the script's folder and the nearest ones above it, short of the file system's root."""
    return [script.parent, *script.parents[1:-1][:_FOLDERS_ABOVE]]


def read_script(script: Path) -> ScriptText:
    """Collect the imports and the string literals of a script and of the user's own modules."""
    with located(script.name):
        waiting = deque([_parse(script)])
    modules: list[str] = []
    literals: set[str] = set()
    files_read = {script}
    module_folders = set(near_folders(script))
    while waiting:
        nodes = list(ast.walk(waiting.popleft()))
        new_literals = _possible_paths(nodes) - literals
        literals |= new_literals
        # A script may add a folder that it names to sys.path.
        module_folders |= _folders_named(script, new_literals)
        for module in _imported_modules(nodes):
            if module in modules:
                continue
            modules.append(module)
            for file in sorted(_files_of(module, module_folders) - files_read):
                files_read.add(file)
                if len(files_read) <= _MOST_MODULES:
                    with suppress(InputError):  # a module's own error shows when it is imported
                        waiting.append(_parse(file))
    packages = dict.fromkeys(module.partition(".")[0] for module in modules)
    return ScriptText(tuple(packages), frozenset(literals))


def _parse(file: Path) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(read_bytes(file, 10 * limits.CASE_BYTES))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno or 1}: {type(error).__name__}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(str(error)) from None


def _possible_paths(nodes: list[ast.AST]) -> set[str]:
    constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
    strings = [constant for constant in constants if isinstance(constant, str)]
    return {text for text in strings if 0 < len(text) < _LONGEST_PATH and text.isprintable()}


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
