"""The fixed dofs are compared as a set, in every job and whichever checks are asked for."""

from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.judge import judge
from tests.harness.checks.test_single_solve import measured
from tests.kirchhoff import setups_of, square_case

(COLUMN,) = setups_of(square_case("CFFF", "", boundary="point_supports = [[1, 0.25]]", modes="vibration = 1"))
(HINGES,) = setups_of(square_case("SFSF", "", modes="vibration = 1"))
ELSEWHERE = replace(COLUMN.job, point_supports=np.flatnonzero((COLUMN.mesh.vertices == [0.25, 1]).all(axis=1)))
SWAPPED = replace(HINGES.job, simply_supported=HINGES.job.free, free=HINGES.job.simply_supported)


def failures(setup, checks, **measurements):
    return [row for row in judge(setup, measurements, checks).checks if row.verdict == "fail"]


@pytest.mark.parametrize("check", ["self", "stability", "rates", "estimator"])
@pytest.mark.parametrize(("setup", "job"), [(COLUMN, ELSEWHERE), (HINGES, SWAPPED)])
def test_as_many_fixed_dofs_in_the_wrong_places_fail(setup, job, check):
    wrong = measured(setup, job)
    assert wrong.ndof == setup.space.free_count
    assert [row.code for row in failures(setup, [check], code=wrong)] == ["wrong_supports"]
    assert not failures(setup, [check], code=measured(setup))


def test_both_places_of_a_column_are_named_and_so_is_the_backend():
    rows = failures(COLUMN, ["self", "solution"], code=measured(COLUMN, ELSEWHERE), other=measured(COLUMN))
    rows = [row for row in rows if row.quantity == "ndof"]
    assert [(row.check, row.suspect) for row in rows] == [("self", ""), ("solution", "code")]
    assert all("(0.25, 1)" in row.reason and "(1, 0.25)" in row.reason for row in rows)
