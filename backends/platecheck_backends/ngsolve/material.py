"""A plate's material in NGSolve: (M_xx, M_yy, M_xy) = 𝔻 (u_xx, u_yy, 2 u_xy), from `Job.coefficients`."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import ngsolve as ng
import numpy as np
from ngsolve.fem import CacheCF

from platecheck.backend import Job
from platecheck.backend.coefficients import MODULI, slopes_of_moduli
from platecheck_backends.ngsolve.formulas import Expr, translate
from platecheck_backends.ngsolve.space import Space
from platecheck_backends.shared.moduli import moduli_at_centres

_TENSOR = np.array([[0, 4, 4, 2], [4, 3, 3, 5], [4, 3, 3, 5], [2, 5, 5, 1]])
"""The places in `MODULI` of the entries of the matrix that takes a Hessian to M. Both are listed as xx, xy, yx, yy."""


class Material:
    """This holds 𝔻, the mass and the foundation as NGSolve's functions, for both cells at an edge."""

    def __init__(self, job: Job, space: Space) -> None:
        self.job, self.space = job, space
        self._constants = {name: space.from_cells(values) for name, values in job.cell_constants.items()}
        self._own = self._tensor(MODULI, self._constants)
        self._other = self._tensor(MODULI, {name: value.Other() for name, value in self._constants.items()})

    def coefficient(self, name: str) -> Expr:
        """Return the `mass` m or the `foundation` c."""
        return translate(self.job.coefficients, name, x=ng.x, y=ng.y, **self._constants)

    def moments(self, hessian: Expr, is_other: bool = False) -> Expr:
        """Return M(u) from D²u, with this cell's material or with that of the other cell at an edge."""
        return _applied(self._other if is_other else self._own, hessian)

    def divergence(self, hessian: Expr, hessian_x: Expr, hessian_y: Expr) -> Expr:
        """Return div M(u), from D²u and its two derivatives."""
        tensor_x, tensor_y = (self._tensor(slopes_of_moduli(axis), self._constants) for axis in "xy")
        along_x = self.moments(hessian_x) + _applied(tensor_x, hessian)
        along_y = self.moments(hessian_y) + _applied(tensor_y, hessian)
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

    def _tensor(self, moduli: Sequence[str], constants: Mapping[str, Expr]) -> Expr:
        """Return the matrix that takes a Hessian to M, with the outputs named `moduli` as its entries."""
        names = [moduli[place] for place in _TENSOR.ravel()]
        entries = translate(self.job.coefficients, *names, x=ng.x, y=ng.y, **constants)
        # Without the cache, it would be evaluated for each pair of a trial and a test function's components.
        return CacheCF(entries.Reshape((4, 4)))


def _applied(tensor: Expr, hessian: Expr) -> Expr:
    return (tensor * hessian.Reshape((4,))).Reshape((2, 2))
