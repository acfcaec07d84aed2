"""The terms that a C⁰ interior penalty matrix can be made of, each on all cells or on all edges of one place.

With M(u) = D ((1−ν) D²u + ν Δu I), a sound code has the coefficient D on `cell` and `mean`, Dν on `cell_poisson` and
`mean_poisson`, θ times the latter two on the transposes, and D σ_E/h_E on `penalty`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Ints, Mask
from platecheck.fem.forms import Forms
from platecheck.fem.operators import Operator, Product
from platecheck.fem.samples import Samples, Trace
from platecheck.planning.setups import Setup

Place = Literal["cells", "interior", "boundary"]
EDGE_PLACES: tuple[Place, Place] = ("interior", "boundary")

ENERGY = ("cell", "cell_poisson")
MEANS = ("mean", "mean_poisson")
TRANSPOSES = ("transpose", "transpose_poisson")
JUMPS_OF_BENDING = ("skew_mean", "skew_transpose", "bending_penalty")
"""They vanish if u is smooth, so a form stays consistent whatever their coefficients."""
MOMENT_PENALTY = "moment_penalty"
"""What a hybrid method leaves on a boundary edge whose slope is free. It is consistent where M_nn = D ∂ₙₙu is given."""
LOWER_ORDER = ("mass", "membrane")

_ON_EDGES = {  # test and trial operator
    "mean": ("jump", "bending"),  # −∫ ⟨∂ₙₙu⟩ [∂ₙv]
    "mean_poisson": ("jump", "stretching"),  # −∫ ⟨∂ₜₜu⟩ [∂ₙv]
    "transpose": ("bending", "jump"),
    "transpose_poisson": ("stretching", "jump"),
    "penalty": ("jump", "jump"),  # ∫ [∂ₙu] [∂ₙv]
    "skew_mean": (
        "jump",
        "bending_jump",
    ),  # ∫ [∂ₙₙu] [∂ₙv], the gap between a weighted mean and the plain one
    "skew_transpose": ("bending_jump", "jump"),
    "bending_penalty": ("bending_jump", "bending_jump"),
    MOMENT_PENALTY: ("bending", "bending"),
}


class Term(NamedTuple):
    name: str
    place: Place


Coefficients = Mapping[Term, Floats]
"""(item,) for each term."""


@dataclass(frozen=True, eq=False)
class Terms:
    setup: Setup
    """With D = 1 and ν = 0."""
    points: tuple[int, int] | None = None
    """Gauss points in each direction of a quadrilateral, and on its edges, if not k + 1."""
    _edge_operators: dict[Place, dict[str, Operator]] = field(
        default_factory=dict, init=False, repr=False
    )

    @cached_property
    def forms(self) -> Forms:
        job = self.setup.job
        if self.points:
            job = replace(job, cell_order=2 * self.points[0] - 1, edge_order=2 * self.points[1] - 1)
        return Forms(job, self.setup.space)

    def items(self, place: Place) -> Ints:
        """The mesh's numbers of the cells or edges of a place."""
        mesh = self.setup.mesh
        if place == "cells":
            return np.arange(len(mesh.cells))
        return np.flatnonzero(mesh.edges.on_boundary == (place == "boundary"))

    def product(self, term: Term) -> Product:
        """With the coefficient 1."""
        if term.place != "cells":
            test, trial = _ON_EDGES[term.name]
            return Product(self._on_edges(term.place)[test], self._on_edges(term.place)[trial])
        if term.name in LOWER_ORDER:
            return Product(self._lower_order[term.name], self._lower_order[term.name])
        hessian = self._hessian
        xx, xy, yy = np.split(hessian.values, 3, axis=1)
        if term.name == "cell_poisson":  # ΔuΔv − D²u:D²v
            return Product(hessian, replace(hessian, values=np.concatenate([yy, -xy, xx], axis=1)))
        if term.name == "cell_mixed":  # u_xy v_xy
            mixed = replace(hessian, values=xy / np.sqrt(2))
            return Product(mixed, mixed)
        return Product(hessian, hessian)

    def method(
        self, stiffness: float, poisson: float, weights: Floats, has_slope: Mask
    ) -> dict[Term, Floats]:
        """The symmetric method, with the penalty `weights` D σ_E/h_E on the edges that `has_slope` marks."""
        factors = stiffness, stiffness * poisson
        cells: Floats = np.ones(len(self.setup.mesh.cells))
        coefficients: dict[Term, Floats] = {
            Term(name, "cells"): factor * cells
            for name, factor in zip(ENERGY, factors, strict=True)
        }
        for place in EDGE_PLACES:
            edges = self.items(place)
            coefficients[Term("penalty", place)] = np.where(has_slope, weights, 0)[edges]
            for name, factor in zip((*MEANS, *TRANSPOSES), 2 * factors, strict=True):
                coefficients[Term(name, place)] = factor * has_slope[edges]
        return coefficients

    def matrix(self, coefficients: Coefficients) -> sparse.csr_array:
        """The terms of a place are assembled together, as one product with more samples."""
        size = self.setup.space.size
        total = sparse.csr_array((size, size))
        for place in ("cells", *EDGE_PLACES):
            tests: dict[int, Operator] = {}
            trials: dict[int, Floats] = {}
            for term, weights in coefficients.items():
                if term.place == place and weights.any():
                    product = self.product(term)
                    tests[key := id(product.test)] = product.test
                    trials[key] = trials.get(key, 0) + weights[:, None, None] * product.trial.values
            if tests:
                first = next(iter(tests.values()))
                test = replace(
                    first, values=np.concatenate([one.values for one in tests.values()], axis=1)
                )
                total += Product(
                    test, replace(first, values=np.concatenate(list(trials.values()), axis=1))
                ).matrix()
        return total

    @cached_property
    def _hessian(self) -> Operator:
        return self.forms.cell_operator()

    @cached_property
    def _lower_order(self) -> dict[str, Operator]:
        def values(basis: Samples) -> Floats:
            return basis.derivative() * np.ones(len(basis.corners))

        job = replace(self.setup.job, cell_order=2 * self.setup.space.degree + 1)
        forms = Forms(job, self.setup.space)
        return {
            "mass": forms.cell_operator(values),
            "membrane": forms.cell_operator(Samples.gradient),
        }

    def _on_edges(self, place: Place) -> dict[str, Operator]:
        if place not in self._edge_operators:
            edges, sides = self.items(place), 2 if place == "interior" else 1
            jump, bending = self.forms.edge_operators(edges, _jump_and_bending, sides)
            stretching, _ = self.forms.edge_operators(edges, _stretching, sides)
            signs = np.repeat([-2, 2][:sides], self.setup.space.cell_dofs.shape[1])
            self._edge_operators[place] = {
                "jump": jump,
                "bending": bending,
                "stretching": stretching,
                "bending_jump": replace(bending, values=signs * bending.values),
            }
        return self._edge_operators[place]


def _jump_and_bending(*sides: Trace) -> tuple[Floats, Floats]:
    """[∂ₙφ] and −⟨∂ₙₙφ⟩"""
    return np.concatenate([s.slope() for s in sides]), np.concatenate(
        [s.bending() for s in sides]
    ) / -len(sides)


def _stretching(*sides: Trace) -> tuple[Floats, Floats]:
    """−⟨∂ₜₜφ⟩, as both of a pair."""
    mean = np.concatenate([s.samples.derivative(s.tangent, s.tangent) for s in sides]) / -len(sides)
    return mean, mean
