"""A solver's error along each straight side of the plate: its value, slope and bending there, as h → 0."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from platecheck.analysis.extrapolation import limit
from platecheck.arrays import Floats, Ints
from platecheck.black_box.levels import Level
from platecheck.black_box.series import Series
from platecheck.mesh import Mesh

_ALONG, _ACROSS = 3, 5  # the degrees of the fit
_STRIPS = (
    0.3,
    0.5,
    0.7,
    1.0,
    1.5,
)  # the widths to try, relative to the depth of the plate behind the side
_MIDDLE = 0.8  # of the side. At its ends the neighbours' errors show
_MOST_SIDES = 32
_WORST_CONDITION = 1e3


class Side(NamedTuple):
    start: Floats
    end: Floats
    fixes_deflection: bool
    fixes_slope: bool
    errors: Floats
    """(3,): the sizes of e, d ∂ₙe and d² M_nn(e)/D, for the plate's depth d behind it. NaN for too few points."""
    doubts: Floats
    """(3,): how far off these may be."""


def side_errors(series: Series) -> Iterator[Side]:
    """From polynomials fitted to the last two errors in a strip. A polygon with very many sides has none."""
    points, mesh = series.levels[-1].points, series.levels[-1].setup.mesh
    outer = np.flatnonzero(mesh.edges.on_boundary)
    side_of = straight_sides(mesh, outer)
    if side_of.max() >= _MOST_SIDES:
        return
    # Just inside, so that the banks of a slit differ.
    anchors = (mesh.edge_midpoints - 1e-3 * (mesh.edge_lengths * mesh.edge_normals).T)[outer]
    nearest_side = side_of[KDTree(anchors).query(points)[1]]
    for side in range(side_of.max() + 1):
        edges = outer[side_of == side]
        inward, ends = (
            -mesh.edge_normals[:, edges[0]],
            mesh.vertices[mesh.edges.vertices[edges].ravel()],
        )
        start, end = ends[(ends @ [inward[1], -inward[0]]).argsort()[[0, -1]]]
        depth = ((points[nearest_side == side] - start) @ inward).max(initial=1e-9 * mesh.size)
        axes = np.column_stack(
            [2 * (end - start) / np.sum((end - start) ** 2) / _MIDDLE, inward / depth]
        )

        traces = np.array([_traces(level, (start + end) / 2, axes) for level in series.levels[-2:]])
        if not mesh.fixes_deflection[edges[0]]:  # M_nn / D = ∂ₙₙ + ν ∂ₜₜ
            along = legendre.legder(traces[:, :, 0], 2, depth * np.linalg.norm(axes[:, 0]), axis=-1)
            traces[:, :, 2, :-2] += series.levels[-1].setup.problem.material.poisson * along
        best, simpler = limit(series.h, traces.reshape(2, -1), [series.order_of_changes]).reshape(
            traces[0].shape
        )
        doubts = _sizes(best - simpler) + _sizes(best - traces[-1, 0]) / 2
        yield Side(
            start,
            end,
            mesh.fixes_deflection[edges[0]],
            mesh.fixes_slope[edges[0]],
            _sizes(best),
            doubts,
        )


def straight_sides(mesh: Mesh, edges: Ints) -> Ints:
    """(edge,): equal for the boundary edges of one kind that follow each other in a line."""
    starts, ends = mesh.edges.vertices[edges].T
    leaving = np.zeros(len(mesh.vertices), int)
    leaving[starts] = np.arange(len(edges))
    following, normals, kinds = leaving[ends], mesh.edge_normals[:, edges], mesh.edge_kinds[edges]
    goes_on = ((normals * normals[:, following]).sum(axis=0) > 1 - 1e-9) & (
        kinds == kinds[following]
    )
    links = sparse.coo_array(
        (goes_on[goes_on], (np.flatnonzero(goes_on), following[goes_on])), (len(edges),) * 2
    )
    return connected_components(links, directed=False)[1]


def _traces(level: Level, middle: Floats, axes: Floats) -> Floats:
    """(2, 3, along): from a fit and a simpler one, in the narrowest strip that has enough points."""
    (along, across), errors = ((level.points - middle) @ axes).T, level.values - level.expected
    for width in _STRIPS:
        chosen = (np.abs(along) <= 1) & (across >= -1e-3) & (across <= width)
        strip = along[chosen], 2 * across[chosen] / width - 1, errors[chosen]
        if np.isfinite(
            fits := np.array([_fit(*strip, degree) for degree in (_ACROSS, _ACROSS - 1)])
        ).all():
            break
    return fits * (2 / width) ** np.arange(3)[:, None]


def _fit(along: Floats, across: Floats, errors: Floats, degree: int) -> Floats:
    """(3, along): Legendre's coefficients of the value and two derivatives at across = −1, if the points fix them."""
    basis = legendre.legvander2d(along, across, (_ALONG, degree))
    if len(basis) < basis.shape[1] or np.linalg.cond(basis) > _WORST_CONDITION:
        return np.full((3, _ALONG + 1), np.nan)
    by_degree = np.linalg.lstsq(basis, errors, rcond=None)[0].reshape(_ALONG + 1, degree + 1).T
    return np.array([legendre.legval(-1, legendre.legder(by_degree, n)) for n in range(3)])


def _sizes(coefficients: Floats) -> Floats:
    """The root mean squares of Legendre series."""
    return np.sqrt(coefficients**2 @ (1 / (2 * np.arange(_ALONG + 1) + 1)))
