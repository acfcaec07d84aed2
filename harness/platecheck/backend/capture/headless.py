"""Letting a script plot where there is no screen, and perhaps no library to plot with.

Matplotlib draws off screen. A package that would open a window, or that is for plots and is not
installed, is replaced by a stand-in that accepts every use and does nothing. A script that is
prepared for a package's absence gets no stand-in for it, and so takes the path that it always does.
"""

import ast
import builtins
import dis
import linecache
import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import FrameType, FunctionType, MethodType, ModuleType
from typing import Any, Self

import numpy as np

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
_REPLACED_IF_MISSING = (
    "IPython",
    "ipywidgets",
    "matplotlib",
    "mpl_toolkits",
    "pylab",
    "scienceplots",
    "seaborn",
)
_ITEMS_IN_LOOP = 16
"""A loop over a stand-in gets this many items, enough to pair results with a figure's axes."""
_OPERATORS = "add sub mul truediv floordiv mod pow matmul and or xor lshift rshift"
_PYPLOT_NAMES = (
    "annotate axes axis bar clf close cm colorbar contour contourf draw figure gca gcf grid imshow "
    "ioff ion legend loglog matplotlib mpl pause plot plt rc rcParams savefig scatter semilogx "
    "semilogy show spy subplot subplots suptitle text tight_layout title tricontour tricontourf "
    "tripcolor triplot trisurf xlabel xlim xticks ylabel ylim yticks"
)
"""What `import *` brings from a stand-in."""
_IMPORT_ERRORS = {"ImportError", "ModuleNotFoundError", "Exception", "BaseException"}


class StandIn:
    """An object that accepts any call, attribute, index, operator or `with`, and does nothing."""

    def _itself(self, *arguments: Any, **options: Any) -> Self:
        return self

    __getitem__ = __setitem__ = __delitem__ = __enter__ = _itself
    __neg__ = __pos__ = __abs__ = __invert__ = __round__ = __next__ = _itself
    __lt__ = __le__ = __gt__ = __ge__ = _itself
    __array_ufunc__ = __array_function__ = _itself

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        """Do nothing. Used as a decorator, leave the script's function at work."""
        may_decorate = len(arguments) == 1 and isinstance(arguments[0], FunctionType)
        return _Decorated(arguments[0]) if may_decorate else self

    def keys(self) -> tuple[()]:
        """Count as an empty mapping after `**`."""
        return ()

    def __len__(self) -> int:
        return _ITEMS_IN_LOOP

    def __index__(self) -> int:
        """Count as 1 where a number is needed, since a script may divide by it."""
        return 1

    def __format__(self, _specification: str) -> str:
        return ""

    def __array__(self, *_: Any, **__: Any) -> Any:
        return np.ones(_ITEMS_IN_LOOP)

    def __instancecheck__(self, instance: object) -> bool:
        return isinstance(instance, StandIn)

    def __mro_entries__(self, _bases: object) -> tuple[type]:
        """Let a script derive a class of its own."""
        return (type("Base", (StandIn,), {"__init__": lambda *_, **__: None}),)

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


for _operator in _OPERATORS.split():
    setattr(StandIn, f"__{_operator}__", StandIn._itself)
    setattr(StandIn, f"__r{_operator}__", StandIn._itself)


class _Decorated(StandIn):
    """What a stand-in makes of the script's own function. Calling it still runs the function."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        return self._function(*arguments, **options)

    def __get__(self, instance: object, _owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self._function, instance)


class _StandInModule(ModuleType):
    """A module in which every name is a stand-in."""

    __version__ = "99.0.0"
    """No script finds this too old."""

    def __getattr__(self, name: str) -> StandIn:
        return getattr(StandIn(), name)


class _StandInImporter:
    """The finder and loader that gives stand-ins for the named modules and their submodules."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self._absent = {name for name in names if "." not in name and not find_spec(name)}

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if not any(f"{name}.".startswith(f"{replaced}.") for replaced in self._names):
            return None
        if name in self._absent and _expects_absence(sys._getframe(1)):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _StandInModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        names = _PYPLOT_NAMES.split()
        if module.__name__ == "pylab":  # scripts compute with the names that it has from NumPy
            of_numpy = {name: value for name, value in vars(np).items() if name in np.__all__}
            for name in of_numpy.keys() - vars(builtins).keys():
                setattr(module, name, of_numpy[name])
                names.append(name)
        vars(module)["__all__"] = names if module.__name__.endswith(("pylab", "pyplot")) else []


def _expects_absence(frame: FrameType | None) -> bool:
    """Tell whether the running code only looks for a module, or imports it with a way out."""
    while frame:
        code = frame.f_code
        if code is find_spec.__code__ or _is_optional_import(code.co_filename, frame.f_lineno):
            return True
        frame = frame.f_back
    return False


def _is_optional_import(file: str, line: int) -> bool:
    """Tell whether a line is an import in a `try` that goes on after an `ImportError`."""
    if "import " not in linecache.getline(file, line):
        return False
    try:
        tree = ast.parse("".join(linecache.getlines(file)))
    except SyntaxError:
        return False
    for node in ast.walk(tree):
        if isinstance(node, ast.Try | ast.With):
            is_inside = node.body[0].lineno <= line <= (node.body[-1].end_lineno or 0)
            if is_inside and _survives_import_error(node):
                return True
    return False


def _survives_import_error(block: ast.Try | ast.With) -> bool:
    if isinstance(block, ast.With):  # as with `suppress(ImportError)`
        return any(_names_in(item) & _IMPORT_ERRORS for item in block.items)
    for handler in block.handlers:
        if handler.type is None or _names_in(handler.type) & _IMPORT_ERRORS:
            raises = any(isinstance(node, ast.Raise) for node in ast.walk(handler))
            return not raises and not _names_in(handler) & {"exit", "quit"}
    return False


def _names_in(tree: ast.AST) -> set[str]:
    return {getattr(node, "id", getattr(node, "attr", "")) for node in ast.walk(tree)}


def notebook_builtins() -> dict[str, Any]:
    """Return the names that IPython gives to a notebook, as stand-ins."""
    return {"display": StandIn(), "get_ipython": StandIn()}


def go_headless() -> None:
    """Keep the script that is about to run from opening a window or waiting for a key."""
    os.environ["MPLBACKEND"] = "Agg"
    missing = tuple(name for name in _REPLACED_IF_MISSING if not find_spec(name))
    replaced = _ALWAYS_REPLACED + missing
    if "matplotlib" in missing:
        replaced += ("firedrake.pyplot",)
    else:
        vars(import_module("matplotlib"))["use"] = StandIn()  # the script cannot choose a screen
    sys.meta_path.insert(0, _StandInImporter(replaced))
    builtins.input = lambda *_: ""  # as in input("Press Enter to go on")
