"""A place in a formula's tokens, and what can be told there from the neighbouring ones."""

from collections.abc import Mapping, Sequence

from platecheck.errors import InputError
from platecheck.formula import hints
from platecheck.formula.graph import Node
from platecheck.formula.tokens import Token


class Cursor:
    """A word among `names` is never a keyword."""

    def __init__(self, tokens: Sequence[Token], names: Mapping[str, Node | None]) -> None:
        self.tokens, self.names, self.position = tokens, names, 0
        self.last = self.next = tokens[0]
        self.end_of_power = -1  # the position after the latest exponent that was not a superscript

    def take(self) -> Token:
        self.position += self.next.kind != "end"
        self.last, self.next = self.next, self.tokens[self.position]
        return self.last

    def peek(self, distance: int) -> Token:
        """The token at this distance after the next."""
        return self.tokens[min(self.position + distance, len(self.tokens) - 1)]

    def since(self, start: int) -> Sequence[Token]:
        """The tokens taken from that position on; at most the last 50, so that a long product stays linear."""
        return self.tokens[max(start, self.position - 50) : self.position]

    def accept(self, *words: str) -> str:
        return (
            self.take().text if self.next.text in words and self.next.text not in self.names else ""
        )

    def expect(self, closing: str) -> None:
        if self.take().text != closing:
            raise hints.unexpected(self.last, closing)

    def is_call(self) -> bool:
        return (
            self.next.kind != "symbol" and self.peek(1).text in ("(", "[") and not self.peek(1).gap
        )

    def unwritten_times(self, previous: str) -> str:
        """The * that 2x and Sin[Pi x] leave out. `previous` stood before the last factor."""
        token = self.next
        is_keyword = token.text in ("if", "else") and token.text not in self.names
        if is_keyword or token.kind == "end" or (token.kind == "symbol" and token.text != "("):
            return ""
        missing = f"an operator is missing before {token.written[:30]!r}"
        if token.kind == "number" or "\n" in token.gap:
            raise InputError(f"{missing}, such as *")
        if self.last.kind == "number" and token.text == "e" and self.peek(1).text != "**":
            raise InputError(f"{missing}. A number is written 1.5e-3, without spaces")
        if previous == "/":
            raise InputError(
                f"{missing}: 1/2x is 1/(2*x) in Julia, and x/2 in Mathematica. Write * or brackets"
            )
        if self.end_of_power == self.position and not token.gap:
            raise InputError(
                f"{missing}: x^2y is x^(2*y) in Julia, and x^2*y in Mathematica. Write * or brackets"
            )
        if token.text == "(" and self.last.kind == "name":
            is_index = self.peek(1).is_integer and self.peek(2).text == ")"
            if is_index or self.last.text not in ("x", "y", "pi"):
                raise InputError(
                    f"{missing}: {self.last.written[:30]} is not a function. For a product, write *"
                )
        return "*"
