"""Why a form that explains the matrix is not consistent. It is if the cell term and J have the same D and ν."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Mask
from platecheck.examine.fit import Estimate
from platecheck.examine.form import Form
from platecheck.examine.terms import MOMENT_PENALTY, Term
from platecheck.examine.wording import among, lacking_stiffness, on_factor, on_ratios, rounded
from platecheck.mesh import EdgeKind

_NEEDED = "what the cell term needs"
_MIXED_FORMS = {  # by the ν of the cell term and of the means
    (1.0, 0.0): ": the cell term is ΔuΔv in place of D²u:D²v",
    (
        0.0,
        1.0,
    ): ": the consistency terms have Δu in place of ∂ₙₙu, which needs ΔuΔv in the cell term",
}


class Fault(NamedTuple):
    text: str
    edges: Mask
    """(edge,): where it is."""


def faults_of(form: Form) -> list[Fault]:
    """Nothing is said of a coefficient that the matrix does not determine."""
    everywhere = np.ones(len(form.setup.mesh.edges), bool)
    if np.isnan(form.stiffness[0]):
        return []
    if not form.has_stiffness:
        is_small = (
            form.stiffness[1] < form.on_edges("mean").typical()[0]
            or form.stiffness[1] < 1e-6 * form.unit
        )
        return [Fault("the cell term is missing", everywhere)] if is_small else []
    if form.stiffness[0] < 0:
        subject = "the whole matrix" if form.on_edges("mean").typical()[0] < 0 else "the cell term"
        return [Fault(f"{subject} has the wrong sign", everywhere)]
    return [*cell_faults(form), *_mean_faults(form), *_poisson_faults(form), *_moment_faults(form)]


def cell_faults(form: Form) -> Iterator[Fault]:
    """Where the cell term is no plate's energy, or not the same plate's on all cells."""
    setup, mesh = form.setup, form.setup.mesh
    cell, poisson, mixed = (form.in_cells(name) for name in ("cell", "cell_poisson", "cell_mixed"))
    extra, margin = mixed.over(*form.stiffness).typical()
    if abs(extra) > margin:
        due = 2 * (1 - np.nan_to_num(form.poisson[0]))
        text = f"the cell term has {due + extra:.4g}·u_xy v_xy in place of {due:.4g}·u_xy v_xy"
        if abs(extra + due / 2) <= margin + form.poisson[1]:
            text = "the cell term counts u_xy v_xy once, where D²u:D²v has it twice"
        yield Fault(text, np.ones(len(mesh.edges), bool))

    centres, ratios = mesh.corners.mean(axis=1), cell.over(*form.stiffness)
    is_off = np.any([part.differs_from(*part.typical()) for part in (cell, poisson, mixed)], axis=0)
    if is_off.any():
        text = on_ratios(setup, "the cell term", ratios, "the others'", "cell", centres)
        text = text or f"the cell term has another form on {among(setup, 'cell', centres, is_off)}"
        yield Fault(text, np.isin(np.arange(len(mesh.edges)), mesh.edges.of_cell[is_off]))


def _mean_faults(form: Form) -> Iterator[Fault]:
    mesh, ratios = form.setup.mesh, form.on_edges("mean").over(*form.stiffness)
    places = {
        "interior": ~mesh.edges.on_boundary,
        "boundary": mesh.edges.on_boundary & form.has_slope,
    }
    is_off = ratios.differs_from(1) & form.has_slope
    if not is_off.any():
        return
    if whole := _on_all_edges(form, ratios):
        yield Fault(whole, is_off)
        return
    is_stray = is_off & (form.kinds == EdgeKind.GUIDED) & ~ratios.differs_from(0)
    if (is_stray := is_stray & form.on_edges("penalty").differs_from(0)).any():
        where = among(form.setup, "edge", mesh.edge_midpoints, is_stray)
        text = f"it has penalty terms on a free edge, or a guided edge without consistency terms: on {where}"
        yield Fault(text, is_stray)
        places["boundary"] &= ~is_stray
    for place, edges in places.items():
        subject = f"the {place} consistency terms"
        if (is_off & edges).any():
            text = on_ratios(
                form.setup, subject, ratios.at(edges), _NEEDED, "edge", mesh.edge_midpoints[edges]
            )
            yield Fault(without_length(form, subject, edges) or text, is_off & edges)


def _on_all_edges(form: Form, ratios: Estimate) -> str:
    """One sentence, if the same is wrong inside and on the boundary."""
    edges, subject = form.has_slope, "the consistency terms"
    factor, margin = ratios.at(edges).typical()
    if ratios.at(edges).is_all(0):
        if form.on_edges("transpose").at(edges).is_all(*form.stiffness):
            return "J(u,v) is missing, and only J(v,u) is there. If its rows are trial functions, transpose the matrix"
        return f"there are no means at all: {subject} are missing"
    if text := without_length(form, subject, edges):
        return text
    if not ratios.at(edges).is_all(factor, margin):
        return ""
    return on_factor(subject, factor, margin, _NEEDED) + lacking_stiffness(
        form.stiffness, ratios.at(edges)
    )


def without_length(form: Form, subject: str, edges: Mask) -> str:
    """Quadrature weights for [0, 1] or [−1, 1], not scaled to the edge, multiply a term by 1/h_E or 2/h_E."""
    lengths = form.setup.mesh.edge_lengths
    times_length = (
        form.on_edges("mean")
        .over(form.stiffness[0] / lengths, form.stiffness[1] / lengths)
        .at(edges)
    )
    for total in (1, 2):
        if times_length.is_all(total):
            text = f"{subject} are {total}/h_E times {_NEEDED}: the edge's length is left out of their integrals"
            return text + (
                ", or they have a wrong factor"
                if np.ptp(lengths[edges]) < 1e-6 * lengths.max()
                else ""
            )
    return ""


def _poisson_faults(form: Form) -> Iterator[Fault]:
    """Where u is imposed along an edge, ∂ₜₜu is given there, and ν makes no difference to the free dofs."""
    setup, mesh, (poisson, margin) = form.setup, form.setup.mesh, form.poisson
    mean, tangential = form.on_edges("mean"), form.on_edges("mean_poisson")
    has_mean = mean.differs_from(0)
    own = tangential.over(np.where(has_mean, mean.value, 1), mean.margin)
    is_wrong = own.differs_from(poisson, margin) & has_mean
    for edges in (~mesh.edges.on_boundary, form.kinds == EdgeKind.GUIDED):
        if not (is_off := is_wrong & edges).any():
            continue
        other, spread = own.at(is_off).typical()
        other = 0.0 if abs(other) <= spread else rounded(other, spread)
        text = f"the cell term has ν = {poisson:.4g} and the means have ν = {other:.4g}"
        text += _MIXED_FORMS.get((poisson, other), "" if other else ": ν is missing from the means")
        if (is_off != (edges & has_mean & own.is_known)).any():
            text += f", on {among(setup, 'edge', mesh.edge_midpoints, is_off)}"
        yield Fault(text, is_off)


def _moment_faults(form: Form) -> Iterator[Fault]:
    mesh, outer = form.setup.mesh, form.fit.terms.items("boundary")
    has_term = np.zeros(len(mesh.edges), bool)
    has_term[outer] = form.fit.estimate(Term(MOMENT_PENALTY, "boundary")).differs_from(0)
    is_given = (form.kinds == EdgeKind.SIMPLY_SUPPORTED) | (
        (form.kinds == EdgeKind.FREE) & (form.poisson[0] == 0)
    )
    if (is_off := has_term & ~is_given).any():
        where = among(form.setup, "edge", mesh.edge_midpoints, is_off)
        yield Fault(f"it has a term ∫ ∂ₙₙu ∂ₙₙv where ∂ₙₙu is not given, on {where}", is_off)
