"""The load and the boundary data, judged on one mesh."""

import re

import numpy as np
import pytest

import platecheck
from platecheck.fem.forms import Forms
from platecheck.mesh import EdgeKind
from tests.harness.examine.codes import Code, causes_of, text_of
from tests.harness.examine.samples import unknown_form
from tests.plates import problem_of, setup_on, square

EXACT = "x + sin(pi*x)*sin(pi*y) + x*y^2"
CODE = Code(square("quadrilateral", 3), 2, 7e3, sigma=6.0)
LOAD, VALUES = CODE.load(EXACT), CODE.values(EXACT)
SOURCE = 7e3 * Forms(setup_on(CODE.mesh, exact=EXACT).job).source()


def verdicts_on_data(found):
    checks = found.checks[found.checks.check == "data"]
    return dict(zip(checks.quantity, checks.verdict, strict=True))


@pytest.mark.parametrize(
    "code",
    [
        CODE,
        Code(square(), 2, poisson=1.0),
        Code(square(), 3, 1e-3, 0.3, -1.0, boundary=np.arange(len(square().edges)) % 4),
        Code(square("quadrilateral"), 4, poisson=0.3, boundary=EdgeKind.SIMPLY_SUPPORTED),
    ],
)
def test_right_data_pass(code):
    load = code.load(EXACT)
    found = code.examine(load=load, solution=code.solve(load, code.values(EXACT)), exact=EXACT).assert_sound()
    assert verdicts_on_data(found) == {"load": "pass", "solution": "pass"}
    assert "unchecked" not in text_of(found)


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("rows", ["eliminated", "removed"])
def test_what_the_free_rows_do_not_show_raises_no_alarm(degree, rows):
    """That is ν on held edges, and each edge's penalty in a P₂ corner."""
    code = Code(square(), degree, poisson=0.3, sigma=np.linspace(30, 90, len(square().edges)))
    load, values = code.load(EXACT), code.values(EXACT)
    code.examine(rows, solution=code.solve(load, values), exact=EXACT).assert_sound()
    lifted = load - code.matrix @ (values * code.fixed)
    code.examine(rows, load=lifted, exact=EXACT).assert_sound()
    assert code.examine(rows, load=1.1 * lifted, exact=EXACT).status == 1


def test_a_solution_with_six_digits_passes():
    solution = np.array([float(f"{value:.6g}") for value in CODE.solve(LOAD, VALUES)])
    CODE.examine("eliminated", digits=6, solution=solution, exact=EXACT).assert_sound()


def test_a_load_from_after_the_elimination_passes():
    lifted = LOAD - CODE.matrix @ (VALUES * CODE.fixed)
    CODE.examine("eliminated", load=lifted, exact=EXACT).assert_sound()
    found = CODE.examine("eliminated", load=LOAD, exact=EXACT)
    assert (found.status, causes_of(found, "data")) == (1, {"wrong_lifting"})


def test_an_interpolated_load_passes():
    x, y = CODE.space.nodes.T
    mass = CODE.but(cell_factor=0, mean_factor=0, sigma=0, extra={"mass": 7e3}).matrix
    source = mass @ problem_of(exact=EXACT).program.evaluate(["f"], x=x, y=y)[0]
    CODE.examine(load=LOAD - SOURCE + source, exact=EXACT).assert_sound()


@pytest.mark.parametrize(
    ("load", "cause", "details"),
    [
        # step-47 as in deal.II 9.4.1 does not carry its face matrices into the load.
        (LOAD + CODE.parts()["edges"] @ (VALUES * CODE.fixed), "wrong_edge_lifting", "missing"),
        (LOAD + 0.02 * SOURCE, "wrong_distributed_load", "1.02 times"),
        (LOAD - 2 * SOURCE, "wrong_distributed_load", "wrong sign"),
        (1.5 * LOAD, "right_hand_side_scaled", "1.5 times"),
        (SOURCE, "wrong_slope_data", "missing"),
        (CODE.but(sigma=3.0).load(EXACT), "wrong_slope_data_in_penalty", "0.5 times"),
        (CODE.but(transpose=0).load(EXACT), "wrong_slope_data_in_transpose", "missing"),
        (LOAD + SOURCE * CODE.space.nodes[:, 0], "wrong_load", "energy norm"),
    ],
)
@pytest.mark.parametrize("given", ["load", "solution"])
def test_wrong_data_fail_though_the_matrix_is_right(load, cause, details, given):
    found = CODE.examine(exact=EXACT, **{given: load if given == "load" else CODE.solve(load, VALUES)})
    assert (found.status, verdicts_on_data(found)) == (1, {given: "fail"})
    assert causes_of(found) - {"error_not_judged"} == {cause}
    assert details in found.checks.reason[found.checks.check == "data"].item()


def test_a_difference_that_sampling_the_load_can_cause_is_not_decided():
    found = CODE.examine(exact=EXACT, load=LOAD + 0.003 * SOURCE * CODE.space.nodes[:, 0])
    assert verdicts_on_data(found) == {"load": "inconclusive"}
    assert causes_of(found) == {"within_sampling_error"}


def test_wrong_boundary_values_fail():
    found = CODE.examine(solution=CODE.solve(LOAD, 0 * VALUES), exact=EXACT)
    assert "u is 0 at (1, 1), and the exact solution 2" in text_of(found)
    assert (found.status, causes_of(found, "data")) == (1, {"wrong_boundary_values"})


def test_the_summary_gives_the_error_relative_to_the_exact_solution():
    """|x⁴|²_H² = 144/5 on the unit square."""
    found = CODE.examine(solution=CODE.solve(CODE.load("x^4"), CODE.values("x^4")), exact="x^4")
    error, percent = map(float, re.search(r"H² is ([\d.]+), or ([\d.]+) %", text_of(found)).groups())
    assert percent == pytest.approx(100 * error / np.sqrt(144 / 5), rel=0.01)


def test_the_summary_says_what_was_not_examined():
    assert "The load and the boundary data are unchecked" in text_of(CODE.examine())
    bubble = "(x*(1 - x)*y*(1 - y))^2"
    found = CODE.examine(load=CODE.load(bubble), exact=bubble).assert_sound()
    assert "Non-zero boundary values and boundary slopes" in text_of(found)
    assert "the solver" in text_of(found)


def test_data_are_not_judged_through_a_wrong_matrix():
    found = CODE.but(mean_factor=0.5).examine(load=LOAD, exact=EXACT)
    assert verdicts_on_data(found) == {"data": "inconclusive"}
    assert causes_of(found, "data") == {"needs_sound_matrix"}


def test_an_unknown_form_is_judged_by_its_error():
    code = unknown_form(3, extra={"shear": 1e-4})
    load, values = code.load(EXACT), code.values(EXACT)
    for factor, verdict in ((1, "pass"), (-1, "fail")):
        found = code.examine(load=factor * load, solution=code.solve(factor * load, values), exact=EXACT)
        assert verdicts_on_data(found) == {"load": verdict, "solution": verdict}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exact": EXACT}, "--exact needs the code's load or its solution"),
        ({"exact": "sin(x", "load": LOAD}, "--exact"),
        ({"exact": "1/(x - 0.5)", "load": LOAD}, "--exact"),
        ({"poisson": 2}, "--poisson: Poisson's ratio must lie in"),
        ({"rule": "bsc"}, "--rule: unknown rule"),
        ({"rule": "5", "a": 2}, "--a: the rule 5 has no a"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(platecheck.InputError, match=message):
        CODE.examine(**options)
