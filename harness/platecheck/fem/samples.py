"""Derivatives at quadrature points, on cells and on edges.

Arrays end in (point, item), an item being a cell or an edge. A sample of the whole basis has
the axis `local` in front of these; a sample of one function does not.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem import lagrange
from platecheck.fem.quadrature import Quadrature, cell_rule, corner_rule, interval_rule
from platecheck.mesh import QUADRILATERAL, CellType, Mesh

X, Y = (1.0, 0.0), (0.0, 1.0)
Direction = Any  # two components, each a number or an array that ends in (item,)
_POINTS_PER_BATCH = 100_000


@dataclass(frozen=True, eq=False)
class Samples:
    """Points in cells, under the map x = x₀ + ξ e₁ + η e₂ + ξη d. Only quadrilaterals have a d."""

    cell_type: CellType
    corners: Floats
    """(item, corner, 2)"""
    degree: int
    points: Floats
    """(point, pattern, 2) on the unit cell."""
    pattern: Ints | None = None
    """(item,): the pattern of points in each item, if there are several."""
    values: Floats | None = None
    """(..., local, item): the nodal values of a function, or of several. Without them, the basis is sampled."""
    _tables: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def position(self) -> Floats:
        """(2, point, item)"""
        origin, first, second, twist = self._map
        xi, eta = self._reference_points
        position = origin + xi * first + eta * second
        return position if twist is None else position + xi * eta * twist

    @cached_property
    def determinant(self) -> Floats:
        (x_xi, y_xi), (x_eta, y_eta) = self._jacobian
        return x_xi * y_eta - y_xi * x_eta

    def derivative(self, *directions: Direction) -> Floats:
        """The mixed derivative in these directions; beyond the second, on affine cells only."""
        weights = _expanded(map(self._pull_back, directions))
        total = _combined(weights, self._reference_derivatives(len(directions)))
        if len(directions) == 2 and (twist := self.curvature()) is not None:
            total -= weights[1] * self.derivative(twist)
        return total

    def curvature(self) -> Floats | None:
        """The map's only second derivative, ∂ξ∂η x = d, unless it is zero."""
        return self._map[3]

    def hessian(self, poisson: float = 0.0) -> Floats:
        """(..., 3·point, item): xx + ν yy, √(2 − 2ν) xy and √(1 − ν²) yy. A sum of products is M(u) : D²v / D."""
        xx, xy, yy = (
            self.derivative(X, X),
            self.derivative(X, (0.0, (2 - 2 * poisson) ** 0.5)),
            self.derivative(Y, Y),
        )
        return np.concatenate(
            [xx + poisson * yy, xy, (1 - poisson**2) ** 0.5 * yy] if poisson else [xx, xy, yy], -2
        )

    def gradient(self) -> Floats:
        """(..., 2·point, item)"""
        return np.concatenate([self.derivative(X), self.derivative(Y)], axis=-2)

    def laplacian(self, *directions: Direction) -> Floats:
        return self.derivative(X, X, *directions) + self.derivative(Y, Y, *directions)

    @cached_property
    def _map(self) -> tuple[Floats, Floats, Floats, Floats | None]:
        corner = np.ascontiguousarray(self.corners.transpose(1, 2, 0))[:, :, None]
        first, second = corner[1] - corner[0], corner[-1] - corner[0]
        twist = corner[2] - corner[3] - first if self.cell_type is QUADRILATERAL else None
        return corner[0], first, second, twist if twist is not None and twist.any() else None

    @cached_property
    def _reference_points(self) -> Floats:
        points = self.points.transpose(2, 0, 1)
        return points if self.pattern is None else points[..., self.pattern]

    @cached_property
    def _jacobian(self) -> tuple[Floats, Floats]:
        _, first, second, twist = self._map
        if twist is None:
            return first, second
        xi, eta = self._reference_points
        return first + eta * twist, second + xi * twist

    def _pull_back(self, direction: Direction) -> tuple[Floats, Floats]:
        (x_xi, y_xi), (x_eta, y_eta) = self._jacobian
        x, y = direction
        return (y_eta * x - x_eta * y) / self.determinant, (x_xi * y - y_xi * x) / self.determinant

    def _reference_derivatives(self, order: int) -> Floats:
        if order not in self._tables:
            table = lagrange.tabulate(self.cell_type, self.degree, self.points, order)
            if self.values is None:
                sampled = table if self.pattern is None else np.take(table, self.pattern, axis=-1)
            else:
                # Derivatives ignore a constant, and taking it off first saves their digits.
                values = self.values - self.values[..., :1, :] if order else self.values
                by_pattern = np.ascontiguousarray(table.transpose(3, 0, 2, 1))
                by_pattern = by_pattern if values.ndim == 2 else by_pattern[:, :, None]
                sampled = by_pattern[0] @ values
                for pattern in range(1, len(by_pattern)):
                    np.copyto(sampled, by_pattern[pattern] @ values, where=self.pattern == pattern)
            self._tables[order] = sampled
        return self._tables[order]


