"""Expressing a backend's basis, cell by cell, in the harness's equispaced Lagrange basis.

Libraries number their dofs differently, place their nodes differently, and some have hierarchical
bases. All results are compared in the harness's basis, which is called the common one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints, Mask
from platecheck.fem import lagrange
from platecheck.fem.space import Space

_VANISHING = 1e-6
"""The free functions vanish at a node if they have less than this share of all values there."""
_DISCONTINUOUS = 1e-4
"""A basis is not continuous if a function's values from two cells differ by this share."""


class BasisError(ValueError):
    """A result does not describe a basis of the job's space."""


@dataclass(frozen=True, eq=False)
class Basis:
    """The change between a backend's basis and the common one.

    A form with the matrix M in the backend's basis has to_ownᵀ M to_own in the common one.
    """

    to_own: sparse.csr_array
    """From a function's values at the common nodes to its coefficients in the backend's basis."""
    to_common: sparse.csr_array
    """The inverse of `to_own`."""
    is_renumbering: bool
    """Whether the two bases differ in their order alone."""

    def fixed_nodes(self, free: Mask) -> Mask:
        """Return the mask (dof,) of the common nodes at which all `free` basis functions vanish."""
        values = abs(self.to_common)
        return values @ free <= _VANISHING * values.sum(axis=1)


def express(space: Space, dofs: Ints, points: Floats, values: Floats | None = None) -> Basis:
    """Find the change of basis from a result's `cell_dofs`, `cell_nodes` and `cell_values`.

    A `BasisError` says why they describe no basis of the space.
    """
    common = space.cell_dofs
    _require_shapes(space, dofs, points)
    if values is None and np.array_equal(dofs, common) and np.array_equal(points, space.cell_nodes):
        return _renumbering(dofs, common)
    on_unit_cell = space.mesh.mapping.inverse(points)
    matches = _matching_nodes(space, dofs, on_unit_cell)
    if matches is not None and values is None:
        return _renumbering(dofs, np.take_along_axis(common, matches, axis=1))

    # Both bases are sampled at the backend's points, as (cell, point, local).
    identity = np.eye(dofs.shape[1])
    if matches is not None:
        common_values = identity[matches]
    elif space.is_uniform:
        table = lagrange.tabulate(space.mesh.cell_type, space.degree, on_unit_cell)
        common_values = table[0].transpose(1, 2, 0)
    else:
        raise BasisError("with a degree per cell, cell_nodes must be the equispaced nodes")
    if values is not None and values.shape != common_values.shape:
        raise BasisError(f"cell_values has the shape {values.shape}, not {common_values.shape}")
    is_used = (dofs >= 0)[:, None] & (dofs >= 0)[..., None]
    own_values = np.where(is_used, identity if values is None else values, identity)
    try:
        to_own = np.linalg.solve(own_values, common_values)
        to_common = np.linalg.solve(common_values, own_values)
    except np.linalg.LinAlgError:
        raise BasisError("on some cell its nodes do not determine a polynomial") from None
    return Basis(
        _global_matrix(space, to_own, dofs, common),
        _global_matrix(space, to_common, common, dofs),
        is_renumbering=False,
    )


def _require_shapes(space: Space, dofs: Ints, points: Floats) -> None:
    common = space.cell_dofs
    if dofs.shape != common.shape or ((dofs >= 0).sum(axis=1) != (common >= 0).sum(axis=1)).any():
        raise BasisError(
            f"cell_dofs has the shape {dofs.shape}, and the space needs {common.shape}"
        )
    if points.shape != space.cell_nodes.shape or not np.isfinite(points).all():
        raise BasisError("cell_nodes does not hold a point for each entry of cell_dofs")
    size = int(dofs.max()) + 1
    if size != space.size:
        raise BasisError(f"it has {size} dofs, and the space has {space.size}")


def _matching_nodes(space: Space, dofs: Ints, on_unit_cell: Floats) -> Ints | None:
    """Return the common local node (cell, local) that each point is, or None if they are others.

    The equispaced nodes of all degrees lie on one lattice, so they are matched by their numbers on
    that lattice.
    """
    divisions = math.lcm(*np.unique(space.degrees).tolist())
    lattice_points = np.rint(divisions * on_unit_cell)
    tolerance = 1e-9 + 20 * space.mesh.shape_precision[:, None, None]
    if not (np.abs(on_unit_cell - lattice_points / divisions) <= tolerance)[dofs >= 0].all():
        return None
    strides = (divisions + 1) ** np.arange(on_unit_cell.shape[-1])
    own = np.where(dofs >= 0, lattice_points @ strides, -1)
    common = np.rint(divisions * space.reference_nodes) @ strides
    common = np.where(space.cell_dofs >= 0, common, -1)
    if not np.array_equal(np.sort(own, axis=1), np.sort(common, axis=1)):
        return None
    matches = np.empty(dofs.shape, int)
    np.put_along_axis(matches, own.argsort(axis=1), common.argsort(axis=1), axis=1)
    return matches


def _renumbering(own: Ints, common: Ints) -> Basis:
    """Build the permutation between two numberings (cell, local) of the same nodes."""
    own, common = own[own >= 0], common[own >= 0]
    size = int(common.max()) + 1
    common_of = np.full(size, -1)
    common_of[own] = common
    is_function = (common_of[own] == common).all() and (common_of >= 0).all()
    if not is_function or np.bincount(common_of).max() > 1:
        raise BasisError("its cells do not share their dofs as a continuous space does")
    to_own = sparse.csr_array((np.ones(size), common_of, np.arange(size + 1)), (size, size))
    return Basis(to_own, to_own.T.tocsr(), is_renumbering=True)


def _global_matrix(space: Space, local: Floats, rows: Ints, columns: Ints) -> sparse.csr_array:
    """Build the matrix that acts as `local` (cell, row, column) on every cell.

    Each row is taken from the first cell that has it, without the entries that are round-off. A
    random vector then tries whether the other cells agree, as they do for a continuous basis.
    """
    dofs, first = np.unique(rows, return_index=True)
    cells, places = np.divmod(first[dofs >= 0], rows.shape[1])
    entries = local[cells, places]
    round_off = (1e-12 + 100 * space.mesh.shape_precision[cells]) * np.abs(entries).max(axis=1)
    row, column = np.nonzero((np.abs(entries) > round_off[:, None]) & (columns[cells] >= 0))
    indices = dofs[dofs >= 0][row], columns[cells[row], column]
    matrix = sparse.csr_array((entries[row, column], indices), (space.size, space.size))

    vector = np.random.default_rng(0).uniform(1, 2, space.size)
    by_cell = np.einsum("cij,cj->ci", local, np.where(columns >= 0, vector[columns], 0))
    jumps = np.abs(by_cell - (matrix @ vector)[rows])
    if (jumps > _DISCONTINUOUS * np.abs(local).sum(axis=2))[rows >= 0].any():
        raise BasisError("its basis functions are not continuous between cells")
    return matrix
