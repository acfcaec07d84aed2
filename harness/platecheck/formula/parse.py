"""The grammar of formulas. Nothing here, or anywhere else, evaluates a user's text as code.

either     = both ("or" both)*
both       = comparison ("and" comparison)*
comparison = sum [("<" | "<=" | ">" | ">=" | "==") sum]
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/") signed)*
signed     = ("+" | "-") signed | atom ["**" signed]
atom       = number | name | name "(" either ("," either)* ")" | "(" either ")"
"""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from platecheck import limits
from platecheck.errors import InputError, unknown
from platecheck.formula.graph import SMOOTH, Graph, Node, number

FUNCTIONS = {**dict.fromkeys((*SMOOTH, "sqrt", "abs"), 1), "atan2": 2, "min": 2, "max": 2}
RESERVED = {*FUNCTIONS, "pi", "and", "or"}

_SPELLINGS = {
    **{"^": "**", "·": "*", "⋅": "*", "×": "*", "−": "-", "–": "-", "≤": "<=", "≥": ">="},
    **{"π": "pi", "φ": "phi", "ϕ": "phi", "ln": "log", "=": "=="},
    **{"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"},
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<power>[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<name>[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*)"
    r"|(?P<symbol>\*\*|[<>=]=|\S)"
)


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def canonical_name(name: str) -> str:
    """Names ignore letter case, and some have a second spelling."""
    return _SPELLINGS.get(name.lower(), name.lower())


def parse(text: str, graph: Graph, names: Mapping[str, Node], closeness: Node = None) -> Node:
    """Parse `text` into `graph`. `a == b` means |a − b| < closeness, and needs one."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"the formula is longer than {limits.FORMULA_LENGTH:,} characters")
    if not text.strip():
        raise InputError("the formula is empty")
    parser = _Parser(text, graph, {"pi": number(math.pi), **names}, closeness)
    try:
        return parser.whole()
    except InputError as error:
        column = parser.last.column
        excerpt = " ".join(text[max(column - 30, 0) : column + 30].split())
        raise InputError(f"at character {column} of {excerpt!r}: {error}") from None


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        column = match.start() + 1
        if match.lastgroup == "power":
            yield _Token("symbol", "**", column)
            yield _Token("number", match[0].translate(_SUPERSCRIPTS), column)
        else:
            word = canonical_name(match[0])
            yield _Token("symbol" if word in ("and", "or") else str(match.lastgroup), word, column)
    while True:
        yield _Token("end", "", len(text))


class _Parser:
    def __init__(self, text: str, graph: Graph, names: Mapping[str, Node], closeness: Node) -> None:
        self.apply, self.names, self.closeness = graph.apply, names, closeness
        self.tokens = _tokens(text)
        self.last = self.next = next(self.tokens)
        self.depth = 0

    def take(self) -> _Token:
        self.last, self.next = self.next, next(self.tokens)
        return self.last

    def accept(self, *symbols: str) -> str:
        return self.take().text if self.next.text in symbols else ""

    def expect(self, closing: str) -> None:
        token = self.take()
        if token.text == closing:
            return
        if token.kind in ("number", "name") or token.text == "(":
            raise InputError(f"an operator is missing before {token.text[:30]!r}, such as *")
        if token.text == ",":
            raise InputError("unexpected ','. Decimals are written with a point")
        raise InputError(f"unexpected {token.text!r}" if token.text else "a ')' is missing")

    def whole(self) -> Node:
        node = self.either()
        self.expect("")
        return node

    def either(self) -> Node:
        node = self.both()
        while self.accept("or"):
            node = self.apply("max", node, self.both())
        return node

    def both(self) -> Node:
        node = self.comparison()
        while self.accept("and"):
            node = self.apply("min", node, self.comparison())
        return node

    def comparison(self) -> Node:
        left = self.sum()
        if not (relation := self.accept("<", "<=", ">", ">=", "==")):
            return left
        right = self.sum()
        if relation == "==":
            if self.closeness is None:
                raise InputError("== is only for choosing edges")
            return self.apply("less", self.apply("abs", self.minus(left, right)), self.closeness)
        if relation in (">", "<="):
            left, right = right, left
        less = self.apply("less", left, right)
        return self.minus(number(1), less) if relation.endswith("=") else less

    def sum(self) -> Node:
        node = self.product()
        while sign := self.accept("+", "-"):
            term = self.product()
            node = self.apply("add", node, term) if sign == "+" else self.minus(node, term)
        return node

    def product(self) -> Node:
        node = self.signed()
        while symbol := self.accept("*", "/"):
            factor = self.signed()
            if symbol == "*":
                node = self.apply("mul", node, factor)
            elif node.is_Number and factor.is_Number and float(factor) != 0:
                node = number(float(node) / float(factor))  # rounded once, so that 49/49 is 1
            else:
                node = self.apply("mul", node, self.apply("pow", factor, number(-1)))
        return node

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.FORMULA_NESTING:
            raise InputError(f"the formula is nested deeper than {limits.FORMULA_NESTING}")
        if sign := self.accept("+", "-"):
            node = self.apply("mul", number(-1 if sign == "-" else 1), self.signed())
        else:
            node = self.atom()
            if self.accept("**"):
                node = self.apply("pow", node, self.signed())
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return number(float(token.text))
        if token.text == "(":
            node = self.either()
            self.expect(")")
            return node
        if token.kind != "name":
            raise InputError(f"unexpected {token.text!r}" if token.text else "it ends too early")
        if token.text in self.names:
            return self.names[token.text]
        if token.text in FUNCTIONS:
            return self.call(token.text)
        raise unknown("name", token.text, FUNCTIONS if self.next.text == "(" else self.names)

    def call(self, function: str) -> Node:
        if not self.accept("("):
            raise InputError(f"{function} needs its argument in brackets")
        arguments = [self.either()]
        while self.accept(","):
            arguments.append(self.either())
        self.expect(")")
        if len(arguments) != FUNCTIONS[function]:
            raise InputError(f"{function} takes {FUNCTIONS[function]} argument(s), not {len(arguments)}")
        if function == "sqrt":
            return self.apply("pow", arguments[0], number(0.5))
        return self.apply(function, *arguments)

    def minus(self, left: Node, right: Node) -> Node:
        return self.apply("add", left, self.apply("mul", number(-1), right))
