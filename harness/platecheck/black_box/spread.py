"""How a solver's points lie on the plate, and the area that each stands for."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from platecheck.arrays import Floats, Mask
from platecheck.black_box.targets import SURVEY_CELLS, with_cells
from platecheck.mesh import Mesh

_PROBES_FOR_A_POINT = 16
_MOST_PROBES = 500_000
_REGULAR = (
    0.02  # how much the steps of a grid may differ, as they do if it is written with few digits
)
_LEAST_SHARE = 0.01  # of an equal weight, so that no point is ignored


@dataclass(frozen=True, eq=False)
class Spread:
    weights: Floats
    """(point,): the shares of the plate that are nearest to each. On a grid they are the trapezoidal rule's."""
    count: int
    inner_count: int
    """Of distinct points, and of those off the boundary."""
    hole: float
    """The farthest that a place is from all inner points, on a plate stretched to be like the unit square."""
    hole_centre: Floats


def spread(mesh: Mesh, points: Floats, on_boundary: Mask) -> Spread:
    """`points` is (point, 2), and may repeat."""
    distinct, first, inverse, repeats = np.unique(
        points, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    survey = with_cells(mesh, SURVEY_CELLS)
    probes = survey.corners.mean(axis=1)
    # The unit square's covariance is I/12.
    stretch = np.linalg.inv(np.linalg.cholesky(12 * np.cov(probes.T, aweights=survey.areas))).T
    if (areas := _areas_in_a_rectangle(mesh, distinct)) is None:
        fine = with_cells(survey, min(_PROBES_FOR_A_POINT * len(distinct), _MOST_PROBES))
        nearest = KDTree(distinct @ stretch).query(fine.corners.mean(axis=1) @ stretch)[1]
        areas = np.bincount(nearest, fine.areas, len(distinct)).astype(float)
    shares = (1 - _LEAST_SHARE) * areas / areas.sum() + _LEAST_SHARE / len(distinct)
    inner = distinct[~on_boundary[first]]
    distances = KDTree(inner @ stretch).query(probes @ stretch)[0]
    weights = (shares / repeats)[inverse.ravel()]
    return Spread(
        weights, len(distinct), len(inner), float(distances.max()), probes[distances.argmax()]
    )


def _areas_in_a_rectangle(mesh: Mesh, points: Floats) -> Floats | None:
    """(point,): for sorted points in rows and columns on such a plate, the areas that probes only approximate."""
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    lines = [np.unique(coordinate) for coordinate in points.T]
    if len(lines[0]) * len(lines[1]) != len(points) or not math.isclose(
        np.prod(high - low), mesh.areas.sum()
    ):
        return None
    widths = [
        np.diff(np.r_[a, (line[1:] + line[:-1]) / 2, b])
        for a, line, b in zip(low, lines, high, strict=True)
    ]
    return np.outer(*widths).clip(0).ravel()


def grid_spacing(points: Floats) -> float:
    """The distance that nearly all points have from their nearest, or NaN."""
    if len(distinct := np.unique(points, axis=0)) < 4:
        return math.nan
    low, middle, high = np.quantile(KDTree(distinct).query(distinct, 2)[0][:, 1], [0.05, 0.5, 0.95])
    return float(middle) if high - low <= _REGULAR * middle else math.nan
