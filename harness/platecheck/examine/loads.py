"""The right-hand side that a form needs for a problem, part by part.

F(v) = ∫ f v + Σ F v(x₀) + Σ_{slope imposed} ∫ ∂ₙu (D σ/h ∂ₙv − θ M_nn(v)) + Σ_{other} ∫ M_nn(u) ∂ₙv
       + Σ_{u not imposed} ∫ M_nt(u) ∂ₜv − D ∂ₙΔu v
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats
from platecheck.backend import Job
from platecheck.examine.form import Form
from platecheck.examine.terms import MOMENT_PENALTY, TRANSPOSES, Coefficients, Term, Terms
from platecheck.fem.forms import Forms
from platecheck.fem.natural_data import natural_load
from platecheck.fem.operators import Operator
from platecheck.fem.samples import Trace, edge_measure, given_trace, trace
from platecheck.model.plate import Material
from platecheck.model.problem import Problem
from platecheck.planning.setups import Setup


@dataclass(frozen=True, eq=False)
class Loads:
    """All are (dof,), in the harness's basis."""

    form: Form
    problem: Problem
    coefficients: Coefficients
    material: Material
    """The one that the data are made for: the code's for an exact solution, and else the problem's."""

    @cached_property
    def setup(self) -> Setup:
        """The problem, on the code's kinds of edge."""
        own = self.form.setup
        return replace(
            own, problem=self.problem, space=replace(own.space, mesh=self.form.marked_mesh)
        )

    def at(self, name: str, points: Floats) -> Floats:
        """One of the problem's functions at (..., 2)."""
        return self.problem.program.evaluate([name], x=points[..., 0], y=points[..., 1])[0]

    def source(self, order: int | None = None) -> Floats:
        """∫ f v"""
        job = replace(
            self._job, load_order=order or self._job.load_order, point_loads=np.zeros((0, 3))
        )
        return self._scale * Forms(job, self.form.setup.space).source()

    def source_of(self, values: Floats) -> Floats:
        """The same with a function that has these (cell, local) values in place of the problem's f."""
        basis = self._terms.product(Term("mass", "cells")).test
        return self._scale * basis.adjoint((basis.values * values[:, None]).sum(axis=2))

    def point_loads(self) -> Floats:
        return self._scale * Forms(self._job, self.form.setup.space).point_loads()

    def slope_parts(self, interpolant: Floats | None = None) -> tuple[Floats, Floats]:
        """What ∂ₙu gives through the penalty and through Jᵀ. Some codes take it from an `interpolant` of u."""
        slope = (
            self._weighted(self._given.slope())
            if interpolant is None
            else self._test("penalty").apply(interpolant)
        )
        penalty, *transposes = (
            self._test(name).adjoint(self.coefficients[Term(name, "boundary")][:, None] * slope)
            for name in ("penalty", *TRANSPOSES)
        )
        return penalty, np.sum(transposes, axis=0)

    def natural_part(self) -> Floats:
        """The moments and the shear force, on the edges that leave the slope or u free."""
        total = natural_load(self._job, self.setup.space)
        if (weights := self.coefficients.get(Term(MOMENT_PENALTY, "boundary"))) is not None:
            # Without an exact solution u is 0 on a support, and the whole moment is D ∂ₙₙu.
            bending = self._given.bending(0.0 if self.problem.has_exact else self.material.poisson)
            total -= self._test(MOMENT_PENALTY).adjoint(self._weighted(weights * bending))
        return total

    @property
    def _scale(self) -> float:
        return self.material.stiffness / self.problem.material.stiffness

    @cached_property
    def _job(self) -> Job:
        return replace(
            self.setup.job, stiffness=self.material.stiffness, poisson=self.material.poisson
        )

    def _test(self, name: str) -> Operator:
        return self._terms.product(Term(name, "boundary")).test

    @cached_property
    def _terms(self) -> Terms:
        k = self.setup.space.degree
        return Terms(self.form.setup, (k + 1, k + 4))

    @cached_property
    def _given(self) -> Trace:
        edge = trace(
            self.setup.mesh, 1, self._terms.forms.job.edge_order, self._terms.items("boundary"), 0
        )
        return given_trace(self.problem.program, edge)

    def _weighted(self, samples: Floats) -> Floats:
        """From (point, edge) to (edge, point), with the √ds that the operators carry too."""
        ds = edge_measure(
            self.setup.mesh, self._terms.forms.job.edge_order, self._terms.items("boundary")
        )
        return (samples * np.sqrt(ds)).T
