"""The muParser translation of formulas."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain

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
_LONGEST = 19_999  # characters that muParser takes
_LINE = _LONGEST // 2
_IN_PLACE = 200


def expression(program: Program, name: str) -> str | None:
    """The output `name` written out, as deal.II's FunctionParser needs it, or None if that is too long."""

    def operation(pattern: str) -> Callable[..., str]:
        # Without sharing, the length can grow exponentially. What is too long stays so when it is cut.
        return lambda *operands: f"({pattern.format(*operands)})"[: _LONGEST + 1]

    (text,) = _translate(program, [name], operation)
    return text if len(text) <= _LONGEST else None


def statements(program: Program, names: Sequence[str]) -> str:
    """Lines of assignments, "t1=sin(x*y),t2=t1*t1,…", the last of which set the outputs `names`.

    They consist of the patterns above, numbers and fixed names, so no user's text gets through.
    """
    steps: dict[str, tuple[str, tuple[object, ...]]] = {}

    def operation(pattern: str) -> Callable[..., str]:
        def record(*operands: object) -> str:
            steps[target := f"t{len(steps)}"] = pattern, operands
            return target

        return record

    results = _translate(program, names, operation)
    uses = Counter(chain(results, *(operands for _, operands in steps.values())))
    lines, in_place = [""], dict[object, str]()

    def assign(target: str, text: str) -> None:
        if len(lines[-1]) > _LINE:
            lines.append("")
        lines[-1] += f"{target}={text},"

    for target, (pattern, operands) in steps.items():
        text = pattern.format(*(in_place.get(operand, operand) for operand in operands))
        # An assignment costs more than the arithmetic. But muParser would multiply (x − c) d out, and lose digits.
        # Only numbers come in parentheses.
        is_shift = pattern == _PATTERNS["add"] and any(
            str(operand).startswith("(") for operand in operands
        )
        if uses[target] == 1 and len(text) < _IN_PLACE and not is_shift:
            in_place[target] = f"({text})"
        else:
            assign(target, text)
    for name, result in zip(names, results, strict=True):
        assign(name, in_place.get(result, result))
    return "\n".join(line.rstrip(",") for line in lines)


def _translate(
    program: Program, names: Sequence[str], operation: Callable[[str], Callable[..., str]]
) -> list[str]:
    operations = {name: operation(pattern) for name, pattern in _PATTERNS.items()}
    operations["number"] = lambda value: f"({value!r})"
    return program.translate(names, {name: name for name in program.variables}, operations)
