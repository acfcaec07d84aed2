"""The continuous Lagrange space on a mesh, with one degree or a degree per cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend import Job
from platecheck.fem import lagrange
from platecheck.fem.operators import largest_around
from platecheck.mesh import TRIANGLE, CellType, Mesh
from platecheck.mesh.dissect import dissection
from platecheck.mesh.protocol import mesh_of

_WORTH_DISSECTING = 5000  # cells


def _inner_count(cell_type: CellType, degree: Ints | int) -> Ints:
    return np.asarray(
        (degree - 1) * (degree - 2) // 2 if cell_type is TRIANGLE else (degree - 1) ** 2
    )


@dataclass(frozen=True, eq=False)
class Space:
    """Dofs are numbered by vertex, then edge, then cell. An edge has its cells' lower degree."""

    mesh: Mesh
    degrees: Ints
    """(cell,)"""

    @classmethod
    def uniform(cls, mesh: Mesh, degree: int) -> "Space":
        return cls(mesh, np.full(len(mesh.cells), degree))

    @classmethod
    def of(cls, job: Job) -> "Space":
        return cls(mesh_of(job), job.degrees)

    @cached_property
    def degree(self) -> int:
        """The highest degree."""
        return int(self.degrees.max())

    @cached_property
    def is_uniform(self) -> bool:
        return bool(self.degrees.min() == self.degree)

    @cached_property
    def size(self) -> int:
        return int(self.cell_dofs.max()) + 1

    @cached_property
    def edge_degrees(self) -> Ints:
        return self.degrees[self.mesh.edges.cells].min(axis=1)

    @cached_property
    def cell_dofs(self) -> Ints:
        """(cell, local), laid out like the highest degree's nodes, with −1 in unused places."""
        mesh, edges = self.mesh, self.mesh.edges
        on_edge, inside = self.edge_degrees - 1, _inner_count(mesh.cell_type, self.degrees)
        starts = len(mesh.vertices) + np.cumsum(np.r_[0, on_edge, inside])

        step = np.arange(self.degree - 1)
        count = on_edge[edges.of_cell, None]
        runs_forward = (edges.vertices[edges.of_cell, 0] == mesh.cells)[..., None]
        sides = starts[edges.of_cell, None] + np.where(runs_forward, step, count - 1 - step)
        sides = np.where(step < count, sides, -1).reshape(len(mesh.cells), -1)

        step = np.arange(inside.max())
        inner = np.where(step < inside[:, None], starts[len(edges) : -1, None] + step, -1)
        return np.hstack([mesh.cells, sides, inner]).astype(np.int32)

    @cached_property
    def is_fixed(self) -> Mask:
        """(dof,): where u is imposed."""
        edges, count = self.mesh.edges, self.mesh.corner_count
        outer = self.mesh.fixes_deflection
        local = count + edges.sides[outer, :1] * (self.degree - 1) + np.arange(self.degree - 1)
        dofs = self.cell_dofs[edges.cells[outer, :1], local]
        mask = np.zeros(self.size, bool)
        mask[dofs[dofs >= 0]] = mask[edges.vertices[outer]] = mask[
            list(self.mesh.point_supports)
        ] = True
        return mask

    @cached_property
    def free_count(self) -> int:
        return self.size - int(self.is_fixed.sum())

    def turns(self, cell_dofs: Ints) -> Floats | None:
        """(dof,): the `dissection`, in any numbering of this space. On few cells minimum degree is as good."""
        if len(self.mesh.cells) < _WORTH_DISSECTING:
            return None
        return largest_around(cell_dofs, dissection(self.mesh))

    @property
    def reference_nodes(self) -> Floats:
        """(cell or 1, local, 2): the dofs' nodes on the unit cell."""
        cell_type, count = self.mesh.cell_type, self.mesh.corner_count
        if self.is_uniform:
            return lagrange.nodes(cell_type, self.degree)[None]
        kinds, kind_of_cell = self._cell_kinds
        nodes = np.zeros((len(kinds), self.cell_dofs.shape[1], 2))
        for row, (degree, *side_degrees) in zip(nodes, kinds, strict=True):
            for side, k in [*enumerate(side_degrees), (count, degree)]:
                part = lagrange.nodes(cell_type, k)[self._part(side, k)]
                row[self._part(side, self.degree)][: len(part)] = part
            row[:count] = lagrange.CORNERS[cell_type]
        return nodes[kind_of_cell]

    @cached_property
    def cell_nodes(self) -> Floats:
        """(cell, local, 2)"""
        shapes = lagrange.tabulate(self.mesh.cell_type, 1, self.reference_nodes)[0]
        corners = self.mesh.corners
        return corners[:, :1] + shapes.transpose(1, 2, 0) @ (corners - corners[:, :1])

    @property
    def nodes(self) -> Floats:
        """(dof, 2)"""
        nodes = np.empty((self.size + 1, 2))  # the unused places go to the last row
        nodes[self.cell_dofs] = self.cell_nodes
        return nodes[:-1]

    @cached_property
    def enclosing(self) -> "Space":
        """The space with the highest degree everywhere."""
        return self if self.is_uniform else Space.uniform(self.mesh, self.degree)

    def enclosed(self, values: Floats) -> Floats:
        """A function's values at the nodes of the enclosing space."""
        return values if self.is_uniform else self.embedding @ values

    def restricted(self, images: Floats) -> Floats:
        """A load on the enclosing space, as one on this."""
        return images if self.is_uniform else self.embedding.T @ images

    def restricted_matrix(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return matrix if self.is_uniform else (self.embedding.T @ matrix @ self.embedding).tocsr()

    def local_values(self, values: Floats) -> Floats:
        """(local, cell): the `enclosed` values."""
        return self.enclosed(values).take(self.enclosing.cell_dofs.T, axis=0)

    @cached_property
    def embedding(self) -> sparse.csr_array:
        """(enclosing dof, dof)"""
        kinds, kind_of_cell = self._cell_kinds
        local = np.array([self._local_embedding(degree, sides) for degree, *sides in kinds])
        _, first = np.unique(self.enclosing.cell_dofs, return_index=True)
        cell, node = np.divmod(first, self.cell_dofs.shape[1])
        entries = local[kind_of_cell[cell], node]
        row, place = np.nonzero(np.abs(entries) > 1e-13)
        indices = (row, self.cell_dofs[cell[row], place])
        return sparse.csr_array((entries[row, place], indices), shape=(len(first), self.size))

    @cached_property
    def _cell_kinds(self) -> tuple[Ints, Ints]:
        """The distinct rows (cell's degree, sides' degrees), and which one each cell has."""
        rows = np.column_stack([self.degrees, self.edge_degrees[self.mesh.edges.of_cell]])
        kinds, kind_of_cell = np.unique(rows, axis=0, return_inverse=True)
        return kinds, kind_of_cell.ravel()

    def _part(self, side: int, degree: int) -> slice:
        """Where a side's nodes stand among a degree's; past the last side, the inner nodes."""
        count = self.mesh.corner_count
        start = count + side * (degree - 1)
        return slice(start, start + degree - 1 if side < count else None)

    def _local_embedding(self, degree: int, side_degrees: list[int]) -> Floats:
        """(enclosing node, local): first to the cell's own nodes, then to the enclosing ones."""
        cell_type, count = self.mesh.cell_type, self.mesh.corner_count
        own = lagrange.nodes(cell_type, degree)
        to_own = np.zeros((len(own), self.cell_dofs.shape[1]))
        to_own[:count, :count] = np.eye(count)
        for side, k in enumerate(side_degrees):
            rows = self._part(side, degree)
            trace = lagrange.tabulate(cell_type, k, own[rows])[0].T
            to_own[rows, :count] = trace[:, :count]
            to_own[rows, self._part(side, self.degree)][:, : k - 1] = trace[:, self._part(side, k)]
        inner = to_own[self._part(count, degree), self._part(count, self.degree)]
        np.fill_diagonal(inner, 1)
        return (
            lagrange.tabulate(cell_type, degree, lagrange.nodes(cell_type, self.degree))[0].T
            @ to_own
        )
