"""Splitting a formula's text into tokens.

Most of what sets one language apart from another ends here: each token has a `text` in the
grammar's own spelling, whether it was written in C, Fortran, MATLAB, Python, Julia or Mathematica.
"""

import re
from collections.abc import Container, Iterator
from typing import Literal, NamedTuple

_NAME_SPELLINGS = {
    "π": "pi",
    "φ": "phi",
    "ϕ": "phi",
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
}
_SPELLINGS_OF_SYMBOL = {
    "**": ("^", ".^"),
    "*": ("·", "⋅", "×"),
    "-": ("−", "–"),
    "<": (".lt.",),
    "<=": ("≤", ".le."),
    ">": (".gt.",),
    ">=": ("≥", ".ge."),
    "==": ("=", ".eq."),
    "!=": ("~=", "/=", "≠", ".ne."),
    "!": ("~",),
    "&&": ("&", ".and."),
    "||": ("|", ".or."),
    "not": (".not.",),
}
_SYMBOL_SPELLINGS = {
    spelling: symbol for symbol, spellings in _SPELLINGS_OF_SYMBOL.items() for spelling in spellings
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FORTRAN_OPERATOR = r"(?:lt|le|gt|ge|eq|ne|and|or|not)\."  # after its first point
# The kind of a number in Fortran, as in 1.0_dp. But 0.123_8 is Python's 0.1238.
_FORTRAN_KIND = r"_(?:[dsqw]p|r[kp]|real[0-9]+|c_double)\b|(?<![0-9]{3})_8\b"
_MODULES = (
    "np|numpy|math|ufl|sp|sym|sympy|fd|firedrake|df|dolfin|fe|fenics|ngs|ngsolve|base|mathconstants"
)
_TOKEN = re.compile(
    rf"""
    # The mark of a continued line, in MATLAB, Python and Fortran.
      (?P<continuation> (?: \.\.\. | \\ ) [ \t\r]* \n | & [ \t\r]* \n \s* (?: & | (?=[-+*/),]) ) )
    # 1.5e-3, Fortran's 1.5d-3 and 1.5_dp, and Mathematica's 1.5`16*^-3.
    | (?P<number>
        (?P<mantissa> [0-9]+ (?: \. (?!{_FORTRAN_OPERATOR}) [0-9]* )? | \.[0-9]+ ) (?: `[0-9.]* )?
        (?: (?: [ed] | \*\^ ) (?P<exponent> [-+]?[0-9]+ ) )? (?: {_FORTRAN_KIND} )? )
    | (?P<superscript> [{_SUPERSCRIPTS}]+ )
    # A component of a point: x[[1]], x[0], x[0, :], p(1) or p(:,1).
    | (?P<component>
        (?P<vector> x | p | pt | point ) [ ]?
        (?: \[\[ [0-9] \]\]
          | \[ (?: :,[ ]? )? [0-9] (?: ,[ ]?: )? \]
          | \( (?: :,[ ]? )? [0-9] (?: ,[ ]?: )? \) ) )
    # A name, which may follow modules or namespaces, as in np.sin and std::sin.
    | (?P<namespace> (?: (?:{_MODULES}) \. | (?: std | dealii | numbers | utilities ) :: ){{1,3}} )?
      (?P<name> [^\W\d{_SUPERSCRIPTS}] [^\W{_SUPERSCRIPTS}]* )
    | (?P<truth> \. (?: true | false ) \. )
    # An operator of several characters, or any other single character.
    | (?P<symbol>
        \.{_FORTRAN_OPERATOR} | \*\* | && | \|\| | // | \.?[<>=!~]= | /= | \.[-+*/^<>&|!] | \S )
    """,
    re.IGNORECASE | re.VERBOSE,
)
_FUNCTION_HEAD = re.compile(r"\s*(?:@\( *x *, *y *\)|\( *x *, *y *\) *->|lambda +x *(?:, *y *)?:)")
"""The start of an anonymous function in MATLAB, Julia or Python."""
_NEED_AN_OPERAND = ("+", "-", "*", "/", "**", "(", ",")
"""After one of these, an & cannot mean "and", and so is Fortran's mark of a continued line."""

Kind = Literal["number", "name", "builtin", "component", "symbol", "end"]
"""A "builtin" is a name that no definition of the case can hide, such as the e of np.e."""


class Token(NamedTuple):
    """A number, a name or a symbol of a formula."""

    kind: Kind
    text: str
    """The token in the grammar's own spelling."""
    written: str
    """The token as the user wrote it."""
    column: int
    """The place of its first character in the formula, counted from 1."""
    gap: str
    """The white space before it."""

    @property
    def is_integer(self) -> bool:
        """Whether it is a number that is written with digits alone."""
        return self.kind == "number" and self.written.isdigit()


class _Word(NamedTuple):
    """A token without its place."""

    kind: Kind
    text: str
    written: str


def canonical_name(name: str) -> str:
    """Return the grammar's spelling of a name: in lower case, and "log" for "ln" and the like."""
    return _NAME_SPELLINGS.get(name.lower(), name.lower())


def tokenize(text: str, names: Container[str]) -> list[Token]:
    """Split a formula into its tokens, and append one of the kind "end".

    A head such as `return` or `@(x,y)` is left out, and so is a closing `;`. `names` are the
    variables and definitions in scope.
    """
    head = _FUNCTION_HEAD.match(text)
    position = head.end() if head else 0
    tokens: list[Token] = []
    is_continued = False
    for match in _TOKEN.finditer(text, position):
        gap = " " if is_continued else text[position : match.start()]
        position = match.end()
        needs_operand = bool(tokens) and tokens[-1].text in _NEED_AN_OPERAND
        is_continued = bool(match["continuation"]) or (match[0] == "&" and needs_operand)
        if is_continued:
            continue
        for word in _words_in(match, names):
            tokens.append(Token(*word, column=match.start() + 1, gap=gap))
            gap = ""
    if tokens and tokens[0].text == "return" and "return" not in names:
        del tokens[0]
    if tokens and tokens[-1].text == ";":
        del tokens[-1]
    return [*tokens, Token("end", text="", written="", column=len(text), gap="")]


def _words_in(match: re.Match[str], names: Container[str]) -> Iterator[_Word]:
    """Yield the tokens of one match of `_TOKEN`. A superscript has two, and so has πx."""
    written = match[0]
    name = canonical_name(written)
    if match["number"]:
        yield _Word("number", f"{match['mantissa']}e{match['exponent'] or 0}", written)
    elif match["superscript"]:
        digits = written.translate(str.maketrans(_SUPERSCRIPTS, "0123456789"))
        yield _Word("symbol", "**", written)
        yield _Word("number", digits, written)
    elif match["component"]:
        yield _Word("component", match["vector"].lower(), written)
    elif match["truth"]:
        yield _Word("builtin", written.strip(".").lower(), written)
    elif match["symbol"]:
        symbol = written.lower()
        if symbol not in _SYMBOL_SPELLINGS and symbol != ".":
            symbol = symbol.removeprefix(".")  # of MATLAB's and Julia's operators on arrays
        yield _Word("symbol", _SYMBOL_SPELLINGS.get(symbol, symbol), written)
    elif match["namespace"]:
        yield _Word("builtin", canonical_name(match["name"]), match["name"])
    elif name in ("and", "or"):
        yield _Word("symbol", name, written)
    elif name not in names and name.startswith("π"):
        yield _Word("name", "pi", written[0])
        yield _Word("name", canonical_name(written[1:]), written[1:])
    else:
        yield _Word("name", name, written)
