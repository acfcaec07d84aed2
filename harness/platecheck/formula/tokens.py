"""From a formula's text to its tokens. Most of what sets one language apart from another ends here."""

import re
from collections.abc import Container, Iterator
from typing import NamedTuple

_ALIASES = {
    **{"π": "pi", "φ": "phi", "ϕ": "phi", "ln": "log"},
    **{"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"},
}
_SYMBOLS = {
    **{"^": "**", ".^": "**", "·": "*", "⋅": "*", "×": "*", "−": "-", "–": "-"},
    **{
        "≤": "<=",
        "≥": ">=",
        "=": "==",
        "~=": "!=",
        "/=": "!=",
        "≠": "!=",
        "~": "!",
        "&": "&&",
        "|": "||",
    },
    **{".lt.": "<", ".le.": "<=", ".gt.": ">", ".ge.": ">=", ".eq.": "==", ".ne.": "!="},
    **{".and.": "&&", ".or.": "||", ".not.": "not"},
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_DOTTED = r"(?:lt|le|gt|ge|eq|ne|and|or|not)\."
_MODULES = (
    "np|numpy|math|ufl|sp|sym|sympy|fd|firedrake|df|dolfin|fe|fenics|ngs|ngsolve|base|mathconstants"
)
_KINDS = r"_(?:[dsqw]p|r[kp]|real[0-9]+|c_double)\b|(?<![0-9]{3})_8\b"  # 0.123_8 is Python's 0.1238
_TOKEN = re.compile(
    rf"""
      (?P<continuation> (?: \.\.\. | \\ ) [ \t\r]* \n | & [ \t\r]* \n \s* (?: & | (?=[-+*/),]) ) )
    | (?P<number>
        (?P<mantissa> [0-9]+ (?: \. (?!{_DOTTED}) [0-9]* )? | \.[0-9]+ ) (?: `[0-9.]* )?
        (?: (?: [ed] | \*\^ ) (?P<exponent> [-+]?[0-9]+ ) )? (?: {_KINDS} )? )
    | (?P<raised> [{_RAISED}]+ )
    | (?P<component>
        (?P<vector> x | p | pt | point ) [ ]?
        (?: \[\[ [0-9] \]\] | \[ (?: :,[ ]? )? [0-9] (?: ,[ ]?: )? \] | \( (?: :,[ ]? )? [0-9] (?: ,[ ]?: )? \) ) )
    | (?P<namespace> (?: (?:{_MODULES}) \. | (?: std | dealii | numbers | utilities ) :: ){{1,3}} )?
      (?P<name> [^\W\d{_RAISED}] [^\W{_RAISED}]* )
    | (?P<truth> \. (?: true | false ) \. )
    | (?P<symbol> \.{_DOTTED} | \*\* | && | \|\| | // | \.?[<>=!~]= | /= | \.[-+*/^<>&|!] | \S )
    """,
    re.IGNORECASE | re.VERBOSE,
)
_HEAD = re.compile(r"\s*(?:@\( *x *, *y *\)|\( *x *, *y *\) *->|lambda +x *(?:, *y *)?:)")
_OPERATORS = ("+", "-", "*", "/", "**", "(", ",")


class Token(NamedTuple):
    kind: str
    """number, name, builtin (a name that a case cannot redefine, as in np.e), component, symbol or end."""
    text: str
    """In the grammar's own spelling."""
    written: str
    column: int
    gap: str
    """The white space before it."""

    @property
    def is_integer(self) -> bool:
        return self.kind == "number" and self.written.isdigit()


def canonical_name(name: str) -> str:
    """Names ignore letter case, and some have a second spelling."""
    return _ALIASES.get(name.lower(), name.lower())


def tokenize(text: str, names: Container[str]) -> list[Token]:
    """The tokens between a head such as `return` or `@(x,y)` and a closing `;`. `names` are the case's own."""
    head = _HEAD.match(text)
    position, tokens = head.end() if head else 0, list[Token]()
    is_continued = False
    for match in _TOKEN.finditer(text, position):
        gap, position = " " if is_continued else text[position : match.start()], match.end()
        after_operator = bool(tokens) and tokens[-1].text in _OPERATORS
        is_continued = bool(match["continuation"]) or (match[0] == "&" and after_operator)
        if not is_continued:
            for kind, word, written in _read(match, names):
                tokens.append(Token(kind, word, written, match.start() + 1, gap))
                gap = ""
    if tokens and tokens[0].text == "return" and "return" not in names:
        del tokens[0]
    if tokens and tokens[-1].text == ";":
        del tokens[-1]
    return [*tokens, Token("end", "", "", len(text), "")]


def _read(match: re.Match[str], names: Container[str]) -> Iterator[tuple[str, str, str]]:
    """The kind, text and writing of each token in a match."""
    written = match[0]
    if match["number"]:
        yield "number", f"{match['mantissa']}e{match['exponent'] or 0}", written
    elif match["raised"]:
        yield "symbol", "**", written
        yield "number", written.translate(str.maketrans(_RAISED, "0123456789")), written
    elif match["component"]:
        yield "component", match["vector"].lower(), written
    elif match["truth"]:
        yield "builtin", written.strip(".").lower(), written
    elif match["symbol"]:
        symbol = written.lower()
        if symbol not in _SYMBOLS and symbol != ".":
            symbol = symbol.removeprefix(".")  # MATLAB's and Julia's operators on arrays
        yield "symbol", _SYMBOLS.get(symbol, symbol), written
    elif match["namespace"]:
        yield "builtin", canonical_name(match["name"]), match["name"]
    elif (name := canonical_name(written)) in ("and", "or"):
        yield "symbol", name, written
    elif name not in names and name.startswith("π"):  # πx
        yield "name", "pi", written[0]
        yield "name", canonical_name(written[1:]), written[1:]
    else:
        yield "name", name, written
