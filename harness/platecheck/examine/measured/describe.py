"""A measured form in words. Each text has no first capital and no last full stop."""

import math
from collections.abc import Iterator

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.examine.measured.boundary import Boundary
from platecheck.examine.measured.material import Materials, common_value, has_jump
from platecheck.examine.measured.system import MeasuredSystem
from platecheck.examine.summary.describe import FORM_NAMES, LISTED_KINDS, VARIANT_NAMES
from platecheck.examine.wording import count_text, kind_text, places_text
from platecheck.mesh import EdgeKind

_MOST_PLANES = 5
_PLURALS = {"tetrahedron": "tetrahedra", "hexahedron": "hexahedra"}
_LOWER_ORDERS = {0: "a mass term", 1: "advection", 2: "second-order terms", 3: "third-order terms"}


def describe_method(system: MeasuredSystem, materials: Materials) -> str:
    """Name the elements, the material, the variant and the further terms."""
    outline = system.outline
    elements = " and ".join(dict.fromkeys(field.element for field in outline.fields))
    cells = f"{outline.cell_count:,} {_PLURALS.get(outline.cell_type, f'{outline.cell_type}s')}"
    sentences = [f"{elements} on {cells}: {_material_text(system, materials)}"]
    if system.has_means:
        sentences[0] += f", {VARIANT_NAMES.get(transpose_factor(system), 'not symmetric')}"
    if outline.component_count > 1:
        numbers = " and ".join(str(field.component) for field in outline.fields)
        is_each = len(outline.fields) == outline.component_count
        which = "each" if is_each else f"component {numbers}, counted from 0"
        sentences.append(
            f"It has {outline.component_count} components, with a fourth-order term in {which}"
        )
    orders = sorted({p + q for p, q in outline.cell_orders} & _LOWER_ORDERS.keys())
    if orders:
        *others, last = (_LOWER_ORDERS[order] for order in orders)
        sentences.append(f"It also has {', '.join(others)}{' and ' if others else ''}{last}")
    if any(field.sign < 0 for field in outline.fields):
        sentences.append("Its fourth-order part has an overall minus sign")
    if not outline.is_linear:
        state = "its last state" if system.solution is None else "its solution"
        sentences.append(f"It is nonlinear, and is linearised at {state}")
    return ". ".join(sentences)


def describe_boundary(system: MeasuredSystem, boundary: Boundary) -> str:
    """List the condition on each part of the boundary, for each field if they differ."""
    if not system.on_boundary.any():
        return "none: the mesh is periodic"
    fields = system.outline.fields
    texts = ["; ".join(_conditions(system, boundary, index)) for index in range(len(fields))]
    text = texts[0]
    if len(set(texts)) > 1:
        named = zip(fields, texts, strict=True)
        text = ". ".join(f"Component {field.component} is {each}" for field, each in named)
    is_supported = (boundary.kinds == EdgeKind.SIMPLY_SUPPORTED) & ~boundary.has_rotational_spring
    if is_supported.any():
        text += ". A forgotten boundary term looks like a simple support: is that what you meant?"
    elif np.isin(boundary.kinds, (EdgeKind.GUIDED, EdgeKind.FREE)).any():
        text += ". A forgotten condition on u looks like that too: is it what you meant?"
    return text


def describe_penalty(system: MeasuredSystem, boundary: Boundary) -> str:
    """Give the range of σ, and how the penalty grows as h falls."""
    has_penalty = (~system.on_boundary | boundary.has_slope) & system.is_stiff
    if not system.sigma[has_penalty].any():
        return "there is none"
    length = "the edge's length" if system.dimension == 2 else "the cell's height"
    text = f"σ is {_span(system.sigma[has_penalty])}, per unit of stiffness and over {length}"
    powers = system.facets.penalty_power[has_penalty]
    power = common_value(powers[np.isfinite(powers)])
    if power > 0 and power != 1:
        text += f". Its weight grows like 1/h^{power:.3g}"
    return text


