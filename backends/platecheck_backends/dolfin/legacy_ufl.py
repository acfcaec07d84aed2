"""Legacy DOLFIN's UFL, which is the package `ufl` up to 2022 and `ufl_legacy` from then on."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import dolfin

_NAMES = ("ufl", "ufl_legacy")
_OWN_NAME = dolfin.FiniteElement.__module__.partition(".")[0]


@contextmanager
def as_ufl() -> Iterator[None]:
    """Open a context in which `import ufl` gives DOLFIN's own UFL, even if a newer one is installed."""
    other = sys.modules.get("ufl")
    sys.modules["ufl"] = sys.modules[_OWN_NAME]
    try:
        yield
    finally:
        del sys.modules["ufl"]
        if other:
            sys.modules["ufl"] = other


def offer_both_names() -> None:
    """Let a script import UFL by the name that this installation lacks."""
    for alias in [name for name in _NAMES if not find_spec(name)]:
        for name, module in list(sys.modules.items()):
            if name.partition(".")[0] == _OWN_NAME:
                sys.modules[alias + name.removeprefix(_OWN_NAME)] = module
