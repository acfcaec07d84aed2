"""Finding the nodes at which a code imposes u.

Codes say so, or leave these nodes out, or replace their rows by zeros, by a unit row or by a huge
diagonal entry. Some hand over the matrix from before u is imposed, which shows nothing.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Mask
from platecheck.examine.inputs.system import ForeignSystem
from platecheck.examine.preparation.boundary_dofs import is_on_boundary
from platecheck.examine.preparation.nodes import Placement
from platecheck.fem.operators import gather

Imposition = Literal["shown", "assumed", "weak"]
"""How the fixed nodes are known.

"shown": the system says or shows them. "assumed": it shows nothing, so they are taken from the
case or to be the whole boundary. "weak": the form has boundary terms in u itself.
"""

_DOMINANT_DIAGONAL = 1e3
"""A row was replaced if its diagonal entry is this many times the sum of the others.

An assembled row gives 0 on constants, so its diagonal entry is at most that sum.
"""
_ZERO_ROW_SUM = 1e-6
"""A row gives 0 on constants if its sum is below this, relative to the sum of its sizes."""
_BOUNDARY_OVER_BULK = 30
"""A term that imposes u gives over this many times as much on constants as a mass term does."""


class FixedNodes(NamedTuple):
    """The listed nodes at which u is imposed, and how that is known."""

    is_fixed: Mask
    imposition: Imposition
    is_weak: Mask
    """Those of the fixed nodes at which the form itself imposes u."""


def find_fixed_nodes(system: ForeignSystem, placement: Placement) -> FixedNodes:
    """Read from the system at which of its nodes u is imposed. An absent node is fixed."""
    matrix = system.matrix
    dofs = placement.dofs
    has_all_nodes = len(dofs) == placement.space.size
    is_boundary_node = is_on_boundary(placement.space)[dofs] | (dofs < 0)
    is_replaced = is_replaced_row(matrix)
    is_fixed = is_replaced & is_boundary_node
    # Inside, a unit row is a point support. But on a tiny mesh, all rows look like that once the
    # boundary's columns are gone.
    is_support = is_replaced & ~is_boundary_node & (matrix.diagonal() != 0)
    if 2 * is_support.sum() < (~is_boundary_node).sum():
        is_fixed |= is_support
    if system.fixed is not None:
        is_fixed[system.fixed] = True

    nowhere = np.zeros(len(dofs), bool)
    if (is_fixed & is_boundary_node).any() or not has_all_nodes:
        return FixedNodes(is_fixed, "shown", nowhere)
    if system.fixed is None:
        return FixedNodes(is_fixed, "shown" if is_fixed.any() else "assumed", nowhere)
    # The code says that it fixes no node on the boundary. It then imposes u weakly where its rows
    # hold back constants. Without the fixed columns, every row round a point support does.
    if has_fixed_columns(matrix, is_fixed):
        is_weak = _holds_constants(matrix, placement) & is_boundary_node
        if is_weak.any():
            return FixedNodes(is_fixed | is_weak, "weak", is_weak)
    return FixedNodes(is_fixed, "shown", nowhere)


def _holds_constants(matrix: sparse.csr_array, placement: Placement) -> Mask:
    """Return (node,): whether a row gives far more on constants than a mass term explains.

    A mass term gives about as much on every row, relative to the area round its node. Its size is
    read from the rows that no term on the boundary reaches, or on a tiny mesh from most rows.
    """
    space = placement.space
    mesh = space.mesh
    areas = np.broadcast_to(mesh.areas[:, None], space.cell_dofs.shape)
    sums = np.abs(matrix.sum(axis=1))
    densities = sums / gather(areas, space.cell_dofs, space.size)[placement.dofs]
    outer_dofs = space.cell_dofs[mesh.edges.cells[mesh.edges.on_boundary, 0]]
    is_deep = ~np.isin(placement.dofs, outer_dofs)
    bulk = densities[is_deep].max() if is_deep.any() else np.quantile(densities, 0.25)
    is_nonzero = sums > _ZERO_ROW_SUM * abs(matrix).sum(axis=1)
    return np.asarray(is_nonzero & (densities > _BOUNDARY_OVER_BULK * bulk))


def is_replaced_row(matrix: sparse.csr_array) -> Mask:
    """Return (row,): whether each row is zero, is a unit row, or has a huge diagonal entry."""
    off_diagonal = abs(matrix - sparse.diags_array(matrix.diagonal())).sum(axis=1)
    return np.asarray(np.abs(matrix.diagonal()) >= _DOMINANT_DIAGONAL * off_diagonal)


def has_fixed_columns(matrix: sparse.csr_array, is_fixed: Mask) -> bool:
    """Tell whether the free rows still have entries in the fixed columns, or none is fixed."""
    return bool(abs(matrix[~is_fixed][:, is_fixed]).sum() > 0 or not is_fixed.any())
