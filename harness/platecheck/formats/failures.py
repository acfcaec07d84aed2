"""Turning the exceptions of parsing libraries into errors that a user can read."""

from collections.abc import Iterator
from contextlib import contextmanager

from platecheck.errors import InputError


@contextmanager
def as_input_error(
    message: str, kinds: tuple[type[Exception], ...] = (Exception,)
) -> Iterator[None]:
    """Replace an exception of the given kinds by an `InputError` that quotes it.

    The start of the exception's text fills the `{}` in `message`. An `InputError` passes unchanged.
    By default every kind is caught, since each library raises its own on a damaged file.
    """
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        raise InputError(message.format(str(error)[:200])) from None
