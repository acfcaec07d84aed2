"""Handing a user's (a, L, bcs) to the backend of their library, in the user's own process."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from platecheck.backend import wire
from platecheck.backend.capture.captured import Unsuited
from platecheck.errors import InputError


def captured_entries(
    modules: Mapping[str, str], form: tuple[Any, ...], solution: Any
) -> tuple[str, wire.Entries]:
    """The library of a user's (a, L, bcs), and the entries of their `Captured`. `modules` is by library."""
    if len(form) > 3:
        raise InputError(
            f"expected the form, the load and the conditions, and not {len(form)} arguments"
        )
    makers = _makers(form[0])
    if (library := next((name for name in modules if name in makers), None)) is None:
        raise InputError(
            f"expected a form of {', '.join(modules)}, not {type(form[0]).__name__}. Arrays go by name"
        )
    try:
        return library, import_module(modules[library]).captured(
            *form, solution=solution
        ).to_entries()
    except Unsuited as error:
        raise InputError(f"the form cannot be examined: {error}") from None


def _makers(form: Any) -> set[str]:
    """The packages of its class and, since UFL serves several libraries, of the spaces of its arguments."""
    form = getattr(form, "lhs", form)
    spaces = (
        [argument.ufl_function_space() for argument in form.arguments()]
        if hasattr(form, "arguments")
        else []
    )
    return {
        kind.__module__.partition(".")[0]
        for thing in (form, *spaces)
        for kind in type(thing).__mro__
    }
