"""Telling whether a matrix that a script hands to a linear solver is the plate that it has assembled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend.capture import compressed_rows as rows
from platecheck.backend.capture.captured import Captured
from platecheck.backend.job import Matrix


def recognised(
    plates: Sequence[Captured], matrix: Matrix, solution: Floats | None
) -> Captured | None:
    """The plate with its solution. `plates` are on one space, and may be the parts of a sum.

    The matrix may have u imposed in its rows, or be the block of the free dofs in ascending order.
    """
    latest = plates[-1]
    if rows.size_of(matrix) == latest.size:
        fixed = rows.imposing_rows(matrix)
        values = None if solution is None else solution[fixed]
    else:
        guesses = [(latest.fixed, latest.fixed_values), (_on_boundary(latest), None)]
        missing = latest.size - rows.size_of(matrix)
        fitting = [
            (dofs, values) for dofs, values in guesses if dofs is not None and len(dofs) == missing
        ]
        if not fitting:
            return None
        fixed, values = fitting[0]
        matrix = rows.with_unit_rows(matrix, fixed)
        # Without conditions, we cannot see which values the script gives the dofs that it leaves out.
        if solution is not None:
            solution = (
                None if values is None else np.insert(solution, fixed - np.arange(missing), values)
            )

    same = [plate for plate in plates if rows.agree(plate.matrix, matrix, fixed)]
    if not (same or latest.is_part_of(matrix, fixed)):
        return None
    return replace(
        (same or plates)[-1], solution=solution, fixed=fixed, fixed_values=values
    ).solved_with(matrix)


def _on_boundary(plate: Captured) -> Ints:
    """The dofs whose nodes lie on a side that only one cell has."""
    ends = np.stack([plate.cells, np.roll(plate.cells, -1, axis=1)], axis=2).astype(np.int64)
    keys = np.sort(ends, axis=2) @ [len(plate.vertices), 1]
    known, counts = np.unique(keys, return_counts=True)
    cell, side = np.nonzero(np.isin(keys, known[counts == 1]))
    start, end = (plate.vertices[ends[cell, side], :2] @ [1, 1j]).T[:, :, None]
    across = ((plate.cell_nodes[cell] @ [1, 1j] - start) / (end - start)).imag
    return np.unique(plate.cell_dofs[cell][np.abs(across) < 1e-9])
