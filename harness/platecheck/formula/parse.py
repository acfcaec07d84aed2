"""The grammar of formulas, and its parser by recursive descent.

    choice     = logic ["?" choice ":" choice | "if" choice "else" choice]
    logic      = comparisons with "not" before them, joined by "and" and then by "or"
    comparison = sum (("<" | "<=" | ">" | ">=" | "==" | "!=") sum)*
    sum        = product (("+" | "-") product)*
    product    = signed (["*" | "/"] signed)*
    signed     = ("+" | "-" | "!") signed | atom ["**" signed]
    atom       = number | name | component | "(" choice ")" | call
    call       = function ["**" integer] "(" choice ("," choice)* ")"

Each rule is one method of the parser. So a level of brackets takes up to eight of Python's thousand
frames, and with `limits.FORMULA_NESTING` levels there is no room for another method on that path.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

from platecheck import limits
from platecheck.errors import InputError
from platecheck.formula import conditions, hints, vocabulary
from platecheck.formula.cursor import Cursor
from platecheck.formula.dialects import Ambiguities, coordinate
from platecheck.formula.graph import Graph, Node, number
from platecheck.formula.tokens import Token, tokenize

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_EXCERPT_RADIUS = 30
"""A message quotes this many characters on each side of the place of an error."""


def parse(
    text: str,
    graph: Graph,
    names: Mapping[str, Node | None],
    closeness: Node | None = None,
    notes: list[str] | None = None,
) -> Node:
    """Build a formula's operations in `graph`, and return the node of its value.

    Parameters
    ----------
    text
        The formula. One that cannot be read raises an `InputError` that quotes the place.
    graph
        The graph, which may already hold other formulas.
    names
        The node of each variable and definition in scope. None stands for a name that will be
        defined, but is not yet.
    closeness
        `a == b` means |a − b| < closeness. Without it, == and != are refused.
    notes
        A list to which notes are appended on how ambiguous spellings were read. Without it, those
        whose reading would be a guess are refused.
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"the formula is longer than {limits.FORMULA_LENGTH:,} characters")
    if not text.strip():
        raise InputError("the formula is empty")
    if hints.is_latex(text):
        raise InputError(hints.LATEX)
    parser = _Parser(text, graph, names, closeness, notes)
    try:
        return parser.formula()
    except InputError as error:
        column = parser.last.column
        surroundings = text[max(column - _EXCERPT_RADIUS, 0) : column + _EXCERPT_RADIUS]
        excerpt = " ".join(surroundings.split())
        raise InputError(f"at character {column} of {excerpt!r}: {error}") from None


class _Pending(NamedTuple):
    """The left operand of an `and` or an `or` whose right operand is still to be read."""

    left: Node
    connective: Token


class _Piece(NamedTuple):
    """One piece of a function that is defined piecewise."""

    value: Node
    condition: Node


