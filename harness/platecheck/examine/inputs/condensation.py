"""Static condensation of the unknowns that a hybrid method has on its edges.

With the deflection's dofs u and the edges' free unknowns e, the system for u alone is the Schur
complement A_uu − A_ue A_ee⁻¹ A_eu, with the load F_u − A_ue A_ee⁻¹ F_e. In a hybrid method A_ee has
one small block for each edge, so its inverse is sparse.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from platecheck import limits
from platecheck.arrays import Ints
from platecheck.errors import InputError

_MOST_UNKNOWNS_ON_EDGE = 2 * (limits.DEGREE + 1)
_NEGLIGIBLE_COUPLING = 1e-12
"""An entry below this, relative to its two diagonal entries, does not couple its unknowns."""


def condense(arrays: dict[str, Any], kept: Ints) -> dict[str, Any]:
    """Return the system for the dofs `kept`, with the keys of `ForeignSystem` like `arrays`.

    Of the other dofs, the free ones are eliminated, and the fixed ones move into the load. The load
    is dropped if the fixed values are not known.
    """
    matrix = arrays["matrix"]
    fixed = np.zeros(0, int) if arrays["fixed"] is None else arrays["fixed"]
    values = arrays["fixed_values"]
    is_kept = np.isin(fixed, kept)
    others = np.setdiff1d(np.arange(matrix.shape[0]), np.r_[kept, fixed])
    elimination = matrix[kept][:, others] @ _inverse_by_blocks(matrix[others][:, others])

    load = None
    if arrays["load"] is not None and values is not None:
        lifted = arrays["load"] - matrix[:, fixed[~is_kept]] @ values[~is_kept]
        load = lifted[kept] - elimination @ lifted[others]
    return {
        "matrix": (matrix[kept][:, kept] - elimination @ matrix[others][:, kept]).tocsr(),
        "load": load,
        "solution": None if arrays["solution"] is None else arrays["solution"][kept],
        "fixed": np.searchsorted(kept, fixed[is_kept]),
        "fixed_values": None if values is None else values[is_kept],
    }


def _inverse_by_blocks(matrix: sparse.csr_array) -> sparse.csr_array:
    """Invert a matrix that is block diagonal up to the order of its rows."""
    entries = matrix.tocoo()
    scale = np.sqrt(np.abs(matrix.diagonal()))
    couples = np.abs(entries.data) > _NEGLIGIBLE_COUPLING * scale[entries.row] * scale[entries.col]
    rows = entries.row[couples]
    columns = entries.col[couples]
    values = entries.data[couples]
    graph = sparse.coo_array((values, (rows, columns)), matrix.shape)
    block_count, block_of = connected_components(graph, directed=False)
    sizes = np.bincount(block_of, minlength=1)
    if sizes.max() > _MOST_UNKNOWNS_ON_EDGE:
        raise InputError(
            "its other unknowns are coupled from edge to edge: "
            "this is a mixed method, and no hybrid one"
        )

    unknowns = np.arange(len(block_of))
    slot_of = np.empty(len(block_of), int)
    slot_of[block_of.argsort(kind="stable")] = unknowns - np.repeat(sizes.cumsum() - sizes, sizes)
    members = np.full((block_count, sizes.max()), -1)  # (block, slot), with −1 in unused slots
    members[block_of, slot_of] = unknowns
    is_used = members >= 0

    # (block, slot, slot). Ones on the diagonal pad the smaller blocks.
    blocks = np.eye(sizes.max()) * ~is_used[:, None]
    blocks[block_of[rows], slot_of[rows], slot_of[columns]] = values
    try:
        inverses = np.linalg.inv(blocks)
    except np.linalg.LinAlgError:
        raise InputError(
            "the form does not determine its unknowns on some edge. Is the penalty missing?"
        ) from None
    block, i, j = np.nonzero(is_used[:, :, None] & is_used[:, None])
    positions = members[block, i], members[block, j]
    return sparse.csr_array((inverses[block, i, j], positions), matrix.shape)
