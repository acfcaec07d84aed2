"""Formulas as a graph of single operations, in which every sub-expression is stored once.

A node is a number, the name of a variable, or an `Operation` on earlier nodes. Operations on
numbers are computed at once, and trivial ones such as 1·x are dropped. Nothing is expanded or
regrouped, so the user's brackets decide the order of the arithmetic.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from platecheck import limits
from platecheck.backend import Program
from platecheck.errors import InputError

SMOOTH = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "asin", "acos", "atan")
"""The operations with one operand that can be differentiated."""
_NOT_ALWAYS_FINITE = ("pow", "log", "asin", "acos", "exp", "sinh", "cosh")
"""The operations that can overflow or be undefined. Each is finite where its operands are 1."""
_HARMLESS_EXPONENTS = range(10)
"""A power with one of these exponents counts as finite for any base."""
_ON_NUMBERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in (*SMOOTH, "atan2", "pow")},
    "add": lambda *terms: sum(terms),
    "mul": lambda *factors: math.prod(factors),
    "abs": abs,
    "min": min,
    "max": max,
    "less": operator.lt,
}
_NEUTRAL_OPERAND = {"add": 0.0, "mul": 1.0}


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """An operation of a `Program`, except that a sum or a product may have many operands."""

    name: str
    operands: tuple["Node", ...]
    index: int
    """Its place in the graph, which is after those of its operands."""


Node = float | str | Operation
"""A node is a number, a variable's name, or a stored operation."""


def number(value: float) -> float:
    """Return the node for a number, which must be finite."""
    if not math.isfinite(value):
        raise InputError("a number is too large")
    return value + 0.0  # an integer becomes a double, and −0 becomes 0


class Graph:
    """A store of operations, each of which refers only to earlier ones."""

    def __init__(self) -> None:
        self._operations: dict[tuple[Node, ...], Operation] = {}
        self._conditions: set[Node] = {0.0, 1.0}

    def apply(self, name: str, *operands: Node) -> Node:
        """Return the node for an operation that a user has written, whose exponent is limited."""
        if name == "pow":
            _, exponent = operands
            if isinstance(exponent, float) and abs(exponent) > limits.EXPONENT:
                raise InputError(f"the exponent {exponent:g} is beyond ±{limits.EXPONENT}")
        return self.simplified(name, *operands)

    def simplified(self, name: str, *operands: Node) -> Node:
        """Return the node for an operation, simplifying it without looking into its operands."""
        if all(isinstance(operand, float) for operand in operands):
            return _computed(name, operands)
        if name in _NEUTRAL_OPERAND:
            kept = [operand for operand in operands if operand != _NEUTRAL_OPERAND[name]]
            operands = tuple(sorted(kept, key=_sort_key))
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
        """Return the node for left − right."""
        return self.apply("add", left, self.apply("mul", -1.0, right))

    def has(self, *names: str) -> bool:
        """Tell whether any operation in the graph has one of these names."""
        return any(operation.name in names for operation in self._operations.values())

    def as_condition(self, node: Node) -> Node:
        """Record that a node's value is always 1 or 0, and return the node."""
        self._conditions.add(node)
        return node

    def is_condition(self, node: Node) -> bool:
        """Tell whether a node's value is known to be always 1 or 0."""
        return node in self._conditions

    def finite_outside(self, node: Node, inside: Node, outside: Node) -> Node:
        """Return a node that equals `node` where `inside` holds, and is finite elsewhere.

        `inside` and `outside` are opposite conditions. Each operand z of an operation that is not
        always finite is replaced by inside·z + outside, which is 1 outside.
        """

        def one_outside(operand: Node) -> Node:
            if isinstance(operand, float):
                return operand
            return self.simplified("add", self.simplified("mul", inside, operand), outside)

        replacements: dict[Node, Node] = {}
        for operation in operations_behind([node]):
            operands = [replacements.get(operand, operand) for operand in operation.operands]
            is_harmless_power = operation.name == "pow" and operands[1] in _HARMLESS_EXPONENTS
            if operation.name in _NOT_ALWAYS_FINITE and not is_harmless_power:
                operands = [one_outside(operand) for operand in operands]
            replacements[operation] = self.simplified(operation.name, *operands)
        return replacements.get(node, node)

    def _stored(self, name: str, operands: tuple[Node, ...]) -> Operation:
        """Return the graph's one instance of this operation, adding it if it is new."""
        key = (name, *operands)
        if key not in self._operations:
            if len(self._operations) >= limits.FORMULA_STEPS:
                raise InputError(
                    f"with its derivatives it takes over {limits.FORMULA_STEPS:,} operations"
                )
            self._operations[key] = Operation(name, operands, len(self._operations))
        return self._operations[key]


def operations_behind(nodes: Iterable[Node]) -> list[Operation]:
    """Return the operations that computing these nodes takes, the earliest first."""
    seen: set[Operation] = set()
    pending = list(nodes)
    while pending:
        node = pending.pop()
        if isinstance(node, Operation) and node not in seen:
            seen.add(node)
            pending.extend(node.operands)
    return sorted(seen, key=_sort_key)


def program_of(outputs: Mapping[str, Node]) -> Program:
    """Write out the steps that compute the named nodes.

    A power with a whole exponent becomes `ipow`, and a long sum or product a chain of steps.
    """
    steps: dict[tuple[Any, ...], int] = {}
    step_of_operation: dict[Operation, int] = {}

    def add_step(*step: Any) -> int:
        return steps.setdefault(step, len(steps))

    def step_of(node: Node) -> int:
        if isinstance(node, Operation):
            return step_of_operation[node]
        return add_step("number" if isinstance(node, float) else "variable", node)

    for operation in operations_behind(outputs.values()):
        match operation.name, operation.operands:
            case "pow", (base, float(exponent)) if exponent.is_integer():
                index = add_step("ipow", step_of(base), int(exponent))
            case "add" | "mul" as name, operands:
                index = reduce(partial(add_step, name), map(step_of, operands))
            case name, operands:
                index = add_step(name, *map(step_of, operands))
        step_of_operation[operation] = index
    output_steps = {name: step_of(node) for name, node in outputs.items()}
    return Program(tuple(steps), output_steps)


def _computed(name: str, values: tuple[Node, ...]) -> float:
    """Return the value of an operation on numbers, which must be real and finite."""
    try:
        return number(_ON_NUMBERS[name](*values))
    except OverflowError:
        raise InputError("a number is too large") from None
    except ValueError:
        if name == "pow" and values[0] == 0:
            raise InputError("division by zero") from None
        arguments = ", ".join(f"{value:g}" for value in values)
        raise InputError(f"{name}({arguments}) is not a real number") from None


def _sort_key(node: Node) -> tuple[int, Any]:
    """Put numbers before variables and these before operations, so that x·y and y·x are one."""
    if isinstance(node, Operation):
        return 2, node.index
    return (1, node) if isinstance(node, str) else (0, node)
