from dataclasses import replace

import numpy as np
import pytest

from platecheck.budget import Budget
from platecheck.fem.norms import squared_errors
from platecheck.fem.space import Space
from platecheck.formats.meshes.read import read_mesh
from platecheck.inputs.casefile import load_cases
from platecheck.mesh.refine import refine
from platecheck.model.case import Overrides
from platecheck.planning.setups import plan
from tests.plates import write_case

REFERENCE = "--backend reference"


@pytest.mark.parametrize(
    "case", ["lshape", "dumbbell", *(pytest.param(case, marks=pytest.mark.slow) for case in ("cusp", "four-slit"))]
)
def test_the_benchmarks_reach_the_optimal_rate_and_stay_stable(cli, case):
    outcome = cli("adapt --max-ndof 8000 --check stability", case, REFERENCE)
    runs, checks = outcome.table("runs"), outcome.table("checks")
    assert set(checks.verdict) == {"pass"}
    assert list(runs.level) == list(range((checks.check == "stability").sum()))
    assert checks[checks.quantity == "eta rate"].value.item() == pytest.approx(0.5, abs=0.125)
    assert 4000 < runs.ndof.max() <= 8000
    (file,) = (outcome.folder / "meshes").iterdir()
    assert Space.uniform(read_mesh(file).mesh, 2).free_count == runs.ndof.max()
    page = (outcome.folder / "index.html").read_text("utf-8")
    assert "Final mesh" in page
    assert ("efficiency index" in page) == (case in ("lshape", "cusp"))


def test_without_adaptivity_the_rate_fails(cli):
    outcome = cli("adapt lshape --theta 1 --degree 4 --max-ndof 60000", REFERENCE)
    assert outcome.status == 1
    assert outcome.table("checks").query("quantity == 'eta rate'").value.item() < 0.5


def test_stops_where_round_off_takes_over(cli, tmp_path):
    case = write_case(tmp_path, 'mesh.domain = "square"\nproblem.exact = "x^3 + y^2/3"')
    outcome = cli("adapt --degree 3", case, REFERENCE)
    checks = outcome.table("checks")
    checks = checks[checks.check != "self"]
    assert (outcome.status, set(checks.verdict)) == (0, {"inconclusive"})
    assert checks.value.isna().all()
    assert "round-off has taken over" in outcome.stdout


def test_large_levels_are_checked_on_their_own_only_if_asked(cli, monkeypatch):
    monkeypatch.setattr("platecheck.commands.adapt.DEFAULT_NDOF", 30)
    for flags, is_checked in (("", False), ("--check self", True)):
        outcome = cli("adapt lshape --max-ndof 80", flags, REFERENCE)
        levels = outcome.table("checks").query("check == 'self'").level
        assert (levels.min(), levels.max() == outcome.table("runs").level.max()) == (0, is_checked)
        assert ("were not checked on their own" in outcome.stdout) != is_checked


def test_stops_before_cells_are_too_small_for_their_coordinates(cli, monkeypatch):
    monkeypatch.setattr("platecheck.commands.adaptive_loop._COARSEST_PRECISION", 1e-15)
    assert "too small for their coordinates" in cli("adapt lshape", REFERENCE).stdout


@pytest.mark.parametrize(("case", "degree"), [("lshape", 2), ("cusp", 5)])
def test_the_singular_corner_spoils_no_three_digits(solve, case, degree):
    setup = plan(load_cases([case], Overrides(levels=(1,), degree=(degree,))), Budget())[0]
    measured = solve(setup, spectrum=False)
    finer = solve(replace(setup, orders=(40, 40)), spectrum=False)
    np.testing.assert_allclose(measured.errors, finer.errors, rtol=1e-4)

    # Δ²u = f and a clamped boundary give |u|₂² = ∫ f u, which ties the load to the errors.
    def norm(mesh):
        job = replace(setup, space=(space := Space.uniform(mesh, degree))).job
        return squared_errors(space, job.problem, [np.zeros(space.size)], job.error_order, job.corner_cells)

    x, y = (fine := replace(setup, space=Space.uniform(refine(setup.mesh, 2), 5))).space.nodes.T
    work = solve(fine, spectrum=False).loads[0] @ setup.problem.program.evaluate(["u"], x=x, y=y)[0]
    assert norm(setup.mesh)[0, 2] == pytest.approx(work, rel=1e-4)
