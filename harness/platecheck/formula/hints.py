"""The messages for a formula that has a name or a symbol which the grammar lacks.

Where the user's likely intent is known, the message says how to write it.
"""

import re
from collections.abc import Collection

from platecheck.errors import InputError, unknown
from platecheck.formula.graph import SMOOTH
from platecheck.formula.tokens import Token

LATEX = (
    r"LaTeX is not read. Write \sin^2(\pi x) as sin(pi*x)^2, \frac{a}{b} as (a)/(b), "
    "and e^{x} as exp(x)"
)

_NO_ROUNDING = "there is no rounding and no remainder. Write the pieces with if(condition, a, b)"
_NEEDS_POLAR = "it needs `problem.polar`, as in polar = { centre = [0, 0] }"
_HINT_FOR_NAME = {
    **dict.fromkeys(
        ("mod", "fmod", "modulo", "rem", "floor", "ceil", "ceiling", "round", "int", "rint"),
        _NO_ROUNDING,
    ),
    **dict.fromkeys(("r", "phi", "theta", "θ"), _NEEDS_POLAR),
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
_HINT_FOR_SYMBOL = {
    ",": "Decimals are written with a point",
    "%": f"There are no comments, and {_NO_ROUNDING}",
    "//": "There are no comments, and division is /",
    "#": "There are no comments in a formula",
    ";": "A formula is one expression. Its parts can have names in `problem.define`",
    "||": "An absolute value is abs(x)",
    "√": "A root is sqrt(x)",
    "{": LATEX,
}
_SUGGESTED_FUNCTIONS = (*SMOOTH, "sqrt", "abs", "atan2", "pow", "min", "max", "if")
_LONGEST_PRODUCT = 4
"""An unknown name of up to this many variables' letters, such as xy, is taken for a product."""


def is_latex(text: str) -> bool:
    """Tell whether a text has a command or a group of LaTeX in it."""
    return bool(re.search(r"\\[A-Za-z,]|[_^]\{|\}\{", text))


def unexpected(token: Token, expected: str = "") -> InputError:
    """Return the error for a token that cannot stand where it does."""
    if token.kind == "end":
        return InputError(f"a {expected!r} is missing" if expected else "it ends too early")
    hint = f". {_HINT_FOR_SYMBOL[token.text]}" if token.text in _HINT_FOR_SYMBOL else ""
    return InputError(f"unexpected {token.written[:30]!r}{hint}")


def unknown_name(token: Token, following: Token, names: Collection[str]) -> InputError:
    """Return the error for a name that is neither built in nor among the `names` in scope.

    The `following` token tells whether it was meant as a module, a function or a variable.
    """
    name = token.text
    finding = f"unknown name {token.written[:60]!r}"
    if following.text in (".", ":") and not following.gap:
        return InputError(
            f"unknown module {token.written[:60]!r}. Leave it out, and keep the name after it"
        )
    if following.written == "=":
        return InputError(f"{finding}. Give only what stands to the right of =")
    hint = _HINT_FOR_NAME.get(name)
    has_coordinates = "x" in names  # a rule for σ has none, so `polar` would not help it
    if hint and (has_coordinates or hint != _NEEDS_POLAR):
        return InputError(f"{finding}: {hint}")
    if following.text in ("(", "["):
        return unknown("name", token.written, _SUGGESTED_FUNCTIONS)
    if 1 < len(name) <= _LONGEST_PRODUCT and all(letter in names for letter in name):
        return InputError(f"{finding}. A product is written {'*'.join(name)}")
    return unknown("name", token.written, {*names, "pi"})
