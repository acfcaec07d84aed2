"""What the user says that the code is. Each claim must hold."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from platecheck.examine.data import Judgement
from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.form import DECISIVE, Form
from platecheck.examine.rules import explains_corners
from platecheck.examine.wording import among, lacking_stiffness, on_ratios, rounded, words_for
from platecheck.fem.sigma import sigma_by_edge
from platecheck.mesh import EdgeKind
from platecheck.model.penalty import Rule
from platecheck.planning.setups import Setup

_UNKNOWN = "the matrix does not show it"
_TYPED = 1e-5  # a code may have E t³ / (12 (1 − ν²)) as a number with six digits


@dataclass(frozen=True, eq=False)
class Claims:
    degree: int | None = None
    stiffness: float | None = None
    poisson: float | None = None
    rule: Rule | None = None
    a: float | None = None
    """Without it, the rule may have any a."""
    plate: Setup | None = None
    """A case's, with its kinds of edge and its point supports."""


def judge_claims(diagnosis: Diagnosis, claims: Claims) -> Iterator[Judgement]:
    form = diagnosis.form
    if claims.degree is not None:
        degree = form.setup.space.degree
        if degree == claims.degree:
            yield Judgement("degree", "pass", f"the degree is {degree}")
        else:
            yield Judgement("degree", "fail", f"the degree is {degree}, not {claims.degree}")
    if claims.stiffness is not None:
        yield _on_stiffness(form, claims.stiffness)
    if claims.poisson is not None:
        yield _on_poisson(form, claims.poisson)
    if claims.rule is not None:
        yield _on_rule(diagnosis, claims.rule, claims.a)
    if claims.plate is not None:
        yield _on_boundary(form, claims.plate)


def _on_stiffness(form: Form, claimed: float) -> Judgement:
    stiffness, margin = form.stiffness
    if form.fit.is_complete and abs(stiffness - claimed) > margin + _TYPED * claimed:
        return Judgement(
            "stiffness", "fail", f"D is {rounded(stiffness, margin):.7g}, not {claimed:.7g}"
        )
    if form.fit.is_complete and margin <= DECISIVE * claimed:
        return Judgement("stiffness", "pass", f"D is {claimed:.7g}")
    return Judgement("stiffness", "inconclusive", f"D may be {claimed:.7g}, but {_UNKNOWN}")


def _on_poisson(form: Form, claimed: float) -> Judgement:
    poisson, margin = form.poisson
    if form.fit.is_complete and abs(poisson - claimed) > margin:
        return Judgement(
            "poisson", "fail", f"ν is {rounded(poisson, margin):.12g}, not {claimed:.12g}"
        )
    if form.fit.is_complete and margin <= DECISIVE:
        return Judgement("poisson", "pass", f"ν is {claimed:g}")
    return Judgement("poisson", "inconclusive", f"ν may be {claimed:g}, but {_UNKNOWN}")


def _on_rule(diagnosis: Diagnosis, rule: Rule, a: float | None) -> Judgement:
    form, setup = diagnosis.form, diagnosis.form.setup
    edges, sigma = form.has_slope, form.sigma.at(form.has_slope)
    if not sigma.is_known.any():
        return Judgement(
            "rule", "inconclusive", f"σ may follow the rule {rule.name}, but {_UNKNOWN}"
        )
    slack = 0.0
    if a is None and rule.is_proportional_to_a:
        found, margin = sigma.over(
            sigma_by_edge(rule.program, setup.space, 1.0, diagnosis.constants)[edges]
        ).typical()
        a, slack = (rounded(found, margin), 2 * margin / found) if found > margin else (None, 0.0)
    name = f"the rule {rule.name}" + (f" with a = {a or 2:.6g}" if rule.has_a else "")
    due = sigma_by_edge(rule.program, setup.space, a or 2.0, diagnosis.constants)
    ratios = sigma.over(due[edges], slack * due[edges])
    texts = []
    for place in ("interior", "boundary"):
        chosen = setup.mesh.edges.on_boundary[edges] == (place == "boundary")
        centres = setup.mesh.edge_midpoints[edges][chosen]
        texts.append(
            on_ratios(
                setup, f"the {place} penalty", ratios.at(chosen), f"that of {name}", "edge", centres
            )
        )
    if any(texts):
        return Judgement(
            "rule",
            "fail",
            "; ".join(filter(None, texts)) + lacking_stiffness(form.stiffness, ratios),
        )
    if not sigma.is_known.all() and not explains_corners(form, due):
        where = among(setup, "edge", setup.mesh.edge_midpoints[edges], ~sigma.is_known)
        return Judgement("rule", "fail", f"σ is not that of {name} on {where}")
    if ratios.typical()[1] > DECISIVE:
        return Judgement(
            "rule",
            "inconclusive",
            f"σ may follow {name}, but the matrix has too few digits to show it",
        )
    return Judgement("rule", "pass", f"σ follows {name}")


def _on_boundary(form: Form, plate: Setup) -> Judgement:
    setup, kinds, claimed = form.setup, form.kinds, plate.mesh.edge_kinds
    if (is_wrong := ~np.isnan(kinds) & (kinds != claimed)).any():
        own, due = EdgeKind(int(kinds[is_wrong][0])), EdgeKind(claimed[is_wrong][0])
        where = among(setup, "edge", setup.mesh.edge_midpoints, (kinds == own) & (claimed == due))
        text = f"the code is {words_for(own)} and the case {words_for(due)} on {where}"
        if (own, due) == (EdgeKind.GUIDED, EdgeKind.FREE):
            text += ": it has penalty or consistency terms on a free edge"
        return Judgement("boundary", "fail", text)
    nodes, dofs = form.specimen.nodes, np.arange(setup.space.size)
    is_due = np.isin(dofs, np.setdiff1d(plate.mesh.point_supports, plate.pins))
    if (is_extra := form.supports & ~is_due).any():
        where = among(setup, "node", nodes, is_extra)
        return Judgement(
            "boundary", "fail", f"the code imposes u at {where}, and the case does not"
        )
    if (is_missing := is_due & ~form.specimen.is_held).any():
        where = among(setup, "point support", nodes, is_missing)
        return Judgement("boundary", "fail", f"the code lacks {where}")
    if np.isnan(kinds).any():
        return Judgement(
            "boundary", "inconclusive", f"the boundary may be the case's, but {_UNKNOWN}"
        )
    if form.specimen.imposition == "assumed":
        return Judgement("boundary", "pass", "the slope is imposed where the case has it")
    return Judgement(
        "boundary",
        "pass",
        f"the boundary {'and the point supports are' if is_due.any() else 'is'} the case's",
    )
