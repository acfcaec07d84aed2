"""The error that is raised for bad input, and helpers that word its message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A case, a mesh, a formula, a file or an argument cannot be used.

    The message names the file or the argument, the place in it, and the cause. Where the functions
    of `platecheck` raise this `ValueError`, the command line prints the message and ends with the
    status 2, or 3 if the cause is a library that is not installed.
    """


class MissingLibrary(InputError):
    """The input needs a library that is not installed."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` that is raised in the context."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, suggesting the nearest that is.

    `kind` says what the name should have stood for, such as "backend".
    """
    choices = sorted(known)
    nearest = get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"unknown {kind} {name[:60]!r}. {hint}Known: {', '.join(choices) or 'none'}")
