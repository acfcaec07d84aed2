"""The one grammar of formulas. Nothing here, or anywhere else, evaluates a user's text as code.

choice     = logic ["?" choice ":" choice | "if" choice "else" choice]
logic      = comparisons with "not" before them, joined by "and" and then by "or"
comparison = sum (("<" | "<=" | ">" | ">=" | "==" | "!=") sum)*
sum        = product (("+" | "-") product)*
product    = signed (["*" | "/"] signed)*
signed     = ("+" | "-" | "!") signed | atom ["**" signed]
atom       = number | name | component | function ["**" integer] "(" choice ("," choice)* ")" | "(" choice ")"

A level of brackets takes eight of Python's thousand frames, so the grammar has no room for more rules.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial, reduce

from platecheck import limits
from platecheck.errors import InputError
from platecheck.formula import conditions, hints, vocabulary
from platecheck.formula.cursor import Cursor
from platecheck.formula.dialects import Remarks, coordinate
from platecheck.formula.graph import Graph, Node, number
from platecheck.formula.tokens import Token, tokenize

_CLOSING = {"(": ")", "[": "]", "{": "}"}


def parse(
    text: str,
    graph: Graph,
    names: Mapping[str, Node | None],
    closeness: Node | None = None,
    notes: list[str] | None = None,
) -> Node:
    """Parse `text` into `graph`. A name that stands for None is not defined yet.

    `a == b` means |a − b| < closeness, and needs one. `notes` is told how doubtful spellings were read;
    without it they are refused.
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"the formula is longer than {limits.FORMULA_LENGTH:,} characters")
    if not text.strip():
        raise InputError("the formula is empty")
    if hints.is_latex(text):
        raise InputError(hints.LATEX)
    parser = _Parser(text, graph, names, closeness, notes)
    try:
        return parser.whole()
    except InputError as error:
        column = parser.last.column
        excerpt = " ".join(text[max(column - 30, 0) : column + 30].split())
        raise InputError(f"at character {column} of {excerpt!r}: {error}") from None


