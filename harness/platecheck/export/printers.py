"""SymPy's printers for the expressions of each language."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.cxx import CXX11CodePrinter
from sympy.printing.fortran import FCodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.octave import OctaveCodePrinter
from sympy.printing.str import StrPrinter

from platecheck.formula.graph import SMOOTH

_COMPARISON = {"less": "({} < {} ? 1.0 : 0.0)"}
_USUAL = {"abs": "abs({})", "min": "min({}, {})", "max": "max({}, {})"}
_C = {name: "f" + pattern for name, pattern in _USUAL.items()}
_NUMPY = {"abs": "numpy.abs({})", "min": "numpy.minimum({}, {})", "max": "numpy.maximum({}, {})"}
_UFL = {
    **{name: f"ufl.{name}({{}})" for name in SMOOTH},
    **{"abs": "abs({})", "log": "ufl.ln({})", "atan2": "_atan2({}, {})"},
    **{"min": "ufl.min_value({}, {})", "max": "ufl.max_value({}, {})"},
    "less": "ufl.conditional(ufl.lt({}, {}), 1.0, 0.0)",
}
_LANGUAGES: dict[str, tuple[Any, dict[str, Any], Mapping[str, str]]] = {
    "python": (NumPyPrinter, {}, _NUMPY | {"less": "numpy.where({} < {}, 1.0, 0.0)"}),
    "c": (C99CodePrinter, {"math_macros": {}}, _C | _COMPARISON),
    "cpp": (
        CXX11CodePrinter,
        {"math_macros": {}},
        {name: f"std::{call}" for name, call in _C.items()} | _COMPARISON,
    ),
    "fortran": (
        FCodePrinter,
        {"source_format": "free", "standard": 95},
        _USUAL | {"less": "merge(1d0, 0d0, {} < {})"},
    ),
    "matlab": (OctaveCodePrinter, {}, _USUAL | {"less": "double({} < {})"}),
    "julia": (JuliaCodePrinter, {}, _USUAL | {"less": "float({} < {})", "atan2": "atan({}, {})"}),
    "ufl": (StrPrinter, {}, _UFL),
}
"""The printer, its settings, and the calls that it lacks or that the language no longer has."""


def printer(language: str) -> Callable[[sympy.Expr], str]:
    """For a `Function`'s expressions, in which a call is never part of something larger."""
    kind, settings, calls = _LANGUAGES[language]
    usual = kind(settings)

    def text(expression: sympy.Expr) -> str:
        if pattern := calls.get(type(expression).__name__):
            return pattern.format(*map(text, expression.args))
        # Fortran would take an integer for one, and every other language a long one.
        return usual.doprint(expression.evalf(17) if expression.is_Integer else expression)

    return text
