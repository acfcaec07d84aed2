"""P_k on the unit triangle and Q_k on the unit square, with equispaced nodes."""

from functools import cache, lru_cache

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.mesh import QUADRILATERAL, TRIANGLE, CellType

CORNERS = {
    TRIANGLE: np.array([[0.0, 0], [1, 0], [0, 1]]),
    QUADRILATERAL: np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]),
}


def side_points(cell_type: CellType, along: Floats) -> Floats:
    """(side, point, 2): the points at the fractions `along` of each side."""
    start = CORNERS[cell_type][:, None]
    return start + along[:, None] * (np.roll(start, -1, axis=0) - start)


@cache
def nodes(cell_type: CellType, degree: int) -> Floats:
    """(node, 2): the corners, then each side's nodes in its direction, then the inner ones."""
    steps = range(1, degree)
    inner = [(i, j) for j in steps for i in steps if cell_type is QUADRILATERAL or i + j < degree]
    on_sides = side_points(cell_type, np.arange(1, degree) / degree).reshape(-1, 2)
    return np.vstack([CORNERS[cell_type], on_sides, np.reshape(inner, (-1, 2)) / degree])


def tabulate(cell_type: CellType, degree: int, points: Floats, order: int = 0) -> Floats:
    """(j, node, ...): ∂ξ^(order−j) ∂η^j of each basis function at the `points` (..., 2)."""
    if points.size > 10_000:
        return _tabulate(cell_type, degree, points, order)
    data = np.asarray(points, float).tobytes()
    return _remembered(cell_type, degree, data, points.shape, order)


@lru_cache(maxsize=512)
def _remembered(
    cell_type: CellType, degree: int, data: bytes, shape: tuple[int, ...], order: int
) -> Floats:
    table = _tabulate(cell_type, degree, np.frombuffer(data).reshape(shape), order)
    table.flags.writeable = False
    return table


def _tabulate(cell_type: CellType, degree: int, points: Floats, order: int) -> Floats:
    """Multiply the linear factors by Leibniz's rule, which loses no digits to monomials."""
    xi, eta = points.reshape(-1, 2).T
    factors = _linear_factors(cell_type, degree)
    # jet[a, b] = ∂ξ^a ∂η^b of the product so far
    jet = np.zeros((order + 1, order + 1, factors.shape[2], len(xi)))
    jet[0, 0] = 1
    count = np.arange(1, order + 1)[:, None, None]
    for constant, by_xi, by_eta in factors[..., None]:
        previous, jet = jet, jet * (constant + by_xi * xi + by_eta * eta)
        jet[1:] += count[:, None] * by_xi * previous[:-1]
        jet[:, 1:] += count * by_eta * previous[:, :-1]
    j = np.arange(order + 1)
    return jet[order - j, j].reshape(order + 1, -1, *points.shape[:-1])


@cache
def _linear_factors(cell_type: CellType, degree: int) -> Floats:
    """(factor, 3, node): each basis function is a product of factors c₀ + c₁ξ + c₂η."""
    k = degree
    lattice: Ints = np.rint(k * nodes(cell_type, k)).astype(int)
    factors = []
    for i, j in lattice:
        if cell_type is TRIANGLE:  # the lattice lines between the node and each side
            lines = [(-m, k, 0) for m in range(i)] + [(-m, 0, k) for m in range(j)]
            lines += [(k - m, -k, -k) for m in range(k - i - j)]
        else:  # all lattice lines that miss the node
            lines = [(-m, k, 0) for m in range(k + 1) if m != i]
            lines += [(-m, 0, k) for m in range(k + 1) if m != j]
        factors.append(np.array(lines) / (np.array(lines) @ [k, i, j] / k)[:, None])
    return np.transpose(factors, (1, 2, 0))
