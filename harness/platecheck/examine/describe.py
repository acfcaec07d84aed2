"""A diagnosis in words: what the code is, what holds on its boundary, and how its penalty stands."""

import math

import numpy as np

from platecheck.arrays import Mask
from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.form import Form
from platecheck.examine.stability import norm_poisson
from platecheck.examine.terms import JUMPS_OF_BENDING, LOWER_ORDER
from platecheck.examine.wording import among, counted, factor_text, rounded, words_for
from platecheck.mesh import TRIANGLE, EdgeKind

_ENERGIES = {0.0: "the Hessian form", 1.0: "the Laplacian form"}
_VARIANTS = {
    1.0: "symmetric",
    0.0: "incomplete: it has J(u,v) but lacks the transpose, and so the gains by duality",
    -1.0: "non-symmetric: the transpose J(v,u) has the opposite sign, so it lacks the gains by duality",
}
_MOST_LINES, _MOST_POINTS = 3, 6
_USUAL = (0.2, 100)  # σ over the least that the theorem covers, in the codes that people use


def on_method(form: Form) -> str:
    mesh, k = form.setup.mesh, form.setup.space.degree
    element = f"{'P' if mesh.cell_type is TRIANGLE else 'Q'}{k} on {counted(len(mesh.cells), mesh.cell_type.value)}"
    if not form.fit.is_complete:
        free, matrix = ~form.specimen.is_held, form.specimen.matrix
        block = matrix[free][:, free]
        is_symmetric = (
            abs(block - block.T).sum(axis=1) <= form.specimen.tolerance * abs(block).sum(axis=1)
        ).all()
        return f"{element}: a {'symmetric' if is_symmetric else 'non-symmetric'} matrix that no known form explains"
    if not form.has_stiffness or math.isnan(form.poisson[0]):
        return f"{element}. The matrix does not show its D and ν"
    poisson = rounded(*form.poisson)
    energy = _ENERGIES.get(poisson, "the form with moments")
    parts = [f"{element}: {energy} (ν = {poisson:.6g}) with D = {rounded(*form.stiffness):.6g}"]
    parts.append(_VARIANTS.get(form.transpose_factor, "not symmetric"))
    text = ", ".join(parts)
    if form.has(JUMPS_OF_BENDING):
        text += ". It also has terms in the jump of ∂ₙₙu, as hybrid methods and weighted means do"
    if points := form.fit.terms.points:
        text += f". It integrates as with {points[0]}×{points[0]} Gauss points in cells and {points[1]} on edges"
    return text


def on_oddities(form: Form) -> dict[str, str]:
    """What is no fault in itself, but so unusual that only the user can say whether it was meant."""
    oddities = {}
    if form.fit.is_complete and form.has_stiffness and math.isnan(form.transpose_factor):
        mean, transpose = form.on_edges("mean"), form.on_edges("transpose")
        is_off = transpose.differs_from(mean.value, mean.margin) & mean.differs_from(0)
        what = "has another ν than J(u,v)"
        if is_off.any():
            where = among(form.setup, "edge", form.setup.mesh.edge_midpoints, is_off)
            factor = np.median(transpose.value[is_off] / mean.value[is_off]).round(9) + 0
            what = f"is {factor_text(factor)} times J(u,v) on {where}"
        oddities["symmetry"] = (
            f"the transpose J(v,u) {what}. That is consistent, but none of the usual variants"
        )
    if form.has(LOWER_ORDER):
        sizes = {
            form_: form.in_cells(name).typical()
            for name, form_ in zip(LOWER_ORDER, ("u v", "∇u·∇v"), strict=True)
        }
        terms = " and ".join(
            f"{size:.4g}·∫ {name}" for name, (size, margin) in sizes.items() if abs(size) > margin
        )
        oddities["lower_order"] = (
            f"it also has {terms}, so its equation is not the plate's D Δ²u = f"
        )
    if form.specimen.imposition == "weak":
        oddities["boundary"] = (
            "u is imposed weakly, and the rows of the boundary's nodes were left out"
        )
    return oddities


def on_boundary(diagnosis: Diagnosis) -> str:
    form = diagnosis.form
    mesh, kinds = form.setup.mesh, form.kinds
    parts = []
    for kind in (EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.GUIDED, EdgeKind.FREE):
        if (chosen := kinds == kind).sum() == mesh.edges.on_boundary.sum():
            parts.append(f"{words_for(kind)} on all {counted(chosen.sum(), 'edge')}")
        elif chosen.any():
            parts.append(f"{words_for(kind)} on {_edges(form, chosen)}")
    if (is_untold := np.isnan(kinds)).any():
        parts.append(f"not to be told on {counted(is_untold.sum(), 'edge')}")
    if form.supports.any():
        parts.append(_supports(form))
    text = "; ".join(parts)
    if not form.fit.is_complete:
        text += ", as far as the nearest known form tells"
    elif form.is_inferred.any() and (diagnosis.formula is None or np.isnan(diagnosis.sigma).any()):
        count = counted(form.is_inferred.sum(), "edge")
        text += f". The matrix shows {count} in corners only in pairs, so these are taken to be like their neighbours"
    if (kinds == EdgeKind.SIMPLY_SUPPORTED).any():
        text += ". A forgotten boundary term looks like a simple support: is that what you meant?"
    elif np.isin(kinds, (EdgeKind.GUIDED, EdgeKind.FREE)).any():
        text += ". A forgotten condition on u looks like that too: is it what you meant?"
    return text


