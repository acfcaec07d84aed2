"""Reading probes, and the checks that compare them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import platecheck
from platecheck.checks.judge import judge
from platecheck.checks.stored_values import moved_values, values_of
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.moments import Gauges
from platecheck.fem.space import Space
from platecheck.output.rows import Mode, run_of
from tests.kirchhoff import setups_of, square_case
from tests.plates import CELL_TYPES, square, write_case

PROBED = 'load = "1"\nprobes = [[0.5, 0.5], [0.6, 0.3]]'


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_a_quadratic_is_read_exactly_with_a_degree_per_cell(cells):
    mesh = square(cells)
    space = Space(mesh, 2 + np.arange(len(mesh.cells)) % 3)
    points = np.array([[0.5, 0.5], [0.6, 0.3], [0.25, 0.1], [1, 1]])

    def u(x, y):
        return 1 + x**2 + 3 * x * y - 2 * y**2

    gauges, u_h = Gauges(space, points, Isotropic(10, 0.25)), u(*space.nodes.T)
    np.testing.assert_allclose(gauges.read(u_h), [[u(*point), -10, 35, -22.5] for point in points], rtol=1e-11)
    assert gauges.scatter(u_h).max() < 1e-9


def test_on_an_edge_or_a_vertex_the_moments_are_the_mean_of_the_cells_around():
    space = Space.uniform(square("quadrilateral"), 2)
    x = space.nodes[:, 0]
    u_h = np.maximum(x - 0.5, 0) ** 2  # u_xx jumps from 0 to 2
    gauges = Gauges(space, np.array([[0.5, 0.3], [0.5, 0.25], [0.5, 0], [0.51, 0.3], [0.1, 0.1]]), Isotropic())
    np.testing.assert_allclose(gauges.read(u_h)[:, 1], [-1, -1, -1, -2, 0], atol=1e-12)
    np.testing.assert_allclose(4 * gauges.scatter(u_h)[:, 1], [2, 2, 2, 2, 0], atol=1e-12)


@pytest.mark.parametrize("plate", ["stiffness = 1e-9", "stiffness = 1e12"])
@pytest.mark.parametrize(("error", "verdict"), [(1e-13, "pass"), (1e-7, "fail")])
def test_a_wrong_value_at_one_node_fails_in_any_units(solve, plate, error, verdict):
    (setup,) = setups_of(square_case("SSSS", PROBED, plate=plate))
    right = solve(setup)
    is_centre = (setup.space.nodes == 0.5).all(axis=1)
    wrong = replace(right, solutions=right.solutions * (1 + error * is_centre))
    checks = {check.quantity: check for check in judge(setup, {"a": right, "b": wrong}, ["solution"]).checks}
    assert (checks["deflection"].verdict, checks["moments"].verdict) == (verdict, verdict)
    assert verdict == "pass" or "deflection at (0.5, 0.5) is" in checks["deflection"].reason


def test_a_baseline_notices_a_changed_or_lost_probe_and_resuming_keeps_them(tmp_path):
    case, old = write_case(tmp_path, square_case("SSSS", PROBED)), tmp_path / "old"
    options = {"backend": "reference", "jobs": 1}
    first = platecheck.verify(case, out=old, **options)
    again = platecheck.assert_verified(case, out=old, resume=True, baseline=old, **options)
    assert "Resumed: 1 of 1 jobs were already finished" in again.notes
    pd.testing.assert_frame_equal(again.probes, first.probes)

    stored = pd.read_csv(old / "probes.csv")
    stored.loc[0, "m_yy"] *= 1 + 1e-7
    stored.loc[1, "x"] = 0.7
    stored.to_csv(old / "probes.csv", index=False)
    rows = platecheck.verify(case, baseline=old, **options).checks.query("check == 'baseline'")
    assert sorted(rows.verdict) == ["fail"] * 5 + ["inconclusive"]
    assert rows.reason.str.contains("m_yy at (0.5, 0.5) moved", regex=False).sum() == 1


@pytest.mark.parametrize(("factor", "failures"), [(1 + 1e-12, 0), (1 + 1e-7, 1), (np.nan, 1)])
def test_a_baseline_notices_a_changed_eigenvalue(factor, failures):
    (setup,) = setups_of(square_case())
    run = run_of(setup, "reference", 2.0, 49, (0.5, 0.5, 0.5))
    old, new = (values_of([], [Mode(*run[:7], "buckling", 1, value, round_off=1e-11)]) for value in (40, 40 * factor))
    assert [check.verdict for check in moved_values(run, old, new)] == ["fail"] * failures