class _Parser(Cursor):
    """The parser of one formula. The method of a rule takes its tokens, and returns its node."""

    def __init__(
        self,
        text: str,
        graph: Graph,
        names: Mapping[str, Node | None],
        closeness: Node | None,
        notes: list[str] | None,
    ) -> None:
        super().__init__(tokenize(text, names), names)
        self.graph = graph
        self.apply = graph.apply
        self.closeness = closeness
        self.ambiguities = Ambiguities(text, notes)
        self.depth = 0
        self.coordinates: dict[str, str] = {}  # "x" or "y" for each component, as it is written

    def deepen(self) -> None:
        """Count one more level of nesting. The caller takes it off again when it is done."""
        self.depth += 1
        if self.depth > limits.FORMULA_NESTING:
            raise InputError(f"the formula is nested deeper than {limits.FORMULA_NESTING}")

    def formula(self) -> Node:
        node = self.choice()
        self.expect("")  # the end
        return node

    def choice(self) -> Node:
        first = self.logic()
        keyword = self.accept("?", "if")
        if not keyword:
            return first
        self.deepen()
        if keyword == "?":
            condition = first
            then = self.choice()
            self.expect(":")
        else:
            then = first
            condition = self.choice()
            self.expect("else")
        node = conditions.choose(self.graph, condition, then, otherwise=self.choice())
        self.depth -= 1
        return node

    def logic(self) -> Node:
        """Read `not`, `and` and `or` in one loop, since a method for each would cost frames."""
        pending_and: _Pending | None = None
        pending_or: _Pending | None = None
        while True:
            is_negated = False
            while not self.is_call() and self.accept("not"):
                is_negated = not is_negated
            node = self.comparison()
            if is_negated:
                node = conditions.opposite(self.graph, node)
            node = self.complete(pending_and, node)
            if self.accept("and", "&&"):
                pending_and = _Pending(node, self.last)
                continue
            pending_and = None
            node = self.complete(pending_or, node)
            if not self.accept("or", "||"):
                return node
            pending_or = _Pending(node, self.last)

    def complete(self, pending: _Pending | None, right: Node) -> Node:
        """Give a pending connective its right operand. Without one, return that operand."""
        if pending is None:
            return right
        left, connective = pending
        if connective.written in ("&", "|", ".&", ".|"):
            self.require_conditions(connective, left, right)
        return conditions.join(self.graph, connective.text, left, right)

    def require_conditions(self, operator: Token, *operands: Node) -> None:
        """Refuse &, | and ! on numbers, where languages differ in their meaning and precedence."""
        if not all(map(self.graph.is_condition, operands)):
            raise InputError(
                f"{operator.written} is only for conditions in brackets, such as (x < 1)"
            )

    def comparison(self) -> Node:
        left = self.sum()
        chain = []
        while relation := self.accept(*conditions.RELATIONS):
            right = self.sum()
            chain.append(conditions.compare(self.graph, left, relation, right, self.closeness))
            left = right
        if not chain:
            return left
        if len(chain) > 1:
            alternative = "in C and MATLAB it is (a < b) < c"
            self.ambiguities.note("a < b < c", "a < b and b < c", alternative)
        return reduce(partial(conditions.join, self.graph, "and"), chain)

    def sum(self) -> Node:
        node = self.product()
        while sign := self.accept("+", "-"):
            term = self.product()
            node = self.apply("add", node, term) if sign == "+" else self.graph.minus(node, term)
        return node

    def product(self) -> Node:
        start = self.position
        node = self.signed()
        operator = ""
        while operator := self.accept("*", "/") or self.implicit_times(operator):
            factor = self.signed()
            if operator == "*":
                node = self.apply("mul", node, factor)
            elif isinstance(node, float) and isinstance(factor, float) and factor != 0:
                node = number(node / factor)  # rounded once, so that 49/49 is 1
                self.ambiguities.check_quotient(self.since(start), node)
            else:
                node = self.apply("mul", node, self.apply("pow", factor, number(-1)))
        return node

    def signed(self) -> Node:
        self.deepen()
        start = self.position
        prefix = self.accept("!", "+", "-")
        if prefix == "!":
            operator = self.last
            operand = self.signed()
            self.require_conditions(operator, operand)
            node = conditions.opposite(self.graph, operand)
        elif prefix:
            node = self.apply("mul", number(-1 if prefix == "-" else 1), self.signed())
        else:
            node = self.atom()
            if self.accept("**"):
                operator = self.last
                exponent = self.signed()
                self.check_power(operator, start)
                node = self.apply("pow", node, exponent)
        self.depth -= 1
        return node

    def check_power(self, operator: Token, start: int) -> None:
        """Look for ambiguities in the power that has just been read, from the position `start`."""
        if operator.written.endswith("^"):
            exponent_is_power = self.end_of_power == self.position
            if exponent_is_power:
                is_matlab = operator.written == ".^"
                report = self.ambiguities.note_or_refuse if is_matlab else self.ambiguities.note
                report("a^b^c", "a^(b^c)", "in MATLAB it is (a^b)^c")
            self.ambiguities.check_caret(self.since(start))
        is_superscript = not operator.written.endswith(("^", "*"))
        if not is_superscript:
            self.end_of_power = self.position

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return self.literal(token)
        if token.text == "(":
            node = self.choice()
            self.expect(")")
            return node
        if token.kind == "component":
            if token.written not in self.coordinates:
                name = coordinate(token, self.tokens, self.names, self.ambiguities)
                self.coordinates[token.written] = name
            return self.look_up(self.coordinates[token.written], token)
        if token.kind == "name" and token.text in self.names:
            return self.look_up(token.text, token)
        if token.kind == "name":
            self.ambiguities.check_name(token)
        if token.text in vocabulary.CONSTANTS:
            return number(vocabulary.CONSTANTS[token.text])
        if token.text in vocabulary.FUNCTIONS:
            return self.piecewise() if token.text == "piecewise" else self.call(token)
        if token.kind in ("name", "builtin"):
            raise hints.unknown_name(token, self.next, self.names)
        raise hints.unexpected(token)

    def look_up(self, name: str, token: Token) -> Node:
        """Return the node of a name in scope, which the user wrote as `token`."""
        node = self.names[name]
        if node is None:
            raise InputError(f"{token.written[:60]} is used before it is defined")
        return node

    def literal(self, token: Token) -> Node:
        """Return the value of a number, with care for letters that could also be a factor.

        Fortran's 2d0 could be 2·d0, and C's 1.5f could be 1.5·f, if the case defines such names.
        """
        without_kind = token.written.partition("_")[0]
        fortran_exponent = re.search(r"d[0-9]*", without_kind.lower())
        if fortran_exponent and fortran_exponent[0] in self.names:
            raise InputError(
                f"{token.written[:30]} may be a number or a multiple of {fortran_exponent[0]}. "
                "Write e for d, or *"
            )
        suffix = self.next.text if self.next.kind == "name" and not self.next.gap else ""
        if suffix in ("f", "l") and not token.is_integer:
            if suffix in self.names:
                written = token.written[:30] + self.next.written
                self.ambiguities.note_or_refuse(written, "a product", "in C it is one number")
            elif suffix == "f":
                self.take()
        return number(float(token.text))

    def call(self, function: Token) -> Node:
        power = self.take() if self.accept("**") else None  # as in sin²(x)
        if power and (power.kind != "number" or not power.written.isdigit()):
            raise InputError(f"write the power after the argument, as in {function.text}(x)^2")
        self.accept(".")  # as in Julia's sin.(x)
        opening = self.accept("(", "[")
        if not opening:
            raise InputError(f"{function.text} needs its argument in brackets")
        arguments = [self.choice()]
        while self.accept(","):
            arguments.append(self.choice())
        self.expect(_CLOSING[opening])
        node = self.value_of(function, arguments, has_square_brackets=opening == "[")
        return self.apply("pow", node, number(float(power.text))) if power else node

    def value_of(
        self, function: Token, arguments: Sequence[Node], has_square_brackets: bool
    ) -> Node:
        """Return the node of a built-in function at these arguments."""
        name = function.text
        count = len(arguments)
        if count > 2 and name in vocabulary.VARIADIC:
            node = arguments[0]
            for argument in arguments[1:]:
                node = self.value_of(function, [node, argument], has_square_brackets)
            return node
        if count == vocabulary.OPERATIONS.get(name):
            if name == "if":
                return conditions.choose(self.graph, *arguments)
            return self.apply(name, *arguments)
        definition = vocabulary.formula_of(function.written, name, count, has_square_brackets)
        parameters = dict(zip("abc", arguments, strict=False))
        return _Parser(definition, self.graph, parameters, self.closeness, notes=[]).formula()

    def piecewise(self) -> Node:
        """Read SymPy's Piecewise((a, c), (b, True)), or Mathematica's Piecewise[{{a, c}}, b].

        Mathematica's b is the value where no condition holds, and is 0 if it is left out.
        """
        is_mathematica = self.accept("(", "[") == "[" and self.accept("{") == "{"
        opening = "{" if is_mathematica else "("
        pieces: list[_Piece] = []
        while not pieces or self.accept(","):
            if not self.accept(opening):
                raise InputError(
                    "expected Piecewise((a, condition), (b, True)), or if(condition, a, b)"
                )
            value = self.choice()
            self.expect(",")
            pieces.append(_Piece(value, condition=self.choice()))
            self.expect(_CLOSING[opening])
        self.expect(_CLOSING[opening])
        node = self.choice() if is_mathematica and self.accept(",") else number(0)
        if is_mathematica:
            self.expect("]")
        elif pieces[-1].condition != 1:
            raise InputError(
                "SymPy's Piecewise has no value where no condition holds. End it with (0, True)"
            )
        for piece in reversed(pieces):
            node = conditions.choose(self.graph, piece.condition, piece.value, otherwise=node)
        return node
