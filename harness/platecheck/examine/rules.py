"""The formula behind a penalty, if it is one of those in use."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.examine.fit import Estimate
from platecheck.examine.form import Form
from platecheck.examine.terms import Term
from platecheck.examine.wording import among, digits, rounded
from platecheck.fem.sigma import sigma_by_edge
from platecheck.model.penalty import Rule, custom_rule, diameter_variants, named_rule, over_extent

_MOST_EXCEPTIONS = 3
_DIAMETERS = {"mean": "(diameter_p + diameter_m)/2", "larger": "max(diameter_p, diameter_m)"}
_DIAMETERS["smaller"] = "min(diameter_p, diameter_m)"


class Candidate(NamedTuple):
    text: str
    """With {} for its factor, which is a in the rules."""
    rules: tuple[Rule, ...]
    """Each edge follows one of them. There are two if the formula takes whichever cell a library calls +."""
    named: str = ""
    """The rule that it is for one particular factor."""
    is_slip: bool = False
    """Whether it looks like a mistake. It is then named only if no other formula fits."""


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    sigma: Floats
    """(edge,): what it gives."""
    rank: tuple[int, ...]
    """Lower is plainer."""


def formula_of(form: Form, constants: Floats) -> Formula | None:
    """`constants` are the cells' C_T. Where cells are alike, so are many formulas, and the plainest is named."""
    if (form.sigma.is_known & form.has_slope & (form.sigma.value > 0)).sum() < 4:
        return None
    matches = [
        _match(form, candidate, constants) for candidate in _candidates(form.setup.mesh.cell_type)
    ]
    return min(filter(None, matches), key=lambda formula: formula.rank, default=None)


def explains_corners(form: Form, sigma: Floats) -> bool:
    """Whether the matrix is still explained with this σ on the edges where only a sum of penalties shows."""
    edges = form.fit.terms.items("boundary")
    weights = (form.stiffness[0] * sigma / form.setup.mesh.edge_lengths)[edges]
    given = Estimate(weights, np.zeros(len(edges)), np.ones(len(edges), bool))
    return form.fit.assuming({Term("penalty", "boundary"): given}).is_complete


@cache
def _candidates(cell_type: str) -> list[Candidate]:
    bcs = named_rule("bcs", cell_type)
    return [
        Candidate("σ_E = {}", (custom_rule("a", "a"),)),
        Candidate("the rule bcs with a = {}", (bcs,)),
        *_over_diameters(),
        Candidate(
            "σ_E/h_E = {} / the smaller extent |T|/h_E",
            (custom_rule(*over_extent("a")),),
            "step-47",
        ),
        Candidate("the rule sharp with a = {}", (named_rule("sharp", cell_type),)),
        Candidate(
            "σ_E/h_E = {} h_E / the area of the cells at E", (_over_area("area_p + area_m"),)
        ),
        Candidate("σ_E/h_E = {} h_E / the cells' mean area", (_over_area("(area_p + area_m)/2"),)),
        Candidate("σ_E/h_E = {}/h_E³", (custom_rule("a/h^2", "a/h^2"),)),
        *(
            [Candidate("the paper's UFL listing with a = {}", _ufl_listing())]
            if cell_type == "triangle"
            else []
        ),
        *(Candidate(text, (rule,), is_slip=True) for text, rule in _slips(bcs).items()),
    ]


def _slips(bcs: Rule) -> dict[str, Rule]:
    return {
        "σ_E/h_E = {}, which does not follow the edge's length": custom_rule("a*h", "a*h"),
        "σ_E/h_E = {}/h_E², as if the edge's length were left out of ds": custom_rule("a/h", "a/h"),
        "the rule bcs with a = {}, but not divided by the edge's length": _times(bcs, "h"),
        "the rule bcs with a = {}, but with the edge's length left out of ds": _times(bcs, "1/h"),
        **{
            f"the rule bcs with a = {{}}, and {how}": rule
            for how, rule in diameter_variants(bcs).items()
        },
    }


