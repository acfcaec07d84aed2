"""Verification of C⁰ interior penalty codes for plates.

The names below and `platecheck.backend` are the public interface. They load on first use, which
keeps `--help` quick and lets workers import this package with nothing but NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from platecheck.analysis.local_bound import Penalty
    from platecheck.api import assert_verified, examine, sigma, verify
    from platecheck.errors import InputError
    from platecheck.examine.examination import Examination
    from platecheck.output.verification import Verification

__all__ = [
    "Examination",
    "InputError",
    "Penalty",
    "Verification",
    "assert_verified",
    "examine",
    "sigma",
    "verify",
]

_HOMES = {
    "Examination": "examine.examination",
    "InputError": "errors",
    "Penalty": "analysis.local_bound",
    "Verification": "output.verification",
}

# Importing a subpackage for the first time binds its name here, which would hide the function `examine` for good.
# So the subpackage, which is empty by itself, is imported now and its name is released.
import_module(f"{__name__}.examine")
del globals()["examine"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