class _Parser(Cursor):
    def __init__(
        self,
        text: str,
        graph: Graph,
        names: Mapping[str, Node | None],
        closeness: Node | None,
        notes: list[str] | None,
    ) -> None:
        super().__init__(tokenize(text, names), names)
        self.graph, self.apply, self.closeness = graph, graph.apply, closeness
        self.remarks, self.depth = Remarks(text, notes), 0
        self.components: dict[str, str] = {}

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > limits.FORMULA_NESTING:
            raise InputError(f"the formula is nested deeper than {limits.FORMULA_NESTING}")

    def whole(self) -> Node:
        node = self.choice()
        self.expect("")
        return node

    def choice(self) -> Node:
        first = self.logic()
        if not (word := self.accept("?", "if")):
            return first
        self.deepen()
        second = self.choice()
        self.expect(":" if word == "?" else "else")
        condition, then = (first, second) if word == "?" else (second, first)
        node = conditions.choose(self.graph, condition, then, self.choice())
        self.depth -= 1
        return node

    def logic(self) -> Node:
        either = either_word = both = both_word = None
        while True:
            is_negated = False
            while not self.is_call() and self.accept("not"):
                is_negated = not is_negated
            node = (
                conditions.opposite(self.graph, self.comparison())
                if is_negated
                else self.comparison()
            )
            both = self.join(both, both_word, node)
            if self.accept("and", "&&"):
                both_word = self.last
                continue
            either, both_word = self.join(either, either_word, both), None
            if not self.accept("or", "||"):
                return either
            either_word = self.last

    def join(self, left: Node | None, word: Token | None, right: Node) -> Node:
        if left is None or word is None:
            return right
        if word.written in ("&", "|", ".&", ".|"):
            self.require_conditions(word, left, right)
        return conditions.join(self.graph, word.text, left, right)

    def require_conditions(self, word: Token, *operands: Node) -> None:
        """On anything else, languages disagree about these signs' meaning and precedence."""
        if not all(map(self.graph.is_condition, operands)):
            raise InputError(f"{word.written} is only for conditions in brackets, such as (x < 1)")

    def comparison(self) -> Node:
        left, links = self.sum(), []
        while relation := self.accept(*conditions.RELATIONS):
            right = self.sum()
            links.append(conditions.compare(self.graph, left, relation, right, self.closeness))
            left = right
        if len(links) > 1:
            self.remarks.mention(
                "a < b < c", "a < b and b < c", "in C and MATLAB it is (a < b) < c"
            )
        return reduce(partial(conditions.join, self.graph, "and"), links) if links else left

    def sum(self) -> Node:
        node = self.product()
        while sign := self.accept("+", "-"):
            term = self.product()
            node = self.apply("add", node, term) if sign == "+" else self.graph.minus(node, term)
        return node

    def product(self) -> Node:
        start, symbol = self.position, ""
        node = self.signed()
        while symbol := self.accept("*", "/") or self.unwritten_times(symbol):
            factor = self.signed()
            if symbol == "*":
                node = self.apply("mul", node, factor)
            elif isinstance(node, float) and isinstance(factor, float) and factor != 0:
                node = number(node / factor)  # rounded once, so that 49/49 is 1
                self.remarks.on_quotient(self.since(start), node)
            else:
                node = self.apply("mul", node, self.apply("pow", factor, number(-1)))
        return node

    def signed(self) -> Node:
        self.deepen()
        start = self.position
        if self.accept("!"):
            word, operand = self.last, self.signed()
            self.require_conditions(word, operand)
            node = conditions.opposite(self.graph, operand)
        elif sign := self.accept("+", "-"):
            node = self.apply("mul", number(-1 if sign == "-" else 1), self.signed())
        else:
            node = self.atom()
            if self.accept("**"):
                word, exponent = self.last, self.signed()
                if word.written.endswith("^"):
                    self.note_caret(word, start)
                if word.written.endswith(("^", "*")):
                    self.end_of_power = self.position
                node = self.apply("pow", node, exponent)
        self.depth -= 1
        return node

    def note_caret(self, word: Token, start: int) -> None:
        if self.end_of_power == self.position:
            say = self.remarks.doubt if word.written == ".^" else self.remarks.mention
            say("a^b^c", "a^(b^c)", "in MATLAB it is (a^b)^c")
        self.remarks.on_caret(self.since(start))

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return self.literal(token)
        if token.text == "(":
            node = self.choice()
            self.expect(")")
            return node
        if token.kind == "component":
            if token.written not in self.components:
                self.components[token.written] = coordinate(
                    token, self.tokens, self.names, self.remarks
                )
            return self.named(self.components[token.written], token)
        if token.kind == "name" and token.text in self.names:
            return self.named(token.text, token)
        if token.kind == "name":
            self.remarks.on_name(token)
        if token.text in vocabulary.CONSTANTS:
            return number(vocabulary.CONSTANTS[token.text])
        if token.text in vocabulary.FUNCTIONS:
            return self.piecewise() if token.text == "piecewise" else self.call(token)
        if token.kind in ("name", "builtin"):
            raise hints.unknown_name(token, self.next, self.names)
        raise hints.unexpected(token)

    def named(self, name: str, token: Token) -> Node:
        if (node := self.names[name]) is None:
            raise InputError(f"{token.written[:60]} is used before it is defined")
        return node

    def literal(self, token: Token) -> Node:
        """A letter at the end may belong to the number, or be a factor."""
        letters = re.search(r"d[0-9]*", token.written.partition("_")[0].lower())
        if letters and letters[0] in self.names:
            raise InputError(
                f"{token.written[:30]} may be a number or a multiple of {letters[0]}. Write e for d, or *"
            )
        suffix = self.next.text if self.next.kind == "name" and not self.next.gap else ""
        if suffix in ("f", "l") and not token.is_integer:
            if suffix in self.names:
                self.remarks.doubt(
                    token.written[:30] + self.next.written, "a product", "in C it is one number"
                )
            elif suffix == "f":
                self.take()
        return number(float(token.text))

    def call(self, function: Token) -> Node:
        power = self.take() if self.accept("**") else None  # sin²(x)
        if power and (power.kind != "number" or not power.written.isdigit()):
            raise InputError(f"write the power after the argument, as in {function.text}(x)^2")
        self.accept(".")  # Julia's sin.(x)
        if not (opening := self.accept("(", "[")):
            raise InputError(f"{function.text} needs its argument in brackets")
        arguments = [self.choice()]
        while self.accept(","):
            arguments.append(self.choice())
        self.expect(_CLOSING[opening])
        node = self.value_of(function, arguments, opening == "[")
        return self.apply("pow", node, number(float(power.text))) if power else node

    def value_of(self, function: Token, arguments: Sequence[Node], is_square: bool) -> Node:
        name, count = function.text, len(arguments)
        if count > 2 and name in vocabulary.OF_ANY_NUMBER:
            return reduce(
                lambda left, right: self.value_of(function, [left, right], is_square), arguments
            )
        if count == vocabulary.OPERATIONS.get(name):
            return (
                conditions.choose(self.graph, *arguments)
                if name == "if"
                else self.apply(name, *arguments)
            )
        formula = vocabulary.formula_of(function.written, name, count, is_square)
        return _Parser(
            formula, self.graph, dict(zip("abc", arguments, strict=False)), self.closeness, []
        ).whole()

    def piecewise(self) -> Node:
        """SymPy's Piecewise((a, c), (b, True)), or Mathematica's Piecewise[{{a, c}}, b], whose b may be left out."""
        is_square = self.accept("(", "[") == "[" and self.accept("{")
        pieces: list[tuple[Node, Node]] = []
        while not pieces or self.accept(","):
            if not self.accept("{" if is_square else "("):
                raise InputError(
                    "expected Piecewise((a, condition), (b, True)), or if(condition, a, b)"
                )
            value = self.choice()
            self.expect(",")
            pieces.append((value, self.choice()))
            self.expect("}" if is_square else ")")
        self.expect("}" if is_square else ")")
        node = self.choice() if is_square and self.accept(",") else number(0)
        if is_square:
            self.expect("]")
        elif pieces[-1][1] != 1:
            raise InputError(
                "SymPy's Piecewise has no value where no condition holds. End it with (0, True)"
            )
        for value, condition in reversed(pieces):
            node = conditions.choose(self.graph, condition, value, node)
        return node
