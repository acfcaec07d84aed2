"""Matching a code's list of nodes with the dofs of a Lagrange space.

The number of nodes off the boundary gives the degree. Each node is then mapped to the reference
cell of every cell that contains it, where its position gives its local dof. The nodes may be
equispaced, of Gauss–Lobatto type or any others that determine a continuous polynomial.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import roots_jacobi

from platecheck import limits
from platecheck.analysis.basis import Basis, BasisError, express
from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError
from platecheck.examine.preparation.boundary_dofs import is_on_boundary
from platecheck.fem import lagrange
from platecheck.fem.space import Space
from platecheck.mesh import Mesh
from platecheck.mesh.locate import side_distances
from platecheck.mesh.topology import cross

_POSITION_TOLERANCE = 5e-3
"""How far a node may be from its place on the reference cell. No two are closer than 0.05."""
_COINCIDENT = 1e-6
"""Two nodes this close, relative to the shortest edge, are at the same point."""

PointText = Callable[[Floats], str]
"""A function that writes a point for a message."""


@dataclass(frozen=True, eq=False)
class Placement:
    """The Lagrange space of a list of nodes, and where each node belongs in it."""

    space: Space
    dofs: Ints
    """(node,): the dof of each node, or −1 on a slit, whose sides cannot be told apart."""
    basis: Basis
    """The nodal basis of the code's own nodes, numbered by these dofs."""
    are_nodes_standard: bool
    """Whether all nodes are equispaced or Gauss–Lobatto points, whose digits do not matter."""


class _Incidence(NamedTuple):
    """Each pair of a cell and a node that lies in it, sorted by cell."""

    cell: Ints
    node: Ints
    position: Floats
    """(pair, 2): the node's coordinates on the reference cell."""

    def at(self, pairs: Mask) -> "_Incidence":
        return _Incidence(self.cell[pairs], self.node[pairs], self.position[pairs])


class _Snapped(NamedTuple):
    position: Floats
    are_all_standard: bool


def place_nodes(mesh: Mesh, points: Floats, point_text: PointText) -> Placement:
    """Find the Lagrange space whose nodes the `points` (node, 2) are, and the dof of each.

    The nodes of a boundary edge may be absent, and so may those of point supports.
    """
    pairs = _locate(mesh, points)
    lost = np.setdiff1d(np.arange(len(points)), pairs.node)
    if len(lost):
        where = point_text(points[lost[0]])
        raise InputError(f"node {lost[0] + 1}, at {where}, lies outside the mesh")

    is_on_side = _is_on_side(mesh, pairs.position)
    is_boundary_side = mesh.edges.on_boundary[mesh.edges.of_cell[pairs.cell]]
    is_boundary_node = np.zeros(len(points), bool)
    is_boundary_node[pairs.node[(is_on_side & is_boundary_side).any(axis=1)]] = True
    is_on_slit = _is_on_slit(mesh, points, is_boundary_node, point_text)
    is_inner_vertex = (is_on_side.sum(axis=1) > 1) & ~is_boundary_node[pairs.node]
    inner_vertices = np.unique(pairs.node[is_inner_vertex])
    space = _space_with(mesh, int((~is_boundary_node).sum()), len(inner_vertices))

    pairs = pairs.at(~is_on_slit[pairs.node])
    snapped = _snap_to_standard_nodes(space, pairs.position)
    pairs = pairs._replace(position=snapped.position)
    slots = _local_dofs(space, pairs, point_text)
    dofs = np.full(len(points), -1)
    dofs[pairs.node] = space.cell_dofs[pairs.cell, slots]
    has_two_dofs = dofs[pairs.node] != space.cell_dofs[pairs.cell, slots]
    if has_two_dofs.any():
        where = point_text(points[pairs.node[has_two_dofs][0]])
        raise InputError(
            f"the node at {where} serves both sides of a slit. "
            "Each side needs nodes of its own, or the two cannot be told apart"
        )
    return Placement(space, dofs, _nodal_basis(space, pairs, slots), snapped.are_all_standard)


