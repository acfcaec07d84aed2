"""Formulas as a graph of single operations, in which every sub-expression is stored once."""

import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from platecheck import limits
from platecheck.backend import Program
from platecheck.errors import InputError

SMOOTH = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "asin", "acos", "atan")
_NOT_ALWAYS_FINITE = ("pow", "log", "asin", "acos", "exp", "sinh", "cosh")  # but they are at 1
_ON_NUMBERS: dict[str, Any] = {
    **{name: getattr(math, name) for name in (*SMOOTH, "atan2", "pow")},
    "add": lambda *terms: sum(terms),
    "mul": lambda *factors: math.prod(factors),
    **{"abs": abs, "min": min, "max": max, "less": operator.lt},
}


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """One of a `Program`'s. Sums and products may have more than two operands."""

    name: str
    operands: tuple["Node", ...]
    index: int
    """Its place in the graph, after those of its operands."""


Node = float | str | Operation
"""A number, a variable's name, or a stored operation."""


def number(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("a number is too large")
    return value + 0.0  # an integer becomes a double, and −0 becomes 0


class Graph:
    """A store of operations, each of which refers only to earlier ones."""

    def __init__(self) -> None:
        self._operations: dict[tuple[Node, ...], Operation] = {}
        self._conditions: set[Node] = {0.0, 1.0}

    def apply(self, name: str, *operands: Node) -> Node:
        """The node for an operation that a user has written."""
        if (
            name == "pow"
            and isinstance(exponent := operands[1], float)
            and abs(exponent) > limits.EXPONENT
        ):
            raise InputError(f"the exponent {exponent:g} is beyond ±{limits.EXPONENT}")
        return self.simplified(name, *operands)

    def simplified(self, name: str, *operands: Node) -> Node:
        """The same without the limit. Only this one operation is simplified, so the user's brackets stand."""
        if all(isinstance(operand, float) for operand in operands):
            return _computed(name, operands)
        if name in ("add", "mul"):
            neutral = float(name == "mul")
            operands = tuple(
                sorted((operand for operand in operands if operand != neutral), key=_rank)
            )
        match name, operands:
            case ("add" | "mul", (alone,)) | ("pow", (alone, 1.0)):
                return alone
            case "mul", _ if 0.0 in operands:
                return 0.0
            case "pow", (1.0, _) | (_, 0.0):
                return 1.0
            case "add", (left, right) if left == right:
                return self.simplified("mul", 2.0, left)
            case "mul", (left, right) if left == right:
                return self.simplified("pow", left, 2.0)
        return self._stored(name, operands)

    def minus(self, left: Node, right: Node) -> Node:
        return self.apply("add", left, self.apply("mul", -1.0, right))

    def has(self, *names: str) -> bool:
        return any(operation.name in names for operation in self._operations.values())

    def as_condition(self, node: Node) -> Node:
        """Record that the node is 1 or 0."""
        self._conditions.add(node)
        return node

    def is_condition(self, node: Node) -> bool:
        return node in self._conditions

    def confined(self, node: Node, inside: Node, outside: Node) -> Node:
        """`node` where the condition `inside` holds, and something finite where its opposite `outside` does."""

        def masked(operand: Node) -> Node:
            if isinstance(operand, float):
                return operand
            return self.simplified("add", self.simplified("mul", inside, operand), outside)

        moved: dict[Node, Node] = {}
        for step in ancestry([node]):
            operands = [moved.get(operand, operand) for operand in step.operands]
            is_low_power = step.name == "pow" and operands[1] in range(10)
            if step.name in _NOT_ALWAYS_FINITE and not is_low_power:
                operands = [masked(operand) for operand in operands]
            moved[step] = self.simplified(step.name, *operands)
        return moved.get(node, node)

    def _stored(self, name: str, operands: tuple[Node, ...]) -> Operation:
        if (key := (name, *operands)) not in self._operations:
            if len(self._operations) >= limits.FORMULA_STEPS:
                raise InputError(
                    f"with its derivatives it takes over {limits.FORMULA_STEPS:,} operations"
                )
            self._operations[key] = Operation(name, operands, len(self._operations))
        return self._operations[key]


def ancestry(nodes: Iterable[Node]) -> list[Operation]:
    """The operations behind `nodes`, earliest first."""
    seen, pending = set[Operation](), list(nodes)
    while pending:
        if isinstance(node := pending.pop(), Operation) and node not in seen:
            seen.add(node)
            pending.extend(node.operands)
    return sorted(seen, key=_rank)


def program_of(outputs: Mapping[str, Node]) -> Program:
    """The steps that compute `outputs`."""
    steps: dict[tuple[Any, ...], int] = {}
    indices: dict[Operation, int] = {}

    def emit(*step: Any) -> int:
        return steps.setdefault(step, len(steps))

    def index(node: Node) -> int:
        if isinstance(node, Operation):
            return indices[node]
        return emit("number" if isinstance(node, float) else "variable", node)

    for operation in ancestry(outputs.values()):
        match operation.name, operation.operands:
            case "pow", (base, float(exponent)) if exponent.is_integer():
                indices[operation] = emit("ipow", index(base), int(exponent))
            case "add" | "mul" as name, operands:
                indices[operation] = reduce(partial(emit, name), map(index, operands))
            case name, operands:
                indices[operation] = emit(name, *map(index, operands))
    named = {name: index(node) for name, node in outputs.items()}
    return Program(tuple(steps), named)


def _computed(name: str, values: tuple[Node, ...]) -> float:
    try:
        return number(_ON_NUMBERS[name](*values))
    except OverflowError:
        raise InputError("a number is too large") from None
    except ValueError:
        if name == "pow" and values[0] == 0:
            raise InputError("division by zero") from None
        shown = ", ".join(f"{value:g}" for value in values)
        raise InputError(f"{name}({shown}) is not a real number") from None


def _rank(node: Node) -> tuple[int, Any]:
    """Numbers, then variables, then operations: one order for all ways to write a sum or a product."""
    return (2, node.index) if isinstance(node, Operation) else (isinstance(node, str), node)
