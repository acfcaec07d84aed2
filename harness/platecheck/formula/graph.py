"""Formulas as a graph of single SymPy operations.

Every sub-expression is stored once, under a symbol of its own. SymPy therefore only ever
differentiates small expressions, and Δ²u grows with the length of u, not exponentially.
"""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cache, partial, reduce
from itertools import product
from typing import Any

import sympy

from platecheck import limits
from platecheck.backend import Program
from platecheck.errors import InputError

Node = Any  # a SymPy number, a variable, or the symbol of a stored operation

SMOOTH = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "asin", "acos", "atan")
_KINKED = {"abs": abs, "min": min, "max": max, "less": lambda left, right: left < right}
_NOT_ALWAYS_FINITE = ("pow", "log", "asin", "acos", "exp", "sinh", "cosh")  # but they are at 1
_ON_NUMBERS: dict[str, Any] = {
    **{name: getattr(math, name) for name in (*SMOOTH, "atan2", "pow")},
    "add": lambda left, right: left + right,
    "mul": lambda left, right: left * right,
    **_KINKED,
}
_ON_SYMBOLS: dict[str, Any] = {
    **{name: getattr(sympy, name) for name in (*SMOOTH, "atan2")},
    "add": sympy.Add,
    "mul": sympy.Mul,
    "pow": sympy.Pow,
    **{name: sympy.Function(name) for name in _KINKED},
}


def variable(name: str) -> Node:
    return sympy.Symbol(name)


def number(value: float) -> Node:
    """Numbers are doubles, so that no input can make SymPy compute with huge integers."""
    if not math.isfinite(value):
        raise InputError("a number is too large")
    is_small_integer = value == int(value) and abs(value) < 2**31
    return sympy.Integer(int(value)) if is_small_integer else sympy.Float(value)


@cache
def _splits(letters: str) -> Mapping[tuple[str, str], int]:
    """The ways to share sorted letters between two factors, and how often each arises. Short first parts lead."""
    splits = [("", "")]
    for letter in letters:
        splits = [split for one, other in splits for split in ((one, other + letter), (one + letter, other))]
    return Counter(sorted(splits, key=lambda split: len(split[0])))


