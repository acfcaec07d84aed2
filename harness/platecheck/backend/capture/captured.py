"""A user's plate, as a library hands it over."""

from dataclasses import dataclass, fields, replace

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend.capture import compressed_rows as rows
from platecheck.backend.job import Matrix
from platecheck.backend.wire import Entries

CHANGED = (
    "The script changed its matrix after assembling it. The matrix that it solved with is examined"
)
_MOST = 0.8  # of a term's entries are there in a sum, where a few cancel


class Unsuited(ValueError):
    """The form is not one that can be examined. The message says why."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Captured:
    """All in the library's numbering. The matrix and the load are those from before u is imposed."""

    vertices: Floats
    """(vertex, 2), or with a constant z."""
    cells: Ints
    """(cell, corner), with the corners in order round the cell."""
    matrix: Matrix
    cell_dofs: Ints
    """(cell, local): the deflection's dofs. Any other row is an unknown on an edge, and is condensed."""
    cell_nodes: Floats
    """(cell, local, 2)"""
    cell_values: Floats | None = None
    """(cell, node, local): the basis at `cell_nodes`, unless it is nodal."""
    load: Floats | None = None
    solution: Floats | None = None
    fixed: Ints | None = None
    """The rows in which u is imposed. None if that is not known."""
    fixed_values: Floats | None = None
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return rows.size_of(self.matrix)

    def times(self, vector: Floats) -> Floats:
        return rows.times(self.matrix, vector)

    def is_part_of(self, matrix: Matrix, fixed: Ints) -> bool:
        """Whether `matrix` has most of these entries, and couples dofs that share no cell, as no projection does."""
        entries, dofs = rows.free_entries(matrix, fixed), self.cell_dofs.astype(np.int64)
        is_there = np.isin(rows.free_entries(self.matrix, fixed), entries)
        is_in_cell = np.isin(entries, dofs[:, :, None] * self.size + dofs[:, None])
        return bool(is_there.sum() > _MOST * is_there.size and not is_in_cell.all())

    def solved_with(self, matrix: Matrix) -> "Captured":
        """Given the matrix that the script solved with, in which it may have imposed u, or changed more."""
        known = np.zeros(0, int) if self.fixed is None else self.fixed
        plate = replace(self, fixed=(fixed := np.union1d(known, rows.imposing_rows(matrix))))
        if len(fixed) > len(known):
            plate = replace(plate, load=None, fixed_values=None)
        if rows.agree(self.matrix, matrix, fixed):
            return plate
        return replace(plate, matrix=matrix, load=None, notes=(*self.notes, CHANGED))

    def to_entries(self) -> Entries:
        arrays = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name != "matrix"
        }
        return arrays | self.matrix._asdict() | {"notes": "\n".join(self.notes)}
