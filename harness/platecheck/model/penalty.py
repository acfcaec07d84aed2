"""Rules for σ_E: the guaranteed ones, those in use elsewhere, and users' own."""

import math
import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from platecheck.backend import Program
from platecheck.errors import InputError, located, unknown
from platecheck.formula.graph import Graph, program_of
from platecheck.formula.parse import parse
from platecheck.mesh import QUADRILATERAL, Mesh

_OF_EDGE = ("a", "k", "h")
_OF_CELL = ("area", "diameter", "k", "ct")


def _guaranteed(constant: str, interior: float = 1, boundary: float = 1) -> tuple[str, str]:
    """σ_E = a h_E² Σ_T ω² C_T/|T|, with ω = ½ inside and 1 on the boundary; times a factor."""
    plus, minus = (f"({constant.replace('_T', side)})/area{side}" for side in ("_p", "_m"))
    return f"{interior}*a*h^2/4 * ({plus} + {minus})", f"{boundary}*a*h^2 * {plus}"


def _bcs(interior: float = 1, boundary: float = 1) -> dict[str, tuple[str, str]]:
    return {
        "triangle": _guaranteed("3*k_T*(k_T - 1)/2", interior, boundary),
        "quadrilateral": _guaranteed("4*(k_T - 1)^2", interior, boundary),
    }


def _on_any_cell(interior: str, boundary: str) -> dict[str, tuple[str, str]]:
    return dict.fromkeys(("triangle", "quadrilateral"), (interior, boundary))


def over_extent(gamma: str) -> tuple[str, str]:
    """step-47's σ_E/h_E = γ / the smaller extent normal to E, which is |T|/h_E."""
    return f"{gamma} * h^2 / min(area_p, area_m)", f"{gamma} * h^2 / area_p"


NAMED = {
    "bcs": _bcs(),
    "sharp": _on_any_cell(*_guaranteed("ct_T")),
    "step-47": {"quadrilateral": over_extent("k*(k + 1)")},
    "fenics-demo": _on_any_cell("16*h / (diameter_p + diameter_m)", "8*h / diameter_p"),
    # The paper's formulas as printed, relative to its theorem: see docs/errata.md.
    "bcs-ufl-listing": {"triangle": _bcs(0.5, 2)["triangle"]},
    "bcs-dealii-listing": {"quadrilateral": _bcs(4, 0.5)["quadrilateral"]},
    "bcs-ngsolve-listing": {"triangle": _bcs(1, 0.5)["triangle"]},
    "bcs-example": {"triangle": _bcs(0.25, 1)["triangle"]},
}
OTHER_FORMS = {"fenics-demo": "the demo itself has the Laplacian form, of which this says nothing"}
"""The named rules that come from a program with another form than the method's."""


def kappa(a: float | None) -> float | None:
    """The theorem's bound on λ₁, which needs a > 1."""
    return 1 - 1 / math.sqrt(a) if a is not None and a > 1 else None


@dataclass(frozen=True, eq=False)
class Rule:
    """σ_E on interior and on boundary edges."""

    name: str
    program: Program
    formulas: tuple[str, str]

    @property
    def has_a(self) -> bool:
        return "a" in self.program.variables

    @property
    def has_trace_constants(self) -> bool:
        return bool({"ct_p", "ct_m"} & self.program.variables)

    @cached_property
    def is_proportional_to_a(self) -> bool:
        """Whether one assembly serves every a. Decided from the formulas' structure."""
        degrees: list[float] = []  # of homogeneity in a; NaN where there is none
        for name, *operands in self.program.steps:
            if name in ("number", "variable"):
                degrees.append(float(operands[0] == "a"))
            elif name == "ipow":
                degrees.append(degrees[operands[0]] * operands[1])
            elif name == "mul":
                degrees.append(degrees[operands[0]] + degrees[operands[1]])
            else:
                first, last = degrees[operands[0]], degrees[operands[-1]]
                keeps_degree = name in ("add", "min", "max") or first == 0
                degrees.append(first if keeps_degree and first == last else math.nan)
        return all(degrees[output] == 1 for output in self.program.outputs.values())

    def caveat(self, mesh: Mesh, poisson: float) -> str:
        """Why the theorem does not promise λ₁ ≥ κ here, or nothing if it does."""
        if self.name in OTHER_FORMS:
            return f"the theorem does not cover this rule; this is the Hessian form, and {OTHER_FORMS[self.name]}"
        if self.name not in ("bcs", "sharp"):
            return "the theorem does not cover this rule"
        if self.name == "bcs" and mesh.cell_type is QUADRILATERAL and not mesh.is_rectangular:
            return "the theorem does not cover quadrilaterals that are not rectangles; `sharp` does"
        if self.name == "bcs" and mesh.cell_type is QUADRILATERAL and poisson:
            return (
                "the theorem covers `bcs` on rectangles only for ν = 0; `sharp` has it for every ν"
            )
        return ""


