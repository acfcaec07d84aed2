"""Derivatives of finite element functions at quadrature points, in cells and on edges.

Arrays end in (point, item), where an item is a cell or an edge. Samples of the whole basis have
the axis `local` in front of these, and samples of one function do not. All geometry comes from
the mesh's `Mapping`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.fem import lagrange
from platecheck.fem.quadrature import Quadrature, cell_rule, corner_rule, interval_rule
from platecheck.mesh import Mesh
from platecheck.mesh.mapping import Direction, FacetPoints, MappedPoints

X = (1.0, 0.0)
Y = (0.0, 1.0)
_POINTS_PER_BATCH = 100_000

_Coefficients = dict[tuple[int, ...], Any]
"""A differential operator has a coefficient for each partial derivative, named by sorted axes."""


class Samples:
    """Samples are the derivatives of a function, or of the whole basis, at mapped points."""

    def __init__(self, geometry: MappedPoints, degree: int, values: Floats | None = None) -> None:
        """`values` are nodal values, (..., local, item). Without them the basis is sampled."""
        self.geometry = geometry
        self.degree = degree
        self.values = values
        self._tables: dict[int, Floats] = {}

    @property
    def position(self) -> Floats:
        """(axis, point, item): the points' coordinates."""
        return self.geometry.position

    def derivative(self, *directions: Direction) -> Floats:
        """Return the mixed derivative in these directions, or without any the values.

        Derivatives beyond the second are right on affine cells only.
        """
        coefficients = _expanded(map(self.geometry.pull_back, directions))
        total = _combined(list(coefficients.values()), self._reference_table(len(directions)))
        if len(directions) == 2:
            # By the chain rule, ∂ᵢ∂ⱼ on the reference cell also holds ∇u · ∂ᵢ∂ⱼx.
            for axes, vector in self.curvature().items():
                total -= coefficients[axes] * self.derivative(vector)
        return total

    def curvature(self) -> dict[tuple[int, ...], Floats]:
        """Return the map's second derivatives, which enter those of a function."""
        return self.geometry.second_derivatives

    def gradient(self) -> Floats:
        """Return the gradient as (..., 2·point, item)."""
        return np.concatenate([self.derivative(X), self.derivative(Y)], axis=-2)

    def laplacian(self, *directions: Direction) -> Floats:
        """Return the Laplacian, or its derivative in these directions."""
        return self.derivative(X, X, *directions) + self.derivative(Y, Y, *directions)

    def _reference_table(self, order: int) -> Floats:
        """Return the partial derivatives on the reference cell, (partial, ..., point, item)."""
        if order not in self._tables:
            cell_type = self.geometry.mapping.cell_type
            table = lagrange.tabulate(cell_type, self.degree, self.geometry.patterns, order)
            pattern_of_cell = self.geometry.pattern_of_cell
            if self.values is not None:
                # Derivatives ignore a constant, and taking it off first saves their digits.
                values = self.values - self.values[..., :1, :] if order else self.values
                table = _interpolated(table, values, pattern_of_cell)
            elif pattern_of_cell is not None:
                table = np.take(table, pattern_of_cell, axis=-1)
            self._tables[order] = table
        return self._tables[order]


class _GivenSamples(Samples):
    """These are the samples of a problem's own u, from its formulas."""

    def __init__(self, geometry: MappedPoints, problem: Program) -> None:
        super().__init__(geometry, degree=0)
        self._problem = problem

    def derivative(self, *directions: Direction) -> Floats:
        x, y = self.position
        coefficients = _expanded(directions)
        names = ["u_" + "".join("xy"[axis] for axis in axes) for axes in coefficients]
        # A problem without an exact solution has no third derivatives, and no shear force.
        if names[0] not in self._problem.outputs:
            return np.zeros(x.shape)
        return _combined(list(coefficients.values()), self._problem.evaluate(names, x=x, y=y))


class CellBatch(NamedTuple):
    """A batch is some cells, with the samples and the weights of one rule on them."""

    cells: Ints
    samples: Samples
    dx: Floats
    """(point, cell): the quadrature weights times the cell's measure."""


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace is the samples at the Gauss points of some edges, seen from one cell of each."""

    samples: Samples
    geometry: FacetPoints
    rule: Quadrature
    """This rule on the unit interval gave the points."""

    @property
    def normal(self) -> Floats:
        """(axis, point or 1, edge): the unit normal out of this cell."""
        return self.geometry.normal

    @property
    def tangent(self) -> Floats:
        """(axis, point or 1, edge): the unit tangent, which has this cell on its left."""
        return self.geometry.tangent

    @property
    def ds(self) -> Floats:
        """(point, edge): the quadrature weights times the edge's measure."""
        return self.rule.weights[:, None] * self.geometry.facet_measure

    def slope(self) -> Floats:
        """Return ∂ₙ."""
        return self.samples.derivative(self.normal)

    def normal_curvature(self) -> Floats:
        """Return ∂ₙₙ."""
        return self.samples.derivative(self.normal, self.normal)

    def shear(self) -> Floats:
        """Return ∂ₙΔ."""
        return self.samples.laplacian(self.normal)