def batches(items: Ints, points_each: int) -> Iterator[Ints]:
    """Split `items` so that the arrays for one batch stay small."""
    size = max(_POINTS_PER_BATCH // points_each, 1)
    return (items[start : start + size] for start in range(0, len(items), size))


def cell_samples(
    mesh: Mesh,
    degree: int,
    order: int,
    values: Floats | None = None,
    corner_cells: Ints | None = None,
) -> Iterator[tuple[Ints, Samples, Floats]]:
    """Batches of cells, their samples and dx. The `corner_cells` take the graded rule."""
    regular, rules = np.arange(len(mesh.cells)), list[tuple[Ints, Quadrature]]()
    if corner_cells is not None and len(corner_cells):
        regular = np.delete(regular, corner_cells)
        rules.append((corner_cells, corner_rule(mesh.cell_type)))
    for items, rule in [(regular, cell_rule(mesh.cell_type, order)), *rules]:
        for cells in batches(
            items, len(rule.weights) * (1 if values is None else math.prod(values.shape[:-2]))
        ):
            local = None if values is None else values.take(cells, axis=-1)
            samples = Samples(
                mesh.cell_type,
                mesh.corners.take(cells, axis=0),
                degree,
                rule.points[:, None],
                None,
                local,
            )
            yield cells, samples, rule.weights[:, None] * samples.determinant


@dataclass(frozen=True, eq=False)
class Trace:
    """Gauss points on edges, seen from one side."""

    samples: Samples
    normal: Floats
    """(2, edge), outward for this side."""

    def slope(self) -> Floats:
        """∂ₙ"""
        return self.samples.derivative(self.normal)

    @property
    def tangent(self) -> Floats:
        return np.stack([-self.normal[1], self.normal[0]])

    def bending(self, poisson: float = 0.0) -> Floats:
        """M_nn / D = ∂ₙₙ + ν ∂ₜₜ"""
        across = self.samples.derivative(self.normal, self.normal)
        return (
            across + poisson * self.samples.derivative(self.tangent, self.tangent)
            if poisson
            else across
        )

    def shear(self) -> Floats:
        """∂ₙΔ"""
        return self.samples.laplacian(self.normal)

    def kirchhoff_shear(self, poisson: float) -> Floats:
        """∂ₙΔ + (1 − ν) ∂ₙₜₜ"""
        return self.shear() + (1 - poisson) * self.samples.derivative(
            self.normal, self.tangent, self.tangent
        )


def trace(
    mesh: Mesh, degree: int, order: int, edges: Ints, side: int, values: Floats | None = None
) -> Trace:
    """The trace from T₊ (side 0) or T₋ (side 1), which runs through the edge backwards."""
    along = interval_rule(order).points
    points = lagrange.side_points(mesh.cell_type, along[::-1] if side else along)
    cells = mesh.edges.cells[edges, side]
    local = None if values is None else values.take(cells, axis=-1)
    pattern = mesh.edges.sides[edges, side]
    samples = Samples(
        mesh.cell_type,
        mesh.corners.take(cells, axis=0),
        degree,
        points.swapaxes(0, 1),
        pattern,
        local,
    )
    return Trace(samples, (-1 if side else 1) * mesh.edge_normals[:, edges])


def given_trace(problem: Program, edge: Trace) -> Trace:
    """The trace of the problem's u at the same points."""
    samples = edge.samples
    given = _Given(
        samples.cell_type,
        samples.corners,
        samples.degree,
        samples.points,
        samples.pattern,
        problem=problem,
    )
    return Trace(given, edge.normal)


@dataclass(frozen=True, eq=False)
class _Given(Samples):
    problem: Program = field(kw_only=True)

    def derivative(self, *directions: Direction) -> Floats:
        order, (x, y) = len(directions), self.position
        names = ["u_" + "x" * (order - by_y) + "y" * by_y for by_y in range(order + 1)]
        if (
            names[0] not in self.problem.outputs
        ):  # a problem without an exact solution has no shear force
            return np.zeros(x.shape)
        return _combined(_expanded(directions), self.problem.evaluate(names, x=x, y=y))


def _expanded(directions: Iterable[Direction]) -> list[Any]:
    """The coefficients of Π (p ∂₁ + q ∂₂), by the power of ∂₂."""
    weights: list[Any] = [1.0]
    for p, q in directions:
        weights = [p * a + q * b for a, b in zip([*weights, 0], [0, *weights], strict=True)]
    return weights


def _combined(weights: list[Any], table: Floats) -> Floats:
    if table.shape[-1] == 1 and all(
        np.ndim(weight) == 2 and len(weight) == 1 for weight in weights
    ):
        # Affine cells share the table, so one product does it, in one pass over the memory.
        return (table.reshape(len(table), -1).T @ np.vstack(weights)).reshape(
            *table.shape[1:-1], -1
        )
    total = weights[0] * table[0]
    for weight, row in zip(weights[1:], table[1:], strict=True):
        total += weight * row
    return total


def edge_measure(mesh: Mesh, order: int, edges: Ints) -> Floats:
    """(point, edge): ds"""
    return np.outer(interval_rule(order).weights, mesh.edge_lengths[edges])
