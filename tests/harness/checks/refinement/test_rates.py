import math
from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.judge import judge
from platecheck.checks.refinement.adaptive_rates import adaptive_rate
from platecheck.checks.refinement.causes import Cause
from platecheck.checks.refinement.rates import uniform_rates
from platecheck.checks.refinement.regularity import corner_exponent
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh.domains import domain
from platecheck.mesh.refine import refine
from tests.plates import WAVE, lshape, setup_on, square, verdicts


@pytest.fixture
def series(solve):
    def series(levels, mesh=None, fault="", **options):
        mesh, options = mesh or square("quadrilateral", 0), {"exact": WAVE} | options
        setups = [replace(setup_on(refine(mesh, n), **options), level=n, fault=fault) for n in levels]
        return setups, [run for s in setups for run in judge(s, {"code": solve(s)}, ()).runs]

    return series


def rows(setups, runs):
    return {check.quantity: check for check in uniform_rates(setups, runs)}


@pytest.mark.parametrize(("degree", "expected"), [(2, (2, 2, 1, 1)), (3, (4, 3, 2, 2)), (4, (5, 4, 3, 3))])
def test_a_sound_code_passes_with_the_theorys_rates(series, degree, expected):
    found = rows(*series([2, 3, 4, 5], degree=degree))
    assert verdicts(found.values()) == {"pass"}
    assert [found[f"error_{n} rate"].limit + 0.25 for n in ("l2", "h1", "h2", "h")] == list(expected)


def test_an_inconsistent_code_fails_the_slope(series):
    found = rows(*series([2, 3, 4, 5], degree=3, fault="boundary-consistency-left-out"))
    assert found["error_h2 rate"].code == Cause.RATE_TOO_LOW
    assert found["error_h2 rate"].verdict == "fail"


def test_a_large_error_at_the_right_slope_fails_the_cap(series):
    setups, runs = series([3, 4, 5])
    found = rows(setups, [run._replace(error_h2=20 * run.error_h2) for run in runs])
    assert (found["error_h2 rate"].code, found["error_h2 cap"].code) == ("ok", Cause.ERROR_TOO_LARGE)
    assert found["error_h2 cap"].verdict == "fail"


def test_a_locked_solution_fails_the_cap(series):
    row = rows(*series([5], square(level=0), a=1e5, exact="sin(pi*x)^2 * sin(pi*y)^2"))["error_h2 cap"]
    assert (row.verdict, row.code) == ("fail", Cause.LOCKING)


@pytest.mark.parametrize(
    ("levels", "options", "code"),
    [
        ([3, 4], {}, Cause.TOO_FEW_LEVELS),
        ([0, 1, 2], {"exact": "sin(20*x) * cos(9*y)"}, Cause.MESH_TOO_COARSE),
    ],
)
def test_data_that_cannot_decide_are_inconclusive(series, levels, options, code):
    row = rows(*series(levels, **options))["error_l2 rate"]
    assert (row.verdict, row.code) == ("inconclusive", code)


@pytest.mark.parametrize("exact", ["x^2 + x*y - 3*y^2", "2 + x", "0"])
def test_an_exact_patch_test_passes_on_any_number_of_levels(series, exact):
    setups, runs = series([1, 2], exact=exact)
    assert [check.verdict for check in uniform_rates(setups, runs)] == ["pass"] * 8


def test_a_failed_patch_test_fails(series):
    setups, runs = series([2], exact="x^2 + x*y - 3*y^2", fault="boundary-consistency-left-out")
    assert verdicts(uniform_rates(setups, runs)) == {"fail"}


