"""A sound solver passes however it writes, and no wrong one does."""

import re

import numpy as np
import pytest

import platecheck
from tests.kirchhoff import square_case
from tests.plates import write_case
from tests.solvers import BUMP, LEVELS, bump, grid, judged, lines, made_up, outcomes, verdicts, wave, written


def test_the_error_is_the_l2_norm_and_the_rate_is_reported():
    def solver(level, vertices):
        return vertices, bump(*vertices.T) * (1 + 4.0**-level)

    result = platecheck.assert_verified("smooth", solver=solver, levels=LEVELS)
    assert list(result.runs.error_l2) == pytest.approx([3 / 8 * 4.0**-level for level in LEVELS], rel=3e-3)
    assert result.checks.code.item() == "ok"
    assert "at the rate 2.00" in result.checks.reason.item()


@pytest.mark.parametrize(
    ("error", "order", "verdict", "code"),
    [
        (lambda h: h**2, 2, "pass", "ok"),
        (lambda h: h**3, 2, "pass", "ok"),
        (lambda h: h / 10, 1, "pass", "ok"),
        (lambda h: h**2 - 2 * h**4, 2, "pass", "ok"),
        (lambda h: 4 * h**2 - 10 * h**3, 2, "pass", "ok"),  # 1.70, 1.87, like quadratic interior penalty elements
        (lambda h: h**2, 3, "fail", "rate_too_low"),
        (lambda h: h**1.5, 2, "fail", "rate_too_low"),
        (lambda h: h**2 - 4.5 * h**3, 2, "inconclusive", "not_settled"),  # 1.29, 1.74: still rising
        (lambda h: h**2 + h / 130, 2, "inconclusive", "not_settled"),  # 1.92, 1.85: a first-order term is coming
    ],
)
def test_the_rate_is_held_against_the_claim(error, order, verdict, code):
    check = judged(made_up(error), order=order)["rate"]
    assert (check.verdict, check.code) == (verdict, code)


def test_levels_need_not_be_successive():
    assert judged(made_up(), levels=[2, 4, 5], order=2)["rate"].value == pytest.approx(2, abs=0.01)
    assert verdicts(made_up(lambda h: h**2 + 0.003), levels=[2, 4, 5]) == {"fail"}


@pytest.mark.parametrize("factor", [1.03, 0.97, 1000])
def test_a_factor_is_named_while_the_error_still_falls(factor):
    check = judged(made_up(lambda h: 4 * h**2, u=lambda x, y: factor * bump(x, y)), "smooth")["convergence"]
    assert (check.verdict, check.code) == ("fail", "wrong_factor")
    assert f" {factor} times u" in check.reason


def test_a_wrong_sign_is_the_cause_of_both_verdicts():
    solver = made_up(lambda h: 4 * h**2, u=lambda x, y: -bump(x, y))
    assert outcomes(solver, "smooth", order=2) == {("fail", "wrong_sign")}


def test_a_fault_that_cancels_the_error_does_not_pass_for_a_high_rate():
    solver = made_up(lambda h: h**2 - 0.0008)
    assert outcomes(solver, order=2) == {("inconclusive", "limit_not_shown")}
    assert verdicts(solver, levels=[4, 5, 6], order=2) == {"fail"}


def test_a_fault_does_not_pass_for_a_fractional_rate():
    """Both rates are 1.38."""
    assert outcomes(made_up(lambda h: 2 * h + 9 * h**2 - 0.016)) == {("inconclusive", "limit_not_shown")}


def test_zero_fails():
    check = judged(lambda vertices: (vertices, np.zeros(len(vertices))))["convergence"]
    assert (check.verdict, check.code) == ("fail", "zero_solution")


@pytest.mark.parametrize(
    "size", [lambda h: 0.01, lambda h: 1e-6 / h**3, lambda h: 1e90 / h], ids=["stays", "grows", "huge"]
)
def test_rough_errors_that_do_not_fall_fail(size):
    def solver(level, vertices):
        return vertices, wave(*vertices.T) + size(2.0**-level) * np.random.default_rng(level).normal(size=len(vertices))

    assert verdicts(solver) == {"fail"}


