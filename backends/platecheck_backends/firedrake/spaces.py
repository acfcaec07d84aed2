"""A job's mesh and spaces in Firedrake."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from itertools import product
from typing import Any

import firedrake as fd
import numpy as np
from finat.cube import FlattenedDimensions
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule
from firedrake.assemble import get_assembler
from firedrake.mesh import plex_from_cell_list

from platecheck.backend import Job
from platecheck_backends.firedrake.literals import telling_integers_from_reals
from platecheck_backends.shared.plane_maps import PlaneMaps, quadratic_nodes
from platecheck_backends.shared.sides import bubble_degree, nearest
from platecheck_backends.shared.ufl_forms import Form
from platecheck_backends.shared.ufl_formulas import Expr
from platecheck_backends.shared.ufl_spaces import Space, Spaces

VERSIONS = {name: version(name) for name in ("firedrake", "petsc4py", "fenics-ufl", "numpy")}
_REGULAR, _CORNER = 1, 2
_SUPPORTED, _LIFTING = 1, 2
# The edge terms are products of a trial and a test factor as they stand. Expanding them only slows the compiler.
_TSFC = {"mode": "vanilla"}
_PETSC_CORNERS = {"tetrahedron": [1, 0, 2, 3], "hexahedron": [0, 3, 2, 1, 4, 5, 6, 7]}
"""PETSc runs round a volume cell's base in the other sense than VTK."""
_SEARCH_TOLERANCE = 1e-3
"""This far outside the unit cell, Firedrake still looks for a point."""


class _Constant(fd.Constant):  # type: ignore[misc]
    def __repr__(self) -> str:
        """Without the value, which would decide the order of factors and so the form's signature."""
        return f"Constant(count={self.count():020})"


