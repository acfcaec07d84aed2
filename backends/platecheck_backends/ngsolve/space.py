"""A job's mesh and space in NGSolve, and the values of its hierarchical basis."""

from functools import cache, cached_property
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np

from platecheck.backend import Job

# In NGSolve's order of a cell's vertices
_UNIT_CORNERS = {3: np.array([[1.0, 0], [0, 1], [0, 0]]), 4: np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])}
FIXES_DEFLECTION, FIXES_SLOPE = "clamped|supported", "clamped|guided"


class Space:
    """Cells are `regular` or at a `corner`; boundary edges are `clamped`, `supported`, `free` or `guided`."""

    def __init__(self, job: Job) -> None:
        self.job, self.mesh = job, _create_mesh(job)
        self.element_type = ng.TRIG if job.cell_type == "triangle" else ng.QUAD
        self.side_edges = _side_edges(job, self.mesh)
        self.edge_degrees = np.full(self.mesh.nedge, job.degree)
        np.minimum.at(self.edge_degrees, self.side_edges, job.degrees[:, None])

        self.functions = ng.H1(self.mesh, order=job.degree, dirichlet=FIXES_DEFLECTION, dgjumps=True)
        if job.degrees.min() < job.degree:  # a cell's order is that of its interior alone
            for kind, degrees in ((ng.ELEMENT, job.degrees), (ng.EDGE, self.edge_degrees)):
                for number, degree in enumerate(degrees.tolist()):
                    self.functions.SetOrder(ng.NodeId(kind, number), degree)
            self.functions.UpdateDofTables()
        self.free_dofs = ng.BitArray(self.functions.FreeDofs())
        wall_ends = job.cells[job.walls | np.roll(job.walls, 1, axis=1)]
        for kind, numbers in ((ng.VERTEX, np.r_[job.point_supports, wall_ends]), (ng.EDGE, self.side_edges[job.walls])):
            for number in numbers.tolist():
                for dof in self.functions.GetDofNrs(ng.NodeId(kind, number)):
                    self.free_dofs.Clear(dof)

    def from_cells(self, values: np.ndarray) -> Any:
        function = ng.GridFunction(ng.L2(self.mesh, order=0))
        function.vec.FV().NumPy()[:] = values
        return function

    def _at_nodes(self, function: Any, cells: np.ndarray) -> np.ndarray:
        """(cell, local, 1)"""
        unit_nodes = self._basis[0][cells]
        points = self._in_each_cell[np.repeat(cells, unit_nodes.shape[1])]
        points["x"], points["y"] = unit_nodes.reshape(-1, 2).T
        return function(points).reshape(*unit_nodes.shape[:2], -1)

    @cached_property
    def cell_dofs(self) -> np.ndarray:
        """(cell, local), padded with −1."""
        rows = [element.dofs for element in self.functions.Elements()]
        width = len(_nodes(self.job.cells.shape[1], self.job.degree))
        return np.array([row + [-1] * (width - len(row)) for row in rows])

    @property
    def cell_values(self) -> np.ndarray:
        """(cell, node, local)"""
        return self._basis[1]

    @property
    def cell_nodes(self) -> np.ndarray:
        """(cell, node, 2). The basis starts with the vertices' hat functions."""
        hats = slice(self.job.cells.shape[1])
        corners = self.job.vertices[self.cell_dofs[:, hats]]
        return corners[:, :1] + self.cell_values[..., hats] @ (corners - corners[:, :1])

    @cached_property
    def is_fixed(self) -> np.ndarray:
        return ~np.array(list(self.free_dofs))

    def interpolate_on_supports(self, u: Any) -> np.ndarray:
        """The fixed dofs that match u at the equispaced nodes. NGSolve's `Set` would project instead."""
        is_used, values = self.cell_dofs >= 0, np.zeros(self.functions.ndof)
        cells = np.flatnonzero((self.is_fixed[self.cell_dofs] & is_used).any(axis=1))
        if not len(cells):  # a plate on a foundation needs no support
            return values
        basis = self.cell_values[cells] + np.eye(is_used.shape[1]) * ~is_used[cells, None]
        # A fixed dof depends on the nodes of its own edge alone, whatever u is at the others.
        local = np.linalg.solve(basis, np.nan_to_num(self._at_nodes(u, cells), posinf=0, neginf=0))[..., 0]
        values[self.cell_dofs[cells][is_used[cells]]] = local[is_used[cells]]
        return np.where(self.is_fixed, values, 0)

    @cached_property
    def _in_each_cell(self) -> np.ndarray:
        return self.mesh.MapToAllElements(ng.IntegrationRule([(0.0, 0.0)], [1.0]), ng.VOL)

    @cached_property
    def _basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's unit nodes, and its basis there. Both follow from its degrees and its vertices' order."""
        job, (_, width) = self.job, self.cell_dofs.shape
        keys = np.column_stack([job.degrees, self.edge_degrees[self.side_edges], job.cells.argsort(axis=1)])
        _, examples, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        nodes, values = np.zeros((len(examples), width, 2)), np.zeros((len(examples), width, width))
        for index, cell in enumerate(examples.tolist()):
            sides = self.edge_degrees[self.side_edges[cell]].tolist()
            points = _nodes(len(sides), int(job.degrees[cell]), *sides)
            element, count = self.functions.GetFE(ng.ElementId(ng.VOL, cell)), len(points)
            nodes[index, :count] = points
            values[index, :count, :count] = [list(element.CalcShape(x, y)) for x, y in points]
        return nodes[kind.ravel()], values[kind.ravel()]


@cache
def _nodes(corner_count: int, degree: int, *side_degrees: int) -> np.ndarray:
    """(node, 2): equispaced on each side for that side's degree, and inside for the cell's."""
    corners = _UNIT_CORNERS[corner_count]
    sides = zip(corners, np.roll(corners, -1, axis=0), side_degrees or [degree] * corner_count, strict=True)
    on_sides = [start + (end - start) * step / k for start, end, k in sides for step in range(k)]
    steps = [(i, j) for i in range(1, degree) for j in range(1, degree - i if corner_count == 3 else degree)]
    return np.vstack([on_sides, np.reshape(steps, (-1, 2)) / degree])


def _create_mesh(job: Job) -> Any:
    mesh = netgen.meshing.Mesh(dim=2)
    mesh.AddPoints(np.column_stack([job.vertices, np.zeros(len(job.vertices))]))
    regular, corner = (mesh.AddRegion(name, dim=2) for name in ("regular", "corner"))
    mesh.AddElements(dim=2, index=regular, data=job.cells.astype(np.int32), base=0)
    mesh.Elements2D().NumPy()["index"][job.corner_cells] = corner
    # Quadrilaterals count as curved, and their maps' second derivatives would be difference quotients.
    for cell in mesh.Elements2D():
        cell.curved = False

    # Netgen does not look for the boundary: without segments there is none.
    sides = np.stack([job.cells, np.roll(job.cells, -1, axis=1)], axis=2).reshape(-1, 2).astype(np.int64)
    forwards, backwards = sides @ [len(job.vertices), 1], sides @ [1, len(job.vertices)]
    kinds = {"supported": job.simply_supported.ravel(), "free": job.free.ravel(), "guided": job.guided.ravel()}
    kinds["clamped"] = ~np.any([np.isin(forwards, backwards), *kinds.values()], axis=0)
    for name, is_chosen in kinds.items():
        region = mesh.AddRegion(name, dim=1)
        if is_chosen.any():
            mesh.AddElements(dim=1, index=region, data=sides[is_chosen].astype(np.int32), base=0)
    return ng.Mesh(mesh)


def _side_edges(job: Job, mesh: Any) -> np.ndarray:
    """(cell, side): NGSolve's number of the edge."""
    ends = np.sort([[vertex.nr for vertex in edge.vertices] for edge in mesh.edges], axis=1)
    sides = np.sort(np.stack([job.cells, np.roll(job.cells, -1, axis=1)], axis=2), axis=2)
    keys, wanted = (pairs.astype(np.int64) @ [len(job.vertices), 1] for pairs in (ends, sides))
    order = keys.argsort()
    return order[np.searchsorted(keys, wanted, sorter=order)]
