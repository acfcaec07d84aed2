"""What can be read off a script without running it."""

import ast
import os
import re
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

from platecheck import limits
from platecheck.errors import InputError, located
from platecheck.formats.text import read_bytes

_MOST_MODULES = 200
_CLIMB = 2


@dataclass(frozen=True)
class ScriptText:
    """Of a script, with the user's own modules that it imports."""

    imports: tuple[str, ...]
    """Top-level packages, the script's own first."""
    texts: frozenset[str]
    """Its string literals, among which are the files that it opens."""

    @property
    def names(self) -> frozenset[str]:
        """Each name of a file or folder that it may mean, without the extension."""
        parts = {
            part
            for text in self.texts
            if not re.match(r"/.*/", text)
            for part in re.split(r"[/\\]", text)
        }
        own_imports = set(self.imports) - sys.stdlib_module_names
        return frozenset(part.partition(".")[0] for part in (*parts, *own_imports)) - {""}


def is_script(path: Path, start: bytes) -> bool:
    return path.suffix.lower() == ".py" or bool(re.match(rb"#!.*python", start))


def near_folders(script: Path) -> list[Path]:
    """Its own, and those above it in which scripts look for their meshes and modules. The root is none of these."""
    return [script.parent, *script.parents[1:-1][:_CLIMB]]


def read_script(script: Path) -> ScriptText:
    with located(script.name):
        trees = [_parsed(script)]
    modules, texts, read = dict[str, None](), set[str](), {script}
    folders = set(
        near_folders(script)
    )  # in which its modules may be: it may add one that it names to sys.path
    for tree in trees:  # which grows
        nodes = list(ast.walk(tree))
        own = {
            node.value
            for node in nodes
            if isinstance(node, ast.Constant) and _may_be_path(node.value)
        } - texts
        named = (
            near / str(text)
            for near in near_folders(script)
            for text in own
            if not str(text).startswith("/")
        )
        texts |= set(map(str, own))
        folders |= set(filter(os.path.isdir, named))
        for module in [module for module in _imported(nodes) if module not in modules]:
            modules[module] = None
            for file in sorted(_files_of(module, folders) - read):
                read.add(file)
                if len(read) <= _MOST_MODULES and (parsed := _parsed_or_none(file)):
                    trees.append(parsed)
    return ScriptText(
        tuple(dict.fromkeys(module.partition(".")[0] for module in modules)), frozenset(texts)
    )


def _may_be_path(text: object) -> bool:
    return isinstance(text, str) and 0 < len(text) < 200 and text.isprintable()


def _parsed(file: Path) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(read_bytes(file, 10 * limits.CASE_BYTES))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno or 1}: {type(error).__name__}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(str(error)) from None


def _parsed_or_none(file: Path) -> ast.Module | None:
    """A module's own error shows when it is imported."""
    try:
        return _parsed(file)
    except InputError:
        return None


def _imported(nodes: list[ast.AST]) -> list[str]:
    modules = list[str]()
    for node in nodes:
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
    return modules


def _files_of(module: str, folders: set[Path]) -> set[Path]:
    """The module, and the top level of its package."""
    files = {folder / f"{module.replace('.', '/')}.py" for folder in folders}
    for package in filter(os.path.isdir, (folder / module.partition(".")[0] for folder in folders)):
        files |= set(package.glob("*.py"))
    return {file.resolve() for file in filter(os.path.isfile, files)}
