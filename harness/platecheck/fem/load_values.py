"""The load f at quadrature points.

In an adaptive loop most cells stay as they are from one step to the next. So for a long formula
the values on the last mesh are kept. A kept value has the same bits as a fresh one.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Job
from platecheck.fem.quadrature import cell_rule
from platecheck.fem.samples import Samples, batches, cell_samples
from platecheck.mesh import TRIANGLE, Mesh

_LEAST_STEPS_TO_KEEP = 100
"""The values of a problem whose formulas have no more steps than this are not kept."""
_HASH_FACTORS = np.random.RandomState(0).randint(2**62, size=12, dtype=np.uint64)
"""There is one for each 32-bit word of a triangle's six coordinates."""


class LoadBatch(NamedTuple):
    """This is a `CellBatch` with the load at its points."""

    cells: Ints
    samples: Samples
    dx: Floats
    f: Floats
    """(point, cell): the load."""


def load_samples(
    job: Job, mesh: Mesh, order: int, values: Floats | None = None
) -> Iterator[LoadBatch]:
    """Yield the `cell_samples` for the job's degree and corner cells, with f at their points."""
    kept = _kept_load(job, mesh, order) if _is_worth_keeping(job) else None
    for cells, samples, dx in cell_samples(mesh, job.degree, order, values, job.corner_cells):
        if kept is None or cells[0] in job.corner_cells:
            f = _load_at(job, samples.position)
        else:
            f = np.ascontiguousarray(kept[cells].T)
        yield LoadBatch(cells, samples, dx, f)


class _Cache:
    """This holds f on the cells of the last mesh, and finds cells again by their corners."""

    def __init__(self) -> None:
        self._corners: Floats = np.zeros((0, 0))
        self._values: Floats = np.zeros((0, 0))

    def carry_over(self, mesh: Mesh, point_count: int) -> Floats:
        """Return the known values (cell, point) on a new mesh, with NaN for new cells.

        The cache keeps this same array, and so also what the caller fills in.
        """
        corners = mesh.corners.reshape(len(mesh.cells), -1)
        values = np.full((len(corners), point_count), np.nan)
        if len(self._corners):
            old_hashes = _hashes(self._corners)
            order = old_hashes.argsort()
            old_cell = order.take(np.searchsorted(old_hashes[order], _hashes(corners)), mode="clip")
            unchanged = np.flatnonzero((self._corners[old_cell] == corners).all(axis=1))
            values[unchanged] = self._values[old_cell[unchanged]]
        self._corners = corners
        self._values = values
        return values


def _hashes(corners: Floats) -> Ints:
    return np.ascontiguousarray(corners).view(np.uint32) @ _HASH_FACTORS


@lru_cache(maxsize=4)
def _cache_for(problem: str, order: int) -> _Cache:
    """Return the one cache of a problem, given as JSON, and a rule."""
    return _Cache()


def _is_worth_keeping(job: Job) -> bool:
    is_adaptive = job.wants_estimator and job.cell_type == TRIANGLE
    return is_adaptive and len(job.problem.steps) > _LEAST_STEPS_TO_KEEP


def _kept_load(job: Job, mesh: Mesh, order: int) -> Floats:
    """Return f at the ordinary rule's points as (cell, point), evaluating only on new cells."""
    points = cell_rule(mesh.cell_type, order).points
    values = _cache_for(job.problem.to_json(), order).carry_over(mesh, len(points))
    for cells in batches(np.flatnonzero(np.isnan(values[:, 0])), len(points)):
        values[cells] = _load_at(job, mesh.mapping[cells].at(points).position).T
    return values


def _load_at(job: Job, position: Floats) -> Floats:
    x, y = position
    return job.problem.evaluate(["f"], x=x, y=y)[0]
