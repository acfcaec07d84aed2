"""A load with a jump excuses only what its quadrature can cause."""

from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.allowances import Allowances
from platecheck.fem.forms import Forms
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.model.plate import PointLoad
from tests.harness.checks.test_single_solve import long_strip, measured, rows
from tests.kirchhoff import plate_on, setups_of, square_case
from tests.plates import CELL_TYPES, backends, setup_on, square

PATCH = 'load = "hypot(x - 0.5, y - 0.5) < 0.3"'
PATCH_AND_POINT = PATCH + "\npoint_loads = [{ at = [0.5, 0.21], force = 0.02 }]"


def patch(level, problem=PATCH_AND_POINT):
    (setup,) = setups_of(square_case(problem=problem, levels=level, degree=3))
    return setup


def another_rule(job, **changes):
    return replace(job, load_order=job.load_order + 2, **changes)


@pytest.mark.parametrize("level", [1, 3])
def test_a_dropped_point_load_is_named_with_its_place_and_force(level):
    setup = patch(level)
    row = rows(setup, "fail", code=measured(setup, replace(setup.job, point_loads=np.zeros((0, 3)))))["load"]
    assert row.code == "wrong_point_load"
    assert "(0.5, 0.21)" in row.reason
    assert "-0.02" in row.reason


def test_a_point_load_that_is_slightly_moved_is_found_on_the_rim_of_a_patch():
    setup = patch(2)
    moved = replace(setup.job, point_loads=setup.job.point_loads + np.array([1e-5, 0, 0]))
    assert rows(setup, "fail", code=measured(setup, moved))["load"].code == "wrong_point_load"


def test_under_another_rule_a_dropped_point_load_fails_once_it_exceeds_that_rules_reach():
    for level, verdict, code in ((1, "inconclusive", "rough_load"), (3, "fail", "wrong_load")):
        setup = patch(level)
        dropped = measured(setup, another_rule(setup.job, point_loads=np.zeros((0, 3))))
        assert rows(setup, verdict, code=dropped)["load"].code == code


def test_another_rule_on_a_jump_is_no_failure_and_no_pass():
    setup = patch(3, PATCH)
    row = rows(setup, "inconclusive", code=measured(setup, another_rule(setup.job)))["load"]
    assert row.code == "rough_load"
    assert row.value < 0.05


@pytest.mark.parametrize(("level", "verdict"), [(3, "inconclusive"), (5, "fail")])
def test_a_dropped_wheel_load_beside_a_smooth_one_never_passes(level, verdict):
    setup, without = (patch(level, f'load = "1 + {f}*(hypot(x - 0.45, y - 0.53) < 0.04)"') for f in (100, 1e-9))
    row = rows(setup, verdict, code=measured(setup, without.job))["load"]
    assert row.value > 0.2


def test_the_round_off_of_a_long_strips_matrix_does_not_reach_its_load():
    setup = long_strip(3)
    larger = replace(setup.job, problem=setup.job.problem.scaled(["f"], 1.0001))
    assert rows(setup, "fail", code=measured(setup, larger))["load"].code == "wrong_load"


def test_a_multiple_of_a_load_that_lies_in_cut_cells_alone_fails():
    setup, larger = (setup_on(square(), load=f"{f} * (hypot(x - 0.3, y - 0.55) < 0.1)") for f in (1, 1.3))
    row = rows(setup, "fail", code=measured(setup, larger.job))["load"]
    assert (row.code, "1.3 times" in row.reason) == ("wrong_load", True)


def test_a_strip_that_two_gauss_rules_meet_with_their_middle_points_is_no_fault():
    setup = setup_on(square("quadrilateral", 1), 3, load="abs(x - 0.25) < 0.05")
    nine_points = measured(setup, replace(setup.job, load_order=17))
    assert nine_points.loads == pytest.approx(0.3302393550 / 0.4179591837 * measured(setup).loads)
    assert rows(setup, "inconclusive", code=nine_points)["load"].code == "rough_load"


@pytest.mark.parametrize("factor", [1.05, 2])
def test_a_solution_without_its_load_is_judged_by_the_load_that_it_implies(factor):
    setup = patch(3)
    job, without_load = another_rule(setup.job), {"load": lambda _: None}
    assert not rows(setup, "fail", code=measured(setup, job, **without_load))
    scaled = measured(setup, job, solution=lambda u: factor * u, compliance=lambda c: factor * c, **without_load)
    assert rows(setup, "fail", code=scaled)["system"].code == "system_not_solved"


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("degree", [2, 4, "2 + 2*x"])
def test_the_allowance_covers_other_rules_and_only_the_dofs_of_cut_cells(cells, degree):
    setup = setup_on(square(cells, 2), degree, load="x + 0.1*y < 0.36", rule="sharp")
    allowance, x = Allowances(setup).load_quadrature, setup.space.nodes[:, 0]
    ours = Forms(setup.job).loads().source
    for step in range(2, 20, 2):
        theirs = Forms(replace(setup.job, load_order=setup.job.load_order + step)).loads().source
        assert np.abs(theirs - ours).max() > 1e-5
        assert (np.abs(theirs - ours) <= allowance + 1e-15).all()
    assert not allowance[(x < 0.249) | (x > 0.501)].any()
    assert allowance.max() < 1.1 / 16


def test_a_jump_that_passes_beside_a_triangle_does_not_loosen_it():
    triangle = Mesh(np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]]), TRIANGLE)
    assert not Allowances(setup_on(triangle, load="x + y < 1.5")).load_quadrature.any()


@pytest.mark.parametrize("backend", backends(lambda name: name in ("ngsolve", "dealii")))
def test_a_point_load_on_a_vertex_at_map_coordinates_raises_no_alarm(solve, backend):
    corners = np.array(
        [
            [500000, 5400000],
            [500005.842, 5400001.37],
            [500004.928, 5400005.264],
            [499999.087, 5400003.894],
        ]
    )
    mesh = Mesh(corners, np.array([[0, 1, 2], [0, 2, 3]]), TRIANGLE)
    load = PointLoad((500005.385, 5400003.317), 1e4)
    setup = plate_on(mesh, "CFFF", Isotropic(2e7, 0.2), load="0", point_loads=[load], level=1)
    found = rows(setup, "pass", ("self", "terms"), code=solve(setup, backend), other=solve(setup))
    assert "load" in found
    assert not rows(setup, "fail", ("self", "terms"), code=solve(setup, backend), other=solve(setup))
    moved = replace(setup.job, point_loads=setup.job.point_loads - np.array([1e-5, 0, 0]))
    assert "load" in rows(setup, "fail", code=measured(setup, moved))
