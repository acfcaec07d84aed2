"""Letting a script plot where there is no screen, and perhaps no library to plot with."""

import builtins
import dis
import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Self

_WITH_WINDOWS = (
    "mayavi",
    "netgen.gui",
    "netgen.webgui",
    "ngsolve.webgui",
    "plotly",
    "pyvista",
    "pyvistaqt",
    "vedo",
)
_IF_MISSING = ("IPython", "matplotlib", "mpl_toolkits", "pylab", "scienceplots", "seaborn")
_AXES = 16  # enough for a loop that pairs results with the axes of a figure


class _Blank:
    """It takes any call, attribute, index or `with`, and does nothing."""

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
        """As many items as the caller has names for, as in `figure, (left, middle, right) = subplots(1, 3)`."""
        caller = sys._getframe(1)
        step = next(
            step for step in dis.get_instructions(caller.f_code) if step.offset >= caller.f_lasti
        )
        return iter([self] * (step.argval if step.opname == "UNPACK_SEQUENCE" else _AXES))


class _BlankModule(ModuleType):
    def __getattr__(self, name: str) -> _Blank:
        return getattr(_Blank(), name)


class _BlankImporter:
    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        is_blank = any(f"{name}.".startswith(f"{own}.") for own in self._names)
        return ModuleSpec(name, self, is_package=True) if is_blank else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _BlankModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


def go_headless() -> None:
    """Matplotlib draws off screen. What would open a window, or is not installed, does nothing."""
    os.environ["MPLBACKEND"] = "Agg"
    names = _WITH_WINDOWS + tuple(name for name in _IF_MISSING if not find_spec(name))
    if "matplotlib" in names:
        names += ("firedrake.pyplot",)
    else:
        vars(import_module("matplotlib"))["use"] = _Blank()
    sys.meta_path.insert(0, _BlankImporter(names))
    builtins.input = lambda *_: ""  # "Press Enter to go on"
