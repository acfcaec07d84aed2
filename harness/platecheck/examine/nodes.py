"""Which dof of which Lagrange space each node in a list is."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial import KDTree
from scipy.special import roots_jacobi

from platecheck import limits
from platecheck.analysis.basis import Basis, BasisError, express
from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError
from platecheck.fem import lagrange
from platecheck.fem.points import to_unit_cell
from platecheck.fem.space import Space
from platecheck.mesh import QUADRILATERAL, TRIANGLE, Mesh

_NEAR = 5e-3  # on the unit cell, where no two nodes are closer than 0.05
Where = Callable[[Floats], str]


@dataclass(frozen=True, eq=False)
class Placement:
    space: Space
    dofs: Ints
    """(node,): the dof in whose place each node stands. It is −1 on a slit, whose sides cannot be told apart."""
    basis: Basis
    """The nodes' own basis, numbered by these places."""
    is_exact: bool
    """Whether all nodes were recognised, so that the digits of their coordinates do not matter."""


def place(mesh: Mesh, points: Floats, where: Where) -> Placement:
    """The nodes on a boundary edge may be absent, and those of point supports. `where` names a point in messages."""
    cell, node, local = _containing_cells(mesh, points)
    if len(lost := np.setdiff1d(np.arange(len(points)), node)):
        raise InputError(f"node {lost[0] + 1}, at {where(points[lost[0]])}, lies outside the mesh")
    is_outer = np.zeros(len(points), bool)
    is_on_side = _side_distances(mesh, local) < _NEAR
    is_outer[node[(is_on_side & mesh.edges.on_boundary[mesh.edges.of_cell[cell]]).any(axis=1)]] = (
        True
    )
    is_kept = ~_on_slits(mesh, points, is_outer, where)[node]
    present = np.unique(node[(is_on_side.sum(axis=1) > 1) & ~is_outer[node]])
    space = _space_with(mesh, int((~is_outer).sum()), len(present))

    cell, node = cell[is_kept], node[is_kept]
    local, is_exact = _recognised(space, local[is_kept])
    slot = _slots(space, cell, local, where)
    dofs = np.full(len(points), -1)
    dofs[node] = space.cell_dofs[cell, slot]
    if (is_shared := dofs[node] != space.cell_dofs[cell, slot]).any():
        raise InputError(
            f"the node at {where(points[node[is_shared][0]])} serves both sides of a slit. "
            "Each side needs nodes of its own, or the two cannot be told apart"
        )

    reference = np.broadcast_to(space.reference_nodes, (*space.cell_dofs.shape, 2)).copy()
    reference[cell, slot] = local
    cell_nodes = space.cell_nodes
    if not np.allclose(reference, space.reference_nodes, rtol=0, atol=1e-14):
        cell_nodes = (
            lagrange.tabulate(mesh.cell_type, 1, reference)[0].transpose(1, 2, 0) @ mesh.corners
        )
    try:
        return Placement(space, dofs, express(space, space.cell_dofs, cell_nodes), is_exact)
    except BasisError as error:
        raise InputError(f"these are not the nodes of a Lagrange basis: {error}") from None


def _containing_cells(mesh: Mesh, points: Floats) -> tuple[Ints, Ints, Floats]:
    """Each pair of a cell and a node in it, by cell, with the node's place on the unit cell."""
    corners = mesh.corners
    centres = corners.mean(axis=1)
    radii = (1 + 4 * _NEAR) * np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    nearby = KDTree(points).query_ball_point(centres, radii)
    cell = np.repeat(np.arange(len(corners)), list(map(len, nearby)))
    node = np.fromiter(chain.from_iterable(nearby), int)
    if not len(node):
        return cell, node, np.zeros((0, 2))
    # A convex cell lies to the left of its sides.
    sides, offsets = mesh.side_vectors[cell], points[node, None] - corners[cell]
    heights = sides[..., 0] * offsets[..., 1] - sides[..., 1] * offsets[..., 0]
    is_near = (heights > -4 * _NEAR * mesh.areas[cell, None]).all(axis=1)
    cell, node = cell[is_near], node[is_near]
    local = to_unit_cell(mesh.cell_type, corners[cell], points[node, None])[:, 0]
    is_inside = (_side_distances(mesh, local) > -_NEAR).all(axis=1)
    return cell[is_inside], node[is_inside], local[is_inside]


def _side_distances(mesh: Mesh, local: Floats) -> Floats:
    """(point, side)"""
    xi, eta = local.T
    return np.stack(
        [eta, 1 - xi - eta, xi] if mesh.cell_type is TRIANGLE else [eta, 1 - xi, 1 - eta, xi],
        axis=1,
    )


def _on_slits(mesh: Mesh, points: Floats, is_outer: Mask, where: Where) -> Mask:
    """(node,): those that have a twin."""
    twins = KDTree(points).query_pairs(1e-6 * mesh.edge_lengths.min(), output_type="ndarray")
    if len(inner := twins[~is_outer[twins[:, 0]]]):
        first, second = sorted(inner[0])
        raise InputError(
            f"nodes {first + 1} and {second + 1} are both at {where(points[first])} and "
            "cannot be told apart. If that is a slit, the mesh needs vertices for each of its sides"
        )
    return np.isin(np.arange(len(points)), twins)


