"""A backend's basis, expressed cell by cell in the harness's equispaced Lagrange basis."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints
from platecheck.fem import lagrange
from platecheck.fem.points import to_unit_cell
from platecheck.fem.space import Space


class BasisError(ValueError):
    """The description is not that of a basis of the job's space."""


@dataclass(frozen=True, eq=False)
class Basis:
    """A form with the matrix M in the backend's basis has to_ownᵀ M to_own in the harness's."""

    to_own: sparse.csr_array
    to_common: sparse.csr_array
    is_renumbering: bool


def express(space: Space, dofs: Ints, points: Floats, values: Floats | None = None) -> Basis:
    """From a result's `cell_dofs`, `cell_nodes` and `cell_values`."""
    common = space.cell_dofs
    if dofs.shape != common.shape or ((dofs >= 0).sum(axis=1) != (common >= 0).sum(axis=1)).any():
        raise BasisError(
            f"cell_dofs has the shape {dofs.shape}, and the space needs {common.shape}"
        )
    if points.shape != (*dofs.shape, 2) or not np.isfinite(points).all():
        raise BasisError("cell_nodes does not hold a point for each entry of cell_dofs")
    if (size := int(dofs.max()) + 1) != space.size:
        raise BasisError(f"it has {size} dofs, and the space has {space.size}")

    if values is None and np.array_equal(dofs, common) and np.array_equal(points, space.cell_nodes):
        return _renumbering(dofs, common)
    on_unit_cell = to_unit_cell(space.mesh.cell_type, space.mesh.corners, points)
    slots = _matching_slots(space, dofs, on_unit_cell)
    if slots is not None and values is None:
        return _renumbering(dofs, np.take_along_axis(common, slots, axis=1))

    # (cell, point, local): both bases at the backend's points
    identity = np.eye(dofs.shape[1])
    if slots is not None:
        theirs = identity[slots]
    elif space.is_uniform:
        theirs = lagrange.tabulate(space.mesh.cell_type, space.degree, on_unit_cell)[0]
        theirs = theirs.transpose(1, 2, 0)
    else:
        raise BasisError("with a degree per cell, cell_nodes must be the equispaced nodes")
    if values is not None and values.shape != theirs.shape:
        raise BasisError(f"cell_values has the shape {values.shape}, not {theirs.shape}")
    is_used = (dofs >= 0)[:, None] & (dofs >= 0)[..., None]
    own = np.where(is_used, identity if values is None else values, identity)
    try:
        to_own, to_common = np.linalg.solve(own, theirs), np.linalg.solve(theirs, own)
    except np.linalg.LinAlgError:
        raise BasisError("on some cell its nodes do not determine a polynomial") from None
    return Basis(_glue(space, to_own, dofs, common), _glue(space, to_common, common, dofs), False)


def _matching_slots(space: Space, dofs: Ints, on_unit_cell: Floats) -> Ints | None:
    """(cell, local): the harness's node that each point is, or None if they are other points."""
    steps = math.lcm(*np.unique(space.degrees).tolist())
    lattice = np.rint(steps * on_unit_cell)
    slack = 1e-9 + 20 * space.mesh.shape_precision[:, None, None]
    if not (np.abs(on_unit_cell - lattice / steps) <= slack)[dofs >= 0].all():
        return None
    place = np.array([steps + 1, 1])
    own = np.where(dofs >= 0, lattice @ place, -1)
    common = np.where(space.cell_dofs >= 0, np.rint(steps * space.reference_nodes) @ place, -1)
    if not np.array_equal(np.sort(own, axis=1), np.sort(common, axis=1)):
        return None
    slots = np.empty(dofs.shape, int)
    np.put_along_axis(slots, own.argsort(axis=1), common.argsort(axis=1), axis=1)
    return slots


def _renumbering(own: Ints, common: Ints) -> Basis:
    own, common = own[own >= 0], common[own >= 0]
    size = int(common.max()) + 1
    common_of = np.full(size, -1)
    common_of[own] = common
    if (
        (common_of[own] != common).any()
        or (common_of < 0).any()
        or np.bincount(common_of).max() > 1
    ):
        raise BasisError("its cells do not share their dofs as a continuous space does")
    to_own = sparse.csr_array((np.ones(size), common_of, np.arange(size + 1)), (size, size))
    return Basis(to_own, to_own.T.tocsr(), True)


def _glue(space: Space, local: Floats, rows: Ints, columns: Ints) -> sparse.csr_array:
    """The global matrix that acts as `local` on every cell; each row is taken from one cell."""
    dof, first = np.unique(rows, return_index=True)
    cell, place = np.divmod(first[dof >= 0], rows.shape[1])
    entries = local[cell, place]
    noise = (1e-12 + 100 * space.mesh.shape_precision[cell]) * np.abs(entries).max(axis=1)
    row, column = np.nonzero((np.abs(entries) > noise[:, None]) & (columns[cell] >= 0))
    indices = dof[dof >= 0][row], columns[cell[row], column]
    matrix = sparse.csr_array((entries[row, column], indices), (space.size, space.size))

    probe = np.random.default_rng(0).uniform(1, 2, space.size)
    by_cell = np.einsum("cij,cj->ci", local, np.where(columns >= 0, probe[columns], 0))
    if (np.abs(by_cell - (matrix @ probe)[rows]) > 1e-4 * np.abs(local).sum(axis=2))[
        rows >= 0
    ].any():
        raise BasisError("its basis functions are not continuous between cells")
    return matrix
