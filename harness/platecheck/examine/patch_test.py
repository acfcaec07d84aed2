"""The patch test, which needs no fit: the rows of a consistent form give 0 on polynomials up to degree 3.

Next to the boundary that holds for the polynomials that meet the edge's condition. With d across the edge and t along
it, these are the multiples of d² if it is clamped, and the odd ones in d if it is simply supported.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints, Mask
from platecheck.examine.nodes import outer_dofs, side_dofs
from platecheck.examine.specimen import Specimen

_MOST_LAYERS = 3  # of neighbours that a row reaches. A lifting operator needs two
_STRAIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class PatchTest:
    residuals: Floats
    """(dof,): relative to the row, and 0 where nothing could be tested."""
    is_tested: Mask
    """(dof,): the rows that met quadratics. In a corner, none meets both edges' conditions."""
    has_slope: Floats
    """(boundary edge,): 1 if it resists being turned, 0 if not, and NaN if no row tells."""


def patch_test(specimen: Specimen, matrix: sparse.csr_array, allowed: float) -> PatchTest:
    """`matrix` is in the harness's basis, with the specimen's boundary. A residual up to `allowed` counts as 0."""
    mesh, size, k = specimen.setup.mesh, matrix.shape[0], specimen.setup.space.degree
    edge, is_tested, felt = _lines(specimen, matrix)
    nodes, is_inside = specimen.setup.space.nodes, edge < 0
    normals = np.where(is_inside, [[1.0], [0.0]], mesh.edge_normals[:, edge]).T
    centres = (
        nodes
        + normals
        * (((mesh.edge_midpoints[edge] - nodes) * normals).sum(axis=1) * ~is_inside)[:, None]
    )

    entries = matrix.tocoo()
    offsets, normal = nodes[entries.col] - centres[entries.row], normals[entries.row]
    radii = np.full(size, 1e-300)
    np.maximum.at(radii, entries.row, np.hypot(*offsets.T))
    offsets /= radii[entries.row, None]
    across, along = (
        (offsets * normal).sum(axis=1),
        offsets[:, 1] * normal[:, 0] - offsets[:, 0] * normal[:, 1],
    )
    sizes = abs(matrix).sum(axis=1) + 1e-300
    powers = [(a, b) for a in range(4) for b in range(4) if a + b <= min(k, 3)]
    images = {
        (a, b): np.bincount(entries.row, entries.data * across**a * along**b, size)
        for a, b in powers
    }

    def worst(chosen: list[tuple[int, int]]) -> Floats:
        return np.abs([images[power] for power in chosen]).max(axis=0) / sizes

    has_slope = _slopes(felt, is_tested, worst([(1, 0)]) > allowed)
    is_tested &= (felt @ (has_slope == 0) == 0) | (
        felt @ (has_slope == 1) == 0
    )  # not where two kinds meet
    clamped, supported = (
        worst([p for p in powers if p[0] >= 2]),
        worst([p for p in powers if p[0] % 2]),
    )
    is_held = specimen.is_held_edge[edge]
    at_edge = np.where(is_held, np.minimum(clamped, supported), worst([(0, 0), (0, 1)]))
    residuals = np.where(is_inside, worst(powers), at_edge) * is_tested
    if specimen.has_held_columns:
        residuals = np.maximum(residuals, worst([(0, 0)]) * ~specimen.is_held)
    return PatchTest(residuals, is_tested & (is_inside | is_held), has_slope)


def _slopes(felt: sparse.csr_array, is_tested: Mask, resists: Mask) -> Floats:
    """Each edge goes by the tested rows that feel it and the fewest others."""
    pairs = felt.tocoo()
    row, edge = pairs.row[is_tested[pairs.row]], pairs.col[is_tested[pairs.row]]
    counts, fewest = np.diff(felt.indptr)[row], np.full(felt.shape[1], np.inf)
    np.minimum.at(fewest, edge, counts)
    resisting = np.bincount(edge, resists[row] & (counts == fewest[edge]), len(fewest))
    return np.where(np.isfinite(fewest), resisting > 0, np.nan)


def _lines(specimen: Specimen, matrix: sparse.csr_array) -> tuple[Ints, Mask, sparse.csr_array]:
    """(dof,): a boundary edge that each row feels, or −1, and whether all that it feels lies on that edge's line.

    Then (dof, boundary edge): the edges whose terms it has.
    """
    space, mesh = specimen.setup.space, specimen.setup.mesh
    outer, cell_count = np.flatnonzero(mesh.edges.on_boundary), len(mesh.cells)
    of_cells = _incidence(space.cell_dofs, space.size).T
    neighbours = _incidence(mesh.edges.cells, cell_count)
    near = reach = of_cells
    for _ in range(_MOST_LAYERS):
        near, reach = reach, (reach @ (neighbours.T @ neighbours)).sign()
        if (
            abs(matrix).multiply((reach @ of_cells.T).sign()).sum()
            >= (1 - 1e-12) * abs(matrix).sum()
        ):
            break
    else:
        return (
            np.full(space.size, -1),
            np.zeros(space.size, bool),
            sparse.csr_array((space.size, len(outer))),
        )

    # A row feels the edges whose terms it has, and the held dofs whose columns are gone.
    on_edges = _incidence(side_dofs(space, outer), space.size)
    felt_edges = near @ _incidence(mesh.edges.cells[outer, :1], cell_count).T
    is_gone = specimen.is_held & (not specimen.has_held_columns)
    felt_dofs = (
        felt_edges @ on_edges + reach @ of_cells.T @ sparse.diags_array(1.0 * is_gone)
    ).tocoo()
    felt_dofs.eliminate_zeros()
    candidates = sparse.csr_array(1e3 * felt_edges + felt_dofs @ on_edges.T)
    edge = np.where(np.diff(candidates.indptr) > 0, outer[np.ravel(candidates.argmax(axis=1))], -1)

    row, dof = felt_dofs.row, felt_dofs.col
    offsets = space.nodes[dof] - mesh.edge_midpoints[edge[row]]
    distances = (
        np.abs((offsets * mesh.edge_normals.T[edge[row]]).sum(axis=1))
        / mesh.edge_lengths[edge[row]]
    )
    is_off = (distances > _STRAIGHT + specimen.rounding) | ~outer_dofs(space)[dof]
    is_off |= specimen.is_held[dof] != specimen.is_held_edge[edge[row]]
    return (
        edge,
        ~specimen.is_held & (np.bincount(row, is_off, space.size) == 0),
        sparse.csr_array(felt_edges),
    )


def _incidence(members: Ints, size: int) -> sparse.csr_array:
    """(group, member)"""
    starts = np.arange(len(members) + 1) * members.shape[1]
    return sparse.csr_array(
        (np.ones(members.size), members.ravel().copy(), starts), (len(members), size)
    )
