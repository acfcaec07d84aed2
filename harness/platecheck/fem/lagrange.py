"""The Lagrange bases P_k on the unit triangle and Q_k on the unit square, with equispaced nodes."""

from functools import cache, lru_cache

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.mesh import CellType

_MOST_CACHED_COORDINATES = 10_000


@cache
def nodes(cell_type: CellType, degree: int) -> Floats:
    """Return the nodes as (node, axis): the corners, each side's in its direction, the inner."""
    reference = cell_type.reference
    steps = range(1, degree)
    inner = [(i, j) for j in steps for i in steps if not reference.is_simplex or i + j < degree]
    on_sides = reference.facet_points(np.arange(1, degree) / degree).reshape(-1, 2)
    return np.vstack([reference.vertices, on_sides, np.reshape(inner, (-1, 2)) / degree])


def inner_node_count(cell_type: CellType, degrees: Ints) -> Ints:
    """Return how many nodes lie inside a cell, for each of these degrees."""
    if cell_type.reference.is_simplex:
        return (degrees - 1) * (degrees - 2) // 2
    return (degrees - 1) ** 2


def tabulate(cell_type: CellType, degree: int, points: Floats, order: int = 0) -> Floats:
    """Return ∂ξ^(order−j) ∂η^j of each basis function as (j, node, ...), at `points` (..., axis).

    Small tables are cached, and so cannot be written to.
    """
    if points.size > _MOST_CACHED_COORDINATES:
        return _tabulate(cell_type, degree, points, order)
    data = np.asarray(points, float).tobytes()
    return _cached_table(cell_type, degree, data, points.shape, order)


@lru_cache(maxsize=512)
def _cached_table(
    cell_type: CellType, degree: int, data: bytes, shape: tuple[int, ...], order: int
) -> Floats:
    table = _tabulate(cell_type, degree, np.frombuffer(data).reshape(shape), order)
    table.flags.writeable = False
    return table


def _tabulate(cell_type: CellType, degree: int, points: Floats, order: int) -> Floats:
    """Multiply the linear factors by Leibniz's rule. Monomials would lose digits."""
    xi, eta = points.reshape(-1, 2).T
    factors = _linear_factors(cell_type, degree)
    # derivatives[a, b] is ∂ξ^a ∂η^b of the product so far, as (node, point).
    derivatives = np.zeros((order + 1, order + 1, factors.shape[2], len(xi)))
    derivatives[0, 0] = 1
    powers = np.arange(1, order + 1)[:, None, None]
    for constant, by_xi, by_eta in factors[..., None]:
        previous = derivatives
        derivatives = previous * (constant + by_xi * xi + by_eta * eta)
        derivatives[1:] += powers[:, None] * by_xi * previous[:-1]
        derivatives[:, 1:] += powers * by_eta * previous[:, :-1]
    j = np.arange(order + 1)
    return derivatives[order - j, j].reshape(order + 1, -1, *points.shape[:-1])


@cache
def _linear_factors(cell_type: CellType, degree: int) -> Floats:
    """Write each basis function as a product of factors c₀ + c₁ξ + c₂η, as (factor, 3, node).

    Each factor vanishes on a line of the lattice of nodes, and is 1 at the function's own node.
    """
    k = degree
    lattice: Ints = np.rint(k * nodes(cell_type, k)).astype(int)
    factors = []
    for i, j in lattice:
        if cell_type.reference.is_simplex:  # the lines between the node and each side
            lines = [(-m, k, 0) for m in range(i)] + [(-m, 0, k) for m in range(j)]
            lines += [(k - m, -k, -k) for m in range(k - i - j)]
        else:  # all lines that miss the node
            lines = [(-m, k, 0) for m in range(k + 1) if m != i]
            lines += [(-m, 0, k) for m in range(k + 1) if m != j]
        at_node = np.array(lines) @ [k, i, j] / k
        factors.append(np.array(lines) / at_node[:, None])
    return np.transpose(factors, (1, 2, 0))
