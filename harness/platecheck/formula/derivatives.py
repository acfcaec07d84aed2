"""Derivatives in a graph, one operation at a time, so that Δ²u grows with the length of u and not exponentially.

SymPy could supply only the rules in `_slope`, and loading it would take a quarter of a small run. The tests compare
each rule with it.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

from platecheck.errors import InputError
from platecheck.formula.graph import Graph, Node, Operation, ancestry, number


class Scaled(NamedTuple):
    """A number times a node. Kept apart, the numbers of like terms add up. A constant has the node 1."""

    factor: float
    node: Node


class Derivatives:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._apply = graph, graph.simplified
        self._known: dict[tuple[Operation, str], Scaled] = {}

    def of(self, node: Node, by: str) -> Node:
        """By the variables that these letters name. Earlier operations go first, to keep the recursion shallow."""
        letters = "".join(sorted(by))
        for (part, _), step in product(_splits(letters), ancestry([node])):
            self._derivative(step, part)
        return self._apply("mul", *self._derivative(node, letters))

    def _derivative(self, node: Node, by: str) -> Scaled:
        if not by:
            return _scaled(node)
        if not isinstance(node, Operation):
            return Scaled(float(node == by), 1.0)
        if (node, by) not in self._known:
            self._known[node, by] = self._sum(self._terms(node, by))
        return self._known[node, by]

    def _terms(self, operation: Operation, by: str) -> Mapping[Node, float]:
        """The chain rule for the first letter, and Leibniz's rule on its products for the others."""
        terms = defaultdict[Node, float](float)
        for place, operand in enumerate(operation.operands):
            for (part, rest), count in _splits(by[1:]).items():
                if (inner := self._derivative(operand, by[0] + rest)).factor:
                    factor, slope = self._slope(operation, place)
                    if (outer := self._derivative(slope, part)).factor:
                        term = self._apply("mul", outer.node, inner.node)
                        terms[term] += count * factor * outer.factor * inner.factor
        return terms

    def _sum(self, terms: Mapping[Node, float]) -> Scaled:
        """Terms with one factor are multiplied by it together."""
        by_factor = defaultdict[float, list[Node]](list)
        for node, factor in terms.items():
            if number(factor):
                by_factor[factor].append(node)
        sums = [Scaled(factor, self._apply("add", *nodes)) for factor, nodes in by_factor.items()]
        if len(sums) == 1:
            return sums[0]
        return _scaled(self._apply("add", *(self._apply("mul", *part) for part in sums)))

    def _slope(self, operation: Operation, place: int) -> Scaled:
        """The partial derivative by the operand in that place."""
        apply, name, operands = self._apply, operation.name, operation.operands
        z, others = operands[place], operands[:place] + operands[place + 1 :]

        def one_plus_square(node: Node, sign: float) -> Node:
            return apply("add", 1.0, apply("mul", sign, apply("pow", node, 2.0)))

        match name:
            case "add":
                return Scaled(1.0, 1.0)
            case "mul":
                return Scaled(1.0, apply("mul", *others))
            case "pow" if place == 1:
                return Scaled(1.0, apply("mul", operation, apply("log", *others)))
            case "pow" if isinstance(exponent := others[0], float):
                return Scaled(exponent, apply("pow", z, exponent - 1))
            case "pow":
                return Scaled(1.0, apply("mul", operation, *others, apply("pow", z, -1.0)))
            case "exp":
                return Scaled(1.0, operation)
            case "log":
                return Scaled(1.0, apply("pow", z, -1.0))
            case "sin" | "cos":
                return (
                    Scaled(1.0, apply("cos", z)) if name == "sin" else Scaled(-1.0, apply("sin", z))
                )
            case "sinh" | "cosh":
                return Scaled(1.0, apply("cosh" if name == "sinh" else "sinh", z))
            case "tan" | "tanh":
                return Scaled(1.0, one_plus_square(operation, 1.0 if name == "tan" else -1.0))
            case "asin" | "acos":
                return Scaled(
                    1.0 if name == "asin" else -1.0, apply("pow", one_plus_square(z, -1.0), -0.5)
                )
            case "atan":
                return Scaled(1.0, apply("pow", one_plus_square(z, 1.0), -1.0))
            case "atan2":
                squares = apply("add", *(apply("pow", operand, 2.0) for operand in operands))
                return Scaled(
                    -1.0 if place else 1.0, apply("mul", *others, apply("pow", squares, -1.0))
                )
        culprit = "a comparison" if name == "less" else name
        hint = ". For an angle, use phi: `problem.polar` says where it jumps" * self._graph.has(
            "atan", "atan2"
        )
        raise InputError(f"Δ²u needs four derivatives, and {culprit} does not have them{hint}")


def _scaled(node: Node) -> Scaled:
    return Scaled(node, 1.0) if isinstance(node, float) else Scaled(1.0, node)


@cache
def _splits(letters: str) -> Mapping[tuple[str, str], int]:
    """The ways to share sorted letters between two factors, and how often each arises. Short first parts lead."""
    splits = [("", "")]
    for letter in letters:
        splits = [
            split
            for one, other in splits
            for split in ((one, other + letter), (one + letter, other))
        ]
    return Counter(sorted(splits, key=lambda split: len(split[0])))