@pytest.mark.parametrize(
    ("case", "power", "quantity"),
    [("boundary-data", 0, "deflection"), ("boundary-data", 1, "slope"), ("simply-supported", 2, "moment")],
)
def test_the_edge_with_another_condition_is_named_and_no_other(case, power, quantity):
    def wrong(x, y):
        return wave(x, y) + (1 - x) ** power * x**4 * np.sin(np.pi * y) ** 2

    check = judged(made_up(u=wrong), case)["convergence"]
    assert check.code == f"wrong_edge_{quantity}"
    assert re.findall(r"from \(.*?\) to \(.*?\)", check.reason) == ["from (1, 0) to (1, 1)"]


def test_a_shift_blames_every_edge_and_a_fault_inside_none():
    shifted = judged(made_up(u=lambda x, y: wave(x, y) + 0.02))["convergence"]
    assert shifted.code == "wrong_edge_deflection"
    assert "On every edge" in shifted.reason
    assert outcomes(made_up(lambda h: h**2 + 0.02)) == {("fail", "wrong_in_interior")}


def on_the_boundary(level, vertices):
    return vertices[np.isin(vertices, (0, 1)).any(axis=1)]


@pytest.mark.parametrize(
    ("points", "code"),
    [
        (on_the_boundary, "too_few_points"),
        (lambda level, vertices: np.vstack([on_the_boundary(level, vertices), [[0.5, 0.5]] * 100]), "too_few_points"),
        (lambda level, vertices: vertices[vertices[:, 0] <= 0.5], "points_badly_spread"),
        (lambda level, vertices: np.linspace([0, 0], [1, 1], 500), "points_badly_spread"),
        (
            lambda level, vertices: np.vstack([on_the_boundary(level, vertices), 0.45 + vertices / 10]),
            "points_badly_spread",
        ),
        (lambda level, vertices: grid(4), "too_few_points"),
        (lambda level, vertices: vertices[: 10 if level == 5 else None], "too_few_points"),
    ],
    ids=["boundary", "centre", "half", "diagonal", "cluster", "few", "few at last"],
)
def test_too_few_or_badly_spread_points_decide_nothing(points, code):
    assert outcomes(made_up(points=points), levels=[2, 3, 4, 5], order=2) == {("inconclusive", code)}


def test_points_where_u_vanishes_decide_nothing(tmp_path):
    case = write_case(tmp_path, '[mesh]\ndomain = "square"\n[problem]\nexact = "sin(8*pi*x)**2 * sin(8*pi*y)**2"')
    check = judged(made_up(u=lambda x, y: 0 * x, points=lambda *_: grid(8)), case)["convergence"]
    assert (check.verdict, check.code) == ("inconclusive", "points_miss_shape")


def test_a_crowd_of_good_points_does_not_outvote_the_plate():
    def points(level, vertices):
        return np.vstack([vertices, np.random.default_rng(0).random((4**level * 8, 2)) / 1000])

    runs = platecheck.verify("boundary-data", solver=made_up(lambda h: 1, points=points), levels=4).runs
    plain = platecheck.verify("boundary-data", solver=made_up(lambda h: 1), levels=4).runs
    assert runs.error_l2.item() == pytest.approx(plain.error_l2.item(), rel=0.01)


@pytest.mark.parametrize("text", [lines("%.17g %.17g %.17g"), lines("%g %g %g"), lines("%.4f %.4f %.4f")])
def test_a_copy_of_the_exact_solution_does_not_pass(text):
    assert outcomes(written(made_up(lambda h: 0), text), order=2) == {("inconclusive", "hidden_by_round_off")}


def test_two_levels_do_not_pass():
    assert outcomes(made_up(), levels=[4, 5], order=2) == {("inconclusive", "too_few_levels")}


def test_a_constant_solution_tests_nothing(tmp_path):
    case = write_case(tmp_path, '[mesh]\ndomain = "square"\n[problem]\nexact = "1"')
    assert outcomes(made_up(u=lambda x, y: 1 + 0 * x), case) == {("inconclusive", "constant_solution")}