class Graph:
    """A store of operations, each of which refers only to earlier ones."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self._operations: dict[Node, Any] = {}
        self._partials: dict[tuple[Node, Node], Node] = {}
        self._derivatives: dict[tuple[Node, str], Any] = {}
        self._conditions: set[Node] = {number(0), number(1)}

    def apply(self, name: str, *operands: Node) -> Node:
        """The node for one of a `Program`'s operations."""
        if name == "pow" and operands[1].is_Number and abs(operands[1]) > limits.EXPONENT:
            raise InputError(f"the exponent {float(operands[1]):g} is beyond ±{limits.EXPONENT}")
        if not all(operand.is_Number for operand in operands):
            return self._store(_ON_SYMBOLS[name](*operands))
        values = [float(operand) for operand in operands]
        try:
            return number(float(_ON_NUMBERS[name](*values)))
        except OverflowError:
            raise InputError("a number is too large") from None
        except ValueError:
            if name == "pow" and values[0] == 0:
                raise InputError("division by zero") from None
            shown = ", ".join(f"{value:g}" for value in values)
            raise InputError(f"{name}({shown}) is not a real number") from None

    def minus(self, left: Node, right: Node) -> Node:
        return self.apply("add", left, self.apply("mul", number(-1), right))

    def as_condition(self, node: Node) -> Node:
        """Record that the node is 1 or 0."""
        self._conditions.add(node)
        return node

    def is_condition(self, node: Node) -> bool:
        return node in self._conditions

    def confined(self, node: Node, inside: Node, outside: Node) -> Node:
        """`node` where the condition `inside` holds, and something finite where its opposite `outside` does."""

        def masked(operand: Node) -> Node:
            return operand if operand.is_Number else self._store(inside * operand + outside)

        moved: dict[Node, Node] = {}
        for step in self._ancestry([node]):
            operation = self._operations[step]
            operands = [moved.get(operand, operand) for operand in operation.args]
            is_low_power = operation.is_Pow and operation.exp in range(10)
            if type(operation).__name__.lower() in _NOT_ALWAYS_FINITE and not is_low_power:
                operands = [masked(operand) for operand in operands]
            moved[step] = self._store(operation.func(*operands))
        return moved.get(node, node)

    def derivative(self, node: Node, by: str) -> Node:
        """By the variables that these letters name. Earlier operations go first, to keep the recursion shallow."""
        letters = "".join(sorted(by))
        for (part, _), step in product(_splits(letters), self._ancestry([node])):
            self._derivative(step, part)
        return self._store(self._derivative(node, letters))

    def program(self, outputs: Mapping[str, Node]) -> Program:
        """The steps that compute `outputs`."""
        steps: dict[tuple[Any, ...], int] = {}
        indices: dict[Node, int] = {}

        def emit(*step: Any) -> int:
            return steps.setdefault(step, len(steps))

        def index(node: Node) -> int:
            if node in indices:
                return indices[node]
            return emit("number", float(node)) if node.is_Number else emit("variable", node.name)

        for node in self._ancestry(list(outputs.values())):
            operation = self._operations[node]
            name = type(operation).__name__.lower()
            if name == "pow" and operation.exp.is_Integer:
                indices[node] = emit("ipow", index(operation.base), int(operation.exp))
            elif name in ("add", "mul"):
                indices[node] = reduce(partial(emit, name), map(index, operation.args))
            else:
                indices[node] = emit(name, *map(index, operation.args))
        named = {name: index(node) for name, node in outputs.items()}
        return Program(tuple(steps), named)

    def _derivative(self, node: Node, by: str) -> Any:
        """The chain rule for the first letter, and Leibniz's rule on its products for the others.

        The result is a number times a node, so that like terms combine.
        """
        if not by:
            return node
        if node not in self._operations:
            return sympy.Integer(node.is_Symbol and node.name == by)
        if (node, by) not in self._derivatives:
            terms = [
                count * self._derivative(self._partial(node, operand), part) * inner
                for operand in sorted(self._operations[node].free_symbols, key=str)
                for (part, rest), count in _splits(by[1:]).items()
                if (inner := self._derivative(operand, by[0] + rest)) != 0
            ]
            factor, total = sympy.Add(*terms).as_coeff_Mul()
            self._derivatives[node, by] = factor * self._store(total)
        return self._derivatives[node, by]

    def _partial(self, step: Node, operand: Node) -> Node:
        if (step, operand) not in self._partials:
            operation = self._operations[step]
            if (name := type(operation).__name__) in _KINKED:
                culprit = "a comparison" if name == "less" else name
                has_angle = any(isinstance(other, sympy.atan2 | sympy.atan) for other in self._nodes)
                hint = ". For an angle, use phi: `problem.polar` says where it jumps" if has_angle else ""
                raise InputError(f"Δ²u needs four derivatives, and {culprit} does not have them{hint}")
            self._partials[step, operand] = self._store(operation.diff(operand))
        return self._partials[step, operand]

    def _store(self, expression: Any) -> Node:
        if expression.is_Symbol:
            return expression
        if not expression.free_symbols:
            if not (expression.is_extended_real and expression.is_finite):
                raise InputError("a part of the formula is not a real number")
            return number(float(expression))
        operation = expression.func(*map(self._store, expression.args))
        if not all(operand.is_Atom for operand in operation.args) or operation.is_Atom:
            return self._store(operation)  # SymPy has simplified it
        if operation not in self._nodes:
            if len(self._nodes) >= limits.FORMULA_STEPS:
                raise InputError(f"with its derivatives it takes over {limits.FORMULA_STEPS:,} operations")
            node = sympy.Symbol(f"_{len(self._nodes):06}")
            self._nodes[operation], self._operations[node] = node, operation
        return self._nodes[operation]

    def _ancestry(self, nodes: list[Node]) -> list[Node]:
        """The stored operations behind `nodes`, earliest first."""
        seen, pending = set(), list(nodes)
        while pending:
            node = pending.pop()
            if node in self._operations and node not in seen:
                seen.add(node)
                pending.extend(self._operations[node].args)
        return sorted(seen, key=lambda node: node.name)
