"""Loading the libraries, which is most of a small run."""

import gc
from functools import cache
from importlib import import_module

MATHEMATICS = ("platecheck.planning.setups",)
"""With SciPy. This takes about as long as a worker does to start."""
EVERYTHING = ("platecheck.cli.summary", "platecheck.commands.running", "platecheck_reports")


@cache
def load(modules: tuple[str, ...]) -> None:
    """They leave no garbage, and one search of their objects for cycles would take as long as a small run's work."""
    gc.disable()
    try:
        for module in modules:
            import_module(module)
    finally:
        gc.freeze()
        gc.enable()
