"""A job's formulas as NGSolve's coefficient functions."""

from typing import Any

import ngsolve as ng
from ngsolve import CF, IfPos

from platecheck.backend import Program

Expr = Any

_FUNCTIONS = ("sin", "cos", "tan", "sinh", "cosh", "exp", "log", "asin", "acos", "atan", "atan2")
OPERATIONS = {
    **{name: getattr(ng, name) for name in _FUNCTIONS},
    "number": lambda value: CF(float(value)),
    "abs": lambda x: IfPos(x, x, -x),
    "min": lambda left, right: IfPos(left - right, right, left),
    "max": lambda left, right: IfPos(left - right, left, right),
    "less": lambda left, right: IfPos(right - left, 1, 0),
    "tanh": lambda x: IfPos(x * x - 400, IfPos(x, 1, -1), ng.sinh(x) / ng.cosh(x)),  # these two overflow
}


def translate(program: Program, *names: str, **variables: Expr) -> Expr:
    """`Compile` needs no compiler: it has shared sub-expressions evaluated once."""
    values = program.translate(names, variables, OPERATIONS)
    return (values[0] if len(values) == 1 else CF(tuple(values))).Compile()
