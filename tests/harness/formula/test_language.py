import contextlib
import math
from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck import InputError, limits
from platecheck.formula.graph import SMOOTH
from platecheck.model.problem import Polar, plate_problem
from tests import strategies


def value(formula, x=0.3, y=0.7, **options):
    return plate_problem(load=formula, **options).program.evaluate(["f"], x=x, y=y)[0]


@settings(max_examples=100)
@given(strategies.formulas(smooth=False))
def test_reads_formulas_as_python_does(formula):
    expected = float(eval(formula, {**vars(math), "x": 0.3, "y": 0.7}))
    assert value(formula) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        *[("-x^2", -0.09), ("2^3^2", 512), ("2**-1", 0.5), ("1/2/4", 0.125), ("1 - 2 - 3", -4)],
        *[("SIN(π·X)²", math.sin(0.3 * math.pi) ** 2), ("2 × y − .5e1", -3.6), ("ln(x)", math.log(0.3))],
        *[("x <= 0.3", 1), ("x >= 0.4 or y > 0.5 and x < 0", 0), ("(-x)^(49/49)", -0.3), ("\n x\u00a0", 0.3)],
    ],
)
def test_precedence_and_spellings(formula, expected):
    assert value(formula) == pytest.approx(expected)


@settings(max_examples=15)
@given(strategies.formulas(leaves=2))
def test_derives_the_load_as_sympy_does_on_the_whole_formula(formula):
    x, y = sympy.symbols("x y")
    u = sympy.sympify(formula)
    expected = (u.diff(x, 4) + 2 * u.diff(x, 2, y, 2) + u.diff(y, 4)).evalf(subs={x: 0.3, y: 0.7})
    found = plate_problem(exact=formula).program.evaluate(["f"], x=0.3, y=0.7)[0]
    assert found == pytest.approx(float(expected), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        *(f"{name}(x*y)" for name in SMOOTH),
        *["atan2(y, x*y + 1)", "atan2(2, x)", "atan2(x, -2)", "(x + y)**2.5", "1/(x - y)**3", "2**(x*y)", "x**y"],
        *["(x + x)*(y*y)*x", "(x + y)**(x + y)", "x**1 + y**0 + 1**x + 0*x", "3*x**4 + 7*x*x*y**2 - 0.1*y**4 + x*y"],
    ],
)
def test_each_rule_of_differentiation_agrees_with_sympy(formula):
    program = plate_problem(exact=formula, needs_shear=True).program
    found = program.evaluate(list(program.outputs), x=0.3, y=0.7)

    @cache
    def derivative(by):
        return derivative(by[:-1]).diff(by[-1]) if by else sympy.sympify(formula)

    expected = {name: derivative(name[2:]) for name in program.outputs}
    expected["f"] = derivative("xxxx") + 2 * derivative("xxyy") + derivative("yyyy")
    point = {sympy.Symbol("x"): sympy.Float(0.3, 30), sympy.Symbol("y"): sympy.Float(0.7, 30)}
    values = [float(expression.xreplace(point)) for expression in expected.values()]
    np.testing.assert_allclose(found, values, rtol=1e-12, atol=1e-14)


def test_the_load_of_a_biharmonic_polynomial_is_exactly_zero():
    program = plate_problem(exact="x^4 - 3*x^2*y^2 + 5*x^3*y - y^2").program
    assert not program.evaluate(["f"], x=np.pi, y=1e9).any()


def test_a_formula_with_too_many_operations_is_refused():
    chain = {f"s{n + 1}": f"sin(s{n}) * s{n}" for n in range(1000)}
    with pytest.raises(InputError, match=f"problem.exact: .* over {limits.FORMULA_STEPS:,} operations"):
        plate_problem(exact="s1000", define={"s0": "x*y", **chain})


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        *[("__import__('os').system('true')", "unknown name"), ("x.real", "unexpected '.'")],
        *[("x; rm -r .", "unexpected ';'"), ("$(ls)", "unexpected '\\$'"), ("sinn(x)", "mean 'sin'")],
        *[("2 3", "operator is missing"), ("0,5*x", "with a point"), ("(x", "missing"), ("", "empty")],
        *[("9**9**9", "exponent"), ("1e999", "too large"), ("((9*x)^999)^999/0", "division by zero")],
        *[("sqrt(-1)", "not a real"), ("sin(x, y)", "takes 1"), ("sin x", "brackets"), ("x == 1", "edges")],
        pytest.param("(" * 200 + "x" + ")" * 200, "nested deeper", id="nesting"),
        pytest.param("-" * 5000 + "x", "nested deeper", id="signs"),
        pytest.param("x+" * 100_001, "longer than", id="length"),
    ],
)
def test_refuses_with_the_cause(formula, message):
    with pytest.raises(InputError, match=f"problem.load: .*{message}"):
        plate_problem(load=formula)


def test_an_exact_solution_must_be_differentiable():
    with pytest.raises(InputError, match="abs does not have them"):
        plate_problem(exact="abs(x - 0.5)")


_PIECES = [*"xy+-*/^(),<>=.0129 e²π", "**", "sin(", "log(", "sqrt(", "atan2(", "1e300", " or ", "(-1)"]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(_PIECES), max_size=12).map("".join) | st.text(max_size=10))
def test_any_text_is_a_formula_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert plate_problem(exact=text).program.evaluate(["f"], x=0.3, y=0.7).shape == (1,)


@pytest.mark.parametrize("branch", [-math.pi, 0, math.pi / 4])
def test_phi_starts_at_the_branch(branch):
    angles = branch + np.array([0.01, 2, 4, 6.27])
    at = {"x": 1 + 2 * np.cos(angles), "y": -3 + 2 * np.sin(angles), "polar": Polar((1, -3), branch)}
    np.testing.assert_allclose(value("φ", **at), angles, atol=1e-14)
    np.testing.assert_allclose(value("r", **at), 2)


def test_named_parts_are_shared_and_not_expanded():
    chain = {f"s{n + 1}": f"s{n} * s{n} + s{n}" for n in range(60)}
    program = plate_problem(exact="s60", define={"s0": "x*y/1000", **chain}).program
    assert len(program.steps) < 20_000
    with pytest.raises(InputError, match=r"define\.X: this name is taken"):
        plate_problem(load="1", define={"X": "1"})


def test_moving_the_origin_keeps_the_values():
    problem = plate_problem(exact="x^5 * sin(y)")
    moved = problem.seen_from((2, -1)).program.evaluate(["u", "f"], x=0.5, y=0.25)
    np.testing.assert_allclose(moved, problem.program.evaluate(["u", "f"], x=2.5, y=-0.75))