def test_an_error_that_has_fallen_only_once_does_not_pass():
    solver = made_up(lambda h: min(h, 1 / 16) ** 2)
    assert outcomes(solver) == {("inconclusive", "fall_not_steady")}


def test_a_large_error_does_not_pass_however_well_it_falls():
    assert outcomes(made_up(lambda h: 100 * h**2), order=2) == {("inconclusive", "mesh_too_coarse")}


def test_a_solution_that_the_meshes_do_not_resolve_does_not_fail(tmp_path):
    case = write_case(tmp_path, '[mesh]\ndomain = "square"\n[problem]\nexact = "sin(41*x) * sin(37*y)"')
    solver = made_up(u=lambda x, y: np.sin(41 * x) * np.sin(37 * y) / 10)
    assert verdicts(solver, case, levels=[2, 3, 4], order=2) == {"inconclusive"}


@pytest.mark.parametrize(
    "points",
    [
        lambda level, vertices: grid(10),
        lambda level, vertices: np.random.default_rng(0).random((400, 2)),
        lambda level, vertices: np.random.default_rng(level).random((4**level * 4, 2)),
        lambda level, vertices: np.tile(vertices, (3, 1))[::-1],
    ],
    ids=["fixed grid", "fixed at random", "at random", "repeated"],
)
def test_any_well_spread_points_serve(points):
    assert verdicts(made_up(points=points), order=2) == {"pass"}
    assert verdicts(made_up(lambda h: h**2 + 0.01, points=points)) == {"fail"}


@pytest.mark.parametrize(
    ("intervals", "order", "verdict"),
    [(lambda level: 7 * level, 2, "pass"), (lambda level: 4 ** (level - 2) + 1, 1, "fail")],
)
def test_a_grid_of_its_own_has_its_own_h(intervals, order, verdict):
    def solver(level):
        x, y = grid(intervals(level)).T
        return x, y, wave(x, y) + bump(x, y) / intervals(level) ** order

    check = judged(solver, order=2)["rate"]
    assert (check.verdict, check.value) == (verdict, pytest.approx(order, abs=0.03))


def test_a_rate_in_an_unknown_h_is_not_held_against_a_solver():
    def points(level, vertices):
        return np.random.default_rng(level).random((100 * 2**level, 2))

    assert judged(made_up(lambda h: h / 10, points=points), order=2)["rate"].code == "mesh_size_unknown"


@pytest.mark.parametrize(
    ("pattern", "convergence"),
    [("%g %g %g", "inconclusive"), ("%f %f %f", "pass"), ("%.4f %.4f %.17g", "inconclusive")],
)
def test_few_digits_raise_no_alarm_and_hide_no_fault(pattern, convergence):
    """An error of h⁴ ends near 1e-6, which only six decimals of u still show."""

    def points(level, vertices):
        return grid(3 * 2 ** (level - 1))

    checks = judged(written(made_up(lambda h: h**4, points=points), lines(pattern)), order=4)
    assert (checks["convergence"].verdict, checks["rate"].verdict) == (convergence, "inconclusive")
    assert verdicts(written(made_up(points=points), lines(pattern)), order=2) == {"pass"}
    assert verdicts(written(made_up(lambda h: h**2 + 0.01, points=points), lines(pattern))) == {"fail"}


def test_round_off_on_the_finest_level_sets_it_aside():
    check = judged(made_up(lambda h: h**6 + (h < 0.04) * 1e-7), levels=[2, 3, 4, 5], order=6)
    assert (check["rate"].verdict, check["rate"].value) == ("pass", pytest.approx(6, abs=0.05))
    assert "beyond level 4" in check["convergence"].reason


