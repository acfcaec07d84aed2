"""Letting a script plot where there is no screen, and perhaps no library to plot with.

Matplotlib draws off screen. A package that would open a window, or that is for plots and is not
installed, is replaced by a stand-in that accepts every use and does nothing.
"""

import builtins
import dis
import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Self

_ALWAYS_REPLACED = (
    "mayavi",
    "netgen.gui",
    "netgen.webgui",
    "ngsolve.webgui",
    "plotly",
    "pyvista",
    "pyvistaqt",
    "vedo",
)
_REPLACED_IF_MISSING = ("IPython", "matplotlib", "mpl_toolkits", "pylab", "scienceplots", "seaborn")
_ITEMS_IN_LOOP = 16
"""A loop over a stand-in gets this many items, enough to pair results with a figure's axes."""


class _StandIn:
    """An object that accepts any call, attribute, index or `with`, and does nothing."""

    def __call__(self, *arguments: Any, **options: Any) -> Self:
        return self

    __getitem__ = __setitem__ = __enter__ = __call__

    def __exit__(self, *details: object) -> None:
        pass

    def __getattr__(self, name: str) -> Self:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __iter__(self) -> Any:
        """Give as many items as the caller unpacks, as in `_, (left, right) = subplots(1, 2)`.

        Only the caller's current instruction tells how many that is.
        """
        caller = sys._getframe(1)
        instructions = dis.get_instructions(caller.f_code)
        current = next(step for step in instructions if step.offset >= caller.f_lasti)
        count = current.argval if current.opname == "UNPACK_SEQUENCE" else _ITEMS_IN_LOOP
        return iter([self] * count)


class _StandInModule(ModuleType):
    """A module in which every name is a stand-in."""

    def __getattr__(self, name: str) -> _StandIn:
        return getattr(_StandIn(), name)


class _StandInImporter:
    """The finder and loader that gives stand-ins for the named modules and their submodules."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not any(f"{name}.".startswith(f"{replaced}.") for replaced in self._names):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _StandInModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


def go_headless() -> None:
    """Keep the script that is about to run from opening a window or waiting for a key."""
    os.environ["MPLBACKEND"] = "Agg"
    missing = tuple(name for name in _REPLACED_IF_MISSING if not find_spec(name))
    replaced = _ALWAYS_REPLACED + missing
    if "matplotlib" in missing:
        replaced += ("firedrake.pyplot",)
    else:
        vars(import_module("matplotlib"))["use"] = _StandIn()  # the script cannot choose a screen
    sys.meta_path.insert(0, _StandInImporter(replaced))
    builtins.input = lambda *_: ""  # as in input("Press Enter to go on")