def _supports(form: Form) -> str:
    points = form.specimen.nodes[form.supports]
    places = [
        form.setup.place(point) for point in points[np.lexsort(points.T[::-1])][:_MOST_POINTS]
    ]
    return f"{counted(len(points), 'point support')} at {', '.join(places)}" + " and more" * (
        len(points) > _MOST_POINTS
    )


def _edges(form: Form, chosen: Mask) -> str:
    """By the lines that they lie on, if these are few and parallel to the axes."""
    mesh = form.setup.mesh
    axes = np.abs(mesh.edge_normals[:, chosen]).argmax(axis=0)
    heights = (mesh.edge_midpoints[chosen] + form.setup.origin)[np.arange(len(axes)), axes]
    heights = np.where(np.abs(heights) < 1e-12 * mesh.size, 0, heights)
    lines = sorted(
        {f"{'xy'[axis]} = {height:.9g}" for axis, height in zip(axes, heights, strict=True)}
    )
    if len(lines) > _MOST_LINES or np.abs(mesh.edge_normals[:, chosen]).min(axis=0).max() > 1e-9:
        return among(form.setup, "edge", mesh.edge_midpoints, chosen)
    return f"{counted(chosen.sum(), 'edge')} ({', '.join(lines)})"


def on_penalty(diagnosis: Diagnosis) -> str:
    form, sigma = diagnosis.form, diagnosis.sigma
    if not (is_told := form.has_slope & ~np.isnan(sigma)).any():
        return "the matrix does not show it"
    low, high = (f"{pick(sigma[is_told]):.4g}" for pick in (np.min, np.max))
    span = f"σ_E is {low}" if low == high else f"σ_E is {low} to {high}"
    parts = [f"{span}, by no known formula"]
    if formula := diagnosis.formula:
        parts = [formula.text if formula.text == f"σ_E = {low}" else f"{formula.text}, so {span}"]
    for what, chosen in (("no", is_told & (sigma == 0)), ("a negative", is_told & (sigma < 0))):
        if chosen.any():
            parts.append(
                f"There is {what} penalty on {among(form.setup, 'edge', form.setup.mesh.edge_midpoints, chosen)}"
            )
    if (is_hidden := form.has_slope & ~is_told).any():
        parts.append(
            f"On {counted(is_hidden.sum(), 'edge')} the matrix shows only a sum of penalties"
        )
    return ". ".join(parts)


def on_margin(diagnosis: Diagnosis) -> str:
    """By what factor the penalty must rise or may fall, and how it stands to the theorem's."""
    form, stability, parts = diagnosis.form, diagnosis.stability, []
    if not math.isfinite(stability.found.lower):
        return ""
    factor = stability.least_factor
    if factor == 0:
        parts.append("Any positive penalty keeps it stable")
    elif stability.verdict == "pass" and factor < 1:
        parts.append(f"The penalty may fall to {min(_up(factor), 1):g} times its size")
    elif stability.verdict == "fail" and factor >= 1:
        parts.append(f"Raise the penalty by a factor of {_up(factor):g} or more")
    # The symmetric part of a_pw − J − θJᵀ + c has (1 + θ)/2 times each.
    share = ((1 + form.transpose_factor) / 2) ** 2
    is_covered = (
        diagnosis.consistency.verdict == "pass" and not form.has(JUMPS_OF_BENDING) and share > 0
    )
    if is_covered and form.sigma.is_known.any() and form.poisson[0] == norm_poisson(form):
        sigma = np.where(np.isnan(diagnosis.sigma), form.sigma.value, diagnosis.sigma)
        ratio = (sigma / diagnosis.guaranteed)[form.has_slope].min() / share
        if ratio > 1:
            parts.append(f"It is {ratio:.3g} times the least that the theorem guarantees")
        elif ratio > 0:
            parts.append(
                f"The theorem guarantees stability from {_up(1 / ratio):g} times this penalty"
            )
        elif stability.verdict == "fail":
            parts.append("The theorem guarantees stability for the rule sharp with any a > 1")
        (low, high), stiffness = _USUAL, form.stiffness[0]
        is_odd = not low < ratio < high or (stability.verdict == "fail" and ratio * stiffness > 1)
        if is_odd and low < ratio * stiffness < high:
            parts.append(
                f"D may be missing from the penalty: with D it is {ratio * stiffness:.3g} times the guaranteed one"
            )
    return ". ".join(parts)


def _up(factor: float) -> float:
    """Rounded up to two digits, so that it stays on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(factor)) - 1)
    return math.ceil(factor / unit * (1 + 1e-9)) * unit
