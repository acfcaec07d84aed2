"""The muParser translation of formulas."""

from collections.abc import Callable, Sequence

from platecheck.backend import Program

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
_LINE = 10_000  # muParser takes 19,999 characters at most


def statements(program: Program, names: Sequence[str]) -> str:
    """Lines of assignments, "t0=x*y,t1=sin(t0),…", the last of which set the outputs `names`.

    They consist of the patterns above, numbers and fixed names, so no user's text gets through.
    """
    lines = [""]
    count = 0

    def assign(target: str, expression: str) -> None:
        if len(lines[-1]) > _LINE:
            lines.append("")
        lines[-1] += f"{target}={expression},"

    def operation(pattern: str) -> Callable[..., str]:
        def apply(*operands: object) -> str:
            nonlocal count
            count += 1
            assign(f"t{count}", pattern.format(*operands))
            return f"t{count}"

        return apply

    operations = {name: operation(pattern) for name, pattern in _PATTERNS.items()}
    operations["number"] = lambda value: f"({value!r})"
    variables = {name: name for name in program.variables}
    for name, value in zip(names, program.translate(names, variables, operations), strict=True):
        assign(name, value)
    return "\n".join(line.rstrip(",") for line in lines)