def _locate(mesh: Mesh, points: Floats) -> _Incidence:
    """Find all cells that contain each point."""
    slack = 4 * _POSITION_TOLERANCE
    corners = mesh.corners
    centres = corners.mean(axis=1)
    radii = (1 + slack) * np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    nearby = KDTree(points).query_ball_point(centres, radii)
    cell = np.repeat(np.arange(len(corners)), list(map(len, nearby)))
    node = np.fromiter(chain.from_iterable(nearby), int)
    if not len(node):
        return _Incidence(cell, node, np.zeros((0, 2)))

    # Only points near the cell are mapped to the reference cell.
    side_lengths = mesh.edge_lengths[mesh.edges.of_cell[cell]]
    spanned_areas = side_distances(mesh, cell, points[node]) * side_lengths
    is_near = (spanned_areas > -slack * mesh.areas[cell, None]).all(axis=1)
    cell = cell[is_near]
    node = node[is_near]
    position = mesh.mapping[cell].inverse(points[node, None])[:, 0]
    is_inside = _reference_depths(mesh, position).min(axis=1) > -_POSITION_TOLERANCE
    return _Incidence(cell, node, position).at(is_inside)


def _reference_depths(mesh: Mesh, position: Floats) -> Floats:
    """Return (point, side): how far inside each side of the reference cell the points lie."""
    start, end = mesh.reference.vertices[mesh.reference.facets.T]
    return cross(end - start, position[:, None] - start)


def _is_on_side(mesh: Mesh, position: Floats) -> Mask:
    """Return (point, side): whether each point lies on each side of the reference cell."""
    return _reference_depths(mesh, position) < _POSITION_TOLERANCE


def _is_on_slit(mesh: Mesh, points: Floats, is_boundary_node: Mask, point_text: PointText) -> Mask:
    """Return (node,): whether another node is at the same point. Off the boundary, that raises."""
    radius = _COINCIDENT * mesh.edge_lengths.min()
    twins = KDTree(points).query_pairs(radius, output_type="ndarray")
    inner_twins = twins[~is_boundary_node[twins[:, 0]]]
    if len(inner_twins):
        first, second = sorted(inner_twins[0])
        raise InputError(
            f"nodes {first + 1} and {second + 1} are both at {point_text(points[first])} and "
            "cannot be told apart. If that is a slit, the mesh needs vertices for each of its sides"
        )
    return np.isin(np.arange(len(points)), twins)


def _space_with(mesh: Mesh, node_count: int, vertex_count: int) -> Space:
    """Find the space with this many nodes off the boundary, `vertex_count` of them vertices."""
    if not node_count:
        raise InputError(
            "no node lies off the boundary, so there is nothing to examine. Use a finer mesh"
        )
    counts = {k: _inner_node_count(mesh, k) for k in range(1, limits.DEGREE + 1)}
    mesh_vertex_count = counts.pop(1)
    if node_count == mesh_vertex_count:
        raise InputError(
            "these are the nodes of degree 1, and the method needs a degree of 2 or more"
        )
    # If fewer than half the vertices have no node, these are taken for point supports.
    absent = mesh_vertex_count - vertex_count
    support_count = absent if 0 <= absent < vertex_count else 0
    for degree, count in counts.items():
        if count == node_count + support_count:
            return Space.uniform(mesh, degree)
    raise InputError(
        f"it has {node_count:,} nodes off the boundary, and Lagrange elements of degree 2, 3 and 4 "
        f"have {counts[2]:,}, {counts[3]:,} and {counts[4]:,} on this mesh. "
        "Is it the right mesh, and the space scalar?"
    )


def _inner_node_count(mesh: Mesh, degree: int) -> int:
    """Count the nodes off the boundary of the Lagrange space of this degree."""
    edges = mesh.edges
    at_vertices = len(mesh.vertices) - len(np.unique(edges.vertices[edges.on_boundary]))
    on_edges = (degree - 1) * int((~edges.on_boundary).sum())
    in_each_cell = len(lagrange.nodes(mesh.cell_type, degree)) - degree * mesh.corner_count
    return at_vertices + on_edges + in_each_cell * len(mesh.cells)


