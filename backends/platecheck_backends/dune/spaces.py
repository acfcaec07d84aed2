"""A job's mesh and spaces in DUNE-FEM, and the way back from DUNE's numbering to the job's."""

from typing import Any

import numpy as np
from dune.alugrid import aluCubeGrid, aluSimplexGrid
from dune.fem.function import gridFunction
from dune.fem.space import lagrange
from scipy.spatial import KDTree

from platecheck.backend import Job
from platecheck_backends.dune import nodes
from platecheck_backends.shared.sides import dofs_at_midpoints


class Space:
    """The Lagrange space of one degree. All degrees up to 6 are one C++ type."""

    def __init__(self, grid: Any, cells: list[Any], degree: int, unit: float) -> None:
        self.functions = lagrange(grid, order=degree)
        self.cell_dofs = nodes.cell_dofs(self.functions, cells)
        cell_nodes = nodes.cell_nodes(self.functions, cells)
        assert cell_nodes is not None
        self.cell_nodes = unit * cell_nodes

    def function(self, name: str) -> Any:
        return self.functions.function(name=name)


class Spaces:
    def __init__(self, job: Job) -> None:
        self.unit = _unit(job)
        vertices = job.vertices / self.unit
        if job.cell_type == "triangle":
            self.grid = aluSimplexGrid({"vertices": vertices, "simplices": job.cells}, dimgrid=2, dimworld=2)
        else:
            cubes = job.cells[:, [0, 1, 3, 2]]
            self.grid = aluCubeGrid({"vertices": vertices, "cubes": cubes}, dimgrid=2, dimworld=2)
        # ALUGrid reorders the cells. Unlike vertices, two of them never have one centre.
        cells = list(self.grid.elements)
        _, order = KDTree([list(cell.geometry.center) for cell in cells]).query(vertices[job.cells].mean(axis=1))
        self.cells = [cells[index] for index in order]
        self.lagrange, self.quadratics = (Space(self.grid, self.cells, degree, self.unit) for degree in (job.degree, 2))
        self.midpoint_dofs = dofs_at_midpoints(job, self.quadratics.cell_dofs, self.quadratics.cell_nodes)

    def from_cells(self, name: str, values: np.ndarray) -> Any:
        index = self.grid.indexSet.index
        by_index = dict(zip(map(index, self.cells), values.tolist(), strict=True))
        return gridFunction(self.grid, name=name, order=0)(lambda cell, _: by_index[index(cell)])

    def from_sides(self, name: str, is_marked: np.ndarray) -> Any:
        function = self.quadratics.function(name)
        function.as_numpy[:] = 0
        function.as_numpy[self.midpoint_dofs[is_marked]] = 1
        return function


def _unit(job: Job) -> float:
    """A power of 2, by which the grid is smaller than the plate.

    DUNE-FEM has Hessians on affine cells only, and ALUGrid calls a cell affine if its fourth corner
    is off by less than 10 ε, whatever its size. Shrunk, a parallelogram with rounded corners passes.
    """
    if job.cell_type == "triangle":
        return 1.0
    corners, epsilon = job.vertices[job.cells], np.finfo(float).eps
    twist = np.abs(corners[:, 0] - corners[:, 1] + corners[:, 2] - corners[:, 3]).max()
    return 2.0 ** np.ceil(np.log2(max(twist / epsilon + np.abs(corners).max(), 1)))
