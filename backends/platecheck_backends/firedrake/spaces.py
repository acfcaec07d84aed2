"""A job's mesh and spaces in Firedrake."""

from importlib.metadata import version
from typing import Any

import firedrake as fd
import numpy as np
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule
from firedrake.mesh import plex_from_cell_list

from platecheck.backend import Job
from platecheck_backends.shared.ufl_forms import Expr, Form
from platecheck_backends.shared.ufl_spaces import Space, Spaces

VERSIONS = {name: version(name) for name in ("firedrake", "petsc4py", "fenics-ufl", "numpy")}
_REGULAR, _CORNER = 1, 2


class FiredrakeSpaces(Spaces):
    comm = fd.COMM_WORLD

    def __init__(self, job: Job) -> None:
        self.job = job
        plex = plex_from_cell_list(2, job.cells, job.vertices, self.comm)
        if len(job.corner_cells):
            plex.createLabel("Cell Sets")
            corner_cells = set(job.corner_cells.tolist())
            for cell in range(*plex.getHeightStratum(0)):
                plex.setLabelValue("Cell Sets", cell, _CORNER if cell in corner_cells else _REGULAR)
        self.mesh = fd.Mesh(plex, comm=self.comm)
        self.lagrange = fd.FunctionSpace(self.mesh, "CG", job.degree, variant="equispaced")
        self.quadratics = fd.FunctionSpace(self.mesh, "CG", 2, variant="equispaced")
        self.constants = fd.FunctionSpace(self.mesh, "DG", 0)
        self.triples = fd.VectorFunctionSpace(self.mesh, "DG", 0, dim=3)

        # The plex numbers its cells as they were given, and a cell's closure ends with the cell.
        self.own_cells = self.mesh.cell_closure[: self.mesh.cell_set.size, -1]
        if self.comm.size > 1:  # the star forest leads back from the distributed plex to that one
            _, points, origins = self.mesh.topology.sfBC.getGraph()
            self.own_cells = origins.reshape(-1, 2)[points.argsort()[self.own_cells], 1]

    def geometry(self) -> dict[str, Expr]:
        return {"h": fd.FacetArea(self.mesh), "area": fd.CellVolume(self.mesh), "diameter": fd.CellDiameter(self.mesh)}

    def dx(self, order: int) -> Any:
        if not len(self.job.corner_cells):
            return fd.dx(domain=self.mesh, degree=order)
        cell = self.lagrange.finat_element.cell
        graded = QuadratureRule(PointSet(self.job.corner_points), self.job.corner_weights, cell)
        at_corner = fd.dx(_CORNER, domain=self.mesh, scheme=graded)
        if len(self.job.corner_cells) == len(self.job.cells):
            return at_corner
        return at_corner + fd.dx(_REGULAR, domain=self.mesh, degree=order)

    def constant(self, value: float) -> Expr:
        return fd.Constant(float(value))

    def assign(self, constant: Expr, value: float) -> None:
        constant.assign(value)

    def zero(self, space: Space) -> Expr:
        return fd.Function(space)

    def fill(self, function: Expr, values: np.ndarray) -> None:
        function.dat.data[:] = values[_global_dofs(function.function_space())[: len(function.dat.data_ro)]]

    def test(self, space: Space) -> Expr:
        return fd.TestFunction(space)

    def trial(self, space: Space) -> Expr:
        return fd.TrialFunction(space)

    def matrix(self, form: Form) -> Any:
        return fd.assemble(form).petscmat

    def own_vector(self, form: Form) -> np.ndarray:
        return fd.assemble(form).dat.data_ro.ravel()

    def scalar(self, form: Form) -> float:
        return fd.assemble(form)

    def own_cell_dofs(self, space: Space) -> np.ndarray:
        return _global_dofs(space)[space.cell_node_list[: len(self.own_cells)]]

    def own_cell_nodes(self, space: Space) -> np.ndarray:
        vectors = fd.VectorFunctionSpace(self.mesh, space.ufl_element())
        nodes = fd.Function(vectors).interpolate(fd.SpatialCoordinate(self.mesh))
        return nodes.dat.data_ro_with_halos[space.cell_node_list[: len(self.own_cells)]]

    def own_boundary_values(self, u: Expr) -> tuple[np.ndarray, np.ndarray]:
        condition, given = fd.DirichletBC(self.lagrange, u, "on_boundary"), self.zero(self.lagrange)
        condition.apply(given)
        values = given.dat.data_ro
        return np.isin(np.arange(len(values)), condition.nodes), values


def _global_dofs(space: Space) -> np.ndarray:
    """Of this rank's own dofs, followed by its halo's."""
    return space.dof_dset.lgmap.indices
