"""DUNE-FEM's operations in the space of a user's form.

Each form is a C++ module, and so is each kind of operator. Therefore all forms are filled up to one
kind, which has the values, gradients and Hessians of a trial and a test function.
"""

from functools import cached_property
from typing import Any

import dune.fem
import numpy as np
import ufl

from platecheck.backend import Matrix, Unsuited
from platecheck_backends.dune import nodes
from platecheck_backends.dune.equation import Constant, WrittenEquation
from platecheck_backends.shared.matrices import without_zeros
from platecheck_backends.shared.ufl_library import Element, Geometry, Library
from platecheck_backends.shared.ufl_terms import Expr

_SIMPLICES = ("interval", "triangle", "tetrahedron")
_CUBES = ("interval", "quadrilateral", "hexahedron")


class DuneLibrary(Library):
    """The operations for one equation.

    Attributes
    ----------
    equation
        The equation, linearised at the function with the dofs `state`.
    """

    def __init__(self, written: WrittenEquation, state: np.ndarray) -> None:
        self.space = written.space
        self.domain = self.space.ufl_domain()
        self._grid = self.space.gridView
        self._cells = list(self._grid.elements)
        sides = [
            (side.conforming, side.boundary and side.outside is not None)
            for cell in self._cells
            for side in self._grid.intersections(cell)
        ]
        is_conforming, is_periodic = np.transpose(sides)
        if self._grid.comm.size > 1:
            raise Unsuited("its grid is spread over several ranks. Run it on one")
        if not is_conforming.all() or len({cell.type.isSimplex for cell in self._cells}) > 1:
            raise Unsuited("its grid has hanging nodes, or more than one type of cell")
        self._is_periodic = is_periodic.any()
        self._constant_count = 0
        self._models: dict[int, tuple[Any, Any]] = {}  # by the form's id: the form, and its model
        self._written = written
        self.equation = written.at(self.function(self.space, state))

    @property
    def cell_type(self) -> str:
        """The name of the grid's cells. DUNE-FEM tells UFL that all cells are simplices."""
        return (_SIMPLICES if self._cells[0].type.isSimplex else _CUBES)[self.dimension - 1]

    def elements(self) -> list[Element]:
        return _elements_of(self.space)

    def lagrange(self, degree: int) -> Any:
        return dune.fem.space.lagrange(self._grid, order=degree) if degree else dune.fem.space.finiteVolume(self._grid)

    def cell_volumes(self) -> tuple[Expr, int]:
        return ufl.CellVolume(self.domain), len(self._cells)

    def function(self, space: Any, values: np.ndarray) -> Expr:
        function = space.function(name="function")
        function.as_numpy[:] = values
        return function

    def values(self, function: Expr) -> np.ndarray:
        return function.as_numpy.copy()

    def constant(self, size: int) -> Expr:
        """Return a vector of scalars, since each length of a vector of DUNE's is another module."""
        numbers = range(self._constant_count, self._constant_count + size)
        self._constant_count += size
        return ufl.as_vector([Constant(0.0, name=f"entry{number:04}") for number in numbers])

    def assign(self, constant: Expr, values: np.ndarray) -> None:
        for entry, value in zip(constant.ufl_operands, values, strict=True):
            entry.value = float(value)

    def vector(self, form: Any) -> np.ndarray:
        operator, _, test_space = self._operator(form)
        image = test_space.function(name="image")
        operator(self.equation.unknown if form is self.equation.residual else test_space.zero, image)
        return self.values(image)

    def matrix(self, form: Any) -> Matrix:
        operator, trial_space, test_space = self._operator(form)
        # Whatever its parameters are called, it takes the space of the columns first.
        assembled = dune.fem.operator.linearOperator(trial_space, test_space)
        operator.jacobian(self.equation.unknown, assembled)
        rows = assembled.as_numpy
        return without_zeros(rows.indptr, rows.indices, rows.data)

    def nodes(self) -> np.ndarray | None:
        if self._cell_nodes is None:
            return None
        points = np.empty((self.space.size, self._cell_nodes.shape[2]))
        points[nodes.cell_dofs(self.space, self._cells)] = self._cell_nodes
        return points

    def geometry(self) -> Geometry | None:
        if self._is_periodic or self._cell_nodes is None or not all(cell.geometry.affine for cell in self._cells):
            return None
        numbers = self._grid.indexSet
        corners = np.array([numbers.subIndices(cell, self.dimension) for cell in self._cells], int)
        vertices = np.empty((corners.max() + 1, self._cell_nodes.shape[2]))
        vertices[corners] = [[list(corner) for corner in cell.geometry.corners] for cell in self._cells]
        return Geometry(
            vertices=vertices,
            cells=corners if corners.shape[1] == 3 else corners[:, [0, 1, 3, 2]],
            cell_dofs=nodes.cell_dofs(self.space, self._cells),
            cell_nodes=self._cell_nodes[:, :, :2],
        )

    @cached_property
    def _cell_nodes(self) -> np.ndarray | None:
        return nodes.cell_nodes(self.space, self._cells)

    def _operator(self, form: Any) -> tuple[Any, Any, Any]:
        """Return a form's operator and its two spaces. It is new, since it keeps its first constants."""
        is_own = form is self.equation.form or form is self.equation.residual
        source = self._written.form if is_own else form  # one module gives the residual and its Jacobian
        test, *others = source.arguments()
        trial = others[0] if others else ufl.TrialFunction(test.ufl_function_space())
        if id(source) not in self._models:
            self._models[id(source)] = source, dune.fem.model.integrands(self._grid, _filled(source, trial, test))
        spaces = trial.ufl_function_space(), test.ufl_function_space()
        operator = dune.fem.operator.galerkin(self._models[id(source)][1], *spaces)
        operator.setQuadratureOrders(*_quadrature_orders(form, max(space.order for space in spaces)))
        return operator, *spaces


