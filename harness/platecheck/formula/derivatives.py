"""Partial derivatives of the nodes of a graph.

For an operation g with the operands z_i, the chain rule gives ∂_x g = Σ_i g_i ∂_x z_i, where g_i is
g's partial derivative by z_i. Leibniz's rule on these products gives the higher derivatives,

    ∂^β ∂_x g = Σ_i Σ_{γ ≤ β} (β choose γ) ∂^γ g_i ∂^(β−γ) ∂_x z_i.

Each derivative of each operation is built once, so the size of Δ²u grows in proportion to that of
u, and not exponentially. A multi-index is a string of sorted letters, such as "xxy".

SymPy could supply only the g_i, and loading it would take a quarter of a small run. The tests
compare each rule with it.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from platecheck.errors import InputError
from platecheck.formula.graph import Graph, Node, Operation, number, operations_behind


class _Scaled(NamedTuple):
    """A number times a node. A constant has the node 1.

    The two are kept apart so that the numbers of like terms add up, and cancel exactly.
    """

    factor: float
    node: Node


class _Split(NamedTuple):
    """A multi-index that is shared between the two factors of a product."""

    first: str
    second: str


class Derivatives:
    """Builds derivatives in a graph, and remembers those that it has built."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._apply = graph.simplified
        self._known: dict[tuple[Operation, str], _Scaled] = {}

    def of(self, node: Node, by: str) -> Node:
        """Return the derivative of a node by the variables that the letters name, as in "xxy"."""
        letters = "".join(sorted(by))
        # Lower orders and earlier operations are built first, which keeps the recursion shallow.
        operations = operations_behind([node])
        for split in _splits(letters):
            for operation in operations:
                self._derivative(operation, split.first)
        return self._apply("mul", *self._derivative(node, letters))

    def _derivative(self, node: Node, by: str) -> _Scaled:
        if not by:
            return _as_scaled(node)
        if not isinstance(node, Operation):
            return _Scaled(1.0 if node == by else 0.0, 1.0)
        if (node, by) not in self._known:
            self._known[node, by] = self._sum(self._terms(node, by))
        return self._known[node, by]

    def _terms(self, operation: Operation, by: str) -> Mapping[Node, float]:
        """Return the terms of the module's formula, each with its numerical factor."""
        terms = defaultdict[Node, float](float)
        for place, operand in enumerate(operation.operands):
            for split, binomial in _splits(by[1:]).items():
                inner = self._derivative(operand, by[0] + split.second)
                if not inner.factor:
                    continue  # so a function of a constant need not be differentiable
                partial = self._partial(operation, place)
                outer = self._derivative(partial.node, split.first)
                if outer.factor:
                    term = self._apply("mul", outer.node, inner.node)
                    terms[term] += binomial * partial.factor * outer.factor * inner.factor
        return terms

    def _sum(self, terms: Mapping[Node, float]) -> _Scaled:
        """Add up terms. Those with the same factor are added first, and multiplied by it once."""
        by_factor = defaultdict[float, list[Node]](list)
        for node, factor in terms.items():
            if number(factor) != 0:
                by_factor[factor].append(node)
        groups = [_Scaled(factor, self._apply("add", *like)) for factor, like in by_factor.items()]
        if len(groups) == 1:
            return groups[0]
        products = [self._apply("mul", *group) for group in groups]
        return _as_scaled(self._apply("add", *products))

    def _partial(self, operation: Operation, place: int) -> _Scaled:
        """Return an operation's partial derivative by its operand z in this place."""
        apply = self._apply
        z = operation.operands[place]
        others = operation.operands[:place] + operation.operands[place + 1 :]

        def reciprocal(node: Node) -> Node:
            return apply("pow", node, -1.0)

        def one_plus_square(node: Node) -> Node:
            return apply("add", 1.0, apply("pow", node, 2.0))

        def one_minus_square(node: Node) -> Node:
            return apply("add", 1.0, apply("mul", -1.0, apply("pow", node, 2.0)))

        match operation.name, others:
            case "add", _:
                return _Scaled(1.0, 1.0)
            case "mul", _:
                return _Scaled(1.0, apply("mul", *others))
            case "pow", (base,) if place == 1:
                return _Scaled(1.0, apply("mul", operation, apply("log", base)))
            case "pow", (float(constant),):
                return _Scaled(constant, apply("pow", z, constant - 1))
            case "pow", (exponent,):
                return _Scaled(1.0, apply("mul", operation, exponent, reciprocal(z)))
            case "exp", _:
                return _Scaled(1.0, operation)
            case "log", _:
                return _Scaled(1.0, reciprocal(z))
            case "sin", _:
                return _Scaled(1.0, apply("cos", z))
            case "cos", _:
                return _Scaled(-1.0, apply("sin", z))
            case "tan", _:
                return _Scaled(1.0, one_plus_square(operation))
            case "sinh", _:
                return _Scaled(1.0, apply("cosh", z))
            case "cosh", _:
                return _Scaled(1.0, apply("sinh", z))
            case "tanh", _:
                return _Scaled(1.0, one_minus_square(operation))
            case "asin", _:
                return _Scaled(1.0, apply("pow", one_minus_square(z), -0.5))
            case "acos", _:
                return _Scaled(-1.0, apply("pow", one_minus_square(z), -0.5))
            case "atan", _:
                return _Scaled(1.0, reciprocal(one_plus_square(z)))
            case "atan2", (other,):
                squares = [apply("pow", operand, 2.0) for operand in operation.operands]
                quotient = apply("mul", other, reciprocal(apply("add", *squares)))
                return _Scaled(1.0 if place == 0 else -1.0, quotient)
        raise self._not_differentiable(operation)

    def _not_differentiable(self, operation: Operation) -> InputError:
        culprit = "a comparison" if operation.name == "less" else operation.name
        message = f"Δ²u needs four derivatives, and {culprit} does not have them"
        if self._graph.has("atan", "atan2"):
            message += ". For an angle, use phi: `problem.polar` says where it jumps"
        return InputError(message)


def _as_scaled(node: Node) -> _Scaled:
    return _Scaled(node, 1.0) if isinstance(node, float) else _Scaled(1.0, node)


@cache
def _splits(letters: str) -> Mapping[_Split, int]:
    """Return the ways to share a multi-index between two factors, with Leibniz's coefficients.

    They are sorted by the order of the first part.
    """
    splits = [_Split("", "")]
    for letter in letters:
        splits = [
            longer
            for first, second in splits
            for longer in (_Split(first, second + letter), _Split(first + letter, second))
        ]
    return Counter(sorted(splits, key=lambda split: len(split.first)))
