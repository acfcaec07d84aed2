"""The built-in constants and functions, under their names in each language."""

import math

from platecheck.errors import InputError
from platecheck.formula.graph import SMOOTH

RESERVED = {*SMOOTH, "sqrt", "abs", "atan2", "min", "max", "pi", "and", "or"}
"""A case may give any other name a meaning of its own. This set cannot grow, or stored cases would break."""

CONSTANTS = {
    **dict.fromkeys(("pi", "_pi", "m_pi", "dolfin_pi"), math.pi),
    **dict.fromkeys(("e", "ℯ", "_e", "m_e"), math.e),
    **{
        "m_pi_2": math.pi / 2,
        "m_pi_4": math.pi / 4,
        "m_sqrt2": math.sqrt(2),
        "true": 1.0,
        "false": 0.0,
    },
}

OPERATIONS = {
    **dict.fromkeys((*SMOOTH, "abs"), 1),
    **dict.fromkeys(("atan2", "pow", "min", "max"), 2),
    "if": 3,
}
"""What the parser builds itself, with the number of arguments."""

_DERIVED = {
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
    (name, count): formula for (names, count), formula in _DERIVED.items() for name in names.split()
}

# With two arguments: Mathematica's meaning, for square brackets, and the way out for round ones.
_DISPUTED = {"arctan": ("atan2(b, a)", "atan2(y, x)"), "log": ("log(b)/log(a)", "log(x)/log(base)")}

OF_ANY_NUMBER = {"min", "max", "and", "or", "dmin1", "dmax1"}
"""These take two arguments or more."""

FUNCTIONS = {*OPERATIONS, *(name for name, _ in _FORMULAS), "piecewise"}


def formula_of(written: str, name: str, count: int, has_square_brackets: bool) -> str:
    """A function that is not an operation, as a formula in its `count` arguments a, b and c."""
    if count == 2 and written.lower() in _DISPUTED:
        formula, way_out = _DISPUTED[written.lower()]
        if not has_square_brackets:
            raise InputError(
                f"languages disagree about the order of {written}'s two arguments. Write {way_out}"
            )
        return formula
    if (name, count) not in _FORMULAS:
        counts = sorted({n for known, n in [*OPERATIONS.items(), *_FORMULAS] if known == name})
        raise InputError(f"{name} takes {' or '.join(map(str, counts))} argument(s), not {count}")
    return _FORMULAS[name, count]
