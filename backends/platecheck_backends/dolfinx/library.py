"""DOLFINx's operations in the space of a user's form."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from platecheck.backend import Matrix, Unsuited
from platecheck_backends.dolfinx import releases
from platecheck_backends.shared.ufl_library import Geometry, Library
from platecheck_backends.shared.ufl_terms import Expr


class DolfinxLibrary(Library):
    """The operations on the mesh of `space`.

    `compiled` has the forms that the user's code has compiled, each after the form as it was written.
    `lock` gives the context in which to compile, where other processes share the cache.
    """

    def __init__(
        self,
        space: Any,
        compiled: Sequence[tuple[Any, Any]] = (),
        lock: Callable[[Any], AbstractContextManager[Any]] = nullcontext,
    ) -> None:
        self.space = space
        self.domain = space.mesh.ufl_domain()
        self._mesh = space.mesh
        self._compiled = list(compiled)
        self._lock = lock
        if self._mesh.comm.size > 1:
            raise Unsuited("its mesh is spread over several ranks. Run it on one")
        if PETSc.ScalarType is not np.float64:
            raise Unsuited("its PETSc has complex numbers or single precision")

    def lagrange(self, degree: int) -> Any:
        with self._lock(self._mesh.comm):
            return releases.function_space(self._mesh, releases.element(self.cell_type, degree))

    def function(self, space: Any, values: np.ndarray) -> Expr:
        function = fem.Function(space)
        function.x.array[:] = values
        return function

    def values(self, function: Expr) -> np.ndarray:
        return function.x.array.copy()

    def constant(self, size: int) -> Expr:
        return fem.Constant(self._mesh, np.zeros(size))

    def assign(self, constant: Expr, values: np.ndarray) -> None:
        constant.value[:] = values

    def vector(self, form: Any) -> np.ndarray:
        return fem.assemble_vector(self._compile(form)).array.copy()

    def matrix(self, form: Any) -> Matrix:
        matrix = assemble_matrix(self._compile(form))
        matrix.assemble()
        return Matrix(*matrix.getValuesCSR())

    def nodes(self) -> np.ndarray | None:
        if not self.space.element.basix_element.interpolation_is_identity:
            return None
        return self.space.tabulate_dof_coordinates()[:, : self.dimension]

    def geometry(self) -> Geometry | None:
        corners = releases.cell_points(self._mesh)
        nodes = self.nodes()
        if corners.shape[1] > 4 or nodes is None:
            return None
        dofs = releases.cell_dofs(self.space)
        return Geometry(
            vertices=self._mesh.geometry.x.copy(),
            cells=corners.copy() if corners.shape[1] == 3 else corners[:, [0, 1, 3, 2]],
            cell_dofs=dofs.copy(),
            cell_nodes=nodes[dofs],
        )

    def _compile(self, form: Any) -> Any:
        for written, compiled in self._compiled:
            if written is form:
                return compiled
        with self._lock(self._mesh.comm):
            self._compiled.append((form, fem.form(form, **releases.COMPILER)))
        return self._compiled[-1][1]
