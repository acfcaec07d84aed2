"""A diagnosis in words: what the method is, what holds on its boundary, and what its penalty is.

Each function returns one or more sentences, without the first capital and the last full stop.
"""

import math

import numpy as np

from platecheck.arrays import Mask
from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.terms import JUMPS_OF_BENDING
from platecheck.examine.verdicts.definiteness import describe_stable_factor, round_up
from platecheck.examine.verdicts.solving import is_symmetric
from platecheck.examine.wording import count_text, edges_text, kind_text
from platecheck.mesh import EdgeKind

_FORM_NAMES = {0.0: "the Hessian form", 1.0: "the Laplacian form"}
"""The name of a cell term, by its ν."""
_VARIANT_NAMES = {
    1.0: "symmetric",
    0.0: (
        "incomplete: it has J(u,v) but lacks the transpose, "
        "so it may converge more slowly in L² and H¹"
    ),
    -1.0: (
        "non-symmetric: the transpose J(v,u) has the opposite sign, "
        "so it may converge more slowly in L² and H¹"
    ),
}
"""The name of a method, by its θ. Only the symmetric one gains orders by duality."""
_BOUNDARY_KINDS = (EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.GUIDED, EdgeKind.FREE)
_MOST_LINES = 3
_MOST_POINTS = 6
"""How many lines of edges, and how many point supports, are listed."""
_LEAST_USUAL_RATIO = 0.2
_LARGEST_USUAL_RATIO = 100
"""In the codes that people use, σ over the guaranteed σ lies between these two."""


def describe_method(form: FittedForm) -> str:
    """Name the element, the cell term with D and ν, the variant, and any unusual quadrature."""
    mesh = form.mesh
    letter = "P" if mesh.reference.is_simplex else "Q"
    cells = count_text(len(mesh.cells), mesh.cell_type.value)
    element = f"{letter}{form.setup.space.degree} on {cells}"
    if not form.is_known:
        system = form.system
        block = system.matrix[system.is_free][:, system.is_free]
        symmetry = "symmetric" if is_symmetric(block, system.tolerance) else "non-symmetric"
        return f"{element}: a {symmetry} matrix that no known form explains"
    if not form.has_stiffness or math.isnan(form.poisson.value):
        return f"{element}. The matrix does not show its D and ν"

    poisson = form.poisson.rounded
    name = _FORM_NAMES.get(poisson, "the form with moments")
    variant = _VARIANT_NAMES.get(form.transpose_factor, "not symmetric")
    sentences = [
        f"{element}: {name} (ν = {poisson:.6g}) with D = {form.stiffness.rounded:.6g}, {variant}"
    ]
    if form.has_any(JUMPS_OF_BENDING):
        sentences.append(
            "It also has terms in the jump of ∂ₙₙu, as hybrid methods and weighted means do"
        )
    points = form.fit.family.gauss_points
    if points:
        sentences.append(
            f"It integrates as with {points.in_cells}×{points.in_cells} Gauss points in cells "
            f"and {points.on_edges} on edges"
        )
    return ". ".join(sentences)


def describe_boundary(diagnosis: Diagnosis) -> str:
    """List the kinds of edge and the point supports, and ask about those that may be oversights."""
    form = diagnosis.form
    text = "; ".join(_conditions(form))
    is_sigma_known = diagnosis.formula is not None and not np.isnan(diagnosis.sigma).any()
    if not form.is_known:
        text += ", as far as the nearest known form tells"
    elif form.is_kind_assumed.any() and not is_sigma_known:
        text += (
            f". The matrix shows {count_text(form.is_kind_assumed.sum(), 'edge')} in corners only "
            "in pairs, so these are taken to be like their neighbours"
        )
    if (form.kinds == EdgeKind.SIMPLY_SUPPORTED).any():
        text += ". A forgotten boundary term looks like a simple support: is that what you meant?"
    elif np.isin(form.kinds, (EdgeKind.GUIDED, EdgeKind.FREE)).any():
        text += ". A forgotten condition on u looks like that too: is it what you meant?"
    return text


def describe_penalty(diagnosis: Diagnosis) -> str:
    """Give σ's formula and its range, and the edges on which it is not positive or not known."""
    form = diagnosis.form
    sigma = diagnosis.sigma
    is_determined = form.has_slope & ~np.isnan(sigma)
    if not is_determined.any():
        return "the matrix does not show it"
    least = f"{sigma[is_determined].min():.4g}"
    largest = f"{sigma[is_determined].max():.4g}"
    span = f"σ_E is {least}" if least == largest else f"σ_E is {least} to {largest}"
    if diagnosis.formula is None:
        sentences = [f"{span}, by no known formula"]
    elif diagnosis.formula.text == f"σ_E = {least}":
        sentences = [diagnosis.formula.text]
    else:
        sentences = [f"{diagnosis.formula.text}, so {span}"]

    defects = {"no": is_determined & (sigma == 0), "a negative": is_determined & (sigma < 0)}
    for defect, edges in defects.items():
        if edges.any():
            sentences.append(f"There is {defect} penalty on {edges_text(form.setup, edges)}")
    hidden_count = (form.has_slope & ~is_determined).sum()
    if hidden_count:
        sentences.append(
            f"On {count_text(hidden_count, 'edge')} the matrix shows only a sum of penalties"
        )
    return ". ".join(sentences)


