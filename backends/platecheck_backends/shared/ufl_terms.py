"""Taking a UFL integrand apart by the derivatives of its functions.

Once its derivatives are expanded, an integrand has its functions only as ∇ᵏw, perhaps on one side of
a facet. So it can be evaluated, split or applied to a formula by putting something in their place.
"""

from collections.abc import Callable, Collection
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import ufl

from platecheck.backend import Unsuited

Expr = Any
Orders = tuple[int, int]
"""How many derivatives of the trial function and of the test function a term has."""
TEST, TRIAL = 0, 1
"""UFL's numbers for the two arguments of a bilinear form."""


class Derivative(NamedTuple):
    """One occurrence of ∇ᵏw in an integrand, where w is any of UFL's terminals."""

    terminal: Expr
    order: int
    side: str | None
    """The side of an inner facet on which it is taken, "+" or "-"."""

    @property
    def expression(self) -> Expr:
        """The derivative itself."""
        expression = self.terminal
        for _ in range(self.order):
            expression = ufl.classes.Grad(expression)
        has_sides = isinstance(self.terminal, ufl.classes.FormArgument | ufl.classes.GeometricQuantity)
        return on_side(expression, self.side) if has_sides else expression

    def is_argument(self, number: int) -> bool:
        """Tell whether it is a derivative of the form's `TEST` or `TRIAL` function."""
        return isinstance(self.terminal, ufl.classes.Argument) and self.terminal.number() == number


Rule = Callable[[Derivative], Expr]


def on_side(expression: Expr, side: str | None) -> Expr:
    """Restrict an expression to one side of an inner facet, unless `side` is None."""
    return expression(side) if side else expression


def substitute(integrand: Expr, rule: Rule, side: str | None = None) -> Expr:
    """Put what `rule` returns in place of each ∇ᵏw of an integrand whose derivatives are expanded.

    The restrictions are moved inwards, so the rule may use either side. With `side`, a cell's
    integrand is taken on that side of a facet.
    """
    return ufl.corealg.map_dag.map_expr_dag(_Substitution(rule, side), integrand)


class _Substitution(ufl.corealg.multifunction.MultiFunction):  # type: ignore[misc]
    """UFL calls the method that is named after a node's type. One without operands is not entered."""

    def __init__(self, rule: Rule, side: str | None) -> None:
        super().__init__()
        self._rule = rule
        self._side = side

    expr = ufl.corealg.multifunction.MultiFunction.reuse_if_untouched

    def terminal(self, node: Expr) -> Expr:
        return self._rule(Derivative(node, 0, self._side))

    def grad(self, node: Expr) -> Expr:
        order = 0
        side = self._side
        while isinstance(node, ufl.classes.Grad | ufl.classes.Restricted):
            if isinstance(node, ufl.classes.Grad):
                order += 1
            else:
                side = node.side()
            node = node.ufl_operands[0]
        return self._rule(Derivative(node, order, side))

    def restricted(self, node: Expr) -> Expr:
        return substitute(node.ufl_operands[0], self._rule, node.side())

    def variable(self, node: Expr, expression: Expr, label: Expr) -> Expr:
        return expression

    def cell_avg(self, node: Expr) -> Expr:
        raise Unsuited("it has a mean over a cell, which has no value at a point")


def orders_in(integrand: Expr) -> set[Orders]:
    """Return the orders of the terms of a bilinear integrand."""
    found: dict[int, set[int]] = {TRIAL: set(), TEST: set()}

    def note(derivative: Derivative) -> Expr:
        if isinstance(derivative.terminal, ufl.classes.Argument):
            found[derivative.terminal.number()].add(derivative.order)
        return derivative.expression

    substitute(integrand, note)
    candidates = product(found[TRIAL], found[TEST])
    return {orders for orders in candidates if not is_zero(terms_of(integrand, [orders]))}


def terms_of(integrand: Expr, wanted: Collection[Orders]) -> Expr:
    """Return the sum of those terms of a bilinear integrand that have these orders."""

    def term(trial_order: int, test_order: int) -> Expr:
        kept = {TRIAL: trial_order, TEST: test_order}

        def rule(derivative: Derivative) -> Expr:
            is_argument = isinstance(derivative.terminal, ufl.classes.Argument)
            if is_argument and derivative.order != kept[derivative.terminal.number()]:
                return ufl.classes.Zero(derivative.expression.ufl_shape)
            return derivative.expression

        return substitute(integrand, rule)

    return sum((term(*orders) for orders in sorted(wanted)), ufl.classes.Zero())


def is_zero(expression: Expr) -> bool:
    """Tell whether UFL has simplified an expression to 0."""
    return isinstance(expression, ufl.classes.Zero)


def by_component(derivative: Derivative, entry: Callable[[int, tuple[int, ...]], Expr]) -> Expr:
    """Build a tensor of a derivative's shape from `entry(component, axes of differentiation)`."""
    shape = derivative.expression.ufl_shape
    rank = len(derivative.terminal.ufl_shape)
    numbers = component_numbers(shape[:rank])

    def nested(index: tuple[int, ...]) -> Any:
        if len(index) == len(shape):
            return ufl.as_ufl(entry(numbers[index[:rank]], index[rank:]))
        return ufl.as_tensor([nested((*index, i)) for i in range(shape[len(index)])])

    return nested(())


def component_of(expression: Expr, function: Expr, component: int, axes: tuple[int, ...] = ()) -> Expr:
    """Return one entry of a function, or of a derivative of it that `expression` is."""
    index = (*list(component_numbers(function.ufl_shape))[component], *axes)
    return expression[index] if index else expression


@cache
def component_numbers(shape: tuple[int, ...]) -> dict[tuple[int, ...], int]:
    """Number the components of a function of this shape, by their indices."""
    return {index: number for number, index in enumerate(np.ndindex(shape))}
