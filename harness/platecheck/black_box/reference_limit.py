"""The solution of a case that has no exact one: the limit of the reference's, on meshes finer than a solver's."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from platecheck import plugins
from platecheck.analysis.measurements import Analyses
from platecheck.black_box.series import POINT_LOAD
from platecheck.black_box.targets import Target, reference_target
from platecheck.budget import Budget
from platecheck.checks.refinement.regularity import corner_exponent
from platecheck.errors import located
from platecheck.export.command import setups_by_level
from platecheck.mesh import TRIANGLE, EdgeKind, Mesh
from platecheck.mesh.refine import triangulated
from platecheck.model.case import Case
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup
from platecheck.session.session import Session

REFERENCE = "reference"
_DEGREE = 3
_FEWEST_CELLS = 2000


def plan_reference(case: Case, budget: Budget) -> list[Setup]:
    """Three successive levels of triangles, of which the last is finer than any of the case's."""
    mesh = case.mesh if case.mesh.cell_type is TRIANGLE else _in_triangles(case.mesh)
    # Point supports are vertices only from the case's first level on.
    first = case.levels[0] if case.problem.point_supports else 0
    finest = max(
        case.levels[-1] + 1, first + 2, math.ceil(math.log(_FEWEST_CELLS / len(mesh.cells), 4))
    )
    with located("without an exact solution, the reference solves a finer mesh"):
        return setups_by_level(
            replace(case, mesh=mesh, levels=(finest - 2, finest - 1, finest)), budget, _DEGREE
        )


def solve_reference(session: Session, setups: Sequence[Setup]) -> Target | None:
    """If that fails, the record says why."""
    record, found, solved = session.record, plugins.probe(REFERENCE), {}
    if isinstance(found, plugins.Absent):
        record.findings.checks.append(
            Check(setups[0].case, "run", REFERENCE, verdict="error", reason=found.reason)
        )
        return None
    record.versions[REFERENCE] = found.installation.versions
    for setup, measurements, gaps in session.measure(
        setups, Analyses(spectrum=False, terms=False), only=[found]
    ):
        record.findings.checks += gaps
        if REFERENCE in measurements:
            solved[setup] = measurements[REFERENCE]
    if len(solved) < len(setups):
        return None
    solutions, round_off = (
        [solved[setup].solutions[0] for setup in setups],
        solved[setups[-1]].round_off[0, 1],
    )
    # In L², the rate in H², which is 2 at most as for cubics, and the gain by duality, which point loads leave alone.
    problem = setups[0].problem
    corner = corner_exponent(setups[0].mesh, problem.material.poisson)
    rate = corner + (min(corner, POINT_LOAD) if problem.point_loads else corner)
    return reference_target([s.space for s in setups], solutions, rate, round_off)


def _in_triangles(mesh: Mesh) -> Mesh:
    """With the kinds of its edges."""
    with_diagonal = np.column_stack([mesh.side_kinds, np.full(len(mesh.cells), EdgeKind.CLAMPED)])
    return replace(
        triangulated(mesh),
        boundary=with_diagonal[:, [[0, 1, 4], [4, 2, 3]]].reshape(-1, 3).astype(np.int8),
    )
