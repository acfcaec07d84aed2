"""Finding the nodes at which a code imposes u.

Codes say so, or leave these nodes out, or replace their rows by zeros, by a unit row or by a huge
diagonal entry. Some hand over the matrix from before u is imposed, which shows nothing.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Mask
from platecheck.examine.inputs.system import ForeignSystem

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


class FixedNodes(NamedTuple):
    """The listed nodes at which u is imposed, and how that is known."""

    is_fixed: Mask
    imposition: Imposition


def find_fixed_nodes(
    system: ForeignSystem, is_boundary_node: Mask, has_all_nodes: bool
) -> FixedNodes:
    """Read from the system at which of its nodes u is imposed.

    `has_all_nodes` says whether it lists a node for each dof of its space. An absent node is fixed.
    """
    matrix = system.matrix
    is_replaced = is_replaced_row(matrix)
    is_fixed = is_replaced & is_boundary_node
    # Inside, a unit row is a point support. But on a tiny mesh, all rows look like that once the
    # boundary's columns are gone.
    is_support = is_replaced & ~is_boundary_node & (matrix.diagonal() != 0)
    if 2 * is_support.sum() < (~is_boundary_node).sum():
        is_fixed |= is_support
    if system.fixed is not None:
        is_fixed[system.fixed] = True

    if (is_fixed & is_boundary_node).any() or not has_all_nodes:
        return FixedNodes(is_fixed, "shown")
    if system.fixed is None:
        return FixedNodes(is_fixed, "shown" if is_fixed.any() else "assumed")
    # The code says that it fixes no node on the boundary. It then imposes u weakly where its rows
    # do not give 0 on constants. Without the fixed columns, no row round a point support does.
    if has_fixed_columns(matrix, is_fixed):
        acts_on_constants = np.abs(matrix.sum(axis=1)) > _ZERO_ROW_SUM * abs(matrix).sum(axis=1)
        is_weakly_fixed = acts_on_constants & is_boundary_node
        if is_weakly_fixed.any() and not acts_on_constants.all():
            return FixedNodes(is_fixed | is_weakly_fixed, "weak")
    return FixedNodes(is_fixed, "shown")


def is_replaced_row(matrix: sparse.csr_array) -> Mask:
    """Return (row,): whether each row is zero, is a unit row, or has a huge diagonal entry."""
    off_diagonal = abs(matrix - sparse.diags_array(matrix.diagonal())).sum(axis=1)
    return np.asarray(np.abs(matrix.diagonal()) >= _DOMINANT_DIAGONAL * off_diagonal)


def has_fixed_columns(matrix: sparse.csr_array, is_fixed: Mask) -> bool:
    """Tell whether the free rows still have entries in the fixed columns, or none is fixed."""
    return bool(abs(matrix[~is_fixed][:, is_fixed]).sum() > 0 or not is_fixed.any())
