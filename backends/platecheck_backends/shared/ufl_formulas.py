"""A job's formulas in UFL."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import ufl

from platecheck.backend import Program

Expr = Any

_FUNCTIONS = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "asin", "acos", "atan")
OPERATIONS = {
    **{name: getattr(ufl, name) for name in _FUNCTIONS},
    "number": ufl.as_ufl,
    "log": ufl.ln,
    "atan2": getattr(ufl, "atan2", None) or ufl.atan_2,
    "min": ufl.min_value,
    "max": ufl.max_value,
    "less": lambda left, right: ufl.conditional(ufl.lt(left, right), 1.0, 0.0),
}
_NAMES = ("f", "u", "u_x", "u_y", "u_xx", "u_xy", "u_yy")
_THIRD_DERIVATIVES = ("u_xxx", "u_xxy", "u_xyy", "u_yyy")


def translate(
    program: Program, names: Sequence[str], variables: Mapping[str, Expr], constant: Callable[[float], Expr]
) -> list[Expr]:
    """The program's parameters become constants, and so do formulas that are plain numbers.

    Their values are then no part of the compiled code, and UFL drops no form that is multiplied by 0.
    """
    numbers = _plain_numbers(program, names)
    formulas = program.translate(names, variables, {**OPERATIONS, "parameter": constant})
    return [constant(numbers[n]) if n in numbers else formula for n, formula in zip(names, formulas, strict=True)]


def _plain_numbers(program: Program, names: Sequence[str]) -> dict[str, float]:
    """The formulas that depend on no variable, and so have a value where all of these are NaN."""
    values = program.evaluate(names, **dict.fromkeys(program.variables, math.nan)).tolist()
    return {name: value for name, value in zip(names, values, strict=True) if not math.isnan(value)}


@dataclass(frozen=True)
class Formulas:
    """f, u and u's derivatives at x."""

    problem: Program
    x: Expr
    constant: Callable[[float], Expr]

    @cached_property
    def components(self) -> list[Expr]:
        """Up to the second derivatives, which every problem has."""
        return translate(self.problem, _NAMES, self._variables, self.constant)

    @cached_property
    def numbers(self) -> dict[str, float]:
        """Those components that do not depend on x, by name."""
        return _plain_numbers(self.problem, _NAMES)

    @property
    def loads_the_boundary(self) -> bool:
        """Whether u has derivatives or the edges a moment. If not, the boundary adds nothing to the load."""
        has_derivatives = any(self.numbers.get(name) != 0 for name in _NAMES if name.startswith("u_"))
        return has_derivatives or "moment" in self.problem.outputs

    @property
    def f(self) -> Expr:
        return self.components[0]

    @property
    def u(self) -> Expr:
        return self.components[1]

    @property
    def gradient(self) -> Expr:
        return ufl.as_vector(self.components[2:4])

    @property
    def hessian(self) -> Expr:
        xx, xy, yy = self.components[4:]
        return ufl.as_matrix([[xx, xy], [xy, yy]])

    @cached_property
    def third(self) -> Expr:
        """D³u. A problem without it has no shear force on its edges."""
        if _THIRD_DERIVATIVES[0] not in self.problem.outputs:
            return ufl.zero(2, 2, 2)
        xxx, xxy, xyy, yyy = translate(self.problem, _THIRD_DERIVATIVES, self._variables, self.constant)
        return ufl.as_tensor([[[xxx, xxy], [xxy, xyy]], [[xxy, xyy], [xyy, yyy]]])

    @cached_property
    def moment(self) -> Expr:
        """What simply supported and free edges bear besides M_nn(u)."""
        if "moment" not in self.problem.outputs:
            return ufl.zero()
        return translate(self.problem, ["moment"], self._variables, self.constant)[0]

    @property
    def _variables(self) -> dict[str, Expr]:
        return {"x": self.x[0], "y": self.x[1]}