def _snap_to_standard_nodes(space: Space, position: Floats) -> _Snapped:
    """Round reference positions to the equispaced or Gauss–Lobatto points, if they are these.

    Inside a triangle there are several kinds of Lobatto nodes, which are taken as they come.
    """
    k = space.degree
    equispaced = np.rint(k * position) / k
    if np.abs(equispaced - position).max() < _POSITION_TOLERANCE:
        return _Snapped(equispaced, True)
    lobatto = np.r_[0, (roots_jacobi(k - 1, 1, 1)[0] + 1) / 2, 1]
    nearest = lobatto[np.abs(position[..., None] - lobatto).argmin(axis=2)]
    has_standard_place = np.asarray(_is_on_side(space.mesh, position).any(axis=1))
    has_standard_place |= not space.mesh.reference.is_simplex
    if np.abs(nearest - position)[has_standard_place].max(initial=0) >= _POSITION_TOLERANCE:
        return _Snapped(position, False)
    snapped = np.where(has_standard_place[:, None], nearest, position)
    return _Snapped(snapped, bool(has_standard_place.all()))


def _local_dofs(space: Space, pairs: _Incidence, point_text: PointText) -> Ints:
    """Return (pair,): the number of each node within its cell.

    The entities of a cell are its corners, then its sides, then its interior. The dofs follow that
    order. Within a side they follow its direction, and within the interior they go row by row.
    """
    mesh = space.mesh
    corner_count = mesh.corner_count
    interior = 2 * corner_count
    is_on_side = _is_on_side(mesh, pairs.position)
    is_at_corner = is_on_side & is_on_side[:, mesh.reference.arriving_facets]
    side = is_on_side.argmax(axis=1)
    entity = np.select(
        [is_at_corner.any(axis=1), is_on_side.any(axis=1)],
        [is_at_corner.argmax(axis=1), corner_count + side],
        interior,
    )
    inner_count = space.cell_dofs.shape[1] - space.degree * corner_count
    sizes = np.r_[[1] * corner_count, [space.degree - 1] * corner_count, inner_count]
    starts = np.cumsum(sizes) - sizes
    group = pairs.cell * len(sizes) + entity
    counts = np.bincount(group, minlength=len(mesh.cells) * len(sizes)).reshape(-1, len(sizes))
    _require_whole_entities(space, counts, sizes, point_text)

    side_starts = mesh.reference.vertices[mesh.reference.facets[side, 0]]
    along_side = np.linalg.norm(pairs.position - side_starts, axis=1)
    xi, eta = pairs.position.T
    order = np.lexsort((xi, np.where(entity < interior, along_side, eta), group))
    rank_in_group = np.empty(len(order), int)
    rank_in_group[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return starts[entity] + rank_in_group


def _require_whole_entities(space: Space, counts: Ints, sizes: Ints, point_text: PointText) -> None:
    """Raise unless each entity of each cell has all its nodes, or may have none and has none.

    `counts` is (cell, entity), and `sizes` (entity,) has the number that the element needs.
    """
    mesh = space.mesh
    first_slots = np.minimum(np.cumsum(sizes) - sizes, sizes.sum() - 1)
    may_be_absent = is_on_boundary(space)[space.cell_dofs[:, first_slots]]
    may_be_absent[:, : mesh.corner_count] = True  # any vertex may be a point support
    is_right = (counts == sizes) | (may_be_absent & (counts == 0))
    if not is_right.all():
        cell = is_right.all(axis=1).argmin()
        raise InputError(
            f"the cell at {point_text(mesh.corners[cell].mean(axis=0))} holds {counts[cell].sum()} "
            f"nodes, which are not the {sizes.sum()} of a Lagrange element of degree "
            f"{space.degree}. Is this the right mesh?"
        )


def _nodal_basis(space: Space, pairs: _Incidence, slots: Ints) -> Basis:
    """Express the basis of the code's nodes in the harness's. An absent node is equispaced."""
    mesh = space.mesh
    positions = np.broadcast_to(space.reference_nodes, (*space.cell_dofs.shape, 2)).copy()
    positions[pairs.cell, slots] = pairs.position
    cell_nodes = space.cell_nodes
    if not np.allclose(positions, space.reference_nodes, rtol=0, atol=1e-14):
        cell_nodes = mesh.mapping.at_own(positions).position.T
    try:
        return express(space, space.cell_dofs, cell_nodes)
    except BasisError as error:
        raise InputError(f"these are not the nodes of a Lagrange basis: {error}") from None
