"""What a library that assembles UFL must offer, so that a user's form can be taken from it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import ufl

from platecheck.backend import Matrix
from platecheck_backends.shared.ufl_terms import Expr


class Element(NamedTuple):
    """The element of one component of a space."""

    family: str
    """UFL's or Basix's name, such as "Lagrange", "P" or "Morley"."""
    degree: int
    is_continuous: bool


class Geometry(NamedTuple):
    """A Lagrange space in the plane, as in the fields of `Captured` that have these names."""

    vertices: np.ndarray
    cells: np.ndarray
    cell_dofs: np.ndarray
    cell_nodes: np.ndarray


class Library(ABC):
    """A library's operations on the mesh and in the space of one user's form.

    Arrays over a space's dofs are flat, and in the order of the rows of its matrices.

    Attributes
    ----------
    space
        The space of the form's trial and test functions.
    domain
        UFL's mesh.
    quadrature_degree
        The degree that the user has set for all integrals that have none, if any.
    """

    space: Any
    domain: Any
    quadrature_degree: int | None = None

    @property
    def midpoint_rule(self) -> dict[str, Any]:
        """The metadata of an integral over facets that samples each at its centre alone."""
        return {"quadrature_degree": 1}

    @abstractmethod
    def lagrange(self, degree: int) -> Any:
        """Return the scalar Lagrange space of a degree up to 3. That of degree 0 is discontinuous."""

    @abstractmethod
    def function(self, space: Any, values: np.ndarray) -> Expr:
        """Return the function of a space from `lagrange` that has these dofs."""

    @abstractmethod
    def values(self, function: Expr) -> np.ndarray:
        """Return a copy of the dofs of a function in `space`."""

    @abstractmethod
    def constant(self, size: int) -> Expr:
        """Return a vector of constants, whose values are no part of the compiled code."""

    @abstractmethod
    def assign(self, constant: Expr, values: np.ndarray) -> None:
        """Give new values to a vector from `constant`."""

    @abstractmethod
    def vector(self, form: Any) -> np.ndarray:
        """Assemble a linear form. One form is assembled hundreds of times, with other constants."""

    @abstractmethod
    def matrix(self, form: Any) -> Matrix:
        """Assemble a bilinear form without any conditions. Its two spaces may differ."""

    @abstractmethod
    def nodes(self) -> np.ndarray | None:
        """Return (dof, axis): the nodes of `space`, which is scalar, or None if its dofs are not values at nodes."""

    @abstractmethod
    def geometry(self) -> Geometry | None:
        """Describe `space`, which is scalar and has continuous Lagrange elements on a surface.

        Return None if the mesh is curved or periodic, or the dofs are not values at nodes.
        """

    def test(self, space: Any) -> Expr:
        """Return the test function of a space from `lagrange`."""
        return ufl.TestFunction(space)

    def cell_volumes(self) -> tuple[Expr, int]:
        """Return the cells' volumes as a function, and the number of cells. UFL's own need affine cells."""
        constants = self.lagrange(0)
        volumes = self.vector(self.test(constants) * ufl.dx(domain=self.domain))
        return self.function(constants, volumes), len(volumes)

    def elements(self) -> list[Element]:
        """Return the element of each component of `space`."""
        return _scalar_elements(self.space.ufl_element())

    @property
    def dimension(self) -> int:
        """The dimension of the cells."""
        return int(_value(self.domain.ufl_cell().topological_dimension))

    @property
    def cell_type(self) -> str:
        """UFL's name for the cells, such as "triangle"."""
        return str(_value(self.domain.ufl_cell().cellname))


def _scalar_elements(element: Any) -> list[Element]:
    parts = _value(element.sub_elements)
    if parts:
        return [scalar for part in parts for scalar in _scalar_elements(part)]
    family = element.family_name if hasattr(element, "family_name") else element.family()
    degree = int(np.max(_value(element.degree)))
    space = _value(getattr(element, "sobolev_space", None))  # Basix 0.5 says only whether it is discontinuous
    is_continuous = str(space) != "L2" and not getattr(element, "discontinuous", False)
    return [Element(family, degree, is_continuous)] * int(np.prod(_value(element.reference_value_shape)))


def _value(attribute: Any) -> Any:
    """Read an attribute that is a method in older releases of UFL, and a property in newer ones."""
    return attribute() if hasattr(attribute, "__self__") else attribute
