"""Expected values are held against a solver, which may decline a case, and make a scorecard."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import platecheck
from tests.harness.black_box.elements import Plate, solver
from tests.harness.black_box.sweep import scaled

PLATE = Plate(edges="SSSS", cells="quadrilateral", vibration=1)
NAVIER = {"deflection": 0.00406235, "m_xx": 0.0478864, "frequency": np.pi}
EXPECTED = "".join(
    f'[[expected]]\nquantity = "{quantity}"\nvalue = {value}\ntolerance = 0.03\n'
    + ("mode = 1\n" if quantity == "frequency" else "at = [0.5, 0.5]\n")
    for quantity, value in NAVIER.items()
)


def scorecard(function, folder, expected=EXPECTED):
    result = platecheck.verify(PLATE.write(folder, expected), solver=function, out=folder / "out")
    return result, pd.read_csv(folder / "out/scorecard.csv")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sound_element_meets_navier_s_values_in_either_sign(tmp_path, sign):
    result, table = scorecard(solver(PLATE, "dk", scaled("moments", sign)), tmp_path)
    assert list(table) == ["case", "quantity", "value", "expected", "relative_error", "rate", "verdict"]
    assert table.expected.tolist() == pytest.approx(list(NAVIER.values()))
    assert table.value.tolist() == pytest.approx(list(NAVIER.values()), rel=0.01)
    assert table.relative_error.tolist() == pytest.approx((table.value / table.expected - 1).tolist())
    assert table.rate[1:].tolist() == pytest.approx([2, 2], abs=0.3)
    assert set(table.verdict) == set(result.checks.verdict) == {"pass"}


def test_a_value_between_the_solver_s_points_is_fitted(tmp_path):
    def without_centre(result):
        kept = (result.points != 0.5).any(axis=1)
        return result._replace(points=result.points[kept], u=result.u[kept], moments=result.moments[:, kept])

    _, table = scorecard(solver(PLATE, "dk", without_centre), tmp_path)
    assert table.value.tolist() == pytest.approx(list(NAVIER.values()), rel=0.01)
    assert "fail" not in set(table.verdict)


def test_a_wrong_value_fails_and_one_that_is_not_given_is_unsupported(tmp_path):
    def only_u(vertices, cells, solution):
        solver(PLATE, "dk")(vertices, cells, solution, solution.with_name("unused"))
        return np.loadtxt(solution)[:, :3]

    result, table = scorecard(only_u, tmp_path, EXPECTED.replace("0.00406", "0.00506"))
    assert table.verdict.tolist() == ["fail", "unsupported", "unsupported"]
    assert result.checks.query("verdict == 'fail'").code.tolist() == ["not_as_expected"]


def test_a_value_fails_with_the_field_that_it_is_from(tmp_path):
    _, table = scorecard(solver(PLATE, "dk", scaled("moments", [[1], [1], [2]])), tmp_path)
    assert table.verdict.tolist() == ["pass", "fail", "pass"]


def test_a_function_declines_a_case_once(tmp_path):
    def declining(level):
        levels.append(level)
        raise NotImplementedError("no quadrilaterals")

    levels = []
    result, table = scorecard(declining, tmp_path)
    (check,) = result.checks.itertuples()
    assert (result.status, levels, check.verdict, check.code) == (0, [2], "unsupported", "declined")
    assert "no quadrilaterals" in check.reason
    assert set(table.verdict) == {"unsupported"}


def test_a_command_that_declines_the_whole_suite_has_verified_nothing(cli, tmp_path):
    command = Path(shlex.join([sys.executable, "-c", "print('beams only'); exit(77)", "{modes}"]))
    outcome = cli(f"verify standard-plates --out {tmp_path} --solver", command)
    table = pd.read_csv(tmp_path / "scorecard.csv")
    assert set(table.verdict) == {"unsupported"}
    assert set(table.case) == set(pd.read_csv(tmp_path / "checks.csv").case)
    assert "Nothing was verified" in outcome.stdout
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "beams only" in page
    assert f"Scorecard: {len(table)} unsupported" in page


def test_an_expected_point_off_the_plate_is_refused_and_not_extrapolated(tmp_path):
    with pytest.raises(platecheck.InputError, match=r"expected: \(5, 0.5\) lies outside the plate"):
        scorecard(solver(PLATE, "dk"), tmp_path, EXPECTED.replace("[0.5, 0.5]", "[5, 0.5]"))
