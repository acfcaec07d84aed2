"""The load at quadrature points. In an adaptive loop, cells that have not changed keep their values."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Job
from platecheck.budget import side_by_side
from platecheck.fem.quadrature import cell_rule
from platecheck.fem.samples import Samples, batches, cell_samples
from platecheck.mesh import Mesh

_WORTH_KEEPING = 100  # steps of the formulas
_HASH = np.random.RandomState(0).randint(2**62, size=12, dtype=np.uint64)


class _Kept:
    """f on the cells of the last mesh, found again by their corners."""

    def __init__(self) -> None:
        self._corners: Floats = np.zeros((0, 0))
        self._values: Floats = np.zeros((0, 0))

    def carry_over(self, mesh: Mesh, points: int) -> Floats:
        """(cell, point), with NaN where nothing is known. What the caller fills in is kept too."""
        corners = mesh.corners.reshape(len(mesh.cells), -1)
        values = np.full((len(corners), points), np.nan)
        if len(self._corners):
            order = (keys := _keys(self._corners)).argsort()
            before = order.take(np.searchsorted(keys[order], _keys(corners)), mode="clip")
            same = np.flatnonzero((self._corners[before] == corners).all(axis=1))
            values[same] = self._values[before[same]]
        self._corners, self._values = corners, values
        return values


def _keys(corners: Floats) -> Ints:
    return np.ascontiguousarray(corners).view(np.uint32) @ _HASH


@lru_cache(maxsize=4)
def _kept_for(problem: str, order: int) -> _Kept:
    return _Kept()


def keeps_load(job: Job) -> bool:
    return (
        job.wants_estimator
        and job.cell_type == "triangle"
        and len(job.problem.steps) > _WORTH_KEEPING
    )


def evaluate_ahead(job: Job, mesh: Mesh, order: int) -> None:
    """On one core, for a later `load_samples` of a job that `keeps_load`."""
    _on_all_cells(job, mesh, order, lambda fill, parts: [*map(fill, parts)])


def load_samples(
    job: Job, mesh: Mesh, order: int, values: Floats | None = None
) -> Iterator[tuple[Ints, Samples, Floats, Floats]]:
    """The `cell_samples`, and f there. Whether a value was kept makes no difference to any of its bits."""
    kept = _on_all_cells(job, mesh, order, side_by_side) if keeps_load(job) else None
    for cells, samples, dx in cell_samples(mesh, job.degree, order, values, job.corner_cells):
        if kept is None or cells[0] in job.corner_cells:
            yield cells, samples, dx, _load(job, samples)
        else:
            yield cells, samples, dx, np.ascontiguousarray(kept[cells].T)


def _on_all_cells(job: Job, mesh: Mesh, order: int, for_each: Callable[..., object]) -> Floats:
    """(cell, point), by the ordinary rule."""
    points = cell_rule(mesh.cell_type, order).points
    kept = _kept_for(job.problem.to_json(), order).carry_over(mesh, len(points))

    def fill(cells: Ints) -> None:
        kept[cells] = _load(job, Samples(mesh.mapping[cells].at(points), 1)).T

    for_each(fill, batches(np.flatnonzero(np.isnan(kept[:, 0])), len(points)))
    return kept


def _load(job: Job, samples: Samples) -> Floats:
    return job.problem.evaluate(["f"], x=samples.position[0], y=samples.position[1])[0]
