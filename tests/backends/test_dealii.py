from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck.checks.judge import judge
from platecheck.mesh.random import random_mesh
from platecheck.model.penalty import kappa
from platecheck.model.plate import PointLoad
from tests import strategies
from tests.backends.test_general_plates import PIECEWISE, TENSION, distorted, plate_of
from tests.backends.whole_plates import assert_same_plate, whole_plate
from tests.plates import WAVE, setup_on, square, verdicts

pytestmark = pytest.mark.dealii


@settings(max_examples=15)
@given(strategies.meshes("rectangles"), st.integers(1, 99), st.sampled_from([None, "x > 0"]))
def test_hp_classes_agree_with_the_reference(solve, mesh, frequency, supported):
    setup = setup_on(mesh, f"3.5 + 1.9*sin({frequency}*x + 7*y)", exact=WAVE, supported=supported)
    measurements = {name: solve(setup, name) for name in ("dealii", "reference")}
    assert verdicts(judge(setup, measurements, ("solution", "terms")).checks) == {"pass"}
    assert measurements["dealii"].eigenvalues[0, 0] >= kappa(2)


@settings(max_examples=4)
@given(strategies.meshes("rectangles", most=3), st.integers(1, 99))
def test_a_degree_per_cell_has_all_of_a_real_plate(solve, mesh, frequency):
    setup = whole_plate(mesh, f"3.5 + 1.9*sin({frequency}*x + 7*y)")
    assert_same_plate(setup, solve(setup, "dealii"), solve(setup))


def test_two_ranks_have_all_of_a_real_plate(solve):
    """Loads on every edge and vertex put some on the ranks' border, where they count once."""
    mesh = random_mesh(np.random.default_rng(2), "general quadrilaterals", grading=2)
    setup = whole_plate(mesh, 2)
    points = np.vstack([mesh.edge_midpoints[~mesh.edges.on_boundary], mesh.vertices])
    loads = tuple(PointLoad(tuple(point), 100.0 + index) for index, point in enumerate(points))
    setup = replace(setup, problem=replace(setup.problem, point_loads=loads))
    distributed = solve(setup, "dealii", ranks=2)
    assert set(distributed.partition) == {0, 1}
    assert_same_plate(setup, distributed, solve(setup))


@pytest.mark.parametrize(
    ("fault", "wrong_terms"),
    [
        ("wrong-side-material", {"consistency_interior"}),
        ("edge-stiffness-missing", {"penalty_interior", "penalty_boundary"}),
        ("twist-factor-missing", {"cell", "consistency_interior", "consistency_boundary"}),
        ("foundation-lost", {"foundation"}),
        ("tension-sign", {"tension"}),
    ],
)
def test_a_fault_of_a_general_plate_changes_only_its_own_terms(solve, fault, wrong_terms):
    setup = plate_of(distorted("triangle"), f"{TENSION}\n{PIECEWISE}")
    faulty = solve(replace(setup, fault=fault), "dealii")
    checks = judge(setup, {"dealii": faulty, "reference": solve(setup)}, ("terms",)).checks
    verdict_of = {check.quantity: check.verdict for check in checks if check.quantity in setup.job.terms}
    assert verdict_of == {term: "fail" if term in wrong_terms else "pass" for term in setup.job.terms}


def test_a_formula_longer_than_muparsers_limit_is_split(solve):
    load = " + ".join(f"sin({n}*x/100 + y)" for n in range(1, 1500))
    setup = setup_on(square("quadrilateral", 1), load=load)
    np.testing.assert_allclose(solve(setup, "dealii").loads, solve(setup).loads, atol=1e-11)


def test_an_unsupported_degree_is_reported_and_not_run(cli):
    outcome = cli("verify lshape-load --backend dealii --cells triangle --degree 4 --levels 0")
    assert outcome.status == 3
    checks = outcome.table("checks")
    assert set(checks.verdict) == {"unsupported"}
    assert checks.reason.str.contains("this version has triangles up to degree").sum() == 1
    assert "No backend could run lshape-load" in outcome.stdout


def test_a_wrong_deal_ii_dir_is_explained(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("DEAL_II_DIR", str(tmp_path))
    outcome = cli("install dealii")
    assert outcome.status == 3
    assert "DEAL_II_DIR has no include" in outcome.stderr
