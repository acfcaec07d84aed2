"""The operations of a `Program` in NumPy, and their evaluation at many points."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from platecheck.arrays import Floats

BLOCK = 10_000
"""This many points are evaluated at a time, so that the intermediate arrays stay small."""


def _integer_power(base: Floats, exponent: int) -> Any:
    """Return base^exponent by repeated squaring, which is many times faster than `pow`."""
    power = base if exponent else np.float64(1)
    for digit in f"{abs(exponent):b}"[1:]:
        power = power * power
        if digit == "1":
            power = power * base
    return 1 / power if exponent < 0 else power


def _less(left: Floats, right: Floats) -> Floats:
    """Return 1 where left < right and 0 elsewhere. Unlike a comparison, this passes NaN on."""
    return np.heaviside(right - left, 0.0)


NUMPY_OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "number": np.float64,  # unlike a float, it overflows and divides by 0 without an exception
    "pow": np.power,
    "ipow": _integer_power,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
    "less": _less,
}


def evaluate_in_blocks(
    function: Callable[[Mapping[str, Floats]], Sequence[Any]],
    output_count: int,
    variables: Mapping[str, Any],
) -> Floats:
    """Evaluate a function of named variables at each point, without floating-point warnings.

    The variables are broadcast against each other. `function` takes their values (point,) in one
    block, and returns `output_count` arrays or numbers. The result is (output, *common shape).
    """
    shape = np.broadcast_shapes(*map(np.shape, variables.values()))
    flat_variables = {
        name: np.broadcast_to(np.asarray(value, float), shape).ravel()
        for name, value in variables.items()
    }
    point_count = int(np.prod(shape))
    values = np.empty((output_count, point_count))
    with np.errstate(all="ignore"):
        for start in range(0, point_count, BLOCK):
            block = slice(start, start + BLOCK)
            outputs = function({name: flat[block] for name, flat in flat_variables.items()})
            for row, output in zip(values, outputs, strict=True):
                row[block] = output
    return values.reshape(output_count, *shape)
