"""Conditions and choices, built from the few operations that a `Program` has.

A condition is a node whose value is 1 or 0. The only comparison of a `Program` is `less`.
"""

from platecheck.errors import InputError
from platecheck.formula.graph import Graph, Node, number

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")


def compare(graph: Graph, left: Node, relation: str, right: Node, closeness: Node | None) -> Node:
    """Return the condition that one of `RELATIONS` holds between two values.

    `a == b` means |a − b| < closeness. Without a `closeness`, == and != are refused.
    """
    if relation in ("==", "!="):
        if closeness is None:
            raise InputError(f"{relation} is only for choosing edges and cells. Use < or >")
        distance = graph.apply("abs", graph.minus(left, right))
        condition = graph.apply("less", distance, closeness)
    elif relation in ("<", ">="):
        condition = graph.apply("less", left, right)
    else:
        condition = graph.apply("less", right, left)
    if relation in ("<=", ">=", "!="):
        condition = graph.minus(number(1), condition)
    return graph.as_condition(condition)


def truth(graph: Graph, value: Node) -> Node:
    """Return the condition that a value is not 0."""
    if graph.is_condition(value):
        return value
    return graph.as_condition(graph.apply("less", number(0), graph.apply("abs", value)))


def opposite(graph: Graph, value: Node) -> Node:
    """Return the condition that a value is 0.

    It is written c < ½ and not 1 − c, because a compiler may turn c·z + (1 − c) into (c·z + 1) − c,
    which loses a small z.
    """
    return graph.as_condition(graph.apply("less", truth(graph, value), number(0.5)))


def join(graph: Graph, connective: str, left: Node, right: Node) -> Node:
    """Join two values by `and`, which is their minimum, or by `or`, which is their maximum.

    `&&` and `||` do the same after turning each value into a condition.
    """
    if connective in ("&&", "||"):
        left = truth(graph, left)
        right = truth(graph, right)
    joined = graph.apply("min" if connective in ("and", "&&") else "max", left, right)
    if graph.is_condition(left) and graph.is_condition(right):
        return graph.as_condition(joined)
    return joined


def choose(graph: Graph, condition: Node, then: Node, otherwise: Node) -> Node:
    """Return the value that is `then` where the condition holds, and `otherwise` elsewhere.

    That is c·then + (not c)·otherwise. Since 0·NaN is not 0, each branch is first made finite where
    it is not taken.
    """
    holds = truth(graph, condition)
    fails = opposite(graph, condition)
    if isinstance(holds, float):
        return then if holds else otherwise
    first = graph.apply("mul", holds, graph.finite_outside(then, holds, fails))
    second = graph.apply("mul", fails, graph.finite_outside(otherwise, fails, holds))
    return graph.apply("add", first, second)
