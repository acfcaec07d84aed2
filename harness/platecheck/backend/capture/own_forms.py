"""Handing a user's (a, L, bcs) to the backend of their library, in the user's own process."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from platecheck.backend import wire
from platecheck.backend.capture.captured import Unsuited
from platecheck.backend.program import Program
from platecheck.errors import InputError


class CapturedForm(NamedTuple):
    """The name of a form's library, and the entries of the form's `Captured`."""

    library: str
    entries: wire.Entries


def captured_form(
    modules: Mapping[str, str], form: tuple[Any, ...], solution: Any, exact: Program | None = None
) -> CapturedForm:
    """Find the library of a user's (a, L, bcs), and have its backend take the plate.

    `modules` has the `Capture.module` for each library's name. A capture that can integrate the
    `exact` solution has a parameter of that name.
    """
    if len(form) > 3:
        raise InputError(
            f"expected the form, the load and the conditions, and not {len(form)} arguments"
        )
    packages = _packages_behind(form[0])
    library = next((name for name in modules if name in packages), None)
    if library is None:
        raise InputError(
            f"expected a form of {', '.join(modules)}, not {type(form[0]).__name__}. "
            "Arrays go by name"
        )
    capture = import_module(modules[library]).captured
    options = {"exact": exact} if "exact" in inspect.signature(capture).parameters else {}
    try:
        plate = capture(*form, solution=solution, **options)
    except Unsuited as error:
        raise InputError(f"the form cannot be examined: {error}") from None
    return CapturedForm(library, plate.to_entries())


def _packages_behind(form: Any) -> set[str]:
    """Return the packages that define the classes of a form and of its arguments' spaces.

    The spaces are needed because UFL's forms serve several libraries.
    """
    form = getattr(form, "lhs", form)  # of an equation a == L
    objects = [form]
    if hasattr(form, "arguments"):
        objects += [argument.ufl_function_space() for argument in form.arguments()]
    return {base.__module__.partition(".")[0] for item in objects for base in type(item).__mro__}
