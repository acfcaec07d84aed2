"""The classical square plates' deflections and moments, side by side with the limits of each backend's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from platecheck import published
from platecheck.checks.allowances import SAFETY
from platecheck.checks.refinement.estimates import estimates
from platecheck.commands.reproduce.matching import half_a_digit, within
from platecheck.execution.tasks import unsupported
from platecheck.mesh import EdgeKind
from platecheck.mesh.domains import domain
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.plate import Material, PointLoad
from platecheck.model.problem import Problem, plate_problem, position_formula
from platecheck.output.findings import Findings
from platecheck.output.rows import solve_of
from platecheck.planning.setups import Setup
from platecheck.session.session import Session
from platecheck.session.solving import solve_and_judge

_LEVELS, _DEGREE = (2, 3, 4), 5
_DISCRETISATION = 1e-6
"""What extrapolating from these levels may leave, beside half a unit of the last digit given."""
_SIDES = ("x == 0", "y == 0", "x == 1", "y == 1")
_KINDS = {"S": EdgeKind.SIMPLY_SUPPORTED, "F": EdgeKind.FREE}


def square(
    name: str, plate: str, problem: Problem, cells: str, levels: tuple[int, ...], degree: int
) -> Case:
    """The unit square on its `corners`, or with these edges: left, bottom, right and top."""
    mesh = domain("square", cells)
    if plate == "corners":
        plate, problem = (
            "FFFF",
            replace(problem, point_supports=tuple(map(tuple, mesh.vertices.tolist()))),
        )
    where = {
        kind: position_formula(
            " or ".join(side for side, edge in zip(_SIDES, plate, strict=True) if edge == letter)
        )
        for letter, kind in _KINDS.items()
        if letter in plate
    }
    return Case(
        name, mesh, problem, (named_rule("sharp", cells),), levels, (degree,), edges_where=where
    )


def loaded_squares(cells: str) -> list[tuple[Case, pd.DataFrame]]:
    """Each with its published entries."""
    found = []
    for (plate, load), entries in published.table("plate-limits", value=str).groupby(
        ["plate", "load"], sort=False
    ):
        problem = replace(
            plate_problem(load="1" if load == "uniform" else "0", material=Material(poisson=0.3)),
            point_loads=(PointLoad((0.5, 0.5), 1.0),) * (load == "point"),
            probes=tuple(dict.fromkeys(zip(entries.x, entries.y, strict=True))),
        )
        name = plate if load == "uniform" else f"{plate}, point load"
        found.append((square(name, plate, problem, cells, _LEVELS, _DEGREE), entries))
    return found


def compare_limits(
    session: Session, squares: Sequence[tuple[Case, pd.DataFrame]], setups: Sequence[Setup]
) -> Iterator[dict[str, Any]]:
    """Solve the plates that some backend has, and give the table's rows."""
    record, supports = (
        session.record,
        [found.installation.support for found in session.backends.found],
    )
    setups = [
        setup for setup in setups if not all(unsupported(setup, support) for support in supports)
    ]
    cases = [case for case, _ in squares if any(setup.case == case.name for setup in setups)]
    if lacking := len(squares) - len(cases):
        record.notes.append(
            f"{lacking} plates with ν = 0.3 did not run: no backend has all that they need"
        )
    session.introduce(cases)
    solve_and_judge(session, setups, ("stability", "solution"))
    record.findings.estimates += estimates(setups, record.findings)
    for case, entries in squares:
        for entry in entries.itertuples():
            yield from _compare(case.name, entry, record.findings)


def _compare(case: str, entry: Any, findings: Findings) -> Iterator[dict[str, Any]]:
    """The checks join the findings. Where there is no limit, the finest level stands for it."""
    expected, quantity = float(entry.value), f"{entry.quantity} at ({entry.x:g}, {entry.y:g})"
    column = "deflection" if entry.quantity == "deflection" else "moment"
    limits = {
        row[:6]: row.value
        for row in findings.estimates
        if row[6:9] == (entry.quantity, entry.x, entry.y)
    }
    probes = {solve_of(row): row for row in findings.probes if (row.x, row.y) == (entry.x, entry.y)}
    for run in sorted(
        (run for run in findings.runs if (run.case, run.level) == (case, _LEVELS[-1])), key=solve_of
    ):
        probe, limit = probes[solve_of(run)], limits.get(run[:6], math.nan)
        value = getattr(probe, entry.quantity) if math.isnan(limit) else limit
        noise = (
            SAFETY
            * (probe.round_off if column == "deflection" else probe.round_off_m)
            / abs(expected)
        )
        check = within(
            run, quantity, value, expected, _DISCRETISATION + half_a_digit(entry.value), noise
        )
        findings.checks.append(check)
        columns = {
            "backend": run.backend,
            "series": f"{case}, {run.cells}s",
            "quantity": quantity,
            "ndof": run.ndof,
        }
        columns |= {f"{column}_published": expected, column: value, "difference": check.value}
        yield columns | {"verdict": check.verdict, "remark": check.reason}