def _space_with(mesh: Mesh, inner_count: int, vertex_count: int) -> Space:
    """The space with this many nodes off the boundary, of which `vertex_count` are vertices."""
    edges, counts = mesh.edges, {}
    vertices = len(mesh.vertices) - len(np.unique(edges.vertices[edges.on_boundary]))
    for k in range(1, limits.DEGREE + 1):
        in_cell = len(lagrange.nodes(mesh.cell_type, k)) - k * mesh.corner_count
        counts[k] = vertices + (k - 1) * int((~edges.on_boundary).sum()) + in_cell * len(mesh.cells)
    if not inner_count:
        raise InputError(
            "no node lies off the boundary, so there is nothing to examine. Use a finer mesh"
        )
    if inner_count == counts.pop(1):
        raise InputError(
            "these are the nodes of degree 1, and the method needs a degree of 2 or more"
        )
    supports = vertices - vertex_count if vertex_count <= vertices < 2 * vertex_count else 0
    if degrees := [k for k, count in counts.items() if count == inner_count + supports]:
        return Space.uniform(mesh, degrees[0])
    raise InputError(
        f"it has {inner_count:,} nodes off the boundary, and Lagrange elements of degree 2, 3 and 4 have "
        f"{counts[2]:,}, {counts[3]:,} and {counts[4]:,} on this mesh. Is it the right mesh, and the space scalar?"
    )


def _slots(space: Space, cell: Ints, local: Floats, where: Where) -> Ints:
    """Each node's place among its cell's: the corners, then along each side, then the inner ones."""
    mesh, count, k = space.mesh, space.mesh.corner_count, space.degree
    is_on_side = _side_distances(mesh, local) < _NEAR
    is_at_corner = is_on_side & np.roll(is_on_side, 1, axis=1)
    side = is_on_side.argmax(axis=1)
    part = np.select(
        [is_at_corner.any(axis=1), is_on_side.any(axis=1)],
        [is_at_corner.argmax(axis=1), count + side],
        2 * count,
    )
    sizes = np.r_[[1] * count, [k - 1] * count, space.cell_dofs.shape[1] - k * count]
    starts, group = np.cumsum(sizes) - sizes, cell * len(sizes) + part

    found = np.bincount(group, minlength=len(mesh.cells) * len(sizes)).reshape(-1, len(sizes))
    may_be_absent = outer_dofs(space)[space.cell_dofs[:, np.minimum(starts, sizes.sum() - 1)]]
    may_be_absent[:, :count] = True
    if (is_wrong := ((found != sizes) & ~(may_be_absent & (found == 0))).any(axis=1)).any():
        first = is_wrong.argmax()
        raise InputError(
            f"the cell at {where(mesh.corners[first].mean(axis=0))} holds {found[first].sum()} nodes, which are "
            f"not the {sizes.sum()} of a Lagrange element of degree {k}. Is this the right mesh?"
        )
    along = np.linalg.norm(local - lagrange.CORNERS[mesh.cell_type][side], axis=1)
    order = np.lexsort((local[:, 0], np.where(part < 2 * count, along, local[:, 1]), group))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return starts[part] + rank


def side_dofs(space: Space, edges: Ints) -> Ints:
    """(edge, k + 1): the dofs on each edge, its two ends first."""
    mesh, k = space.mesh, space.degree
    slots = mesh.corner_count + mesh.edges.sides[edges, :1] * (k - 1) + np.arange(k - 1)
    return np.hstack(
        [mesh.edges.vertices[edges], space.cell_dofs[mesh.edges.cells[edges, :1], slots]]
    )


def outer_dofs(space: Space) -> Mask:
    """(dof,): those on the boundary, whatever holds there."""
    return np.isin(
        np.arange(space.size), side_dofs(space, np.flatnonzero(space.mesh.edges.on_boundary))
    )


def _recognised(space: Space, local: Floats) -> tuple[Floats, bool]:
    """Round to the equispaced or the Gauss–Lobatto points, as far as the nodes are these.

    Inside a triangle there are several kinds of Lobatto nodes, which are taken as they come.
    """
    k = space.degree
    if np.abs((equispaced := np.rint(k * local) / k) - local).max() < _NEAR:
        return equispaced, True
    lobatto = np.r_[0, (roots_jacobi(k - 1, 1, 1)[0] + 1) / 2, 1]
    nearest = lobatto[np.abs(local[..., None] - lobatto).argmin(axis=2)]
    is_known = (_side_distances(space.mesh, local) < _NEAR).any(axis=1) | (
        space.mesh.cell_type is QUADRILATERAL
    )
    if np.abs(nearest - local)[is_known].max(initial=0) >= _NEAR:
        return local, False
    return np.where(np.reshape(is_known, (-1, 1)), nearest, local), bool(is_known.all())
