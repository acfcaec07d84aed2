"""The classical square plates, whose deflections and moments are held against each backend's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from platecheck import published
from platecheck.checks.allowances import SAFETY
from platecheck.checks.refinement.estimates import estimates
from platecheck.commands.reproduce.matching import half_a_digit, within
from platecheck.execution.tasks import unsupported
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import EdgeKind
from platecheck.mesh.domains import domain
from platecheck.model.case import Case
from platecheck.model.penalty import named_rule
from platecheck.model.plate import PointLoad
from platecheck.model.problem import Problem, plate_problem, position_formula
from platecheck.output.findings import Findings
from platecheck.output.rows import solve_of
from platecheck.output.series import series_of
from platecheck.planning.setups import Setup
from platecheck.session.session import Session
from platecheck.session.solving import solve_and_judge

MATERIAL = Isotropic(poisson=0.3)
"""The material of the classical tables."""
DISCRETISATION = 1e-6
"""The relative error that the meshes here may leave, besides the published value's rounding."""

_LEVELS = (2, 3, 4)
_DEGREE = 5
_SIDES = ("x == 0", "y == 0", "x == 1", "y == 1")
_KINDS = {"S": EdgeKind.SIMPLY_SUPPORTED, "F": EdgeKind.FREE}


class PublishedCase(NamedTuple):
    """A case, and the rows of a published table that belong to it."""

    case: Case
    entries: pd.DataFrame


def square(
    name: str, plate: str, problem: Problem, cells: str, levels: tuple[int, ...], degree: int
) -> Case:
    """Build a case on the unit square.

    `plate` is "corners" for a free plate on its four corners. Otherwise its letters say whether the
    left, bottom, right and top edges are Clamped, Simply supported or Free.
    """
    mesh = domain("square", cells)
    if plate == "corners":
        plate = "FFFF"
        problem = replace(problem, point_supports=tuple(map(tuple, mesh.vertices.tolist())))
    conditions = {}
    for letter, kind in _KINDS.items():
        sides = [side for side, edge in zip(_SIDES, plate, strict=True) if edge == letter]
        if sides:
            conditions[kind] = position_formula(" or ".join(sides))
    rules = (named_rule("sharp", cells),)
    return Case(name, mesh, problem, rules, levels, (degree,), edges_where=conditions)


def loaded_squares(cells: str) -> list[PublishedCase]:
    """Return the squares under a uniform load or a central point load."""
    squares = []
    table = published.table("plate-limits", value=str)
    for (plate, load), entries in table.groupby(["plate", "load"], sort=False):
        is_uniform = load == "uniform"
        problem = replace(
            plate_problem(load="1" if is_uniform else "0", material=MATERIAL),
            point_loads=() if is_uniform else (PointLoad((0.5, 0.5), 1.0),),
            probes=tuple(dict.fromkeys(zip(entries.x, entries.y, strict=True))),
        )
        name = plate if is_uniform else f"{plate}, point load"
        case = square(name, plate, problem, cells, _LEVELS, _DEGREE)
        squares.append(PublishedCase(case, entries))
    return squares


def compare_limits(
    session: Session, squares: Sequence[PublishedCase], setups: Sequence[Setup]
) -> Iterator[dict[str, Any]]:
    """Solve the plates that some backend can, and yield their rows of published.csv."""
    record = session.record
    supports = [found.installation.support for found in session.backends.found]
    setups = [s for s in setups if not all(unsupported(s, support) for support in supports)]
    solvable = {setup.case for setup in setups}
    cases = [case for case, _ in squares if case.name in solvable]
    lacking = len(squares) - len(cases)
    if lacking:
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
    """Yield each backend's row for one published entry, and add its check to the findings.

    Where a series has no limit, its finest level stands for it.
    """
    expected = float(entry.value)
    tolerance = DISCRETISATION + half_a_digit(entry.value)
    quantity = f"{entry.quantity} at ({entry.x:g}, {entry.y:g})"
    column = "deflection" if entry.quantity == "deflection" else "moment"
    limits = {
        series_of(row): row.value
        for row in findings.estimates
        if (row.quantity, row.x, row.y) == (entry.quantity, entry.x, entry.y)
    }
    probes = {solve_of(row): row for row in findings.probes if (row.x, row.y) == (entry.x, entry.y)}
    finest = [run for run in findings.runs if (run.case, run.level) == (case, _LEVELS[-1])]
    for run in sorted(finest, key=solve_of):
        probe = probes[solve_of(run)]
        limit = limits.get(series_of(run), math.nan)
        value = getattr(probe, entry.quantity) if math.isnan(limit) else limit
        round_off = SAFETY * (probe.round_off if column == "deflection" else probe.round_off_m)
        check = within(run, quantity, value, expected, tolerance, round_off / abs(expected))
        findings.checks.append(check)
        yield {
            "backend": run.backend,
            "series": f"{case}, {run.cells}s",
            "quantity": quantity,
            "ndof": run.ndof,
            f"{column}_published": expected,
            column: value,
            "difference": check.value,
            "verdict": check.verdict,
            "remark": check.reason,
        }