def list_omissions(system: MeasuredSystem, has_exact: bool) -> Iterator[str]:
    """Yield what the verdicts do not cover."""
    outline = system.outline
    if not has_exact:
        advice = " (--exact would check them)" if outline.component_count == 1 else ""
        yield f"the load and the boundary data are unchecked{advice}"
    else:
        yield "data that this exact solution makes 0"
    if system.solution is None:
        yield "the solver"
    if not system.are_conditions_known:
        yield "where u is imposed: no condition was seen, so none was assumed"
    if outline.component_count > len(outline.fields):
        yield "the equations of the other components"
    if outline.cell_orders != ((2, 2),):
        yield "whether the terms of lower order are stable"
    yield "whether the cell term is that of the equation that you meant"


def transpose_factor(system: MeasuredSystem) -> float:
    """Return θ, if J(v,u) is one multiple of the transpose of J(u,v) on all inner facets."""
    facets = system.facets
    inner = ~system.on_boundary & system.is_stiff
    with np.errstate(all="ignore"):
        factor = common_value((facets.transpose_factor / facets.means_factor)[inner].round(6))
    return factor + 0 if math.isfinite(factor) else math.nan  # adding 0 turns −0 into 0


def _material_text(system: MeasuredSystem, materials: Materials) -> str:
    is_stiff = system.is_stiff
    stiffness = f"D = {_span(materials.stiffness[is_stiff])}"
    jump_count = int(has_jump(system).any(axis=1).sum())
    if jump_count:
        stiffness += f", which jumps at {count_text(jump_count, system.facet_name)}"
    poisson = materials.poisson[is_stiff].round(9) + 0
    if system.dimension == 1:
        return f"a beam's form with {stiffness}"
    if np.isnan(poisson).any():
        across = _span(system.facets.stiffness[:, :, 0][is_stiff])
        return f"an anisotropic form with the stiffness {across} across its {system.facet_name}s"
    name = FORM_NAMES.get(common_value(poisson), "the form with moments")
    return f"{name} (ν = {_span(poisson)}) with {stiffness}"


def _conditions(system: MeasuredSystem, boundary: Boundary, field: int) -> Iterator[str]:
    kinds = boundary.kinds[:, field]
    parts = {kind_text(kind): kinds == kind for kind in LISTED_KINDS}
    parts["undetermined"] = np.isnan(kinds)
    parts["with u imposed weakly"] = boundary.is_weak[:, field]
    parts["with a rotational spring"] = boundary.has_rotational_spring[:, field]
    parts["with a spring"] = boundary.has_spring[:, field]
    for name, facets in parts.items():
        if facets.any():
            yield f"{name} on {_facets_by_plane(system, facets)}"


def _facets_by_plane(system: MeasuredSystem, facets: Mask) -> str:
    """Name boundary facets as in "4 edges (x = 0)", if they lie on a few planes across the axes."""
    count = count_text(int(facets.sum()), system.facet_name)
    if facets.sum() == system.facets.on_boundary.sum():
        return "both ends" if facets.sum() == 2 else f"all {count}"
    components = np.abs(system.facets.normals[facets])
    axes = components.argmax(axis=1)
    offsets = system.facets.centres[facets, axes]
    offsets = np.where(np.abs(offsets) < 1e-12 * system.size, 0, offsets)
    planes = {f"{'xyz'[axis]} = {offset:.9g}" for axis, offset in zip(axes, offsets, strict=True)}
    if len(planes) > _MOST_PLANES or components.max(axis=1).min() < 1 - 1e-12:
        return places_text(system, system.facet_name, system.facets.centres[facets])
    return f"{count} ({', '.join(sorted(planes))})"


def _span(values: Floats) -> str:
    least, largest = f"{values.min():.4g}", f"{values.max():.4g}"
    return least if least == largest else f"{least} to {largest}"
