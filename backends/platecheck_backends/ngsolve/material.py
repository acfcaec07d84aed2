"""A plate's material in NGSolve: (M_xx, M_yy, M_xy) = 𝔻 (u_xx, u_yy, 2 u_xy), from `Job.coefficients`."""

from collections.abc import Sequence
from functools import cached_property

import ngsolve as ng
import numpy as np

from platecheck.backend import Job
from platecheck.backend.coefficients import MODULI, slopes_of_moduli
from platecheck_backends.ngsolve.formulas import Expr, translate
from platecheck_backends.ngsolve.space import Space
from platecheck_backends.shared.moduli import moduli_at_centres

_TENSOR = np.array([[0, 4, 4, 2], [4, 3, 3, 5], [4, 3, 3, 5], [2, 5, 5, 1]])
"""The places in `MODULI` of the entries of the matrix that takes a Hessian to M. Both are listed as xx, xy, yx, yy."""


class Material:
    """The coefficients are functions of x, y and the cells' constants."""

    def __init__(self, job: Job, space: Space) -> None:
        self.job, self.space = job, space
        self._constants = {name: space.from_cells(values) for name, values in job.cell_constants.items()}

    def coefficient(self, name: str) -> Expr:
        """Return the `mass` m or the `foundation` c."""
        return self._formulas([name])

    def moments(self, hessian: Expr, is_other: bool = False) -> Expr:
        """Return M(u) from D²u, with this cell's material or with that of the other cell at an edge."""
        return self._applied(MODULI, hessian, is_other)

    def divergence(self, hessian: Expr, hessian_x: Expr, hessian_y: Expr) -> Expr:
        """Return div M(u), from D²u and its two derivatives."""
        along_x = self.moments(hessian_x) + self._applied(slopes_of_moduli("x"), hessian)
        along_y = self.moments(hessian_y) + self._applied(slopes_of_moduli("y"), hessian)
        return along_x[0, :] + along_y[1, :]

    @cached_property
    def edge_stiffness(self) -> Expr:
        """D_E: the larger, of the cells at an edge, of M_nn for the Hessian n⊗n at the cell's centre."""
        job = self.job
        if job.material is None:  # as a function, the one number would slow the assembly
            return job.stiffness
        corners = job.vertices[job.cells]
        normals = (np.roll(corners, -1, axis=1) - corners) @ [[0, -1], [1, 0]]
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        hessians = (normals[..., None] * normals[..., None, :]).reshape(*job.cells.shape, 4)
        by_side = np.einsum("csi,ijc,csj->cs", hessians, moduli_at_centres(job)[_TENSOR], hessians)
        stiffness = ng.GridFunction(ng.FacetFESpace(self.space.mesh, order=0))
        np.maximum.at(stiffness.vec.FV().NumPy(), self.space.side_edges, by_side)
        return stiffness

    def _applied(self, moduli: Sequence[str], hessian: Expr, is_other: bool = False) -> Expr:
        """Return the tensor that the outputs named `moduli` make of a Hessian."""
        tensor = self._formulas([moduli[place] for place in _TENSOR.ravel()], is_other)
        return (tensor.Reshape((4, 4)) * hessian.Reshape((4,))).Reshape((2, 2))

    def _formulas(self, names: Sequence[str], is_other: bool = False) -> Expr:
        constants = {name: value.Other() if is_other else value for name, value in self._constants.items()}
        return translate(self.job.coefficients, *names, x=ng.x, y=ng.y, **constants)
