"""The built-in constants and functions, under their names in each language.

A few functions are operations of a `Program`. All others are defined here by formulas in these, so
a new function needs nothing of any backend.
"""

import math
from typing import NamedTuple

from platecheck.errors import InputError
from platecheck.formula.graph import SMOOTH

RESERVED = {*SMOOTH, "sqrt", "abs", "atan2", "min", "max", "pi", "and", "or"}
"""The names that a case cannot define. The set cannot grow, or stored cases would break."""

CONSTANTS = {
    **dict.fromkeys(("pi", "_pi", "m_pi", "dolfin_pi"), math.pi),
    **dict.fromkeys(("e", "ℯ", "_e", "m_e"), math.e),
    "m_pi_2": math.pi / 2,
    "m_pi_4": math.pi / 4,
    "m_sqrt2": math.sqrt(2),
    "true": 1.0,
    "false": 0.0,
}

OPERATIONS = {
    **dict.fromkeys((*SMOOTH, "abs"), 1),
    **dict.fromkeys(("atan2", "pow", "min", "max"), 2),
    "if": 3,
}
"""The functions that the parser builds itself, each with its number of arguments."""

# For a function's names and its number of arguments: its formula in the arguments a, b and c.
_DEFINITIONS = {
    ("sqrt dsqrt", 1): "a^0.5",
    ("square abs2", 1): "a^2",
    ("fabs absolute", 1): "abs(a)",
    ("power", 2): "a^b",
    ("hypot", 2): "sqrt(a^2 + b^2)",
    ("rational", 2): "a/b",
    ("constant float double dble real", 1): "a",
    ("log10 dlog10", 1): "log(a)/log(10)",
    ("log2", 1): "log(a)/log(2)",
    ("atan atan_2 datan2", 2): "atan2(a, b)",
    ("sinpi", 1): "sin(pi*a)",
    ("cospi", 1): "cos(pi*a)",
    ("sec", 1): "1/cos(a)",
    ("csc", 1): "1/sin(a)",
    ("cot", 1): "cos(a)/sin(a)",
    ("sech", 1): "1/cosh(a)",
    ("csch", 1): "1/sinh(a)",
    ("coth", 1): "1/tanh(a)",
    ("asinh arcsinh", 1): "log(a + sqrt(a^2 + 1))",
    ("acosh arccosh", 1): "log(a + sqrt(a^2 - 1))",
    ("atanh arctanh", 1): "log((1 + a)/(1 - a))/2",
    **{("d" + name, 1): f"{name}(a)" for name in (*SMOOTH, "abs")},
    ("fmin minimum min_value dmin1", 2): "min(a, b)",
    ("fmax maximum max_value dmax1", 2): "max(a, b)",
    ("sign", 1): "(a > 0) - (a < 0)",
    ("heaviside", 1): "(1 + sign(a))/2",
    ("heaviside", 2): "if(a > 0, 1, if(a < 0, 0, b))",
    ("unitstep", 1): "a >= 0",
    ("boole", 1): "if(a, 1, 0)",
    ("where conditional ifelse", 3): "if(a, b, c)",
    ("ifpos", 3): "if(a > 0, b, c)",
    ("merge", 3): "if(c, a, b)",
    ("lt", 2): "a < b",
    ("le", 2): "a <= b",
    ("gt", 2): "a > b",
    ("ge", 2): "a >= b",
    ("eq near isclose", 2): "a == b",
    ("ne", 2): "a != b",
    ("and logical_and", 2): "a && b",
    ("or logical_or", 2): "a || b",
    ("not logical_not", 1): "!a",
}
_FORMULAS = {
    (name, count): formula
    for (names, count), formula in _DEFINITIONS.items()
    for name in names.split()
}


class _DisputedOrder(NamedTuple):
    """A function whose two arguments stand in different orders in different languages."""

    in_mathematica: str
    """Its formula when the arguments are in square brackets."""
    advice: str
    """What to write in place of round brackets, which are refused."""


_DISPUTED = {
    "arctan": _DisputedOrder(in_mathematica="atan2(b, a)", advice="atan2(y, x)"),
    "log": _DisputedOrder(in_mathematica="log(b)/log(a)", advice="log(x)/log(base)"),
}

VARIADIC = {"min", "max", "and", "or", "dmin1", "dmax1"}
"""The functions that take two arguments or more."""

FUNCTIONS = {*OPERATIONS, *(name for name, _ in _FORMULAS), "piecewise"}


def formula_of(written: str, name: str, count: int, has_square_brackets: bool) -> str:
    """Return the formula in a, b and c of a function that is not among `OPERATIONS`.

    `written` is the user's spelling of its `name`, and `count` is the number of its arguments.
    """
    if count == 2 and written.lower() in _DISPUTED:
        disputed = _DISPUTED[written.lower()]
        if not has_square_brackets:
            raise InputError(
                f"languages disagree about the order of {written}'s two arguments. "
                f"Write {disputed.advice}"
            )
        return disputed.in_mathematica
    if (name, count) not in _FORMULAS:
        signatures = [*OPERATIONS.items(), *_FORMULAS]
        allowed = sorted({taken for function, taken in signatures if function == name})
        raise InputError(f"{name} takes {' or '.join(map(str, allowed))} argument(s), not {count}")
    return _FORMULAS[name, count]
