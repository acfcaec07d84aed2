"""Firedrake's operations in the space of a user's form."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np
from FIAT.reference_element import UFCInterval, UFCQuadrilateral
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule, TensorProductQuadratureRule

from platecheck.backend import Matrix, Unsuited
from platecheck_backends.firedrake.literals import telling_integers_from_reals
from platecheck_backends.shared.ufl_library import Geometry, Library
from platecheck_backends.shared.ufl_terms import Expr

_NODAL_VARIANTS = (None, "equispaced", "spectral", "gll", "point")


class FiredrakeLibrary(Library):
    """`parameters` are those that the user gives the form compiler."""

    def __init__(self, space: Any, parameters: Mapping[str, Any]) -> None:
        self.space = space
        self.domain = space.mesh().unique()
        self._parameters = parameters
        degree = {**fd.parameters["form_compiler"], **parameters}.get("quadrature_degree")
        self.quadrature_degree = degree if isinstance(degree, int) else None
        if any(part.boundary_set for part in space):
            raise Unsuited(
                "its space is a RestrictedFunctionSpace. Use the whole space, with `restrict=True` if you like"
            )
        if self.domain.comm.size > 1:
            raise Unsuited("its mesh is spread over several ranks. Run it on one")
        if self.domain.extruded:
            raise Unsuited("its mesh is extruded. Use a mesh of tetrahedra, or one made with `hexahedral=True`")

    @property
    def midpoint_rule(self) -> dict[str, Any]:
        """On a hexahedron's face the centre stands four times, since the compiler fails to permute a single point."""
        if self.cell_type != "hexahedron":
            return super().midpoint_rule
        either_order = np.array([[0, 1], [1, 0]])
        # Each axis needs a set of its own, since a set carries the index that is summed over.
        on_axes = [QuadratureRule(PointSet([[0.5]] * 2), [0.5] * 2, UFCInterval(), (either_order,)) for _ in range(2)]
        on_square = TensorProductQuadratureRule(on_axes, UFCQuadrilateral().product)
        return {**super().midpoint_rule, "quadrature_rule": on_square}

    def lagrange(self, degree: int) -> Any:
        return fd.FunctionSpace(self.domain, "CG" if degree else "DG", degree, variant="equispaced" if degree else None)

    def test(self, space: Any) -> Expr:
        return fd.TestFunction(space)

    def function(self, space: Any, values: np.ndarray) -> Expr:
        return fd.Function(space, val=np.array(values, float))

    def values(self, function: Expr) -> np.ndarray:
        return values_of(function)

    def constant(self, size: int) -> Expr:
        return fd.Constant(np.zeros(size))

    def assign(self, constant: Expr, values: np.ndarray) -> None:
        constant.assign(values)

    def vector(self, form: Any) -> np.ndarray:
        return values_of(self._assemble(form))

    def matrix(self, form: Any) -> Matrix:
        return compressed(self._assemble(form, mat_type="aij"))

    def nodes(self) -> np.ndarray | None:
        if self.space.ufl_element().variant() not in _NODAL_VARIANTS:
            return None
        points = fd.Function(fd.VectorFunctionSpace(self.domain, self.space.ufl_element()))
        return values_of(points.interpolate(fd.SpatialCoordinate(self.domain))).reshape(self.space.dim(), -1)

    def geometry(self) -> Geometry | None:
        coordinates = self.domain.coordinates.function_space()
        straight = fd.VectorElement("CG", self.domain.ufl_cell(), 1, dim=coordinates.value_size)
        nodes = self.nodes() if coordinates.ufl_element() == straight else None
        if nodes is None:
            return None
        corners = coordinates.cell_node_list
        return Geometry(
            vertices=self.domain.coordinates.dat.data_ro.copy(),
            cells=corners if corners.shape[1] == 3 else corners[:, [0, 1, 3, 2]],
            cell_dofs=self.space.cell_node_list,
            cell_nodes=nodes[self.space.cell_node_list, :2],
        )

    def _assemble(self, form: Any, **options: Any) -> Any:
        with telling_integers_from_reals(self.domain):
            return fd.assemble(form, form_compiler_parameters=self._parameters, **options)


def compressed(matrix: Any) -> Matrix:
    """Copy an assembled matrix into compressed rows."""
    return Matrix(*matrix.petscmat.getValuesCSR())


def values_of(function: Any) -> np.ndarray:
    """Copy the dofs of a function or a cofunction, in the order of a matrix's rows."""
    return np.concatenate([part.data_ro.ravel() for part in function.dat])
