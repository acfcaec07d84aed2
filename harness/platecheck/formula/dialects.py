"""Spellings that mean one thing in one language and another in the next: each is remarked on, or refused."""

import re
from collections.abc import Container, Sequence

from platecheck.errors import InputError
from platecheck.formula.tokens import Token

_C_OR_FORTRAN = re.compile(
    r"::|[;?]|&&|\|\||\[0\]|\bm_(?:pi|e)|\b(?:pow|fabs|fmin|fmax|merge|d(?:a?sin|a?cos|a?tan|exp|log|sqrt|abs)[h2]?)\("
    r"|[0-9.](?:d[-+]?[0-9]|_[a-z8]|f\b)|\.(?:[lg][te]|eq|ne)\.",
    re.IGNORECASE,
)
_TRUE_DIVISION = re.compile(r"\^|\.[*/]|\b(?:np|numpy|math|ufl)\.|[a-z]\[[a-z]", re.IGNORECASE)
_MOST_NOTES, _MORE = 10, "more of its spellings differ between languages than are listed here"


class Remarks:
    """Collects in `notes` how one formula was read. Without a list, nobody would see them."""

    def __init__(self, text: str, notes: list[str] | None) -> None:
        self._notes = notes
        self._may_be_c = bool(_C_OR_FORTRAN.search(text))
        self._may_truncate = self._may_be_c and not _TRUE_DIVISION.search(text)

    def mention(self, written: str, reading: str, other: str) -> None:
        """For a reading that is the one of mathematics."""
        note = f"{written} was read as {reading}, but {other}"
        if self._notes is None or note in self._notes:
            return
        if len(self._notes) < _MOST_NOTES:
            self._notes.append(note)
        elif _MORE not in self._notes:
            self._notes.append(_MORE)

    def doubt(self, written: str, reading: str, other: str) -> None:
        """For a guess, which is refused where it cannot be shown."""
        if self._notes is None:
            raise InputError(f"{written} may be {reading}, but {other}. Write out which you mean")
        self.mention(written, reading, other)

    def on_quotient(self, tokens: Sequence[Token], value: float) -> None:
        if self._may_truncate and not value.is_integer() and _are_integers(tokens):
            self.doubt(
                _shown(tokens), f"{value:g}", f"C and Fortran divide integers to {int(value)}"
            )

    def on_caret(self, tokens: Sequence[Token]) -> None:
        if self._may_be_c and _are_integers(tokens):
            self.doubt(_shown(tokens), "a power", "in C it is an exclusive or")

    def on_name(self, token: Token) -> None:
        """Of a built-in name that stands without a module."""
        if token.text == "e":
            self.doubt(
                token.written, "Euler's number exp(1)", "it often names a modulus or a length"
            )
        elif token.text == "square":
            self.doubt("square(a)", "a^2", "in MATLAB it is a wave")


def coordinate(
    token: Token, tokens: Sequence[Token], names: Container[str], remarks: Remarks
) -> str:
    """Whether a component such as x[0] or p(1) is x or y. All the components of a formula count from 0, or from 1."""
    if "x" not in names or (token.text != "x" and token.text in names):
        raise InputError(f"{token.text} is not a point here. For a product, write *")
    if any(other.kind == "name" and other.text in ("x", "y") for other in tokens):
        raise InputError(
            f"{token.written} stands beside a plain x or y. Use one of the two ways; for a product, write *"
        )
    indices = {_index(other) for other in tokens if other.kind == "component"}
    counts_from_one = "[[" in token.written or ("(" in token.written and ":" in token.written)
    first = 1 if counts_from_one or (2 in indices and 0 not in indices) else 0
    if not 0 <= _index(token) - first <= 1:
        raise InputError(f"{token.written} is neither x nor y, and a plate has no third coordinate")
    name = "xy"[_index(token) - first]
    if indices == {1} and not counts_from_one:
        if "(" in token.written:
            raise InputError(
                f"{token.written} is x in MATLAB and Fortran, and y in C++. Write x or y"
            )
        remarks.doubt(token.written, "y", "in Julia it is x")
    elif _index(token) == 2 and not counts_from_one:
        remarks.doubt(token.written, "y", "in C and Python it is z")
    return name


def _index(token: Token) -> int:
    return int(next(filter(str.isdigit, token.written)))


def _are_integers(tokens: Sequence[Token]) -> bool:
    return all(token.is_integer or token.kind == "symbol" for token in tokens)


def _shown(tokens: Sequence[Token]) -> str:
    return "".join(token.written for token in tokens[:20])[:40]
