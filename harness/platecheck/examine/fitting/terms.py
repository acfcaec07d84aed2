"""The family of terms from which the fit composes a C⁰ interior penalty matrix.

It is the method's `FORM` for D = 1 and ν = 0, with J and Jᵀ apart, and with further terms for what
other codes have. With M(u) = D ((1 − ν) D²u + ν Δu I), a sound code has these coefficients:

    name                integrand                  coefficient
    cell                D²u : D²v                  D
    cell_poisson        Δu Δv − D²u : D²v          D ν
    cell_mixed          u_xy v_xy                  0
    mean                −⟨∂ₙₙu⟩ [∂ₙv]              D
    mean_poisson        −⟨∂ₜₜu⟩ [∂ₙv]              D ν
    transpose           −[∂ₙu] ⟨∂ₙₙv⟩              θ D
    transpose_poisson   −[∂ₙu] ⟨∂ₜₜv⟩              θ D ν
    penalty             [∂ₙu] [∂ₙv]                D σ_E/h_E

Each edge term exists once for the interior edges and once for the boundary edges.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend.terms import FORM, MODAL_FORM, Form, Place, Term
from platecheck.fem.forms import Forms
from platecheck.fem.material import Material
from platecheck.fem.operators import Operator, Product, sum_of_products
from platecheck.fem.samples import Samples, Trace, X, Y
from platecheck.planning.setups import Setup

EDGE_PLACES: tuple[Place, Place] = ("interior", "boundary")

CELL_TERMS = ("cell", "cell_poisson", "cell_mixed")
TRANSPOSES = ("transpose", "transpose_poisson")
CONSISTENCY_TERMS = ("mean", "mean_poisson", *TRANSPOSES)
JUMPS_OF_BENDING = ("skew_mean", "skew_transpose", "bending_penalty")
"""These are [∂ₙₙu] [∂ₙv], its transpose, and [∂ₙₙu] [∂ₙₙv].

The first is what a weighted mean differs by from the plain one. All vanish if u is smooth, so a
form stays consistent whatever their coefficients.
"""
MOMENT_PENALTY = "moment_penalty"
"""This is ∂ₙₙu ∂ₙₙv, which a hybrid method leaves on a boundary edge whose slope is free.

It is consistent where M_nn = D ∂ₙₙu is given.
"""
LOWER_ORDER = ("mass", "membrane")
"""These are u v and ∇u · ∇v."""


def _transposed(term: Term) -> Term:
    return replace(term, test=term.trial, trial=term.test)


def _edge_terms(place: Place) -> Form:
    mean = replace(FORM[f"consistency_{place}"], with_transpose=False)
    mean_poisson = replace(mean, trial="tangential_mean")
    skew_mean = Term(place, "jump", "bending_jump")
    return Form(
        {
            "mean": mean,
            "mean_poisson": mean_poisson,
            "transpose": _transposed(mean),
            "transpose_poisson": _transposed(mean_poisson),
            "penalty": FORM[f"penalty_{place}"],
            "skew_mean": skew_mean,
            "skew_transpose": _transposed(skew_mean),
            "bending_penalty": Term(place, "bending_jump", "bending_jump"),
            MOMENT_PENALTY: Term(place, "mean", "mean"),
        }
    )


_FAMILY: Mapping[Place, Form] = {
    "cells": Form(
        {
            "cell": FORM["cell"],
            "cell_poisson": replace(FORM["cell"], trial="cofactor"),
            "cell_mixed": Term("cells", "mixed_derivative", "mixed_derivative"),
            "mass": MODAL_FORM["mass"],
            "membrane": Term("cells", "gradient", "gradient"),
        }
    ),
    **{place: _edge_terms(place) for place in EDGE_PLACES},
}


class TermKey(NamedTuple):
    """This names one term of the family."""

    name: str
    place: Place

    @property
    def term(self) -> Term:
        """The term's operators and its sign."""
        return _FAMILY[self.place][self.name]


Coefficients = Mapping[TermKey, Floats]
"""A form in the family gives each of its terms a coefficient (item,) on each cell or edge."""


class GaussPoints(NamedTuple):
    """The number of Gauss points in each direction of a cell, and on an edge."""

    in_cells: int
    on_edges: int