def batches(items: Ints, points_each: int) -> Iterator[Ints]:
    """Split `items` so that the arrays for one batch stay small."""
    size = max(_POINTS_PER_BATCH // points_each, 1)
    return (items[start : start + size] for start in range(0, len(items), size))


def cell_samples(
    mesh: Mesh,
    degree: int,
    order: int | Quadrature,
    values: Floats | None = None,
    corner_cells: Ints | None = None,
) -> Iterator[CellBatch]:
    """Sample all cells, batch by batch, with a given rule or one that is exact to an `order`.

    `values` are nodal values, (..., local, cell), and without them the basis is sampled. The
    `corner_cells` come last, and take the rule that is graded towards their corners.
    """
    all_cells = np.arange(len(mesh.cells))
    usual = order if isinstance(order, Quadrature) else cell_rule(mesh.cell_type, order)
    groups: list[tuple[Ints, Quadrature]] = [(all_cells, usual)]
    if corner_cells is not None and len(corner_cells):
        groups = [
            (np.delete(all_cells, corner_cells), usual),
            (corner_cells, corner_rule(mesh.cell_type)),
        ]

    function_count = 1 if values is None else math.prod(values.shape[:-2])
    for group, rule in groups:
        for cells in batches(group, len(rule.weights) * function_count):
            geometry = mesh.mapping[cells].at(rule.points)
            local = None if values is None else values.take(cells, axis=-1)
            dx = rule.weights[:, None] * geometry.determinant
            yield CellBatch(cells, Samples(geometry, degree, local), dx)


def trace(
    mesh: Mesh, degree: int, order: int, edges: Ints, side: int, values: Floats | None = None
) -> Trace:
    """Sample some edges from T₊ (`side` 0) or T₋ (`side` 1), at the same points for both.

    `order` and `values` are as for `cell_samples`.
    """
    rule = interval_rule(order)
    along = rule.points[::-1] if side else rule.points  # T₋ runs through the edge backwards
    cells = mesh.edges.cells[edges, side]
    geometry = mesh.mapping[cells].on_facets(mesh.edges.sides[edges, side], along)
    local = None if values is None else values.take(cells, axis=-1)
    return Trace(Samples(geometry, degree, local), geometry, rule)


def given_trace(problem: Program, edge: Trace) -> Trace:
    """Return the trace of the problem's u at the points of another trace."""
    return Trace(_GivenSamples(edge.geometry, problem), edge.geometry, edge.rule)


def _expanded(directions: Iterable[Sequence[Any]]) -> _Coefficients:
    """Multiply out a product of directional derivatives, in the order of `lagrange.tabulate`."""
    coefficients: _Coefficients = {(): 1.0}
    for order, direction in enumerate(directions, start=1):
        partials = combinations_with_replacement(range(len(direction)), order)
        product: _Coefficients = dict.fromkeys(partials, 0)
        for axes, coefficient in coefficients.items():
            for axis, component in enumerate(direction):
                partial = tuple(sorted((*axes, axis)))
                product[partial] = product[partial] + component * coefficient
        coefficients = product
    return coefficients


def _combined(coefficients: list[Any], table: Floats) -> Floats:
    """Return Σᵢ coefficients[i] · table[i], for a table (partial, ..., point, item or 1)."""
    is_constant_on_cells = all(np.ndim(each) == 2 and len(each) == 1 for each in coefficients)
    if is_constant_on_cells and table.shape[-1] == 1:
        # Affine cells share the table, so one product does it, in one pass over the memory.
        product = table.reshape(len(table), -1).T @ np.vstack(coefficients)
        return product.reshape(*table.shape[1:-1], -1)
    total = coefficients[0] * table[0]
    for coefficient, row in zip(coefficients[1:], table[1:], strict=True):
        total += coefficient * row
    return total


def _interpolated(table: Floats, values: Floats, pattern_of_cell: Ints | None) -> Floats:
    """Sum the basis (partial, local, point, pattern) against nodal values (..., local, item)."""
    by_pattern = np.ascontiguousarray(table.transpose(3, 0, 2, 1))
    if values.ndim > 2:
        by_pattern = by_pattern[:, :, None]
    sampled = by_pattern[0] @ values
    for pattern in range(1, len(by_pattern)):
        np.copyto(sampled, by_pattern[pattern] @ values, where=pattern_of_cell == pattern)
    return sampled