def custom_rule(interior: str, boundary: str, name: str = "custom") -> Rule:
    graph, outputs = Graph(), {}
    for place, text, sides in (("interior", interior, "pm"), ("boundary", boundary, "p")):
        names = [*_OF_EDGE, *(f"{quantity}_{side}" for quantity in _OF_CELL for side in sides)]
        with located(place):
            outputs[place] = parse(text, graph, {name: name for name in names})
    program = program_of(outputs)
    _require_symmetry(program)
    return Rule(name, program, (interior, boundary))


@cache
def named_rule(name: str, cell_type: str) -> Rule:
    """A rule from `NAMED`, a constant σ such as "5", or the formulas "INTERIOR; BOUNDARY"."""
    if name.lower() in NAMED:
        formulas = NAMED[name.lower()]
        if cell_type not in formulas:
            raise InputError(f"the rule {name} is for {next(iter(formulas))}s, not {cell_type}s")
        return custom_rule(*formulas[cell_type], name.lower())
    if ";" in name:
        interior, _, boundary = name.partition(";")
        return custom_rule(interior, boundary, name)
    try:
        float(name)
    except ValueError:
        raise unknown("rule", name, NAMED) from None
    return custom_rule(name, name, name)


def diameter_variants(rule: Rule) -> dict[str, Rule]:
    """The rule with a cell's diameter mistaken for the edge's length, by description."""
    lengths = {
        "mean": "(diameter_p + diameter_m)/2",
        "larger": "max(diameter_p, diameter_m)",
        "smaller": "min(diameter_p, diameter_m)",
    }

    def variant(length: str, is_throughout: bool) -> Rule:
        formulas = []
        for text, diameter in zip(rule.formulas, (length, "diameter_p"), strict=True):
            text = re.sub(
                r"(?i)(?<=[\d.])h\b", "*h", text.rstrip("; \t\n")
            )  # 3h, and a pasted statement's end
            sigma = re.sub(r"(?i)\bh\b", f"({diameter})", text) if is_throughout else text
            formulas.append(f"({sigma}) * h / ({diameter})")
        return custom_rule(*formulas)

    return {
        f"the cells' {which} diameter in place of h_E {where}": variant(
            length, where == "throughout"
        )
        for which, length in lengths.items()
        for where in ("in σ/h_E", "throughout")
    }


def fits(name: str, cell_type: str) -> bool:
    """Whether the rule is meant for these cells."""
    return cell_type in NAMED.get(name.lower(), (cell_type,))


def _require_symmetry(program: Program) -> None:
    """Libraries differ in which cell they call +, so a rule must not tell the two apart."""
    draw = np.random.default_rng(0).uniform
    edge = {name: draw(2, 5, 16) for name in _OF_EDGE}
    one, two = ({name: draw(2, 5, 16) for name in _OF_CELL} for _ in range(2))
    values = [
        program.evaluate(
            ["interior"],
            **edge,
            **{f"{name}_p": plus[name] for name in _OF_CELL},
            **{f"{name}_m": minus[name] for name in _OF_CELL},
        )
        for plus, minus in ((one, two), (two, one))
    ]
    if not np.allclose(values[0], values[1], rtol=1e-10, atol=0, equal_nan=True):
        raise InputError(
            "interior: σ changes when _p and _m are swapped, and each library has its own idea of which cell is which"
        )
