"""Running a `Program`'s steps on NumPy arrays, in a few buffers that are used again and again."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from platecheck.arrays import EPSILON, Floats

BLOCK = 40_000  # points at a time, at most. With fewer, threads would queue for the interpreter.
_BLOCK_ALONE = 10_000  # without threads. It stays in the cache.
_ROOM = 2**23  # numbers in all buffers together
_ALIGNMENT = 64  # bytes. NumPy's own 16 make every other wide store straddle two cache lines.
_TINY = np.finfo(float).tiny


def _less(left: Floats, right: Floats, out: Floats) -> None:
    np.heaviside(right - left, 0.0, out)


def _copy(value: Floats, out: Floats) -> None:
    out[...] = value


def _next_power(higher: Floats, base: Floats, exponent: Floats, out: Floats) -> None:
    """base^exponent, from the power one `higher` wherever that has all its digits."""
    if higher.min() > _TINY and higher.max() < math.inf:
        np.divide(higher, base, out)
    else:
        out[...] = np.where((higher > _TINY) & (higher < math.inf), higher / base, base**exponent)


_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ("add", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log")
    },
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "tan2")},
    "mul": np.multiply,
    "pow": np.power,
    "next_power": _next_power,
    "min": lambda left, right, out: np.minimum(left, right, out=out),
    "max": lambda left, right, out: np.maximum(left, right, out=out),
    "less": _less,
}
Operand = int | Floats
"""A buffer's number, or a constant."""
Instruction = tuple[Callable[..., Any], tuple[Operand, ...]]
"""The last operand receives the value."""


class Routine(NamedTuple):
    inputs: Mapping[str, int]
    instructions: Sequence[Instruction]
    outputs: Sequence[Operand]
    buffers: int

    def run(self, variables: Mapping[str, Floats], count: int) -> Floats:
        """(output, point), from flat variables."""
        most = _BLOCK_ALONE if threading.current_thread() is threading.main_thread() else BLOCK
        values, blocks = (
            np.empty((len(self.outputs), count)),
            math.ceil(count / min(most, _ROOM / self.buffers)),
        )
        width = min(8 * math.ceil(count / max(blocks, 1) / 8), count)
        room = np.empty(self.buffers * width + _ALIGNMENT)
        rows = list(
            room[-room.ctypes.data % _ALIGNMENT // 8 :][: self.buffers * width].reshape(
                self.buffers, width
            )
        )

        def bound(operands: Sequence[Operand]) -> list[Floats]:
            return [rows[operand] if isinstance(operand, int) else operand for operand in operands]

        calls, outputs = (
            [(function, bound(operands)) for function, operands in self.instructions],
            bound(self.outputs),
        )
        for start in range(0, count, max(width, 1)):
            block = slice(
                last := min(start, count - width), last + width
            )  # the last overlaps the one before
            for name, buffer in self.inputs.items():
                rows[buffer][:] = variables[name][block]
            for function, operands in calls:
                function(*operands)
            for row, output in zip(values, outputs, strict=True):
                row[block] = output
        return values


def with_shared_powers(steps: Sequence[tuple[Any, ...]]) -> tuple[tuple[Any, ...], ...]:
    """Derivatives call for x^p, x^(p−1) and so on. A division takes a tenth of the time of `pow`."""
    shared, earlier = list(steps), dict[int, list[tuple[int, float]]]()
    for index, (name, *arguments) in enumerate(steps):
        if name == "pow" and steps[arguments[1]][0] == "number":
            base, exponent = arguments[0], steps[arguments[1]][1]
            for step, higher in earlier.setdefault(base, []):
                if abs(higher - 1 - exponent) <= EPSILON * abs(exponent):
                    shared[index] = ("next_power", step, *arguments)
            earlier[base].append((index, exponent))
    return tuple(shared)


def routine(
    steps: Sequence[tuple[Any, ...]], needed: Mapping[int, list[int]], outputs: Sequence[int]
) -> Routine:
    """`needed` has the steps in order, each with those that it is the last to use. Their buffers serve again."""
    variables = dict.fromkeys(steps[index][1] for index in needed if steps[index][0] == "variable")
    inputs = {name: buffer for buffer, name in enumerate(variables)}
    scratch, buffers = len(inputs), len(inputs) + 1
    places, spare, instructions = dict[int, Operand](), list[int](), list[Instruction]()
    for index, spent in needed.items():
        name, *arguments = steps[index]
        if name in ("number", "variable"):
            places[index] = (
                np.array(float(arguments[0])) if name == "number" else inputs[arguments[0]]
            )
            continue
        spare += [
            place for step in spent if isinstance(place := places[step], int) and place > scratch
        ]
        places[index] = out = spare.pop() if spare else buffers
        buffers = max(buffers, out + 1)
        if name == "ipow":
            instructions += _integer_power(places[arguments[0]], arguments[1], scratch, out)
        else:
            instructions.append((_FUNCTIONS[name], (*(places[step] for step in arguments), out)))
    return Routine(inputs, instructions, [places[index] for index in outputs], buffers)


def _integer_power(base: Operand, exponent: int, scratch: int, out: int) -> Iterator[Instruction]:
    """Repeated squaring, which is many times faster than `pow`. `out` may be the buffer of `base`."""
    steps: list[Instruction] = []
    power = base if exponent else np.array(1.0)
    for digit in f"{abs(exponent):b}"[1:]:
        steps.append((np.square, (power,)))
        power = scratch
        if digit == "1":
            steps.append((np.multiply, (power, base)))
    if exponent < 0:
        steps.append((np.reciprocal, (power,)))
    *earlier, last = steps or [(_copy, (power,))]
    yield from ((function, (*operands, scratch)) for function, operands in earlier)
    yield last[0], (*last[1], out)