def _filled(form: Any, trial: Expr, test: Expr) -> Any:
    """Add terms with the factor 0, so that all three orders occur, and each type of integral has both functions."""
    zero = Constant(0.0, name="nothing")
    u, v = ([_first_entry(each) for each in (w, ufl.grad(w), ufl.grad(ufl.grad(w)))] for w in (trial, test))
    filling = zero * sum(u) * sum(v) * ufl.dx
    if form.integrals_by_type("exterior_facet"):
        filling += zero * u[0] * v[0] * ufl.ds
    if form.integrals_by_type("interior_facet"):
        filling += zero * ufl.avg(u[0]) * ufl.avg(v[0]) * ufl.dS
    return ufl.Form([integral.reconstruct(metadata={}) for integral in form.integrals()]) + filling


def _first_entry(tensor: Expr) -> Expr:
    return tensor[(0,) * len(tensor.ufl_shape)] if tensor.ufl_shape else tensor


def _quadrature_orders(form: Any, degree: int) -> tuple[int, int]:
    """Return the highest degree that an integral asks for, on cells and on facets. An operator has just these two."""
    on_cells, on_facets = [1], [1]
    for integral in form.integrals():
        asked = integral.metadata().get("quadrature_degree")
        if integral.integral_type() == "cell":
            on_cells.append(asked or 2 * degree)
        else:
            on_facets.append(asked or 2 * degree + 1)
    return max(on_cells), max(on_facets)


def _elements_of(space: Any) -> list[Element]:
    """Name the element of each component. DUNE-FEM tells UFL that all are linear Lagrange elements."""
    if hasattr(space, "subSpaces"):
        return [element for part in space.subSpaces for element in _elements_of(part)]
    name = space.cppTypeName.partition("<")[0].rpartition("::")[2]
    if space.continuous and "Lagrange" in name:
        return [Element("Lagrange", space.order, is_continuous=True)] * space.dimRange
    is_broken = any(word in name for word in ("Discontinuous", "DG", "FiniteVolume"))
    return [Element("DG" if is_broken else name, space.order, space.continuous)] * space.dimRange
