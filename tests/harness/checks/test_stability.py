from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.judge import judge
from tests.plates import lshape, setup_on, sheared


def check(setup, measured):
    (row,) = judge(setup, {"code": measured}, ["stability"]).checks
    return row


@pytest.mark.parametrize(
    ("a", "rule", "verdict", "code", "limit", "remark"),
    [
        (2, "bcs", "pass", "ok", 1 - 2**-0.5, "κ = 0.292893"),
        (1, "bcs", "pass", "ok", 0, "no κ is guaranteed for a ≤ 1"),
        (0.1, "bcs", "fail", "indefinite", 0, "< 0"),
        (2, "20", "pass", "ok", 0, "without a"),
        (2, "bcs-example", "fail", "below_kappa", 1 - 2**-0.5, "does not cover this rule"),
    ],
)
def test_the_limit_is_kappa_or_zero(solve, a, rule, verdict, code, limit, remark):
    setup = setup_on(lshape(), a=a, rule=rule)
    row = check(setup, solve(setup))
    assert (row.verdict, row.code, row.limit) == (verdict, code, pytest.approx(limit))
    assert remark in row.reason


def test_sheared_cells_fail_with_the_caveat(solve):
    setup = setup_on(sheared(lshape("quadrilateral", 2)))
    row = check(setup, solve(setup))
    assert (row.verdict, round(row.value, 4)) == ("fail", 0.2049)
    assert "not rectangles" in row.reason


@pytest.mark.parametrize("bracket", [(0.29, 0.3, 0.3), (-np.inf, np.nan, np.inf)])
def test_only_the_lower_end_can_pass(solve, bracket):
    setup = setup_on(lshape())
    assert check(setup, replace(solve(setup), eigenvalues=np.array([bracket]))).verdict == "inconclusive"


def test_forgetting_the_boundary_condition_fails_without_a_second_backend(solve):
    setup = replace(setup_on(lshape()), fault="dirichlet-forgotten")
    assert check(setup, solve(setup)).verdict == "fail"
