"""What to tell somebody whose formula has a word or a sign that the grammar lacks."""

import re
from collections.abc import Collection

from platecheck.errors import InputError, unknown
from platecheck.formula.graph import SMOOTH
from platecheck.formula.tokens import Token

LATEX = r"LaTeX is not read. Write \sin^2(\pi x) as sin(pi*x)^2, \frac{a}{b} as (a)/(b), and e^{x} as exp(x)"

_NO_JUMPS = "there is no rounding and no remainder. Write the pieces with if(condition, a, b)"
_POLAR = "it needs `problem.polar`, as in polar = { centre = [0, 0] }"
_OF_NAMES = {
    **dict.fromkeys(
        ("mod", "fmod", "modulo", "rem", "floor", "ceil", "ceiling", "round", "int", "rint"),
        _NO_JUMPS,
    ),
    **dict.fromkeys(("r", "phi", "theta", "θ"), _POLAR),
    **dict.fromkeys(
        ("diff", "div", "grad", "laplacian"),
        "there are no derivatives. The load follows from `exact`",
    ),
    "sinc": "languages disagree about its π. Write it as a quotient",
    "inequality": "write the conditions as 0 < x <= 1",
    **dict.fromkeys(
        ("fixed_power", "static_cast"), "there are no templates. Write a power as pow(x, 2)"
    ),
}
_OF_SYMBOLS = {
    ",": "Decimals are written with a point",
    "%": f"There are no comments, and {_NO_JUMPS}",
    "//": "There are no comments, and division is /",
    "#": "There are no comments in a formula",
    ";": "A formula is one expression. Its parts can have names in `problem.define`",
    "||": "An absolute value is abs(x)",
    "√": "A root is sqrt(x)",
    "{": LATEX,
}


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\[A-Za-z,]|[_^]\{|\}\{", text))


def unexpected(token: Token, closing: str = "") -> InputError:
    if token.kind == "end":
        return InputError(f"a {closing!r} is missing" if closing else "it ends too early")
    hint = f". {_OF_SYMBOLS[token.text]}" if token.text in _OF_SYMBOLS else ""
    return InputError(f"unexpected {token.written[:30]!r}{hint}")


def unknown_name(token: Token, following: Token, names: Collection[str]) -> InputError:
    """`names` are the variables in scope."""
    name, start = token.text, f"unknown name {token.written[:60]!r}"
    if following.text in (".", ":") and not following.gap:
        return InputError(
            f"unknown module {token.written[:60]!r}. Leave it out, and keep the name after it"
        )
    if following.written == "=":
        return InputError(f"{start}. Give only what stands to the right of =")
    if name in _OF_NAMES and ("x" in names or _OF_NAMES[name] != _POLAR):
        return InputError(f"{start}: {_OF_NAMES[name]}")
    if following.text in ("(", "["):
        return unknown(
            "name", token.written, (*SMOOTH, "sqrt", "abs", "atan2", "pow", "min", "max", "if")
        )
    if 1 < len(name) < 5 and all(letter in names for letter in name):
        return InputError(f"{start}. A product is written {'*'.join(name)}")
    return unknown("name", token.written, {*names, "pi"})
