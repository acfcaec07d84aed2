"""Formulas as a straight-line program, which each backend translates for its library."""

import json
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend.evaluation import Routine, routine, with_shared_powers

Operations = Mapping[str, Callable[..., Any]]
Step = tuple[Any, ...]

_ARITHMETIC: Operations = {
    "number": float,
    "add": operator.add,
    "mul": operator.mul,
    "pow": operator.pow,
    "ipow": operator.pow,
    "abs": abs,
}


@dataclass(frozen=True)
class Program:
    """Named formulas that share their sub-expressions.

    A step is ("number", value), ("variable", name), ("ipow", step, integer), or an operation
    followed by the indices of earlier steps. The operations are add, mul, pow, abs, sin, cos,
    tan, sinh, cosh, tanh, exp, log, asin, acos, atan, atan2, min, max and less (1 or 0).
    """

    steps: tuple[Step, ...]
    outputs: Mapping[str, int]
    parameters: tuple[int, ...] = ()
    """The numbers among the steps that come from D and ν. A library that compiles can keep them as
    run-time constants, with an operation `parameter` in the place of `number`."""

    def translate(
        self, names: Sequence[str], variables: Mapping[str, Any], operations: Operations
    ) -> list[Any]:
        """Build the outputs `names` from a library's own variables and operations.

        Arithmetic uses Python's operators unless `operations` overrides it.
        """
        return self._run(self._needed(names), names, variables, {**_ARITHMETIC, **operations})

    def evaluate(self, names: Sequence[str], **variables: Any) -> Floats:
        """The NumPy translation: `(name, ...)` in the variables' common shape."""
        shape = np.broadcast_shapes(*map(np.shape, variables.values()))
        flat = {
            n: np.broadcast_to(np.asarray(v, float), shape).ravel() for n, v in variables.items()
        }
        with np.errstate(all="ignore"):
            return (
                self._routine(tuple(names)).run(flat, math.prod(shape)).reshape(len(names), *shape)
            )

    @property
    def variables(self) -> frozenset[str]:
        """The names of the variables that the formulas use."""
        return frozenset(step[1] for step in self.steps if step[0] == "variable")

    def scaled(self, names: Sequence[str], parameter: float) -> "Program":
        """With the outputs `names` multiplied by a parameter."""
        start = len(self.steps)
        steps = (
            *self.steps,
            ("number", parameter),
            *(("mul", start, self.outputs[name]) for name in names),
        )
        products = {name: index for index, name in enumerate(names, start + 1)}
        return Program(steps, {**self.outputs, **products}, (*self.parameters, start))

    def to_json(self) -> str:
        return json.dumps(
            {"steps": self.steps, "outputs": dict(self.outputs), "parameters": self.parameters}
        )

    @classmethod
    def from_json(cls, text: str) -> "Program":
        data = json.loads(text)
        return cls(
            tuple(map(tuple, data["steps"])), data["outputs"], tuple(data.get("parameters", ()))
        )

    def _routine(self, names: tuple[str, ...]) -> Routine:
        if names not in self._routines:
            own = replace(self, steps=with_shared_powers(self.steps))
            self._routines[names] = routine(
                own.steps, own._needed(names), [self.outputs[name] for name in names]
            )
        return self._routines[names]

    @cached_property
    def _routines(self) -> dict[tuple[str, ...], Routine]:
        return {}

    def _needed(self, names: Sequence[str]) -> dict[int, list[int]]:
        """The steps behind `names`, in order, each with the values that it is the last to use."""
        wanted = {self.outputs[name] for name in names}
        last_uses = {}
        for index in range(max(wanted), -1, -1):
            if index in wanted:
                operands = set(_operands(self.steps[index]))
                last_uses[index] = list(operands - wanted)
                wanted |= operands
        return dict(reversed(last_uses.items()))

    def _run(
        self,
        needed: Mapping[int, list[int]],
        names: Sequence[str],
        variables: Mapping[str, Any],
        operations: Operations,
    ) -> list[Any]:
        values: dict[int, Any] = {}
        for index, spent in needed.items():
            name, *arguments = self.steps[index]
            if name == "variable":
                values[index] = variables[arguments[0]]
            elif name == "number":
                is_parameter = index in self.parameters and "parameter" in operations
                values[index] = operations["parameter" if is_parameter else name](arguments[0])
            elif name == "ipow":
                values[index] = operations[name](values[arguments[0]], arguments[1])
            else:
                values[index] = operations[name](*[values[i] for i in arguments])
            for operand in spent:
                del values[operand]
        return [values[self.outputs[name]] for name in names]


def _operands(step: Step) -> Step:
    if step[0] in ("number", "variable"):
        return ()
    return step[1:2] if step[0] == "ipow" else step[1:]
