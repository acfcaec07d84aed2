"""A solver's error on one level, from its values at its own points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.black_box.rounding import rounding
from platecheck.black_box.spread import Spread, grid_spacing, spread
from platecheck.black_box.targets import Target, deviation, rms
from platecheck.errors import InputError
from platecheck.mesh import Mesh
from platecheck.mesh.locate import locate
from platecheck.planning.setups import Setup

_WAVES = 4  # cosines in each direction
_LEAST_TOLERANCE, _MOST_TOLERANCE = 1e-9, 0.01  # for a point outside, relative to the plate's size


@dataclass(frozen=True, eq=False)
class Level:
    """Sizes are root mean squares over the plate, and arrays are (point,)."""

    setup: Setup
    points: Floats
    """(point, 2), relative to the setup's origin."""
    values: Floats
    expected: Floats
    spread: Spread
    spacing: float
    """Of the points, if they form a regular grid, and otherwise NaN."""
    is_at_vertices: bool
    rounding: float
    """What the digits of the values leave uncertain."""
    misplacement: float
    """The same for the digits of the points."""

    @property
    def error(self) -> float:
        return rms(self.values - self.expected, self.spread.weights)

    @property
    def round_off(self) -> float:
        """What solving may leave in the values: a plate's matrix has a condition number of about cells²."""
        return EPSILON * len(self.setup.mesh.cells) ** 2 * rms(self.expected, self.spread.weights)

    @property
    def variation(self) -> float:
        """Of the target, as the points see it."""
        return deviation(self.expected, self.spread.weights)

    def moments(self, values: Floats, height: float) -> Floats:
        """(17,): the integrals against the target over its `height`, and against the bounding box's lowest cosines.

        Unlike a norm they are linear, and unlike the values they compare between levels.
        """
        vertices, weighted = self.setup.mesh.vertices, self.spread.weights * values
        unit = (self.points - vertices.min(axis=0)) / np.ptp(vertices, axis=0)
        waves = np.cos(np.pi * np.arange(_WAVES)[:, None] * unit.T[:, None])
        return np.r_[
            weighted @ self.expected / height, ((weighted * waves[0]) @ waves[1].T).ravel()
        ]


def measure(setup: Setup, rows: Floats, target: Target) -> Level:
    """`rows` is (point, 3): x, y and u in the user's coordinates. A point outside is an `InputError`."""
    mesh, values = setup.mesh, rows[:, 2]
    points, blur, is_at_vertices = _true_points(mesh, rows[:, :2], setup.origin)
    representation = 4 * EPSILON * float(np.abs(rows[:, :2]).max())
    # A solver may also have read the mesh in single precision, or have left its boundary by a hair.
    allowed = (
        float(np.clip(2 * blur, _LEAST_TOLERANCE * mesh.size, _MOST_TOLERANCE * mesh.size))
        + representation
    )
    places = locate(target.mesh, points, allowed)
    if len(outside := np.setdiff1d(np.arange(len(points)), places.points)):
        hint = ", perhaps for lack of digits" if blur > _MOST_TOLERANCE * mesh.size else ""
        where = f"such as {setup.place(points[outside[0]])}{hint}"
        raise InputError(
            f"{len(outside)} of its {len(points)} points lie outside the plate, {where}"
        )

    # u may differ between the banks of a slit. A point on it is taken for the bank that it fits.
    candidates = target.values(places.cells, places.positions)
    expected = candidates[_least(places.points, np.abs(candidates - values[places.points]))]
    on_boundary: Mask = np.bincount(places.points, places.on_boundary) > 0
    lie = spread(mesh, points, on_boundary)
    return Level(
        setup=setup,
        points=points,
        values=values,
        expected=expected,
        spread=lie,
        spacing=grid_spacing(points),
        is_at_vertices=is_at_vertices,
        rounding=rms(rounding(values), lie.weights) + 16 * representation * target.slope,
        misplacement=blur * target.slope,
    )


def _true_points(
    mesh: Mesh, written: Floats, origin: tuple[float, float]
) -> tuple[Floats, float, bool]:
    """The points, how far rounding may have moved them, and whether they are all vertices.

    0.25 looks rounded and is not. Points of the mesh, and of a grid with exactly equal steps, are known to be exact.
    """
    points, blur = written - origin, float(rounding(written.ravel()).max()) * 2**0.5
    nodes = np.vstack([mesh.vertices, mesh.edge_midpoints, mesh.corners.mean(axis=1)])
    distances, nearest = KDTree(nodes).query(points)
    if distances.max() <= min(2 * blur, 0.05 * mesh.edge_lengths.min()):
        return nodes[nearest], 0.0, bool(nearest.max() < len(mesh.vertices))
    steps = [np.diff(np.unique(coordinate)) for coordinate in points.T]
    is_exact = all(
        len(step) > 1 and np.ptp(step) <= 1e-9 * step[0] and blur < step[0] / 2 for step in steps
    )
    return points, 0.0 if is_exact else blur, False


def _least(groups: Ints, sizes: Floats) -> Ints:
    """For each group in turn, the index of its least size."""
    order = np.lexsort((sizes, groups))
    return order[np.unique(groups[order], return_index=True)[1]]
