"""The translation of a `Program` for muParser, the formula library of deal.II.

The text consists of fixed patterns, numbers and the names of variables, so nothing that a user
wrote gets through.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from platecheck.backend.program import Program

_FUNCTIONS = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "asin", "acos", "atan", "abs")
_PATTERNS = {
    **{name: name + "({})" for name in _FUNCTIONS},
    **{name: name + "({},{})" for name in ("atan2", "min", "max")},
    "log": "ln({})",
    "add": "{}+{}",
    "mul": "{}*{}",
    "pow": "{}^{}",
    "ipow": "{}^({})",
    "less": "({}<{})",
}
_LONGEST_EXPRESSION = 19_999
"""The most characters that muParser takes at once."""
_FULL_LINE = _LONGEST_EXPRESSION // 2
"""A line that is longer than this gets no further assignment."""
_LONGEST_INLINED = 200
"""A sub-expression with this many characters gets a variable, even if it is used only once."""


class _Step(NamedTuple):
    """An operation on numbers, variables, and the targets of earlier steps."""

    pattern: str
    operands: tuple[object, ...]

    @property
    def adds_a_number(self) -> bool:
        # Among the operands, only numbers come in parentheses.
        has_number = any(str(operand).startswith("(") for operand in self.operands)
        return self.pattern == _PATTERNS["add"] and has_number


def expression(program: Program, name: str) -> str | None:
    """Write the output `name` as one expression, as deal.II's FunctionParser needs it.

    Return None if it is too long for muParser.
    """

    def write(pattern: str, *operands: object) -> str:
        # Without sharing, the length can grow exponentially. So a text that is too long is cut, to
        # a length at which it still is.
        return f"({pattern.format(*operands)})"[: _LONGEST_EXPRESSION + 1]

    (text,) = _translate(program, [name], write)
    return text if len(text) <= _LONGEST_EXPRESSION else None


def statements(program: Program, names: Sequence[str]) -> str:
    """Write the outputs `names` as lines of assignments, such as "t0=sin(x),f=(t0*t0)".

    The lines are to be evaluated in turn. The last assignments set the outputs.
    """
    lines = [""]
    for assignment in _assignments(program, names):
        if len(lines[-1]) > _FULL_LINE:
            lines.append("")
        lines[-1] += f"{assignment},"
    return "\n".join(line.rstrip(",") for line in lines)


def _assignments(program: Program, names: Sequence[str]) -> Iterator[str]:
    """Yield an assignment for each sub-expression that needs a variable, then for each output.

    An assignment costs more than the arithmetic, so what is short and used once is inlined. The
    exception is x − c, because muParser would multiply (x − c) d out, and lose digits.
    """
    steps: dict[str, _Step] = {}

    def record(pattern: str, *operands: object) -> str:
        target = f"t{len(steps)}"
        steps[target] = _Step(pattern, operands)
        return target

    results = _translate(program, names, record)
    uses = Counter[object](results)
    for step in steps.values():
        uses.update(step.operands)

    inlined: dict[object, str] = {}
    for target, step in steps.items():
        text = step.pattern.format(*(inlined.get(operand, operand) for operand in step.operands))
        if uses[target] == 1 and len(text) < _LONGEST_INLINED and not step.adds_a_number:
            inlined[target] = f"({text})"
        else:
            yield f"{target}={text}"
    for name, result in zip(names, results, strict=True):
        yield f"{name}={inlined.get(result, result)}"


def _translate(program: Program, names: Sequence[str], write: Callable[..., str]) -> list[str]:
    """Translate the outputs `names`, with `write(pattern, *operands)` for each operation."""
    operations: dict[str, Callable[..., str]] = {
        name: partial(write, pattern) for name, pattern in _PATTERNS.items()
    }
    operations["number"] = lambda value: f"({value!r})"
    return program.translate(names, {name: name for name in program.variables}, operations)
