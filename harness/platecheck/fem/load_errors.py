"""How far two sound libraries' integrals of the load can lie apart, cell by cell."""

from functools import cache

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints
from platecheck.backend import Job
from platecheck.fem import lagrange
from platecheck.fem.quadrature import cell_rule
from platecheck.fem.samples import Samples, batches, cell_samples
from platecheck.mesh import TRIANGLE, CellType, Mesh

# No jump is parallel to all of these.
_DIRECTIONS = ((1, 0.37), (-1, -0.37), (-0.37, 1), (0.37, -1))
_UNLIKE = 0.05  # max|f − p| over max|f|
_FEWEST_EXTRA, _MOST_EXTRA, _ALL_EXTRA = (
    2**6,
    2**12,
    2**18,
)  # further points: in a cell, and in all together


def few_ulps(coordinates: Floats, origin: tuple[float, float], axis: int | None = None) -> Floats:
    """A step that survives rounding. The formulas see the coordinates with the `origin` added."""
    return 8 * EPSILON * (np.abs(coordinates).max(axis=axis) + max(np.abs(origin)))


def rule_error(mesh: Mesh, job: Job) -> Floats:
    """(cell,): a bound on the error in ∫_T f φ of any rule of the job's order that has positive weights.

    Such a rule is exact for p·φ if p has the degree `load_order` − k, so it errs by at most |T| max|f − p|.
    Unlike the difference of two rules, this cannot be small by luck. The corner cells' rule is the same for all.
    """
    distances, sizes = np.zeros((2, len(mesh.cells)))

    def sample(chosen: Ints, extra: int) -> None:
        points, projection, basis = _fit(mesh.cell_type, job.load_order - job.degree, extra)
        for cells in batches(chosen, len(points)):
            x, y = Samples(mesh.cell_type, mesh.corners[cells], 1, points[:, None]).position
            f = job.problem.evaluate(["f"], x=x, y=y)[0]
            distances[cells] = np.abs(f - basis @ (projection @ f[: projection.shape[1]])).max(
                axis=0
            )
            sizes[cells] = np.abs(f).max(axis=0)

    sample(regular := np.delete(np.arange(len(mesh.cells)), job.corner_cells), 0)
    # Where p is no likeness of f, the points may have seen only the tail of a layer, and another rule's its peak.
    unseen = regular[(distances >= _UNLIKE * sizes)[regular]]
    if job.problem.variables and 0 < len(unseen) * _FEWEST_EXTRA <= _ALL_EXTRA:
        sample(unseen, min(2 ** int(np.log2(_ALL_EXTRA / len(unseen))), _MOST_EXTRA))
    return mesh.areas * distances


def point_noise(
    mesh: Mesh, job: Job, origin: tuple[float, float], power: int = 1, only: Ints | None = None
) -> Floats:
    """(cell,): the change in ∫_T f^power when the rule's points move by a few ulps.

    It is large where a point lies on a jump, and at a singular corner, where the terms of Δ²u cancel.
    """
    noise = np.zeros(len(mesh.cells))
    for cells, samples, dx in cell_samples(mesh, 1, job.load_order, None, job.corner_cells):
        if only is None or np.isin(cells, only).any():
            (x, y), step = samples.position, few_ulps(samples.position, origin, axis=0)
            step = (
                step
                if np.isin(cells[0], job.corner_cells)
                else step + 8 * EPSILON * mesh.diameters[cells]
            )
            f, *moved = (
                job.problem.evaluate(["f"], x=x + step * along, y=y + step * across)[0] ** power
                for along, across in ((0, 0), *_DIRECTIONS)
            )
            noise[cells] = (dx * np.abs(np.array(moved) - f).max(axis=0)).sum(axis=0)
    return noise


@cache
def _fit(cell_type: CellType, degree: int, extra: int) -> tuple[Floats, Floats, Floats]:
    """Gauss points, then some by the sides and at random; the L² projection from the former; its values at all."""
    rule = cell_rule(cell_type, 2 * degree + 4)
    centre = lagrange.CORNERS[cell_type].mean(axis=0)
    rim = lagrange.side_points(cell_type, np.arange(4) / 4).reshape(-1, 2)
    scattered = np.random.default_rng(0).random((extra, 2))
    if cell_type is TRIANGLE:
        scattered = np.where(scattered.sum(axis=1, keepdims=True) > 1, 1 - scattered, scattered)
    points = np.vstack([rule.points, centre + (1 - 1e-4) * (rim - centre), scattered])
    basis, roots = lagrange.tabulate(cell_type, degree, points)[0].T, np.sqrt(rule.weights)
    return points, np.linalg.pinv(roots[:, None] * basis[: len(roots)]) * roots, basis
