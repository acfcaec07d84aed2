"""The parser's position in a formula's tokens, and what the neighbouring tokens tell there."""

from collections.abc import Mapping, Sequence

from platecheck.errors import InputError
from platecheck.formula import hints
from platecheck.formula.graph import Node
from platecheck.formula.tokens import Token

_LONGEST_LOOK_BACK = 50
"""The most tokens that `Cursor.since` returns, so that parsing a long product takes linear time."""


class Cursor:
    """A position in a list of tokens that ends with the token "end".

    `names` are the variables and definitions in scope. A word among them is never a keyword.
    """

    def __init__(self, tokens: Sequence[Token], names: Mapping[str, Node | None]) -> None:
        self.tokens = tokens
        self.names = names
        self.position = 0
        self.last = tokens[0]  # the token that was taken last
        self.next = tokens[0]
        self.end_of_power = -1  # the position after the latest exponent that was not a superscript

    def take(self) -> Token:
        """Return the next token and move past it. The end can be taken again and again."""
        if self.next.kind != "end":
            self.position += 1
        self.last = self.next
        self.next = self.tokens[self.position]
        return self.last

    def peek(self, distance: int) -> Token:
        """Return the token at this distance after the next one."""
        return self.tokens[min(self.position + distance, len(self.tokens) - 1)]

    def since(self, start: int) -> Sequence[Token]:
        """Return the tokens that were taken from the position `start` on, or the last of them."""
        return self.tokens[max(start, self.position - _LONGEST_LOOK_BACK) : self.position]

    def accept(self, *words: str) -> str:
        """Take the next token if it is one of these symbols or keywords. Return its text, or ""."""
        if self.next.text in words and self.next.text not in self.names:
            return self.take().text
        return ""

    def expect(self, text: str) -> None:
        """Take the next token, and refuse the formula unless it has this text."""
        if self.take().text != text:
            raise hints.unexpected(self.last, text)

    def is_call(self) -> bool:
        """Tell whether the next token is a word with an opening bracket right after it."""
        following = self.peek(1)
        return self.next.kind != "symbol" and following.text in ("(", "[") and not following.gap

    def implicit_times(self, previous_operator: str) -> str:
        """Return "*" if a factor follows without an operator, as in 2x and Sin[Pi x], or else "".

        `previous_operator` stood before the last factor. A product that is likely to be a slip, or
        that languages read differently, is refused.
        """
        token = self.next
        is_keyword = token.text in ("if", "else") and token.text not in self.names
        if is_keyword or token.kind == "end" or (token.kind == "symbol" and token.text != "("):
            return ""
        missing = f"an operator is missing before {token.written[:30]!r}"
        if token.kind == "number" or "\n" in token.gap:
            raise InputError(f"{missing}, such as *")
        if self.last.kind == "number" and token.text == "e" and self.peek(1).text != "**":
            raise InputError(f"{missing}. A number is written 1.5e-3, without spaces")
        if previous_operator == "/":
            raise InputError(
                f"{missing}: 1/2x is 1/(2*x) in Julia, and x/2 in Mathematica. Write * or brackets"
            )
        if self.end_of_power == self.position and not token.gap:
            raise InputError(
                f"{missing}: x^2y is x^(2*y) in Julia, and x^2*y in Mathematica. "
                "Write * or brackets"
            )
        if token.text == "(" and self.last.kind == "name":
            is_index = self.peek(1).is_integer and self.peek(2).text == ")"
            if is_index or self.last.text not in ("x", "y", "pi"):
                raise InputError(
                    f"{missing}: {self.last.written[:30]} is not a function. For a product, write *"
                )
        return "*"