@pytest.mark.parametrize(
    ("exact", "degree"),
    [("sin(50*x)^2 * sin(50*y)^2", 2), ("tanh(50*(x - 0.4))", 3), ("exp(-1e7*((x-0.3)^2 + (y-0.6)^2))", 2)],
)
def test_a_solution_that_the_mesh_does_not_resolve_is_inconclusive(series, exact, degree):
    for row in uniform_rates(*series([1, 2, 3], exact=exact, degree=degree)):
        assert row.verdict == "inconclusive"
        assert row.code in (Cause.MESH_TOO_COARSE, "unresolved_data", Cause.HIDDEN_BY_ROUND_OFF)


def test_errors_at_round_off_give_no_rate(series):
    setups, runs = series([2, 3, 4])
    row = rows(setups, [run._replace(round_off_l2=run.error_l2) for run in runs])["error_l2 rate"]
    assert (row.verdict, row.code) == ("inconclusive", Cause.HIDDEN_BY_ROUND_OFF)


def test_a_level_lost_to_round_off_is_set_aside(series):
    setups, runs = series([2, 3, 4, 5], degree=4)
    runs[-1] = runs[-1]._replace(error_l2=runs[-2].error_l2, round_off_l2=runs[-2].error_l2)
    row = rows(setups, runs)["error_l2 rate"]
    assert (row.verdict, row.level) == ("pass", 4)


@pytest.mark.parametrize(
    ("factor", "noise", "verdict", "level"),
    [(1, 2e-5, "pass", 3), (1e3, 2e-5, "fail", 3), (1, 1e-2, "inconclusive", 4)],
)
def test_the_cap_falls_back_on_the_level_before_a_little_round_off(series, factor, noise, verdict, level):
    setups, (coarse, fine) = series([3, 4], degree=5)
    runs = [coarse._replace(error_l2=factor * coarse.error_l2), fine._replace(error_l2=noise, round_off_l2=noise)]
    row = rows(setups, runs)["error_l2 cap"]
    assert (row.verdict, row.level) == (verdict, level)
    assert ("level 4 is set aside" in row.reason) == (level == 3)


@pytest.mark.parametrize(
    ("mesh", "options"),
    [
        (domain("graded", "triangle"), {"degree": 3, "exact": "sin(3*x)*exp(y)"}),
        (square(level=0), {"degree": 3, "a": 256, "exact": "exp(x + y)"}),
        (lshape(level=0), {"degree": 3, "exact": "sin(x + 2*y)"}),
    ],
)
def test_slow_starts_of_a_sound_code_are_no_alarm(series, mesh, options):
    setups, runs = series(range(5), mesh, **options)
    for count in (3, 4, 5):
        assert "fail" not in verdicts(rows(setups, runs[:count]).values())


def test_corner_exponents_are_the_known_ones():
    assert corner_exponent(square(), Isotropic()) == 2
    assert corner_exponent(lshape(), Isotropic()) == pytest.approx(0.5444837, abs=1e-7)
    assert corner_exponent(domain("cusp", "triangle"), Isotropic()) == pytest.approx(0.50500969, abs=1e-7)
    assert corner_exponent(domain("four-slit", "triangle"), Isotropic()) == pytest.approx(0.5)
    assert corner_exponent(setup_on(lshape(), supported="x > -2").mesh, Isotropic()) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("rate", "levels", "obstacle", "verdict", "code"),
    [
        (1, 20, "", "pass", "ok"),
        (0.5, 20, "", "fail", Cause.RATE_TOO_LOW),
        (1, 3, "", "inconclusive", Cause.TOO_FEW_LEVELS),
        (1, 20, "round-off", "inconclusive", Cause.HIDDEN_BY_ROUND_OFF),
    ],
)
def test_the_adaptive_rate(series, rate, levels, obstacle, verdict, code):
    _, (run,) = series([1])
    runs = [run._replace(ndof=n, eta=n**-rate) for n in np.rint(10 * 1.5 ** np.arange(levels))]
    row = adaptive_rate(runs, "eta", 3, obstacle)
    assert (row.verdict, row.code) == (verdict, code)
    assert math.isnan(row.value) if verdict == "inconclusive" else row.value == pytest.approx(rate)
