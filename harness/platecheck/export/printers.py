"""The text of a SymPy expression in each language."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.cxx import CXX11CodePrinter
from sympy.printing.fortran import FCodePrinter
from sympy.printing.julia import JuliaCodePrinter
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.octave import OctaveCodePrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from platecheck.formula.graph import SMOOTH


class _Syntax(NamedTuple):
    """How one language writes expressions."""

    make_printer: Callable[[], Printer]
    calls: Mapping[str, str]
    """These patterns spell the calls that SymPy's printer lacks, or gives an obsolete name."""


_PLAIN_CALLS = {"abs": "abs({})", "min": "min({}, {})", "max": "max({}, {})"}
_C_CALLS = {name: f"f{pattern}" for name, pattern in _PLAIN_CALLS.items()}
_CPP_CALLS = {name: f"std::{pattern}" for name, pattern in _C_CALLS.items()}
_C_COMPARISON = {"less": "({} < {} ? 1.0 : 0.0)"}
_NUMPY_CALLS = {
    "abs": "numpy.abs({})",
    "min": "numpy.minimum({}, {})",
    "max": "numpy.maximum({}, {})",
    "less": "numpy.where({} < {}, 1.0, 0.0)",
}
_UFL_CALLS = {
    **{name: f"ufl.{name}({{}})" for name in SMOOTH},
    "abs": "abs({})",
    "log": "ufl.ln({})",
    "atan2": "_atan2({}, {})",
    "min": "ufl.min_value({}, {})",
    "max": "ufl.max_value({}, {})",
    "less": "ufl.conditional(ufl.lt({}, {}), 1.0, 0.0)",
}
_SYNTAXES = {
    "python": _Syntax(NumPyPrinter, _NUMPY_CALLS),
    "c": _Syntax(lambda: C99CodePrinter({"math_macros": {}}), _C_CALLS | _C_COMPARISON),
    "cpp": _Syntax(lambda: CXX11CodePrinter({"math_macros": {}}), _CPP_CALLS | _C_COMPARISON),
    "fortran": _Syntax(
        lambda: FCodePrinter({"source_format": "free", "standard": 95}),
        _PLAIN_CALLS | {"less": "merge(1d0, 0d0, {} < {})"},
    ),
    "matlab": _Syntax(OctaveCodePrinter, _PLAIN_CALLS | {"less": "double({} < {})"}),
    "julia": _Syntax(
        JuliaCodePrinter, _PLAIN_CALLS | {"less": "float({} < {})", "atan2": "atan({}, {})"}
    ),
    "ufl": _Syntax(StrPrinter, _UFL_CALLS),
}


def printer(language: str) -> Callable[[sympy.Expr], str]:
    """Return a function that prints the expressions of `functions` in this language.

    It spells a call itself only at the top of an expression, which is where `functions` puts them.
    """
    syntax = _SYNTAXES[language]
    sympy_printer = syntax.make_printer()

    def text(expression: sympy.Expr) -> str:
        pattern = syntax.calls.get(type(expression).__name__)
        if pattern:
            return pattern.format(*map(text, expression.args))
        if expression.is_Integer:  # as an integer it would have the wrong type, or overflow
            expression = expression.evalf(17)
        return sympy_printer.doprint(expression)

    return text
