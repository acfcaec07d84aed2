"""The solver that a user names: a command with placeholders, or a function."""

import inspect
import os
import re
import shlex
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from platecheck.errors import InputError

PLACEHOLDERS = ("mesh", "solution", "level", "data")
_PARAMETERS = (*PLACEHOLDERS, "vertices", "cells")
_PLACEHOLDER = re.compile(rf"\{{({'|'.join(PLACEHOLDERS)})\}}")
_QUOTED = re.compile(r"""'[^']*'|"(?:\\.|[^"\\])*"|\\.""")
_OF_A_SHELL = re.compile(r"[|&;]+|\d?[<>].*")


@dataclass(frozen=True)
class Command:
    words: tuple[tuple[str, ...], ...]
    """Each word's parts: text and the names of placeholders in turn."""

    @property
    def wants(self) -> frozenset[str]:
        return frozenset(name for word in self.words for name in word[1::2])

    def filled(self, values: Mapping[str, object]) -> list[str]:
        return [
            "".join(str(values[part]) if i % 2 else part for i, part in enumerate(word))
            for word in self.words
        ]


@dataclass(frozen=True)
class Function:
    call: Callable[..., object]
    wants: frozenset[str]
    """The arguments that it takes by name."""


Solver = Command | Function


def read_solver(value: object) -> Solver:
    if callable(value):
        return _function(value)
    if isinstance(value, str):
        words = _split(value)
    elif isinstance(value, Sequence):
        words = [str(word) for word in value]
    else:
        raise InputError(
            f"expected a command, a list of its words or a function, not {str(value)[:60]!r}"
        )
    if not words or any("\0" in word for word in words):
        raise InputError("expected a command, such as 'python solve.py {mesh} {solution}'")
    return Command(((_program(words[0]),), *map(_parts, words[1:])))


def as_flag(value: object) -> str:
    """What stands after --solver. A function can only be named."""
    if callable(value):
        return f"<function {getattr(value, '__qualname__', type(value).__name__)}>"
    return shlex.join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _split(command: str) -> list[str]:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"the command cannot be split into words: {str(error).lower()}") from None
    unquoted = _QUOTED.sub("text", command).split()
    if operator := next(filter(_OF_A_SHELL.fullmatch, unquoted), None):
        raise InputError(
            f'{operator!r} needs a shell, and the command runs without one. Write sh -c "…" for that'
        )
    return words


def _program(word: str) -> str:
    if found := shutil.which(os.path.expanduser(word)):  # noqa: PTH111 (pathlib would drop the ./)
        return str(Path(found).absolute())
    if not os.path.isfile(word):  # noqa: PTH113 (pathlib raises for a name that is too long)
        raise InputError(f"there is no program {word[:200]!r}")
    hint = (
        f"Write ./{word}"
        if os.access(word, os.X_OK)
        else "Make it executable, or put its interpreter before it"
    )
    raise InputError(f"{word!r} cannot be run. {hint}")


def _parts(word: str) -> tuple[str, ...]:
    """The command runs in another folder, so the paths of files that exist are made absolute."""
    for flag, path in [("", word), *re.findall(r"^(-[\w-]+=)(.+)", word)]:
        expanded = os.path.expanduser(path)  # noqa: PTH111
        if re.search("[./]", path) and os.path.lexists(expanded):
            return (flag + os.path.join(Path.cwd(), expanded),)  # noqa: PTH118 (pathlib would drop a final /)
    first, *others = _PLACEHOLDER.split(word)
    folder = first.rpartition("/")[0]
    is_in_folder = others and folder and os.path.lexists(folder)  # as in results/{level}.txt
    return (os.path.join(Path.cwd(), first) if is_in_folder else first, *others)  # noqa: PTH118


def _function(call: Callable[..., object]) -> Function:
    try:
        parameters = inspect.signature(call).parameters.values()
    except (TypeError, ValueError):
        raise InputError(
            "the function's parameters cannot be told. Wrap it in one of your own"
        ) from None
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    known = frozenset(
        p.name for p in named if p.name in _PARAMETERS and p.kind != p.POSITIONAL_ONLY
    )
    if strangers := [p.name for p in named if p.name not in known and p.default is p.empty]:
        raise InputError(
            f"the function's parameter {strangers[0]!r} has no value. It may take any of: {', '.join(_PARAMETERS)}"
        )
    takes_all = any(p.kind == p.VAR_KEYWORD for p in parameters)
    return Function(call, frozenset(_PARAMETERS) if takes_all else known)
