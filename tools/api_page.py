"""Write docs/api.md from the numpydoc docstrings of the names that platecheck exports."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import platecheck
import platecheck.backend

PAGE = Path(__file__).parents[1] / "docs/api.md"
PACKAGES = (platecheck, platecheck.backend)

_INTRODUCTION = """\
# The Python interface

This page has the same text as `help()` on each name. `python tools/api_page.py` writes it from the docstrings.
[In your CI](ci.md), [Handing over your code](your-code.md) and [Your own backend](extending.md) show the names
in use."""
_SECTION_TITLE = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_TABLE_HEADS = {"Parameters": "parameter", "Attributes": "attribute"}
_WIDTH = 100


class Entry(NamedTuple):
    """One parameter, attribute, result or error in a docstring. A result or an error has its type as its name."""

    name: str
    type: str
    description: str


def sections(thing: object) -> dict[str, str]:
    """Split a docstring into its sections by title. The text before the first has the title ""."""
    opening, *parts = _SECTION_TITLE.split(inspect.cleandoc(thing.__doc__ or "") + "\n")
    return {"": opening, **dict(zip(parts[::2], parts[1::2], strict=True))}


def entries(section: str) -> list[Entry]:
    """Split a section into its entries: each is a line "name : type" and an indented description."""
    found = []
    for block in re.split(r"\n(?=\S)", section.strip()) if section else []:
        head, _, description = block.partition("\n")
        name, _, kind = head.partition(" : ")
        found.append(Entry(name, kind, " ".join(description.split())))
    return found


def members(cls: type) -> dict[str, Any]:
    """Return the public methods and properties that a class defines itself, by name."""
    public = {name: getattr(cls, name) for name in vars(cls) if not name.startswith("_")}
    return {
        name: member
        for name, member in public.items()
        if name not in inspect.get_annotations(cls) and (inspect.isroutine(member) or isinstance(member, property))
    }


def parameters(function: Any) -> list[inspect.Parameter]:
    """Return the parameters that a caller of a function, a method or a class gives."""
    return [parameter for parameter in inspect.signature(function).parameters.values() if parameter.name != "self"]


def page() -> str:
    """Return the text of the page."""
    blocks = [_INTRODUCTION]
    for package in PACKAGES:
        blocks += _package_blocks(package)
    return "\n\n".join(blocks) + "\n"


def _package_blocks(package: ModuleType) -> Iterator[str]:
    """Yield the blocks on a package. Its constants have no docstrings, and are described in its own."""
    things = {name: getattr(package, name) for name in package.__all__ if callable(getattr(package, name))}
    yield f"## `{package.__name__}`"
    yield from _docstring_blocks(package)
    yield "Its classes and functions are " + ", ".join(f"[`{name}`](#{name.lower()})" for name in things) + "."
    for name, thing in things.items():
        yield f"### `{name}`"
        if not (inspect.isclass(thing) and (issubclass(thing, Exception) or inspect.isabstract(thing))):
            yield _call_block(name, thing)
        yield from _docstring_blocks(thing)
        if inspect.isclass(thing):
            yield from _member_blocks(thing)


def _member_blocks(cls: type) -> Iterator[str]:
    for name, member in members(cls).items():
        yield f"#### `{cls.__name__}.{name}`"
        if not isinstance(member, property):
            yield _call_block(name, member)
        yield from _docstring_blocks(member)


def _docstring_blocks(thing: object) -> Iterator[str]:
    for title, text in sections(thing).items():
        if title in _TABLE_HEADS:
            rows = [(_TABLE_HEADS[title], "type", "description"), ("---",) * 3]
            rows += [(_as_code(entry.name), entry.type, entry.description) for entry in entries(text)]
            yield "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows)
        elif title in ("Returns", "Raises"):
            yield from (f"**{title}** {entry.name}. {entry.description}" for entry in entries(text))
        elif title == "See Also":
            for entry in entries(text):  # here the description starts after the colon
                yield f"**See also** {_as_code(entry.name)}. {entry.type} {entry.description}".rstrip()
        elif text.startswith(">>>"):
            yield f"```pycon\n{text.strip()}\n```"
        else:
            yield text.strip().replace("::\n", ":\n")


def _as_code(names: str) -> str:
    """Mark an entry's name as code, or each of them if it has several."""
    return ", ".join(f"`{name}`" for name in names.split(", "))


def _call_block(name: str, function: Any) -> str:
    """Show how a function or a class is called, without the types."""
    shown = [
        parameter.replace(annotation=parameter.empty, default=_shown_default(parameter.default))
        for parameter in parameters(function)
    ]
    call = f"{name}{inspect.Signature(shown)}".replace("=Ellipsis", "=...")
    return f"```text\n{textwrap.fill(call, _WIDTH, subsequent_indent='    ')}\n```"


def _shown_default(default: object) -> object:
    """Return a default that is the same plain value on every machine, and `...` for any other."""
    is_plain = isinstance(default, int | float | str | tuple | None) and default != sys.executable
    return default if is_plain or default is inspect.Parameter.empty else ...


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
