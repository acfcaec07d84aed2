"""From a plate in a library's own basis to one with a row for each node."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from platecheck import limits
from platecheck.analysis.basis import BasisError, express
from platecheck.arrays import Floats, Ints
from platecheck.errors import InputError
from platecheck.fem import lagrange
from platecheck.fem.space import Space
from platecheck.mesh import Mesh

_LARGEST_BLOCK = 2 * (limits.DEGREE + 1)  # the unknowns of one edge
_Arrays = dict[str, Any]


def in_nodal_basis(captured: Mapping[str, Any], mesh: Mesh) -> tuple[_Arrays, list[str]]:
    """From the entries of a `Captured` to the arrays of a `ForeignSystem`, with notes."""
    arrays, notes = (
        {key: captured.get(key) for key in ("matrix", "load", "solution", "fixed", "fixed_values")},
        [],
    )
    arrays["matrix"] = matrix = sparse.csr_array(captured["matrix"])
    own, dofs = np.unique(captured["cell_dofs"], return_inverse=True)
    dofs = dofs.reshape(captured["cell_dofs"].shape)
    if arrays["solution"] is not None and len(arrays["solution"]) != matrix.shape[0]:
        raise InputError(
            f"the solution has {len(arrays['solution']):,} values for {matrix.shape[0]:,} dofs"
        )
    if len(own) < matrix.shape[0]:
        arrays = _condensed(arrays, own)
        notes.append(
            f"The form is hybrid: its {matrix.shape[0] - len(own):,} unknowns on edges were condensed"
        )
    if captured.get("cell_values") is None:
        nodes = np.empty((len(own), 2))
        nodes[dofs] = captured["cell_nodes"]
        return arrays | {"nodes": nodes}, notes
    notes.append("The library's basis was changed to the Lagrange basis with equispaced nodes")
    return _with_equispaced_nodes(
        arrays, mesh, dofs, captured["cell_nodes"], captured["cell_values"]
    ), notes


def _condensed(arrays: _Arrays, own: Ints) -> _Arrays:
    """The Schur complement for the dofs `own`. The other dofs that are fixed move into the load."""
    matrix, load, values = arrays["matrix"], arrays["load"], arrays["fixed_values"]
    fixed = np.zeros(0, int) if arrays["fixed"] is None else arrays["fixed"]
    others = np.setdiff1d(np.arange(matrix.shape[0]), np.r_[own, fixed])
    weights = matrix[own][:, others] @ _inverse_by_blocks(matrix[others][:, others])
    is_own = np.isin(fixed, own)
    if load is not None and values is not None:
        load = load - matrix[:, fixed[~is_own]] @ values[~is_own]
    return {
        "matrix": (matrix[own][:, own] - weights @ matrix[others][:, own]).tocsr(),
        "load": None if load is None or values is None else load[own] - weights @ load[others],
        "solution": None if arrays["solution"] is None else arrays["solution"][own],
        "fixed": np.searchsorted(own, fixed[is_own]),
        "fixed_values": None if values is None else values[is_own],
    }


def _inverse_by_blocks(matrix: sparse.csr_array) -> sparse.csr_array:
    entries = matrix.tocoo()
    scale = np.sqrt(np.abs(matrix.diagonal()))
    is_link = np.abs(entries.data) > 1e-12 * scale[entries.row] * scale[entries.col]
    rows, columns, data = entries.row[is_link], entries.col[is_link], entries.data[is_link]
    count, block = connected_components(
        sparse.coo_array((data, (rows, columns)), matrix.shape), directed=False
    )
    sizes = np.bincount(block, minlength=1)
    if sizes.max() > _LARGEST_BLOCK:
        raise InputError(
            "its other unknowns are coupled from edge to edge: this is a mixed method, and no hybrid one"
        )

    order, place = block.argsort(kind="stable"), np.empty(len(block), int)
    place[order] = np.arange(len(block)) - np.repeat(sizes.cumsum() - sizes, sizes)
    members = np.full((count, sizes.max()), -1)  # (block, place)
    members[block, place] = np.arange(len(block))
    dense = np.eye(sizes.max()) * (members < 0)[:, None]
    dense[block[rows], place[rows], place[columns]] = data
    try:
        inverses = np.linalg.inv(dense)
    except np.linalg.LinAlgError:
        raise InputError(
            "the form does not determine its unknowns on some edge. Is the penalty missing?"
        ) from None
    which, i, j = np.nonzero((members >= 0)[:, :, None] & (members >= 0)[:, None])
    return sparse.csr_array(
        (inverses[which, i, j], (members[which, i], members[which, j])), matrix.shape
    )


def _with_equispaced_nodes(
    arrays: _Arrays, mesh: Mesh, dofs: Ints, points: Floats, values: Floats
) -> _Arrays:
    degrees = [
        k
        for k in range(1, limits.DEGREE + 1)
        if len(lagrange.nodes(mesh.cell_type, k)) == dofs.shape[1]
    ]
    if not degrees:
        raise InputError(
            f"its cells have {dofs.shape[1]} dofs, as no Lagrange element up to degree {limits.DEGREE} has"
        )
    space = Space.uniform(mesh, degrees[0])
    try:
        basis = express(space, dofs, points, values)
    except BasisError as error:
        raise InputError(f"its space is not the continuous Lagrange space: {error}") from None
    load, solution, fixed = arrays["load"], arrays["solution"], arrays["fixed"]
    nodal = {
        "nodes": space.nodes,
        "matrix": (basis.to_own.T @ arrays["matrix"] @ basis.to_own).tocsr(),
        "load": None if load is None else basis.to_own.T @ load,
        "solution": None if solution is None else basis.to_common @ solution,
    }
    if fixed is not None:  # a node is fixed if no free function has a value there
        nodal["fixed"] = np.flatnonzero(
            abs(basis.to_common) @ ~np.isin(np.arange(space.size), fixed) == 0
        )
        if len(nodal["fixed"]) != len(fixed):
            raise InputError("its fixed dofs are not those of whole edges and vertices")
        if arrays["fixed_values"] is not None:
            nodal["fixed_values"] = (basis.to_common[:, fixed] @ arrays["fixed_values"])[
                nodal["fixed"]
            ]
    return nodal
