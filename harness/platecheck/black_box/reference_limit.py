"""The solution of a case that has no exact one.

The reference backend solves it with cubic triangles on three levels, of which the last is finer
than any of the solver's. Their extrapolated limit is the target.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from platecheck import plugins
from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.black_box.series import load_exponent
from platecheck.black_box.targets import Target, extrapolated_target
from platecheck.budget import Budget
from platecheck.checks.causes import Cause
from platecheck.checks.refinement.regularity import corner_exponent
from platecheck.errors import located
from platecheck.export.command import setups_by_level
from platecheck.mesh.refine import refine, triangulated
from platecheck.model.case import Case
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup
from platecheck.session.session import Session

_REFERENCE = "reference"
_DEGREE = 3
_FEWEST_CELLS = 2000
"""The reference's finest mesh has at least this many cells, however coarse the solver's are."""


def plan_reference(case: Case, budget: Budget) -> list[Setup]:
    """Return the three levels that the reference solves."""
    # Walls and borders may lie on edges only from the case's first level on. Triangles that are cut
    # from coarser quadrilaterals need never have those edges.
    start = case.levels[0] if case.walls_where or case.regions_where else 0
    mesh = refine(case.mesh, start)
    mesh = mesh if mesh.reference.is_simplex else triangulated(mesh)
    # Point supports are vertices only from the case's first level on.
    coarsest_allowed = case.levels[0] - start if case.problem.point_supports else 0
    with_enough_cells = math.ceil(math.log(_FEWEST_CELLS / len(mesh.cells), 4))
    finest = max(case.levels[-1] - start + 1, coarsest_allowed + 2, with_enough_cells)
    finer_case = replace(case, mesh=mesh, levels=(finest - 2, finest - 1, finest))
    with located("without an exact solution, the reference solves a finer mesh"):
        return setups_by_level(finer_case, budget, _DEGREE)


def solve_reference(session: Session, setups: Sequence[Setup]) -> Target | None:
    """Return the limit of the reference's solutions, or None after recording why there is none."""
    record = session.record
    backend = plugins.probe(_REFERENCE)
    if isinstance(backend, plugins.Absent):
        row = Check(setups[0].case, "run", _REFERENCE, verdict="error", reason=backend.reason)
        record.findings.checks.append(row._replace(code=Cause.NOT_INSTALLED))
        return None
    record.versions[_REFERENCE] = backend.installation.versions

    solved: dict[Setup, Measurements] = {}
    only_solutions = Analyses(spectrum=False, terms=False)
    for setup, measurements, gaps in session.measure(setups, only_solutions, only=[backend]):
        record.findings.checks += gaps
        if _REFERENCE in measurements:
            solved[setup] = measurements[_REFERENCE]
    if len(solved) < len(setups):
        return None
    spaces = [setup.space for setup in setups]
    solutions = [solved[setup].solutions[0] for setup in setups]
    round_off_l2 = solved[setups[-1]].round_off[0, 1]
    return extrapolated_target(spaces, solutions, _rate_in_l2(setups[0]), round_off_l2)


def _rate_in_l2(setup: Setup) -> float:
    """Return the rate of cubic elements: that in H², plus the gain by duality.

    Corners limit both, to 2 at most. A point load or a line load limits only the first.
    """
    corner = corner_exponent(setup.mesh, setup.problem.material)
    return min(corner, load_exponent(setup.problem)) + corner
