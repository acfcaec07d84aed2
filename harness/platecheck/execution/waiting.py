"""Waiting for a peer that may never answer."""

from collections.abc import Callable
from concurrent.futures import wait
from typing import Any

from platecheck.budget import in_background


def within(seconds: float, function: Callable[[], Any]) -> Any:
    """Return the function's value, or raise `TimeoutError` if it takes more than `seconds`.

    Dask's own timeouts do not cover a peer that accepts the connection and then says nothing.
    """
    outcome = in_background(function)
    if not wait([outcome], seconds).done:
        raise TimeoutError(f"no answer in {seconds:g} s")
    return outcome.result()
