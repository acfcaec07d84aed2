"""Conditions, and the choice between two values, from the few operations that a `Program` has."""

from platecheck.errors import InputError
from platecheck.formula.graph import Graph, Node, number

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")


def compare(graph: Graph, left: Node, relation: str, right: Node, closeness: Node | None) -> Node:
    """`a == b` means |a − b| < closeness, and needs one."""
    if relation in ("==", "!="):
        if closeness is None:
            raise InputError(f"{relation} is only for choosing edges and cells. Use < or >")
        left, right = graph.apply("abs", graph.minus(left, right)), closeness
    elif relation in (">", "<="):
        left, right = right, left
    less = graph.apply("less", left, right)
    return graph.as_condition(
        graph.minus(number(1), less) if relation in ("<=", ">=", "!=") else less
    )


def truth(graph: Graph, value: Node) -> Node:
    """1 where the value is not 0."""
    if graph.is_condition(value):
        return value
    return graph.as_condition(graph.apply("less", number(0), graph.apply("abs", value)))


def opposite(graph: Graph, value: Node) -> Node:
    """Not 1 − c, for a compiler may turn c·z + (1 − c) into (c·z + 1) − c and lose a small z."""
    return graph.as_condition(graph.apply("less", truth(graph, value), number(0.5)))


def join(graph: Graph, word: str, left: Node, right: Node) -> Node:
    """`and` is the minimum and `or` the maximum. `&&` and `||` first take each side's truth."""
    if word in ("&&", "||"):
        left, right = truth(graph, left), truth(graph, right)
    joined = graph.apply("min" if word in ("and", "&&") else "max", left, right)
    return (
        graph.as_condition(joined)
        if graph.is_condition(left) and graph.is_condition(right)
        else joined
    )


def choose(graph: Graph, condition: Node, then: Node, otherwise: Node) -> Node:
    """c·then + (not c)·otherwise, with each branch made finite where it is not taken: 0·NaN is not 0."""
    yes, no = truth(graph, condition), opposite(graph, condition)
    if isinstance(yes, float):
        return then if yes else otherwise
    return graph.apply(
        "add",
        graph.apply("mul", yes, graph.confined(then, yes, no)),
        graph.apply("mul", no, graph.confined(otherwise, no, yes)),
    )
