"""Sparing a command the searches for cycles. They find next to nothing, and would take a good part of a small run."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def loading() -> Iterator[None]:
    """For imports. They leave no garbage, so later searches pass over what they have made."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()
