import numpy as np
import pytest

from platecheck.backend import Program
from platecheck.backend.evaluation import BLOCK


@pytest.mark.parametrize("exponent", range(-7, 14))
def test_an_integer_power_has_any_sign(exponent):
    steps = (("variable", "x"), ("exp", 0), ("ipow", 1, exponent))
    x = np.linspace(-1, 1, 5)
    assert Program(steps, {"v": 2}).evaluate(["v"], x=x)[0] == pytest.approx(np.exp(exponent * x), rel=1e-14)


@pytest.mark.parametrize("count", [0, 1, BLOCK, 2 * BLOCK + 3])
def test_every_point_gets_every_output_whatever_the_blocks(count):
    steps = (("variable", "x"), ("number", 2.0), ("mul", 0, 1), ("sin", 2), ("add", 3, 3), ("max", 4, 2))
    program, x = Program(steps, {"x": 0, "two": 1, "sine": 3, "last": 5}), np.linspace(0, 2, count)
    expected = [x, 2 + 0 * x, np.sin(2 * x), np.maximum(2 * np.sin(2 * x), 2 * x)]
    np.testing.assert_array_equal(program.evaluate(list(program.outputs), x=x), expected)


@pytest.mark.parametrize("highest", [4.5, 1.544, -0.3])
def test_powers_keep_their_digits_and_their_limits(highest):
    exponents = highest - np.arange(5)
    steps = [("variable", "x")]
    for exponent in exponents:
        steps += [("number", exponent), ("pow", 0, len(steps))]
    program = Program(tuple(steps), {str(place): 2 * place + 2 for place in range(5)})
    for x in ([0.3, 2, 1e5], [0.3, 0, -1, 1e-200, 1e200, np.inf]):
        with np.errstate(all="ignore"):
            expected = np.power(x, exponents[:, None])
        np.testing.assert_allclose(program.evaluate(list(program.outputs), x=x), expected, rtol=1e-13)


def test_constants_without_a_value_give_no_exception():
    steps = (("number", 0.0), ("ipow", 0, -1), ("number", -1.0), ("number", 0.5), ("pow", 2, 3), ("less", 4, 0))
    values = Program(steps, {"pole": 1, "root": 4, "less": 5}).evaluate(["pole", "root", "less"])
    np.testing.assert_array_equal(values, [np.inf, np.nan, np.nan])
