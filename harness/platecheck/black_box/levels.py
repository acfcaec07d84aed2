"""A solver's error on one level, from its values at its own points.

The error is the root mean square of u_h − u over the plate, with each point weighted by the area
nearest to it. Beside it stands how much of it the digits of the values and points can cause.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.black_box.rounding import rounding
from platecheck.black_box.spread import Spread, grid_spacing, spread_of
from platecheck.black_box.targets import Target, deviation, rms
from platecheck.errors import InputError
from platecheck.mesh import Mesh
from platecheck.mesh.locate import locate
from platecheck.planning.setups import Setup

_COSINES = 4
"""The error is projected on this many cosines in each direction."""
_LEAST_TOLERANCE = 1e-9
"""Any point may lie outside the plate by this share of its size."""
_MOST_TOLERANCE = 0.01
"""No point may lie outside by more than this share, however few digits it has."""
_LONGEST_SNAP = 0.05
"""A point is moved to a node of the mesh by at most this share of the shortest edge."""
_EQUAL_STEPS = 1e-9
"""The steps of a grid that is written without rounding differ by at most this share."""


@dataclass(frozen=True, eq=False)
class Level:
    """A solver's solution on one mesh, beside the target. Sizes are root mean squares."""

    setup: Setup
    points: Floats
    """These are (point, 2), relative to the setup's origin."""
    values: Floats
    """The solver's u_h is (point,)."""
    expected: Floats
    """The target's u is (point,)."""
    spread: Spread
    spacing: float
    """This is the step of the points if they form a regular grid, and otherwise NaN."""
    is_at_vertices: bool
    value_rounding: float
    """The digits of the values leave an error of this size uncertain."""
    point_rounding: float
    """The digits of the points leave an error of this size uncertain."""

    @property
    def pointwise_error(self) -> Floats:
        """Return u_h − u as (point,)."""
        return self.values - self.expected

    @property
    def error(self) -> float:
        """Return the size of u_h − u."""
        return rms(self.pointwise_error, self.spread.weights)

    @property
    def round_off(self) -> float:
        """Return what solving may leave in u_h, for a condition number of about cells²."""
        return EPSILON * len(self.setup.mesh.cells) ** 2 * rms(self.expected, self.spread.weights)

    @property
    def variation(self) -> float:
        """Return the standard deviation of u, as the points see it."""
        return deviation(self.expected, self.spread.weights)

    def projections(self, values: Floats, target_size: float) -> Floats:
        """Return the integrals of (point,) values against 17 test functions, as (projection,).

        The first is u over its size, and the others are the lowest cosines of the bounding box.
        Unlike a norm the integrals are linear, and unlike the values they compare between levels.
        """
        vertices = self.setup.mesh.vertices
        in_unit_box = (self.points - vertices.min(axis=0)) / np.ptp(vertices, axis=0)
        # Each is (cosine, point).
        along_x, along_y = np.cos(np.pi * np.arange(_COSINES)[:, None] * in_unit_box.T[:, None])
        weighted = self.spread.weights * values
        on_target = weighted @ self.expected / target_size
        on_cosines = (weighted * along_x) @ along_y.T
        return np.r_[on_target, on_cosines.ravel()]


class _Positions(NamedTuple):
    """Where a solver's points are, as far as their digits tell."""

    points: Floats
    uncertainty: float
    """Rounding may have moved a point by this distance."""
    are_vertices: bool


def measure(setup: Setup, rows: Floats, target: Target) -> Level:
    """Set (point, 3) rows of x, y and u, in the user's coordinates, beside the target.

    A point outside the plate raises an `InputError`.
    """
    mesh = setup.mesh
    written = rows[:, :2]
    values = rows[:, 2]
    points, uncertainty, are_vertices = _recover_positions(mesh, written, setup.origin)
    coordinate_round_off = 4 * EPSILON * float(np.abs(written).max())

    # A solver may also have read the mesh in single precision, or have left its boundary by a hair.
    tolerance = np.clip(2 * uncertainty, _LEAST_TOLERANCE * mesh.size, _MOST_TOLERANCE * mesh.size)
    places = locate(target.mesh, points, float(tolerance) + coordinate_round_off)
    outside = np.setdiff1d(np.arange(len(points)), places.points)
    if len(outside):
        hint = ", perhaps for lack of digits" if uncertainty > _MOST_TOLERANCE * mesh.size else ""
        raise InputError(
            f"{len(outside)} of its {len(points)} points lie outside the plate, "
            f"such as {setup.place(points[outside[0]])}{hint}"
        )

    # u may differ between the banks of a slit. A point on it is taken for the bank that it fits.
    candidates = target.values(places.cells, places.positions)
    misfits = np.abs(candidates - values[places.points])
    expected = candidates[_argmin_by_group(misfits, places.points)]

    on_boundary: Mask = np.bincount(places.points, places.on_boundary) > 0
    spread = spread_of(mesh, points, on_boundary)
    of_digits = rms(rounding(values), spread.weights)
    return Level(
        setup=setup,
        points=points,
        values=values,
        expected=expected,
        spread=spread,
        spacing=grid_spacing(points),
        is_at_vertices=are_vertices,
        value_rounding=of_digits + 16 * coordinate_round_off * target.slope,
        point_rounding=uncertainty * target.slope,
    )


def _recover_positions(mesh: Mesh, written: Floats, origin: tuple[float, float]) -> _Positions:
    """Return the points relative to the origin, without their rounding where that can be undone.

    0.25 looks rounded and is not. The nodes of the mesh, and a grid with exactly equal steps, are
    known to be exact.
    """
    points = written - origin
    uncertainty = float(rounding(written.ravel()).max()) * 2**0.5
    nodes = np.vstack([mesh.vertices, mesh.edge_midpoints, mesh.corners.mean(axis=1)])
    distances, nearest = KDTree(nodes).query(points)
    if distances.max() <= min(2 * uncertainty, _LONGEST_SNAP * mesh.edge_lengths.min()):
        return _Positions(nodes[nearest], 0.0, bool(nearest.max() < len(mesh.vertices)))
    is_exact = all(_has_equal_steps(coordinate, uncertainty) for coordinate in points.T)
    return _Positions(points, 0.0 if is_exact else uncertainty, are_vertices=False)


def _has_equal_steps(coordinate: Floats, uncertainty: float) -> bool:
    """Tell whether the distinct values are evenly spaced, by more than rounding alone would do."""
    steps = np.diff(np.unique(coordinate))
    if len(steps) < 2:
        return False
    return bool(np.ptp(steps) <= _EQUAL_STEPS * steps[0] and uncertainty < steps[0] / 2)


def _argmin_by_group(values: Floats, groups: Ints) -> Ints:
    """Return the index of the least value in each group, in the order of the groups' numbers."""
    order = np.lexsort((values, groups))
    _, group_starts = np.unique(groups[order], return_index=True)
    return order[group_starts]
