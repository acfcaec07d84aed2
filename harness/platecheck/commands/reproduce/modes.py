"""The classical frequencies and buckling loads, side by side with what each backend computes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from platecheck import published
from platecheck.checks.allowances import SAFETY
from platecheck.commands.reproduce.matching import within
from platecheck.commands.reproduce.printed import FILE
from platecheck.inputs.settings import Settings
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.bisect import bisect, longest_side_first
from platecheck.mesh.domains import domain
from platecheck.mesh.refine import refine
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.plate import Material, Modes
from platecheck.model.problem import plate_problem, position_formula
from platecheck.output.findings import Findings
from platecheck.output.rows import check_on, solve_of
from platecheck.planning.setups import plan
from platecheck.session.session import Session, Work
from platecheck.session.solving import solve_and_judge

_DEGREE = 6
_HALVINGS = 18
_DISCRETISATION = 1e-6
"""What the meshes below may leave, beside half a unit of the last digit given."""
_MEASURES = {
    "omega": ("ω", 0.5, 1.0),
    "omega/pi^2": ("ω/π²", 0.5, math.pi**2),
    "omega^2": ("ω²", 1.0, 1.0),
    "factor": ("load factor", 1.0, 1.0),
    "factor/pi^2": ("load factor/π²", 1.0, math.pi**2),
}
"""The name, and the power of the eigenvalue and the unit that give it."""
_SIDES = ("x == 0", "y == 0", "x == 1", "y == 1")
_KINDS = {"S": EdgeKind.SIMPLY_SUPPORTED, "F": EdgeKind.FREE}


def modes(settings: Settings) -> Work:
    table = published.table("plate-modes", value=str).fillna(0)
    groups = [
        (_cases(entries), entries)
        for _, entries in table.groupby(["plate", "xx", "yy", "xy"], sort=False)
    ]
    cases = [case for alike, _ in groups for case in alike]
    setups = plan(cases, settings.budget)

    def work(session: Session) -> None:
        session.introduce(cases)
        solve_and_judge(session, setups, ("stability", "modes"))
        if rows := [
            row
            for alike, entries in groups
            for row in _compare(alike[0], entries, session.record.findings)
        ]:
            session.record.tables[FILE] = "Published and computed", pd.DataFrame(rows)

    return work


def _cases(entries: pd.DataFrame) -> list[Case]:
    """A plate is `lshape`, the unit square on its `corners`, or one with these edges: left, bottom, right and top."""
    first, count = entries.iloc[0], int(entries["mode"].max())
    forces = float(first.xx), float(first.yy), float(first.xy)
    wanted = Modes(buckling=count, compression=forces) if any(forces) else Modes(vibration=count)
    problem = replace(plate_problem(load="0", material=Material(poisson=0.3)), modes=wanted)
    name = ", ".join(
        [first.plate, *(f"N_{key} = {first[key]:g}" for key in ("xx", "yy", "xy") if first[key])]
    )
    if (
        first.plate == "lshape"
    ):  # some libraries lack triangles of this degree, and others trapezoids
        return [
            Case(
                name,
                _graded_lshape(cells),
                problem,
                (named_rule("sharp", cells),),
                degrees=(_DEGREE,),
            )
            for cells in ("triangle", "quadrilateral")
        ]

    mesh, edges = domain("square", "quadrilateral"), first.plate
    if first.plate == "corners":
        edges, problem = (
            "FFFF",
            replace(problem, point_supports=tuple(map(tuple, mesh.vertices.tolist()))),
        )
    where = {
        kind: position_formula(
            " or ".join(side for side, edge in zip(_SIDES, edges, strict=True) if edge == letter)
        )
        for letter, kind in _KINDS.items()
        if letter in edges
    }
    level = 4 if edges == "CFFF" else 3  # a corner between a clamped and a free edge is singular
    rules = (named_rule("sharp", "quadrilateral"),)
    return [Case(name, mesh, problem, rules, (level,), (_DEGREE,), edges_where=where)]


def _graded_lshape(cells: str) -> Mesh:
    """Towards the re-entrant corner at the origin, where the modes behave like r^1.54."""
    mesh = refine(domain("lshape", cells), 2)
    if cells == "triangle":
        mesh = longest_side_first(mesh)
        for _ in range(2 * _HALVINGS):
            mesh = bisect(mesh, np.flatnonzero((mesh.corners == 0).all(axis=2).any(axis=1)))
        return mesh
    is_inner = (mesh.corners == 0).all(axis=2).any(axis=1)
    corners = list(mesh.corners[~is_inner])
    for square in mesh.corners[is_inner]:  # each halving leaves two trapezoids
        square = np.roll(square, -int((square == 0).all(axis=1).argmax()), axis=0)
        for _ in range(_HALVINGS):
            corners += [
                np.array([square[i] / 2, square[i], square[i + 1], square[i + 1] / 2])
                for i in (1, 2)
            ]
            square = square / 2
        corners.append(square)
    vertices, numbers = np.unique(np.concatenate(corners) + 0.0, axis=0, return_inverse=True)
    return Mesh(vertices, numbers.reshape(-1, 4), mesh.cell_type)


def _compare(case: Case, entries: pd.DataFrame, findings: Findings) -> Iterator[dict[str, Any]]:
    """The table's rows. Their checks join the findings."""
    found = {(*solve_of(row), row.mode): row for row in findings.modes}
    for entry in entries.itertuples():
        (measure, power, unit), expected = _MEASURES[entry.measure], float(entry.value)
        decimals = len(entry.value.partition(".")[2])  # whole numbers are exact
        limit = _DISCRETISATION + (0.5 * 10.0**-decimals / expected if decimals else 0)
        for run in sorted((run for run in findings.runs if run.case == case.name), key=solve_of):
            quantity, value = f"{measure} of mode {entry.mode}", math.nan
            if row := found.get((*solve_of(run), entry.mode)):
                value = math.copysign(abs(row.eigenvalue) ** power, row.eigenvalue) / unit
                check = within(
                    run,
                    quantity,
                    value,
                    expected,
                    limit,
                    SAFETY * row.round_off / abs(row.eigenvalue),
                )
            else:
                check = check_on(
                    run,
                    "published",
                    quantity=quantity,
                    verdict="inconclusive",
                    reason="it was not found",
                )
            findings.checks.append(check)
            columns = {
                "backend": run.backend,
                "plate": case.name,
                "cells": run.cells,
                "mode": entry.mode,
                "measure": measure,
            }
            columns |= {"value_published": expected, "value": value, "difference": check.value}
            yield columns | {"verdict": check.verdict, "remark": check.reason}
