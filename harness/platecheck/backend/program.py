"""Formulas as a straight-line program, which each backend translates for its library.

A program has no text in it but the names of its operations and variables, so a backend never has to
parse or run what a user wrote.
"""

import json
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from platecheck.arrays import Floats
from platecheck.backend.evaluation import NUMPY_OPERATIONS, evaluate_in_blocks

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
    """Named formulas, as one list of steps in which they share their sub-expressions.

    Attributes
    ----------
    steps : tuple of tuples
        Each step is `("number", value)`, `("variable", name)`, `("ipow", step, integer)`, or an
        operation followed by the indices of earlier steps. The operations with one operand are
        abs, sin, cos, tan, sinh, cosh, tanh, exp, log, asin, acos and atan. Those with two are
        add, mul, pow, atan2, min, max and less, which gives 1 or 0.
    outputs : mapping of str to int
        For each formula's name, the index of the step that gives its value.
    parameters : tuple of int
        The indices of the numbers that come from D and ν. A library that compiles can keep them as
        run-time constants, so that another material needs no compiling: see `translate`.

    Examples
    --------
    >>> from platecheck.backend import Program
    >>> program = Program((("variable", "x"), ("ipow", 0, 2), ("add", 0, 1)), {"f": 2})
    >>> program.evaluate(["f"], x=[1, 2, 3]).tolist()
    [[2.0, 6.0, 12.0]]
    >>> program.translate(["f"], {"x": "x"}, {"ipow": "{}^{}".format, "add": "{} + {}".format})
    ['x + x^2']
    """

    steps: tuple[Step, ...]
    outputs: Mapping[str, int]
    parameters: tuple[int, ...] = ()

    def translate(
        self, names: Sequence[str], variables: Mapping[str, Any], operations: Operations
    ) -> list[Any]:
        """Build formulas from a library's own variables and operations.

        Parameters
        ----------
        names : sequence of str
            The outputs to build.
        variables : mapping
            The library's object for each variable's name.
        operations : mapping of str to callable
            The library's function for each operation's name. By default "number" is `float`, and
            "add", "mul", "pow", "ipow" and "abs" are Python's own. If there is a function for
            "parameter", it gets the numbers that `parameters` lists, in place of "number".

        Returns
        -------
        list
            The library's object for each of `names`.
        """
        operations = {**_ARITHMETIC, **operations}
        values: dict[int, Any] = {}
        for index, last_uses in self._needed(names).items():
            name, *arguments = self.steps[index]
            if name == "variable":
                values[index] = variables[arguments[0]]
            elif name == "number":
                is_parameter = index in self.parameters and "parameter" in operations
                values[index] = operations["parameter" if is_parameter else name](arguments[0])
            elif name == "ipow":
                base, exponent = arguments
                values[index] = operations[name](values[base], exponent)
            else:
                values[index] = operations[name](*[values[operand] for operand in arguments])
            for operand in last_uses:
                del values[operand]
        return [values[self.outputs[name]] for name in names]

    def evaluate(self, names: Sequence[str], **variables: Any) -> Floats:
        """Evaluate formulas with NumPy.

        Parameters
        ----------
        names : sequence of str
            The outputs to evaluate.
        **variables : number or array
            The values of each variable. They are broadcast against each other.

        Returns
        -------
        array (name, ...)
            The values of each output, in the variables' common shape. Where a formula is not
            defined they are NaN or infinite, without a warning.
        """
        steps = partial(self.translate, names, operations=NUMPY_OPERATIONS)
        return evaluate_in_blocks(steps, len(names), variables)

    @property
    def variables(self) -> frozenset[str]:
        """The names of the variables that the formulas use."""
        return frozenset(step[1] for step in self.steps if step[0] == "variable")

    def scaled(self, names: Sequence[str], parameter: float) -> "Program":
        """Multiply some of the formulas by a number that comes from D and ν.

        Parameters
        ----------
        names : sequence of str
            The outputs to multiply.
        parameter : float
            The factor.

        Returns
        -------
        Program
            A new program, whose `parameters` include the factor.
        """
        factor_index = len(self.steps)
        products = [("mul", factor_index, self.outputs[name]) for name in names]
        new_outputs = {name: index for index, name in enumerate(names, factor_index + 1)}
        return Program(
            steps=(*self.steps, ("number", parameter), *products),
            outputs={**self.outputs, **new_outputs},
            parameters=(*self.parameters, factor_index),
        )

    def to_json(self) -> str:
        """Write the program as JSON, as it stands in a job's file.

        Returns
        -------
        str
            An object with the keys "steps", "outputs" and "parameters".
        """
        return json.dumps(
            {"steps": self.steps, "outputs": dict(self.outputs), "parameters": self.parameters}
        )

    @classmethod
    def from_json(cls, text: str) -> "Program":
        """Read a program from JSON.

        Parameters
        ----------
        text : str
            What `to_json` writes. The key "parameters" may be left out.

        Returns
        -------
        Program
            The program.
        """
        data = json.loads(text)
        return cls(
            steps=tuple(map(tuple, data["steps"])),
            outputs=data["outputs"],
            parameters=tuple(data.get("parameters", ())),
        )

    def _needed(self, names: Sequence[str]) -> dict[int, list[int]]:
        """Return the steps that these outputs need, in order.

        Each comes with the earlier steps that it is the last to use, whose values can be freed.
        """
        needed = {self.outputs[name] for name in names}
        last_uses = {}
        for index in range(max(needed), -1, -1):
            if index in needed:
                operands = set(_operands(self.steps[index]))
                last_uses[index] = list(operands - needed)
                needed |= operands
        return dict(reversed(last_uses.items()))


def _operands(step: Step) -> Sequence[int]:
    """Return the indices of the earlier steps that a step uses."""
    name, *arguments = step
    if name in ("number", "variable"):
        return ()
    return arguments[:1] if name == "ipow" else arguments
