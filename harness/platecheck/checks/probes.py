"""The deflection and the moments at a case's probes. The harness reads them off each backend's solution."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.arrays import EPSILON, Floats
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import SAFETY, relative
from platecheck.fem.moments import Gauges
from platecheck.output.rows import READINGS, Check, Probe, where_of
from platecheck.planning.setups import Setup


def probe_rows(setup: Setup, backend: str, measured: Measurements) -> Iterator[Probe]:
    if (gauges := _gauges(setup)) is None:
        return
    for solve, u_h in enumerate(measured.solutions):
        readings, height, drift = gauges.read(u_h), np.abs(u_h).max(), measured.round_off[solve, 0]
        # Rounding the matrix bends the plate smoothly. Rounding the solution shakes each node on its own.
        noise = relative(drift, height) * _scales(setup, measured, solve, readings)[:, 1]
        noise += SAFETY * EPSILON * height * gauges.gains[:, 1:].max(axis=1)
        columns = [
            _in_users_coordinates(setup),
            readings,
            np.full(len(readings), drift),
            noise,
            gauges.scatter(u_h),
        ]
        yield from (
            Probe(*where_of(setup, backend, setup.a[solve]), *row)
            for row in np.column_stack(columns).tolist()
        )


def probes(
    pair: Pair, one: Measurements, other: Measurements, solve: int, drift: Callable[[float], float]
) -> Iterator[Check]:
    """Two backends agree at the probes. `drift` says how far their nodal values may differ, given how far they do.

    A reading is a sum of nodal values, so it may differ by that times the sum of its weights' sizes.
    """
    if (gauges := _gauges(setup := pair.setup)) is None:
        return
    first, second = (gauges.read(measured.solutions[solve]) for measured in (one, other))
    scales = np.maximum(_scales(setup, one, solve, first), _scales(setup, other, solve, second))
    misfits = relative(first - second, scales)
    limits = relative(
        gauges.gains * drift(np.abs(one.solutions[solve] - other.solutions[solve]).max()), scales
    )
    for quantity, columns in {"deflection": [0], "moments": [1, 2, 3]}.items():
        misfit, limit = misfits[:, columns], limits[:, columns]
        worst = (np.where(misfit > limit, misfit, 0) if (misfit > limit).any() else misfit).argmax()
        probe, column = at = worst // len(columns), columns[worst % len(columns)]
        where = setup.place(np.array(setup.problem.probes[probe]))
        fault = f"{READINGS[column]} at {where} is {first[at]:.9g} against {second[at]:.9g}"
        yield pair.row(quantity, misfits[at], limits[at], fault, a=setup.a[solve])


@lru_cache(maxsize=1)
def _gauges(setup: Setup) -> Gauges | None:
    problem, material = setup.problem, setup.problem.material
    if not (problem.probes and problem.is_loaded):
        return None
    return Gauges(setup.space, np.array(problem.probes), material.stiffness, material.poisson)


def _scales(setup: Setup, measured: Measurements, solve: int, readings: Floats) -> Floats:
    """(probe, 4): the plate's own sizes, since a reading may vanish by symmetry. ∫ f u is about ∫ m² / D."""
    mesh, stiffness = setup.mesh, setup.problem.material.stiffness
    height = np.abs(measured.solutions[solve]).max()
    by_energy = math.sqrt(stiffness * abs(measured.compliance[solve]) / mesh.areas.sum())
    moment = np.maximum(
        np.abs(readings[:, 1:]).max(axis=1), max(stiffness * height / mesh.size**2, by_energy)
    )
    return np.column_stack([np.full(len(moment), height), moment, moment, moment])


def _in_users_coordinates(setup: Setup) -> Floats:
    """(probe, 2). Moving a far-off mesh to the origin and back rounds the last digit."""
    points = np.add(setup.problem.probes, setup.origin)
    return (
        np.array([[float(f"{x:.15g}") for x in point] for point in points])
        if any(setup.origin)
        else points
    )
