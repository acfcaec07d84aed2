"""Loading the libraries, which is most of a small run."""

import gc
from functools import cache
from importlib import import_module


@cache
def load_libraries() -> None:
    """They leave no garbage, and one search of their objects for cycles would take as long as a small run's work."""
    gc.disable()
    try:
        for module in ("platecheck.cli.summary", "platecheck.commands.running", "platecheck_reports"):
            import_module(module)
    finally:
        gc.freeze()
        gc.enable()
