"""A diagnosis beside the matrix of one rule, term by term: the question that `diagnose` asks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.backend.terms import FORM
from platecheck.examine.describe import on_boundary, on_method, on_penalty
from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.faults import cell_faults, without_length
from platecheck.examine.fit import Estimate, Sketch
from platecheck.examine.form import Form
from platecheck.examine.terms import Term, Terms
from platecheck.examine.wording import (
    among,
    lacking_stiffness,
    on_factor,
    on_ratios,
    rounded,
    sentence,
    words_for,
)
from platecheck.mesh import EdgeKind
from platecheck.model.penalty import diameter_variants
from platecheck.model.plate import Material
from platecheck.planning.setups import Setup

_PROBES = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    diagnosis: Diagnosis
    setup: Setup
    """With the rule, its a, the material and the supports that the matrix is meant to have."""

    @property
    def form(self) -> Form:
        return self.diagnosis.form

    @property
    def material(self) -> Material:
        return self.setup.problem.material

    @cached_property
    def stray_supports(self) -> str:
        """Where the rows show that u is imposed, and the case leaves it free."""
        specimen = self.form.specimen
        is_stray = specimen.is_held & ~self.setup.space.is_fixed
        where = among(self.setup, "node", specimen.nodes, is_stray) if is_stray.any() else ""
        return where and f"u is imposed at {where}, where the case leaves it free"

    @cached_property
    def misfit(self) -> Floats:
        """(dof,): how far each free row is from the method's."""
        specimen, terms = self.form.specimen, Terms(self.form.setup)
        edges = self._edges("interior") | self._edges("boundary")
        method = terms.method(
            self.material.stiffness, self.material.poisson, self._weights(self.setup), edges
        )
        return Sketch.of(specimen, terms, ~specimen.is_held, ~specimen.is_held, _PROBES).misfit(
            terms, method
        )

    @property
    def is_same(self) -> bool:
        return bool(self.misfit.max() <= self.form.specimen.tolerance) and not self.sentences

    @cached_property
    def sentences(self) -> dict[str, str]:
        """For each term that differs, how it does."""
        if not self.form.fit.is_complete:
            return {}
        if whole := self._on_whole():
            return dict.fromkeys(FORM, whole)
        found = {"cell": list(self._on_cell())}
        for place in ("interior", "boundary"):
            found[f"consistency_{place}"] = list(self._on_consistency(place))
            found[f"penalty_{place}"] = [self._on_penalty(place)]
        return {term: "; ".join(filter(None, found[term])) for term in FORM if any(found[term])}

    def factor(self, term: str) -> tuple[float, float]:
        """Relative to the method's term, as a mean over J and Jᵀ and over the edges, and its margin."""
        (role, place), stiffness, nu = FORM[term], self.material.stiffness, self.material.poisson
        if role == "cell":
            cell, poisson = (self.form.in_cells(name) for name in ("cell", "cell_poisson"))
            hessian = Estimate(
                cell.value - poisson.value,
                cell.margin + poisson.margin,
                cell.is_known & poisson.is_known,
            )
            parts = [(poisson if nu == 1 else hessian.over(1 - nu)).over(stiffness)]
        elif role == "penalty":
            parts = [self._penalty_ratios(self.setup, place)]
        else:
            parts = [self._edge_ratios(name, self._edges(place)) for name in ("mean", "transpose")]
        if not all(part.is_known.any() for part in parts):
            return (
                1.0 if self.is_same or not len(parts[0].value) else np.nan
            ), self.form.specimen.tolerance
        return float(np.mean([p.value[p.is_known].mean() for p in parts])), max(
            p.typical()[1] for p in parts
        )

    def summary(self) -> str:
        return ". ".join(filter(None, [self._on_terms(), self.stray_supports]))

    def _on_terms(self) -> str:
        if self.is_same:
            return f"The {'rest of the ' * bool(self.stray_supports)}matrix is the method's"
        if self.sentences:
            clauses = dict.fromkeys("; ".join(self.sentences.values()).split("; "))
            return sentence("; ".join(clauses)) + self._lookalike()
        misfit = self.misfit if self.form.fit.is_complete else self.form.fit.misfit
        where = self.setup.place(self.setup.space.nodes[misfit.argmax()])
        worst = f"a row is off by {misfit.max():.2g} of its size, at {where}"
        if self.diagnosis.consistency.verdict == "pass":
            return f"The matrix is not the method's: {worst}"
        if self.form.fit.is_complete and self.form.doubt:
            return f"The matrix is not the method's: {worst}. No fault can be named, as {self.form.doubt}"
        return f"The matrix is not the method's, and no known fault explains it: {worst}"

    def acquittal(self) -> str:
        """What the matrix is instead, if that is sound."""
        if self.is_same or not self.diagnosis.is_sound:
            return ""
        facts = (
            on_method(self.form),
            f"Boundary: {on_boundary(self.diagnosis)}",
            f"Penalty: {on_penalty(self.diagnosis)}",
        )
        return "The matrix is sound, though not this rule. " + ". ".join(facts).replace("?.", "?")

    def _edges(self, place: str) -> Mask:
        mesh = self.setup.mesh
        return mesh.fixes_slope if place == "boundary" else ~mesh.edges.on_boundary

    def _weights(self, setup: Setup) -> Floats:
        return self.material.stiffness * setup.sigma(setup.a[0]) / setup.mesh.edge_lengths

    def _edge_ratios(self, name: str, edges: Mask) -> Estimate:
        return self.form.on_edges(name).at(edges).over(self.material.stiffness)

    def _penalty_ratios(self, setup: Setup, place: str) -> Estimate:
        return (
            self.form.on_edges("penalty")
            .at(self._edges(place))
            .over(self._weights(setup)[self._edges(place)])
        )

    def _on_whole(self) -> str:
        form, (scale, margin), due = self.form, self.form.stiffness, self.material.stiffness
        if not form.has_stiffness or abs(scale - due) <= margin or any(cell_faults(form)):
            return ""
        edges = self._edges("interior") | self._edges("boundary")
        parts = [form.on_edges(name).over(scale, margin) for name in ("mean", "transpose")]
        parts.append(
            form.on_edges("penalty").over(
                scale / due * np.where(edges, self._weights(self.setup), 1)
            )
        )
        is_scaled = all(part.is_all(1.0 * edges, margin / abs(scale)) for part in parts)
        for term in (Term("cell_poisson", "cells"), Term("mean_poisson", "interior")):
            is_scaled &= form.fit.estimate(term).over(scale, margin).is_all(self.material.poisson)
        if not is_scaled:
            return ""
        return on_factor(
            "the whole matrix", scale / due, margin / due, "the method's"
        ) + self._lacks(form.in_cells("cell").over(due))

    def _lacks(self, ratios: Estimate) -> str:
        return lacking_stiffness((self.material.stiffness, 0.0), ratios)

    def _on_cell(self) -> Iterator[str]:
        form, stiffness, nu = self.form, self.material.stiffness, self.material.poisson
        cell, poisson = (form.in_cells(name).over(stiffness) for name in ("cell", "cell_poisson"))
        (scale, margin), (laplacians, spread) = cell.typical(), poisson.typical()
        is_off = abs(laplacians - nu * scale) > spread + abs(nu) * margin
        if (stiffness, nu) != (1, 0):
            if is_off:
                yield f"the cell term has ν = {form.poisson[0]:.4g} in place of {nu:g}"
            if abs(scale - 1) > margin:
                yield on_factor("the cell term", scale, margin, "the method's") + self._lacks(cell)
        elif abs(laplacians - 1) <= spread and abs(scale - 1) <= margin:
            yield "the cell term is ΔuΔv in place of D²u:D²v"
        elif is_off:
            yield f"the cell term is {scale - laplacians:.4g}·D²u:D²v + {laplacians:.4g}·ΔuΔv"
        elif abs(scale - 1) > margin:
            yield on_factor("the cell term", scale, margin, "D²u:D²v")
        if form.has_stiffness:
            yield from (fault.text for fault in cell_faults(form))

    def _on_consistency(self, place: str) -> Iterator[str]:
        form, setup, edges = self.form, self.setup, self._edges(place)
        subject, centres = f"the {place} consistency terms", setup.mesh.edge_midpoints
        mean, transpose = (self._edge_ratios(name, edges) for name in ("mean", "transpose"))
        if not transpose.differs_from(mean.value, mean.margin)[mean.is_known].any():
            text = on_ratios(setup, subject, mean, "the method's", "edge", centres[edges])
            yield text and (
                (form.has_stiffness and without_length(form, subject, edges))
                or text + self._lacks(mean)
            )
        elif mean.is_all(0) or transpose.is_all(0):
            other, margin = (transpose if mean.is_all(0) else mean).typical()
            times = f", {other:.4g} times" if abs(other - 1) > margin else ""
            yield f"{subject} lack the transpose: only one of J(u,v) and J(v,u) is there{times}"
        elif (mean.is_all(1) and transpose.is_all(-1)) or (mean.is_all(-1) and transpose.is_all(1)):
            yield f"one of {subject}, J(u,v) and J(v,u), has the wrong sign"
        else:
            for name, part in (("J(u,v)", mean), ("J(v,u)", transpose)):
                yield on_ratios(
                    setup, f"the {place} {name}", part, "the method's", "edge", centres[edges]
                )

        for kind in (EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE) if place == "boundary" else ():
            if (is_extra := (setup.mesh.edge_kinds == kind) & form.has_slope).any():
                where = among(setup, "edge", centres, is_extra)
                yield f"it has boundary terms where the case is {words_for(kind)}, on {where}"
        # On a held edge ∂ₜₜu is given, and ν does not show.
        yield self._on_poisson_in_means(edges & ~setup.mesh.fixes_deflection)

    def _on_poisson_in_means(self, edges: Mask) -> str:
        nu = self.material.poisson
        for name in ("mean", "transpose"):
            across, along = (self._edge_ratios(part, edges) for part in (name, f"{name}_poisson"))
            if not (is_off := along.differs_from(nu * across.value, abs(nu) * across.margin)).any():
                continue
            (share, margin), (factor, _) = along.at(is_off).typical(), across.at(is_off).typical()
            if nu and abs(share) <= margin:
                return "ν is missing from the means"
            if nu:
                return f"the means have ν = {rounded(share / (factor or 1), margin):.4g} in place of {nu:g}"
            own = "Δu" if abs(share - factor) <= 2 * margin else f"∂ₙₙu + {share:.4g}·∂ₜₜu"
            needs = (
                ", which needs ΔuΔv in the cell term"
                if own == "Δu" and self.form.poisson[0] != 1
                else ""
            )
            return f"the consistency terms have {own} in place of ∂ₙₙu{needs}"
        return ""

    def _on_penalty(self, place: str) -> str:
        subject, centres = (
            f"the {place} penalty",
            self.setup.mesh.edge_midpoints[self._edges(place)],
        )
        if variant := self._variant:
            ratios = self._penalty_ratios(self._variants[variant], place)
            besides = on_ratios(self.setup, subject, ratios, "the rule's", "edge", centres)
            return f"the penalty has {variant}" + (besides and f"; besides, {besides}")
        ratios = self._penalty_ratios(self.setup, place)
        return on_ratios(self.setup, subject, ratios, "the rule's", "edge", centres) + self._lacks(
            ratios
        )

    @cached_property
    def _variants(self) -> dict[str, Setup]:
        return {
            how: replace(self.setup, rule=rule)
            for how, rule in diameter_variants(self.setup.rule).items()
        }

    def _factors_on(self, setup: Setup) -> list[tuple[float, float]] | None:
        """Inside and on the boundary, if the penalty is a multiple of that setup's in both."""
        ratios = [self._penalty_ratios(setup, place) for place in ("interior", "boundary")]
        ratios = [part for part in ratios if part.is_known.any()]
        return (
            [part.typical() for part in ratios]
            if all(part.is_all(*part.typical()) for part in ratios)
            else None
        )

    @cached_property
    def _variant(self) -> str:
        """How the penalty departs from the rule, beyond a factor."""
        if self._factors_on(self.setup) is not None:
            return ""
        return next((how for how, setup in self._variants.items() if self._factors_on(setup)), "")

    def _lookalike(self) -> str:
        """Where all cells are alike, a diameter in place of h_E is just a factor."""
        if not self._variant and any(FORM[term].role == "penalty" for term in self.sentences):
            for how, setup in self._variants.items():
                if (factors := self._factors_on(setup)) and all(
                    abs(f - 1) <= margin for f, margin in factors
                ):
                    return f". On this mesh, {how} does that"
        return ""
