"""A job's mesh in Firedrake, and the way back from Firedrake's numbering to the job's."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule
from firedrake.mesh import plex_from_cell_list

from platecheck.backend import Job

_REGULAR, _CORNER = 1, 2


class Spaces:
    def __init__(self, job: Job) -> None:
        self.job = job
        plex = plex_from_cell_list(2, job.cells, job.vertices, fd.COMM_SELF)
        if len(job.corner_cells):
            corner_cells = set(job.corner_cells.tolist())
            for cell in range(len(job.cells)):
                plex.setLabelValue("Cell Sets", cell, _CORNER if cell in corner_cells else _REGULAR)
        self.mesh = fd.Mesh(plex, comm=fd.COMM_SELF)
        self.lagrange = fd.FunctionSpace(self.mesh, "CG", job.degree, variant="equispaced")
        self.quadratics = fd.FunctionSpace(self.mesh, "CG", 2, variant="equispaced")
        self.constants = fd.FunctionSpace(self.mesh, "DG", 0)
        # The plex numbers its cells as they were given, and a cell's closure ends with the cell.
        self._in_job_order = np.argsort(self.mesh.cell_closure[:, -1])

    def cell_dofs(self, space: Any) -> np.ndarray:
        """(cell, local), with the cells in the job's order."""
        return space.cell_node_list[self._in_job_order]

    def cell_nodes(self, space: Any) -> np.ndarray:
        """(cell, local, 2)"""
        vectors = fd.VectorFunctionSpace(self.mesh, space.ufl_element())
        nodes = fd.Function(vectors).interpolate(fd.SpatialCoordinate(self.mesh))
        return nodes.dat.data_ro[self.cell_dofs(space)]

    @cached_property
    def midpoint_dofs(self) -> np.ndarray:
        """(cell, side): the quadratic space's dof on each side."""
        corners = self.job.vertices[self.job.cells]
        midpoints = (corners + np.roll(corners, -1, axis=1)) / 2
        offsets = self.cell_nodes(self.quadratics)[:, None] - midpoints[:, :, None]
        nearest = np.abs(offsets).sum(axis=3).argmin(axis=2)
        return np.take_along_axis(self.cell_dofs(self.quadratics), nearest, axis=1)

    def from_cells(self, values: np.ndarray) -> Any:
        function = fd.Function(self.constants)
        function.dat.data[self.cell_dofs(self.constants)[:, 0]] = values
        return function

    def from_sides(self, is_marked: np.ndarray) -> Any:
        function = fd.Function(self.quadratics)
        function.dat.data[self.midpoint_dofs[is_marked]] = 1
        return function

    def dx(self, order: int) -> Any:
        """The measure for the load and the errors, graded in the cells at a singular corner."""
        if not len(self.job.corner_cells):
            return fd.dx(domain=self.mesh, degree=order)
        cell = self.lagrange.finat_element.cell
        graded = QuadratureRule(PointSet(self.job.corner_points), self.job.corner_weights, cell)
        at_corner = fd.dx(_CORNER, domain=self.mesh, scheme=graded)
        if len(self.job.corner_cells) == len(self.job.cells):
            return at_corner
        return at_corner + fd.dx(_REGULAR, domain=self.mesh, degree=order)