def describe_stability_margin(diagnosis: Diagnosis) -> list[str]:
    """Say how far the penalty must rise or may fall, and how it compares with the theorem's."""
    stability = diagnosis.stability
    if not math.isfinite(stability.eigenvalue.lower):
        return []
    verdict = stability.judgement.verdict
    sentences = describe_stable_factor(stability)
    ratio = _ratio_to_guarantee(diagnosis)
    if ratio is not None:
        sentences += _guarantee_sentences(ratio, diagnosis.form.stiffness.value, verdict == "fail")
    return sentences


def _conditions(form: FittedForm) -> list[str]:
    clauses = []
    for kind in _BOUNDARY_KINDS:
        edges = form.kinds == kind
        if edges.sum() == form.mesh.edges.on_boundary.sum():
            clauses.append(f"{kind_text(kind)} on all {count_text(edges.sum(), 'edge')}")
        elif edges.any():
            clauses.append(f"{kind_text(kind)} on {_edges_by_line(form, edges)}")
    undetermined_count = np.isnan(form.kinds).sum()
    if undetermined_count:
        clauses.append(f"undetermined on {count_text(undetermined_count, 'edge')}")
    if form.is_point_support.any():
        clauses.append(_point_supports(form))
    return clauses


def _point_supports(form: FittedForm) -> str:
    points = form.system.nodes[form.is_point_support]
    listed = points[np.lexsort(points.T[::-1])][:_MOST_POINTS]
    places = ", ".join(map(form.setup.place, listed))
    text = f"{count_text(len(points), 'point support')} at {places}"
    return text if len(listed) == len(points) else f"{text} and more"


def _edges_by_line(form: FittedForm, edges: Mask) -> str:
    """Name edges by their lines, as in "4 edges (x = 0)", if these are few and along the axes."""
    mesh = form.mesh
    components = np.abs(mesh.edge_normals[:, edges])
    axes = components.argmax(axis=0)
    offsets = (mesh.edge_midpoints[edges] + form.setup.origin)[np.arange(len(axes)), axes]
    offsets = np.where(np.abs(offsets) < 1e-12 * mesh.size, 0, offsets)
    lines = {f"{'xy'[axis]} = {offset:.9g}" for axis, offset in zip(axes, offsets, strict=True)}
    is_any_oblique = components.min(axis=0).max() > 1e-9
    if len(lines) > _MOST_LINES or is_any_oblique:
        return edges_text(form.setup, edges)
    return f"{count_text(edges.sum(), 'edge')} ({', '.join(sorted(lines))})"


def _ratio_to_guarantee(diagnosis: Diagnosis) -> float | None:
    """Return the least ratio of σ to the guaranteed σ, or None if the theorem does not apply."""
    form = diagnosis.form
    # The symmetric part of a_pw − J − θJᵀ + c has (1 + θ)/2 times J + Jᵀ, and the guaranteed σ
    # goes with the square of that.
    needed_share = ((1 + form.transpose_factor) / 2) ** 2
    is_covered = (
        diagnosis.consistency.judgement.verdict == "pass"
        and not form.has_any(JUMPS_OF_BENDING)
        and needed_share > 0
        and form.poisson.value == form.norm_material.poisson
    )
    if not (is_covered and form.sigma.is_known.any()):
        return None
    sigma = np.where(np.isnan(diagnosis.sigma), form.sigma.value, diagnosis.sigma)
    return float((sigma / form.guaranteed_sigma)[form.has_slope].min() / needed_share)


def _guarantee_sentences(ratio: float, stiffness: float, is_unstable: bool) -> list[str]:
    sentences = []
    if ratio > 1:
        sentences.append(f"It is {ratio:.3g} times the least that the theorem guarantees")
    elif ratio > 0:
        needed = round_up(1 / ratio)
        sentences.append(f"The theorem guarantees stability from {needed:g} times this penalty")
    elif is_unstable:
        sentences.append("The theorem guarantees stability for the rule sharp with any a > 1")

    with_stiffness = ratio * stiffness
    is_suspect = not _is_usual(ratio) or (is_unstable and with_stiffness > 1)
    if is_suspect and _is_usual(with_stiffness):
        sentences.append(
            "D may be missing from the penalty: "
            f"with D it is {with_stiffness:.3g} times the guaranteed one"
        )
    return sentences


def _is_usual(ratio: float) -> bool:
    return _LEAST_USUAL_RATIO < ratio < _LARGEST_USUAL_RATIO