class FiredrakeSpaces(Spaces):
    comm = fd.COMM_WORLD

    def __init__(self, job: Job) -> None:
        self.job, self._assemblers = job, dict[Form, Any]()
        cells = job.cells[:, _PETSC_CORNERS.get(job.cell_type, slice(None))]
        plex = plex_from_cell_list(job.dimension, cells, job.vertices, self.comm)
        if len(job.corner_cells):
            plex.createLabel("Cell Sets")
            corner_cells = set(job.corner_cells.tolist())
            for cell in range(*plex.getHeightStratum(0)):
                plex.setLabelValue("Cell Sets", cell, _CORNER if cell in corner_cells else _REGULAR)
        self._lifts = (job.free | job.guided).any()
        if self._lifts:
            _label_boundary(plex, job)
        self.mesh = fd.Mesh(plex, comm=self.comm, tolerance=_SEARCH_TOLERANCE)

        # The plex numbers its cells as they were given, and a cell's closure ends with the cell.
        self.own_cells = self.mesh.cell_closure[: self.mesh.cell_set.size, -1]
        if self.comm.size > 1:  # the star forest leads back from the distributed plex to that one
            _, points, origins = self.mesh.topology.sfBC.getGraph()
            self.own_cells = origins.reshape(-1, 2)[points.argsort()[self.own_cells], 1]

        if job.is_curved:
            self.mesh = fd.Mesh(self._curved_coordinates(), comm=self.comm, tolerance=_SEARCH_TOLERANCE)
        self.lagrange = fd.FunctionSpace(self.mesh, "CG", job.degree, variant="equispaced")
        self.bubbles = fd.FunctionSpace(self.mesh, "CG", bubble_degree(job), variant="equispaced")
        self.constants = fd.FunctionSpace(self.mesh, "DG", 0)
        self.triples = fd.VectorFunctionSpace(self.mesh, "DG", 0, dim=3)

    def dx(self, order: int) -> Any:
        if not len(self.job.corner_cells):
            return fd.dx(domain=self.mesh, degree=order)
        graded = self.rule_metadata(self.job.corner_points, self.job.corner_weights)
        at_corner = fd.dx(_CORNER, domain=self.mesh, metadata=graded)
        if len(self.job.corner_cells) == len(self.job.cells):
            return at_corner
        return at_corner + fd.dx(_REGULAR, domain=self.mesh, degree=order)

    def rule_metadata(self, points: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
        return {"quadrature_rule": QuadratureRule(PointSet(points), weights, self.lagrange.finat_element.cell)}

    def constant(self, value: float) -> Expr:
        return _Constant(float(value))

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
        return self._assemble(form).petscmat

    def own_vector(self, form: Form) -> np.ndarray:
        return self._assemble(form).dat.data_ro.ravel()

    def scalar(self, form: Form) -> float:
        return self._assemble(form)

    def own_cell_dofs(self, space: Space) -> np.ndarray:
        return _global_dofs(space)[space.cell_node_list[: len(self.own_cells)]]

    def own_cell_nodes(self, space: Space) -> np.ndarray:
        coordinates = self.mesh.coordinates
        corners = coordinates.dat.data_ro_with_halos[coordinates.function_space().cell_node_list[: len(self.own_cells)]]
        return _basis_at_nodes(coordinates.function_space().sub(0).finat_element, space.finat_element) @ corners

    def own_supported(self) -> np.ndarray:
        where = _SUPPORTED if self._lifts else "on_boundary"
        is_labelled = not self._lifts or _SUPPORTED in self.mesh.exterior_facets.unique_markers
        nodes = self.lagrange.boundary_nodes(where) if is_labelled else []
        return np.isin(np.arange(self.lagrange.dof_dset.size), nodes)

    def own_interpolant(self, u: Expr) -> np.ndarray:
        return self.zero(self.lagrange).interpolate(u).dat.data_ro

    def own_basis_near(self, point: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        seen = [-1]
        while True:  # Firedrake names one cell at a time
            (cell,), on_unit_cell, _ = self.mesh.locate_cells_ref_coords_and_dists([point], cells_ignore=[seen])
            if cell < 0:
                return
            seen.append(cell)
            if cell < len(self.own_cells):
                yield cell, self.unit_basis(on_unit_cell)[0]

    def unit_nodes(self) -> np.ndarray:
        return _nodes(self.lagrange.finat_element)

    def unit_basis(self, points: np.ndarray) -> np.ndarray:
        return _basis(self.lagrange.finat_element, points)

    def _curved_coordinates(self) -> Expr:
        """Return the quadratic function on the straight mesh that takes it to the curved one."""
        quadratics = fd.FunctionSpace(self.mesh, "CG", 2, variant="equispaced")
        dofs, maps = self.cell_dofs(quadratics), PlaneMaps.of(self.job)
        local = nearest(self.cell_nodes(quadratics), quadratic_nodes(self.job, maps.straight))
        nodes = np.empty((dofs.max() + 1, 2))
        nodes[np.take_along_axis(dofs, local, axis=1)] = quadratic_nodes(self.job, maps)
        coordinates = fd.Function(fd.VectorFunctionSpace(self.mesh, quadratics.ufl_element()))
        coordinates.dat.data_with_halos[:] = nodes[_global_dofs(quadratics)]
        return coordinates

    def _assemble(self, form: Form) -> Any:
        """`fd.assemble` would expand the derivatives at each call, which on most meshes takes longer than the rest."""
        if form not in self._assemblers:
            self._assemblers[form] = get_assembler(form, form_compiler_parameters=_TSFC, is_base_form_preprocessed=True)
        with telling_integers_from_reals(self.mesh):
            return self._assemblers[form].assemble()


def _label_boundary(plex: Any, job: Job) -> None:
    """Rank 0 still has all of the plex, with the job's cells first and its vertices next."""
    plex.createLabel("Face Sets")
    if plex.getComm().rank > 0:
        return
    sides = job.cells[:, job.sides] + len(job.cells)
    lifting = {plex.getFullJoin(corners)[0] for corners in sides[job.free | job.guided].tolist()}
    plex.markBoundaryFaces("boundary")
    for point in plex.getStratumIS("boundary", 1).indices:
        plex.setLabelValue("Face Sets", point, _LIFTING if point in lifting else _SUPPORTED)
    plex.removeLabel("boundary")


@cache
def _basis_at_nodes(element: Any, other: Any) -> np.ndarray:
    """(other's node, local)"""
    return _basis(element, _nodes(other))


def _basis(element: Any, points: np.ndarray) -> np.ndarray:
    """(point, local)"""
    factors, values = _factors(element), np.ones((len(points), 1))
    for factor, coordinates in zip(factors, np.hsplit(points, len(factors)), strict=True):
        table = factor.tabulate(0, coordinates)[(0,) * coordinates.shape[1]].T
        values = (values[:, :, None] * table[:, None]).reshape(len(points), -1)
    return values


def _nodes(element: Any) -> np.ndarray:
    """(local, axis)"""
    by_factor = [[next(iter(dof.get_point_dict())) for dof in factor.dual_basis()] for factor in _factors(element)]
    return np.array([np.concatenate(parts) for parts in product(*by_factor)])


def _factors(element: Any) -> list[Any]:
    """Return the FIAT elements whose product is this one. FIAT has no such product for a hexahedron."""
    factors = element.product.factors if isinstance(element, FlattenedDimensions) else [element]
    return [factor.fiat_equivalent for factor in factors]


def _global_dofs(space: Space) -> np.ndarray:
    """Of this rank's own dofs, followed by its halo's."""
    return space.dof_dset.lgmap.indices