class _FamilyForms(Forms):
    """The harness's operators on all boundary edges, with those that only the family needs."""

    def items(self, place: Place) -> Ints:
        if place == "boundary":
            return np.flatnonzero(self.mesh.edges.on_boundary)
        return super().items(place)

    def cofactor(self, basis: Samples) -> Floats:
        """Return the C(φ) for which C(u) · B(v) = Δu Δv − D²u : D²v, with `energy_factor` as B."""
        xx, xy, yy = np.split(self.energy_factor(basis), 3, axis=-2)
        return np.concatenate([yy, -xy, xx], axis=-2)

    def mixed_derivative(self, basis: Samples) -> Floats:
        """Return φ_xy."""
        return basis.derivative(X, Y)

    def tangential_mean(self, *sides: Trace) -> Floats:
        """Return ⟨∂ₜₜφ⟩."""
        traces = [side.samples.derivative(side.tangent, side.tangent) for side in sides]
        return np.concatenate(traces) / len(sides)

    def bending_jump(self, plus: Trace, *minus: Trace) -> Floats:
        """Return [∂ₙₙφ]."""
        others = [-side.normal_curvature() for side in minus]
        return np.concatenate([plus.normal_curvature(), *others])


@dataclass(frozen=True, eq=False)
class TermFamily:
    """The family's terms on one space. Each operator is sampled when it is first needed."""

    setup: Setup
    """Its material must have D = 1 and ν = 0."""
    gauss_points: GaussPoints | None = None
    """The quadrature, if it is not the harness's own, which has k + 1 points on quadrilaterals."""
    _operators: dict[tuple[Place, str], Operator] = field(
        default_factory=dict, init=False, repr=False
    )

    @cached_property
    def forms(self) -> Forms:
        """The discretisation that samples the operators."""
        job = self.setup.job
        points = self.gauss_points
        if points:
            job = replace(
                job, cell_order=2 * points.in_cells - 1, edge_order=2 * points.on_edges - 1
            )
        return _FamilyForms(job, self.setup.space)

    def items(self, place: Place) -> Ints:
        """Return the mesh's numbers of all cells, interior edges or boundary edges."""
        return self.forms.items(place)

    def product(self, key: TermKey) -> Product:
        """Return a term's sampled operators. Its sign is not among them."""
        term = key.term
        names = dict.fromkeys((term.test, term.trial))
        missing = [name for name in names if (key.place, name) not in self._operators]
        if missing:
            order = 2 * self.setup.space.degree + 1 if key.name in LOWER_ORDER else None
            for name, operator in self.forms.operators(key.place, missing, order).items():
                self._operators[key.place, name] = operator
        return Product(
            self._operators[key.place, term.test], self._operators[key.place, term.trial]
        )

    def symmetric_method(
        self, material: Material, penalties: Floats, has_slope: Mask
    ) -> dict[TermKey, Floats]:
        """Return the coefficients of the method with θ = 1.

        `penalties` (edge,) has D σ_E/h_E, and `has_slope` (edge,) marks the edges with J and c.
        """
        mesh = self.setup.mesh
        in_cells = material.cell_stiffness(mesh)
        coefficients = {
            TermKey("cell", "cells"): in_cells,
            TermKey("cell_poisson", "cells"): material.poisson * in_cells,
        }
        for place in EDGE_PLACES:
            edges = self.items(place)
            on_edges = np.where(has_slope, material.edge_stiffness(mesh), 0)[edges]
            coefficients[TermKey("penalty", place)] = np.where(has_slope, penalties, 0)[edges]
            for name in ("mean", "transpose"):
                coefficients[TermKey(name, place)] = on_edges
                coefficients[TermKey(f"{name}_poisson", place)] = material.poisson * on_edges
        return coefficients

    def matrix(self, coefficients: Coefficients) -> sparse.csr_array:
        """Assemble the form that has these coefficients."""
        products = [
            replace(self.product(key), weights=key.term.sign * weights)
            for key, weights in coefficients.items()
            if weights.any()
        ]
        size = self.setup.space.size
        return sum_of_products(products) if products else sparse.csr_array((size, size))