@pytest.mark.parametrize(("corner", "side", "height"), [(0, 1e-6, 1e-12), (0, 3e3, 1e9), (5e6, 3, 1)])
def test_units_and_place_do_not_matter(tmp_path, corner, side, height):
    nodes = "".join(
        f"{n} {corner + side * x!r} {corner + side * y!r} 0\n" for n, (x, y) in enumerate(grid(1).tolist(), 1)
    )
    elements = "1 2 0 1 2 4\n2 2 0 1 4 3\n"
    header = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    write_case(tmp_path, f"{header}$Nodes\n4\n{nodes}$EndNodes\n$Elements\n2\n{elements}$EndElements\n", "plate.msh")
    exact = BUMP.replace("*x", f"*(x - {corner})/{side}").replace("*y", f"*(y - {corner})/{side}")
    case = write_case(tmp_path, f'[mesh]\nfile = "plate.msh"\n[problem]\nexact = "{height} * {exact}"')

    def solver(factor):
        return lambda level, vertices: (
            vertices,
            height * (factor + 4.0**-level) * bump(*((vertices - corner) / side).T),
        )

    assert verdicts(solver(1), case, order=2) == {"pass"}
    assert "1.03 times u" in judged(solver(1.03), case)["convergence"].reason


def test_a_corner_that_limits_the_rate_is_no_fault(tmp_path):
    case = write_case(tmp_path, f'[mesh]\ndomain = "lshape"\n[problem]\nexact = "{BUMP}"')
    solver = made_up(lambda h: h**2 + h**1.544 / 3, u=bump)  # 1 + α, for a smooth u
    checks = judged(solver, case, order=2)
    assert (checks["convergence"].verdict, checks["rate"].verdict) == ("pass", "inconclusive")
    assert checks["rate"].code == "rate_limited_by_singularity"
    assert "only 1.54" in checks["rate"].reason
    assert verdicts(solver, case, order=1.54) == {"pass"}


def test_a_point_load_limits_the_rate_and_the_reference_finds_navier_s_series(tmp_path):
    case = write_case(
        tmp_path, square_case("SSSS", "point_loads = [{ at = [0.5, 0.5], force = 1 }]", plate="stiffness = 7")
    )
    odd = np.arange(1, 400, 2)

    def solver(level, vertices):
        along_x, along_y = (np.sin(np.pi * np.outer(t, odd)) * np.sin(np.pi * odd / 2) for t in vertices.T)
        u = 4 / (7 * np.pi**4) * ((along_x @ (odd[:, None] ** 2.0 + odd**2) ** -2) * along_y).sum(axis=1)
        return vertices, u * (1 + 8 * 8.0**-level)

    checks = judged(solver, case, levels=[2, 3, 4], order=4)
    assert (checks["convergence"].verdict, checks["rate"].verdict) == ("pass", "inconclusive")
    assert checks["rate"].code == "rate_limited_by_singularity"
    assert "only 3:" in checks["rate"].reason


@pytest.mark.slow
def test_without_an_exact_solution_the_reference_finds_navier_s(tmp_path):
    """On the simply supported square, f = sin πx sin πy has u = f / 4π⁴."""
    text = '[mesh]\ndomain = "square"\n[problem]\nload = "sin(pi*x) * sin(pi*y)"\n'
    case = write_case(tmp_path, text + '[boundary]\nsimply_supported_where = "x > -1"')

    def solver(factor):
        return lambda level, vertices: (
            vertices,
            factor(level) * np.sin(np.pi * vertices).prod(axis=1) / (4 * np.pi**4),
        )

    options = {"levels": [2, 3, 4], "cells": "quadrilateral"}
    assert verdicts(solver(lambda level: 1 + 4.0**-level), case, order=2, **options) == {"pass"}
    assert "1.01 times u" in judged(solver(lambda level: 1.01 + 4.0**-level), case, **options)["convergence"].reason
    checks = judged(solver(lambda level: 1), case, order=2, **options)
    check, rate = checks["convergence"], checks["rate"]
    assert (rate.verdict, rate.code) == ("inconclusive", "within_reference_uncertainty")
    assert (check.verdict, check.code) == ("pass", "within_reference_uncertainty")
    assert check.value < check.limit < 1e-4
    three_digits = written(solver(lambda level: 1), lines("%.17g %.17g %.5f"))
    assert outcomes(three_digits, case, **options) == {("inconclusive", "reference_too_uncertain")}
