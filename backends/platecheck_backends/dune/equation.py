"""A user's equation for DUNE-FEM, in the terms of the shared UFL code.

DUNE-FEM writes F(u; v) = 0 with the trial function for u, whether or not F is linear in it.
"""

from collections.abc import Hashable
from typing import Any

import dune.ufl
import ufl

from platecheck_backends.shared import ufl_capture
from platecheck_backends.shared.ufl_capture import Equation
from platecheck_backends.shared.ufl_terms import Expr


class Constant(dune.ufl.Constant):  # type: ignore[misc]
    """A constant that prints without its value.

    UFL orders operands by how they print, and each order would be compiled as a form of its own.
    """

    def __repr__(self) -> str:
        return str(self.name)


class WrittenEquation:
    """An equation as it was given to the compiled `model`, for the `space` that it is solved in.

    Attributes
    ----------
    space
        A space with the same dofs that stores them in NumPy, and is scalar if it has one component.
    form
        F(u; v), with the trial and test functions of `space`.
    orders
        The degrees of the quadrature rules on cells and on facets. 0 stands for the library's choice.
    """

    def __init__(self, equation: Any, model: Any, space: Any) -> None:
        form = equation.lhs - equation.rhs if isinstance(equation, ufl.equation.Equation) else equation
        is_scalar = space.dimRange == 1
        if space.storage.name != "numpy" or (is_scalar and not space.scalar):
            space = space.clone(storage="numpy", scalar=is_scalar)
        self.space = space
        self.orders = (0, 0)
        self._model = model
        self._trial = ufl.TrialFunction(space)

        given = sorted(ufl.algorithms.extract_type(form, dune.ufl.Constant), key=lambda each: each.count())
        self._constants = {each: Constant(each.value, name=f"given{index:03}") for index, each in enumerate(given)}
        arguments = {
            old: new if old.ufl_shape == new.ufl_shape else ufl.as_vector([new])
            for old, new in zip(form.arguments(), (ufl.TestFunction(space), self._trial), strict=True)
        }
        self.form = ufl.replace(form, self._constants | arguments)
        self._anywhere = self._linearised(self.form, ufl.Coefficient(space))

    @property
    def jacobian(self) -> Any:
        """The bilinear form that is the derivative of F, at no function in particular."""
        return self._anywhere.form

    @property
    def is_linear(self) -> bool:
        """Whether F is affine in u."""
        return not ufl_capture.depends_on(self.jacobian, self._anywhere.unknown)

    def identity(self) -> Hashable:
        """Return a value that is equal for this form with the present penalty, on any mesh."""
        self._read_constants()
        return ufl_capture.identity_of(self.jacobian), self.space.cppTypeName, self.space.order, self.orders

    def at(self, state: Expr) -> Equation:
        """Linearise at a function of `space`. Each integral has its quadrature degree, as in other libraries."""
        self._read_constants()
        integrals = []
        for integral in self.form.integrals():
            order = self.orders[integral.integral_type() != "cell"]
            integrals.append(integral.reconstruct(metadata={"quadrature_degree": order} if order else {}))
        return self._linearised(ufl.Form(integrals), state)

    def _linearised(self, form: Any, state: Expr) -> Equation:
        residual = ufl.replace(form, {self._trial: state})
        return Equation(ufl.derivative(residual, state, self._trial), residual=residual, unknown=state)

    def _read_constants(self) -> None:
        """Take the values from the model, in which a script may have set them by their names."""
        for given, own in self._constants.items():
            value = getattr(self._model, given.name, given.value)
            own.value = list(value) if given.ufl_shape else value