def _over_diameters() -> Iterator[Candidate]:
    rules = {
        which: custom_rule(f"a*h/({length})", "a*h/diameter_p")
        for which, length in _DIAMETERS.items()
    }
    for which, rule in rules.items():
        yield Candidate(
            f"σ_E/h_E = {{}} / the cells' {which} diameter",
            (rule,),
            "fenics-demo" * (which == "mean"),
        )
    yield Candidate("σ_E/h_E = {} / one cell's diameter", (rules["larger"], rules["smaller"]))


def _over_area(area: str) -> Rule:
    return custom_rule(f"a*h^2/({area})", "a*h^2/area_p")


def _times(rule: Rule, factor: str) -> Rule:
    return custom_rule(*(f"({formula}) * {factor}" for formula in rule.formulas))


def _ufl_listing() -> tuple[Rule, ...]:
    """It has one cell's diameter for h_E, and divides by the mean diameter."""
    inner = "3*a*k*(k - 1)/8 * {}^2 * (1/area_p + 1/area_m) * h / (diameter_p + diameter_m)"
    outer = "3*a*k*(k - 1) * diameter_p * h / area_p"
    return tuple(
        custom_rule(inner.format(_DIAMETERS[which]), outer) for which in ("larger", "smaller")
    )


def _match(form: Form, candidate: Candidate, constants: Floats) -> Formula | None:
    setup, mesh, sigma = form.setup, form.setup.mesh, form.sigma
    shapes = np.array(
        [sigma_by_edge(rule.program, setup.space, 1.0, constants) for rule in candidate.rules]
    )
    values, is_exception, factors = np.zeros(len(mesh.edges)), np.zeros(len(mesh.edges), bool), []
    for place in (~mesh.edges.on_boundary, mesh.edges.on_boundary & form.has_slope):
        if (edges := place & sigma.is_known).any():
            factor, margin, is_exception[edges] = _common_factor(form, shapes, edges)
            factors.append((factor, margin))
        if factors:
            options = factors[-1][0] * shapes[:, place]
            values[place] = options[
                np.abs(options - sigma.value[place]).argmin(axis=0), np.arange(place.sum())
            ]
    if (
        is_exception.sum() > min(_MOST_EXCEPTIONS, sigma.is_known.sum() // 12)
        or min(factors)[0] <= 0
    ):
        return None

    (inner, margin), (outer, outer_margin) = factors[0], factors[-1]
    is_split = abs(inner - outer) > margin + outer_margin
    text = candidate.text.format(f"{rounded(inner, margin):.6g}")
    k = setup.space.degree
    is_named = (
        not is_split
        and abs({"step-47": k * (k + 1), "fenics-demo": 8}.get(candidate.named, 0) - inner)
        <= margin
    )
    if is_named := is_named and (candidate.named != "step-47" or mesh.corner_count == 4):
        text = f"the rule {candidate.named}, {text}"
    if is_split:
        text += f" inside, and {outer / inner:.4g} times that on the boundary"
    if is_exception.any():
        text += f", except on {among(setup, 'edge', mesh.edge_midpoints, is_exception)}"
    length = digits(inner, margin) + is_split * digits(
        outer / inner, (margin + outer_margin) / inner
    )
    return Formula(
        text,
        values,
        (int(is_exception.sum()), candidate.is_slip, is_split, not is_named, max(length, 3)),
    )


def _common_factor(form: Form, shapes: Floats, edges: Mask) -> tuple[float, float, Mask]:
    """The factor that most of these edges have on one of the `shapes`, its margin, and the other edges."""
    ratios = [form.sigma.at(edges).over(shape[edges]) for shape in shapes]
    guesses = [ratio.typical() for ratio in ratios] + [
        (ratio.value[0], ratio.margin[0]) for ratio in ratios
    ]
    found = [
        (*guess, np.all([ratio.differs_from(*guess) for ratio in ratios], axis=0))
        for guess in guesses
    ]
    return min(found, key=lambda one: one[2].sum())
