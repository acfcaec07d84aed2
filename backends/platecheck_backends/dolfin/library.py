"""Legacy DOLFIN's operations in the space of a user's form."""

from collections.abc import Mapping
from typing import Any

import dolfin
import numpy as np

from platecheck.backend import Matrix, Unsuited
from platecheck_backends.dolfin import legacy_ufl

with legacy_ufl.as_ufl():
    from platecheck_backends.shared.ufl_library import Geometry, Library
    from platecheck_backends.shared.ufl_terms import Expr

_NODAL_FAMILIES = ("Lagrange", "Q", "Discontinuous Lagrange", "DQ")


class DolfinLibrary(Library):
    """`parameters` are those that the user gives the form compiler."""

    def __init__(self, space: Any, parameters: Mapping[str, Any] | None) -> None:
        self.space = space
        self.domain = space.ufl_domain()
        self._mesh = space.mesh()
        self._parameters = dict(parameters or {})
        self._compiled: dict[int, tuple[Any, Any]] = {}  # by the form's id: as written, and compiled
        degree = self._parameters.get("quadrature_degree", dolfin.parameters["form_compiler"]["quadrature_degree"])
        self.quadrature_degree = degree if isinstance(degree, int) and degree >= 0 else None
        if dolfin.MPI.size(self._mesh.mpi_comm()) > 1:
            raise Unsuited("its mesh is spread over several ranks. Run it on one")

    def lagrange(self, degree: int) -> Any:
        return dolfin.FunctionSpace(self._mesh, "CG" if degree else "DG", degree)

    def test(self, space: Any) -> Expr:
        return dolfin.TestFunction(space)

    def function(self, space: Any, values: np.ndarray) -> Expr:
        function = dolfin.Function(space)
        function.vector()[:] = np.array(values, float)
        return function

    def values(self, function: Expr) -> np.ndarray:
        return function.vector().get_local()

    def constant(self, size: int) -> Expr:
        return dolfin.Constant(np.zeros(size), cell=self.domain.ufl_cell())

    def assign(self, constant: Expr, values: np.ndarray) -> None:
        constant.assign(dolfin.Constant(np.array(values, float)))

    def vector(self, form: Any) -> np.ndarray:
        return self._assemble(form).get_local()

    def matrix(self, form: Any) -> Matrix:
        return compressed(self._assemble(form))

    def nodes(self) -> np.ndarray | None:
        if self.space.ufl_element().family() not in _NODAL_FAMILIES:
            return None
        return self.space.tabulate_dof_coordinates().reshape(self.space.dim(), -1)

    def geometry(self) -> Geometry | None:
        is_periodic = self.space.dim() != dolfin.FunctionSpace(self._mesh, self.space.ufl_element()).dim()
        if is_periodic or self._mesh.geometry().degree() > 1:
            return None
        nodes = self.nodes()
        if nodes is None:
            return None
        corners = self._mesh.cells().astype(int)
        dofmap = self.space.dofmap()
        dofs = np.array([dofmap.cell_dofs(cell) for cell in range(len(corners))], int)
        return Geometry(
            vertices=self._mesh.coordinates().copy(),
            cells=corners if corners.shape[1] == 3 else corners[:, [0, 1, 3, 2]],
            cell_dofs=dofs,
            cell_nodes=nodes[dofs, :2],
        )

    def _assemble(self, form: Any) -> Any:
        """Assemble a form. Looking up its compiled code takes longer than that, so it is done once."""
        if id(form) not in self._compiled:
            self._compiled[id(form)] = form, dolfin.Form(form, form_compiler_parameters=self._parameters)
        return dolfin.assemble(self._compiled[id(form)][1])


def compressed(matrix: Any) -> Matrix:
    """Copy an assembled matrix of any of DOLFIN's linear algebra backends into compressed rows."""
    rows = [matrix.getrow(row) for row in range(matrix.size(0))]
    columns, values = (np.concatenate(parts) for parts in zip(*rows, strict=True))
    return Matrix(np.cumsum([0, *(len(own) for own, _ in rows)]), columns.astype(np.int64), values)
