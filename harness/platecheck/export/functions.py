"""The functions that a solver needs of a problem, as short lists of SymPy assignments."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import sympy

from platecheck.backend import Program
from platecheck.backend.program import Step
from platecheck.export.boundary_data import WITH_NORMAL
from platecheck.formula.graph import SMOOTH

_POINT, _POINT_AND_NORMAL = ("x", "y"), ("x", "y", "n_x", "n_y")
_MEANINGS = {
    "f": "The load",
    "u": "The exact solution",
    "boundary_value": "u on clamped and simply supported edges, and at point supports",
    **{name: f"{meaning}, for the outer unit normal n" for name, meaning in WITH_NORMAL.items()},
}
_CALLS = {
    **{name: partial(getattr(sympy, name), evaluate=False) for name in (*SMOOTH, "atan2")},
    "pow": partial(sympy.Pow, evaluate=False),
    # Printers have no common form for these, so each language spells them itself.
    **{name: sympy.Function(name) for name in ("abs", "min", "max", "less")},
}
_MOST_FACTORS = 8  # in one assignment


class Function(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    meaning: str
    assignments: list[tuple[str, sympy.Expr]]
    value: sympy.Expr


def functions(program: Program) -> list[Function]:
    return [_function(program, name) for name in program.outputs]


def _function(program: Program, name: str) -> Function:
    """A value that is used twice gets a name, as in the program. Products and sums are merged."""
    steps = _steps_behind(program, name)
    uses = Counter(operand for step in steps for operand in step[1:] if isinstance(operand, _Value))
    expressions: list[sympy.Expr] = []
    assignments: list[tuple[str, sympy.Expr]] = []

    def operand_of(operation: str, operand: Any) -> sympy.Expr:
        if not isinstance(operand, _Value):
            return operand
        expression = expressions[operand.step]
        if not (expression.is_Atom or (uses[operand] == 1 and _can_merge(operation, expression))):
            assignments.append((symbol := f"t{len(assignments) + 1}", expression))
            expressions[operand.step] = sympy.Symbol(symbol)
        return expressions[operand.step]

    for operation, *operands in steps:
        expressions.append(
            _BUILDERS[operation](*(operand_of(operation, operand) for operand in operands))
        )
    arguments = _POINT_AND_NORMAL if name in WITH_NORMAL else _POINT
    meaning = _MEANINGS.get(name, f"The exact solution's derivative by {name.removeprefix('u_')}")
    return Function(name, arguments, meaning, assignments, expressions[-1])


class _Value(NamedTuple):
    """The result of an earlier step."""

    step: int


def _steps_behind(program: Program, name: str) -> list[Step]:
    """Only those that the output needs. It is the last."""
    steps: list[Step] = []

    def record(operation: str, *operands: Any) -> _Value:
        steps.append((operation, *operands))
        return _Value(len(steps) - 1)

    variables = {variable: record("variable", variable) for variable in sorted(program.variables)}
    (result,) = program.translate(
        [name], variables, {operation: partial(record, operation) for operation in _BUILDERS}
    )
    return steps if result.step == len(steps) - 1 else [*steps, steps[result.step]]


def _can_merge(operation: str, operand: sympy.Expr) -> bool:
    """SymPy would multiply out 1000·(x − 10⁶), or add y to x first, and so lose digits."""
    if operation not in ("add", "mul") or len(operand.atoms()) >= _MOST_FACTORS:
        return False
    if operand.is_Add:
        return operation == "add" and not any(term.is_Number for term in operand.args)
    return operand.is_Mul or (operand.is_Pow and operand.exp.is_Integer)


def _product(left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    """With −1 as a sign."""
    return sympy.Mul(
        *(-1 if factor.is_Number and float(factor) == -1 else factor for factor in (left, right))
    )


_BUILDERS: dict[str, Callable[..., sympy.Expr]] = {
    "variable": sympy.Symbol,
    "number": lambda value: sympy.Float(value, 17),
    "add": sympy.Add,
    "mul": _product,
    "ipow": sympy.Pow,
    **_CALLS,
}
