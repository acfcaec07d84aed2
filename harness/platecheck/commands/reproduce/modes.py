"""The classical frequencies and buckling loads, which are held against each backend's."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from platecheck import published
from platecheck.arrays import Mask
from platecheck.checks.allowances import SAFETY
from platecheck.commands.causes import Cause
from platecheck.commands.reproduce.matching import FILE, TITLE, half_a_digit, within
from platecheck.commands.reproduce.squares import DISCRETISATION, MATERIAL, square
from platecheck.inputs.settings import Settings
from platecheck.mesh import Mesh
from platecheck.mesh.bisect import bisect, longest_side_first
from platecheck.mesh.domains import domain
from platecheck.mesh.refine import refine
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.plate import Modes
from platecheck.model.problem import plate_problem
from platecheck.output.findings import Findings
from platecheck.output.rows import check_on, solve_of
from platecheck.planning.setups import plan
from platecheck.session.session import Session, Work
from platecheck.session.solving import solve_and_judge

_DEGREE = 6
_HALVINGS = 18
"""The L-shape's cells are halved this often towards its corner, where modes behave like r^1.54."""


class _Measure(NamedTuple):
    """A table gives an eigenvalue to this `power`, in this `unit`."""

    name: str
    power: float
    unit: float


_MEASURES = {
    "omega": _Measure("ω", 0.5, 1.0),
    "omega/pi^2": _Measure("ω/π²", 0.5, math.pi**2),
    "omega^2": _Measure("ω²", 1.0, 1.0),
    "factor": _Measure("load factor", 1.0, 1.0),
    "factor/pi^2": _Measure("load factor/π²", 1.0, math.pi**2),
}


def modes(settings: Settings) -> Work:
    """Return the work of `reproduce modes`."""
    table = published.table("plate-modes", value=str).fillna(0)
    groups = [entries for _, entries in table.groupby(["plate", "xx", "yy", "xy"], sort=False)]
    cases = [case for entries in groups for case in _cases(entries)]
    setups = plan(cases, settings.budget)

    def work(session: Session) -> None:
        session.introduce(cases)
        solve_and_judge(session, setups, ("stability", "modes"))
        rows = [row for entries in groups for row in _compare(entries, session.record.findings)]
        if rows:
            session.record.tables[FILE] = TITLE, pd.DataFrame(rows)

    return work


def _name(entries: pd.DataFrame) -> str:
    """Name the case of these entries by its plate and its membrane forces."""
    first = entries.iloc[0]
    forces = [f"N_{key} = {first[key]:g}" for key in ("xx", "yy", "xy") if first[key]]
    return ", ".join([first.plate, *forces])


def _cases(entries: pd.DataFrame) -> list[Case]:
    """Build the cases for the entries of one plate, which is `lshape` or a `square`."""
    first, name = entries.iloc[0], _name(entries)
    count = int(entries["mode"].max())
    forces = float(first.xx), float(first.yy), float(first.xy)
    wanted = Modes(buckling=count, compression=forces) if any(forces) else Modes(vibration=count)
    problem = replace(plate_problem(load="0", material=MATERIAL), modes=wanted)
    if first.plate != "lshape":
        # A corner between a clamped and a free edge is singular, and needs a finer mesh.
        level = 4 if first.plate == "CFFF" else 3
        return [square(name, first.plate, problem, "quadrilateral", (level,), _DEGREE)]

    # Some libraries lack triangles of this degree, and others trapezoids.
    return [
        Case(name, mesh, problem, (named_rule("sharp", mesh.cell_type),), degrees=(_DEGREE,))
        for mesh in (_graded_triangles(), _graded_quadrilaterals())
    ]


def _at_the_origin(mesh: Mesh) -> Mask:
    return (mesh.corners == 0).all(axis=2).any(axis=1)


def _graded_triangles() -> Mesh:
    mesh = longest_side_first(refine(domain("lshape", "triangle"), 2))
    for _ in range(2 * _HALVINGS):
        mesh = bisect(mesh, np.flatnonzero(_at_the_origin(mesh)))
    return mesh


def _graded_quadrilaterals() -> Mesh:
    """Halve the squares at the L-shape's corner again and again, each time into two trapezoids."""
    mesh = refine(domain("lshape", "quadrilateral"), 2)
    cells = list(mesh.corners[~_at_the_origin(mesh)])
    for corners in mesh.corners[_at_the_origin(mesh)]:
        outer = np.roll(corners, -int((corners == 0).all(axis=1).argmax()), axis=0)
        for _ in range(_HALVINGS):
            inner = outer / 2
            cells += [np.array([inner[i], outer[i], outer[i + 1], inner[i + 1]]) for i in (1, 2)]
            outer = inner
        cells.append(outer)
    # Adding 0.0 turns −0.0 into 0.0, so that the two are one vertex.
    vertices, numbers = np.unique(np.concatenate(cells) + 0.0, axis=0, return_inverse=True)
    return Mesh(vertices, numbers.reshape(-1, 4), mesh.cell_type)


def _compare(entries: pd.DataFrame, findings: Findings) -> Iterator[dict[str, Any]]:
    """Yield the rows of published.csv for one plate, and add their checks to the findings."""
    name = _name(entries)
    runs = sorted((run for run in findings.runs if run.case == name), key=solve_of)
    found = {(*solve_of(row), row.mode): row for row in findings.modes}
    for entry in entries.itertuples():
        measure, expected = _MEASURES[entry.measure], float(entry.value)
        quantity = f"{measure.name} of mode {entry.mode}"
        tolerance = DISCRETISATION + half_a_digit(entry.value)
        for run in runs:
            mode = found.get((*solve_of(run), entry.mode))
            if mode:
                size = abs(mode.eigenvalue)
                value = math.copysign(size**measure.power, mode.eigenvalue) / measure.unit
                round_off = SAFETY * mode.round_off / size
                check = within(run, quantity, value, expected, tolerance, round_off)
            else:
                value = math.nan
                check = check_on(
                    run,
                    "published",
                    quantity=quantity,
                    verdict="inconclusive",
                    code=Cause.MODE_NOT_FOUND,
                    reason="it was not found",
                )
            findings.checks.append(check)
            yield {
                "backend": run.backend,
                "plate": name,
                "cells": run.cells,
                "mode": entry.mode,
                "measure": measure.name,
                "value_published": expected,
                "value": value,
                "difference": check.value,
                "verdict": check.verdict,
                "remark": check.reason,
            }
