"""Building a material from the formulas that a case gives for each of its regions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from platecheck.backend import Program
from platecheck.backend.coefficients import MODULI, slopes_of_moduli
from platecheck.errors import InputError
from platecheck.fem.general_material import GeneralMaterial
from platecheck.formula.derivatives import Derivatives
from platecheck.formula.graph import Graph, Node, program_of

Coefficients = Mapping[str, Node]
"""A region's `MODULI`, and perhaps its `mass` and its `foundation`, as formulas in x and y."""


def isotropic_moduli(graph: Graph, stiffness: Node, poisson: float) -> dict[str, Node]:
    """Return the moduli of an isotropic plate with the stiffness D."""
    factors = (1.0, 1.0, poisson, (1 - poisson) / 2, 0.0, 0.0)
    return {
        name: graph.apply("mul", factor, stiffness)
        for name, factor in zip(MODULI, factors, strict=True)
    }


def general_material(graph: Graph, regions: Sequence[Coefficients]) -> GeneralMaterial:
    """Join the regions' coefficients into one program.

    A coefficient is c_i + Σ_r χ_r g_r(x, y), where χ_r is 1 in a region with the formula g_r. Both
    c_i and χ_r are constants of the regions. So all plates without formulas share one program, and
    a library that compiles does so once for them.
    """
    defaults: dict[str, Node] = {**dict.fromkeys(MODULI, 0.0), "mass": 1.0}
    if any(region.get("foundation") for region in regions):
        defaults["foundation"] = 0.0
    columns: list[list[float]] = []  # each constant's value in each region
    indicators: dict[int, Node] = {}

    def constant(values: list[float]) -> Node:
        columns.append(values)
        return f"c{len(columns) - 1}"

    def only_in(region: int, formula: Node) -> Node:
        if len(regions) == 1:
            return formula
        if region not in indicators:
            indicators[region] = constant([float(other == region) for other in range(len(regions))])
        inside = indicators[region]
        finite = graph.finite_outside(formula, inside, graph.minus(1.0, inside))
        return graph.apply("mul", inside, finite)

    outputs: dict[str, Node] = {}
    for name, default in defaults.items():
        nodes = [region.get(name, default) for region in regions]
        numbers = constant([node if isinstance(node, float) else 0.0 for node in nodes])
        formulas = [only_in(r, node) for r, node in enumerate(nodes) if not isinstance(node, float)]
        outputs[name] = graph.apply("add", numbers, *formulas)
    with suppress(InputError):  # a kink has no slope, and only an exact solution needs one
        outputs |= _slopes(graph, outputs)
    constants = tuple(zip(*columns, strict=True))
    return GeneralMaterial(program_of(outputs), constants, is_mass_given="mass" in regions[0])


def nodes_of(program: Program, names: Sequence[str], graph: Graph) -> list[Node]:
    """Rebuild some outputs of a program in x and y as nodes of a graph."""
    operations = {name: partial(graph.simplified, name) for name, *_ in program.steps}

    def power(base: Node, exponent: int) -> Node:
        return graph.simplified("pow", base, float(exponent))

    variables = {"x": "x", "y": "y"}
    return program.translate(names, variables, {**operations, "number": float, "ipow": power})


def _slopes(graph: Graph, outputs: Mapping[str, Node]) -> dict[str, Node]:
    derivative = Derivatives(graph).of
    return {
        slope: derivative(outputs[name], axis)
        for axis in "xy"
        for name, slope in zip(MODULI, slopes_of_moduli(axis), strict=True)
    }
