"""Verification of C⁰ interior penalty codes for plates.

`verify` solves cases with several libraries, or with your own solver, and checks the results.
`assert_verified` does the same in a test. `examine` says what method your own code is, and whether
it is sound. `sigma` gives a safe penalty for each edge of a mesh. These names, the classes of their
results, `InputError` and the package `platecheck.backend` are the public interface.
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

_MODULE_OF = {
    "Examination": "examine.examination",
    "InputError": "errors",
    "Penalty": "analysis.local_bound",
    "Verification": "output.verification",
    "assert_verified": "api",
    "examine": "api",
    "sigma": "api",
    "verify": "api",
}

# The first import of a subpackage binds its name here, which would hide the function `examine` for
# good. So the subpackage, which is empty by itself, is imported here and its name is released.
import_module(f"{__name__}.examine")
del globals()["examine"]


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used.

    That keeps `--help` quick, and lets a worker import this package with nothing but NumPy.
    """
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
