"""The method's terms, each as a product of two sampled operators."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Job
from platecheck.fem.load_values import load_samples
from platecheck.fem.operators import Operator, Product, gather
from platecheck.fem.points import point_samples
from platecheck.fem.samples import (
    Samples,
    Trace,
    batches,
    cell_samples,
    edge_measure,
    given_trace,
    trace,
)
from platecheck.fem.sigma import sigma_by_edge
from platecheck.fem.space import Space

Traces = Callable[..., tuple[Floats, Floats]]


class Forms:
    """A_h(u,v) = a_pw(u,v) − J(u,v) − J(v,u) + c(u,v) = F(v), with the highest degree throughout.

    The operators carry the square root of D times the measure, so a plain product integrates.
    """

    def __init__(self, job: Job, space: Space | None = None) -> None:
        self.job, self.k = job, job.degree
        self.space = space or Space.of(job)
        self.mesh = self.space.mesh
        self.dofs, self.size = self.space.enclosing.cell_dofs, self.space.enclosing.size

    def terms(self) -> dict[str, Product]:
        hessian, weight = self.cell_operator(), self.weights
        edges = np.flatnonzero(~self.mesh.edges.on_boundary)
        jump, mean = self.edge_operators(edges, self.interior, sides=2)
        clamped = np.flatnonzero(self.mesh.fixes_slope)
        slope, bending = self.edge_operators(clamped, self.boundary, sides=1)
        return {
            "cell": Product(hessian, hessian),
            "consistency_interior": Product(jump, mean),
            "consistency_boundary": Product(slope, bending),
            "penalty_interior": Product(jump, jump, weight[edges]),
            "penalty_boundary": Product(slope, slope, weight[clamped]),
        }

    def modal_terms(self) -> dict[str, Product]:
        """m ∫ u v and ∫ ∇u · N ∇v, as far as the job names them."""
        job, products = self.job, {}
        if "mass" in job.modal_terms:
            value = replace(
                self._sampled_in_cells(Samples.derivative, job.modal_order, job.mass),
                is_derivative=False,
            )
            products["mass"] = Product(value, value)
        if "geometric" in job.modal_terms:

            def force(basis: Samples) -> Floats:
                return np.concatenate([basis.derivative(row) for row in job.compression], axis=-2)

            test, trial = (
                self._sampled_in_cells(part, job.modal_order, 1)
                for part in (Samples.gradient, force)
            )
            products["geometric"] = Product(test, trial)
        return products

    def hessian(self, basis: Samples) -> Floats:
        return basis.hessian(self.job.poisson)

    def bending(self, edge: Trace) -> Floats:
        """M_nn / D"""
        return edge.bending(self.job.poisson)

    def interior(self, plus: Trace, minus: Trace) -> tuple[Floats, Floats]:
        """[∂ₙφ] and ⟨M_nn(φ)⟩ / D for T₊'s basis followed by T₋'s. Each side has its outward normal."""
        jump = np.concatenate([plus.slope(), minus.slope()])
        mean = np.concatenate([self.bending(plus), self.bending(minus)]) / 2
        return jump, mean

    def boundary(self, plus: Trace) -> tuple[Floats, Floats]:
        """On the boundary, jump and mean are the one-sided traces."""
        return plus.slope(), self.bending(plus)

    @cached_property
    def sigma(self) -> Floats:
        """(edge,)"""
        return sigma_by_edge(self.job.rule, self.space, self.job.a, self.job.trace_constants)

    @property
    def weights(self) -> Floats:
        """σ_E / h_E"""
        return self.sigma / self.mesh.edge_lengths

    def loads(self) -> tuple[Floats, Floats]:
        """∫ f φ_i, and (solve, dof): F(φ_i) for each of the job's factors. Both are on the job's own space."""
        source, unpenalised, penalised = map(
            self.space.restricted, (self.source(), *self.boundary_loads())
        )
        return source, source + unpenalised + np.outer(self.job.factors, penalised)

    def source(self) -> Floats:
        """∫ f φ_i + Σ F φ_i(x₀)"""
        local = np.empty(self.dofs.shape)
        for cells, basis, dx, f in load_samples(self.job, self.mesh, self.job.load_order):
            local[cells] = (basis.derivative()[..., 0] @ (f * dx)).T
        return gather(local, self.dofs, self.size) + self.point_loads()

    def point_loads(self) -> Floats:
        """Σ F φ_i(x₀). The basis is continuous, so the cells that meet at x₀ share the force."""
        if not len(loads := self.job.point_loads):
            return np.zeros(self.size)
        at = point_samples(self.mesh, self.k, loads[:, :2])
        forces = loads[at.points, 2] * at.shares
        return gather(at.basis.derivative()[:, 0] * forces, self.dofs[at.cells].T, self.size)

    def boundary_loads(self) -> tuple[Floats, Floats]:
        """The boundary's share of F without the penalty, and the penalty's share.

        ∫ ∂ₙu (D σ_E/h_E ∂ₙv − M_nn(v)) where the slope is imposed, and ∫ M_nn(u) ∂ₙv where it is not;
        ∫ M_nt(u) ∂ₜv − D ∂ₙΔu v where the deflection is not.
        """
        mesh, order = self.mesh, self.job.load_order
        edges = np.flatnonzero(mesh.edges.on_boundary)
        edge, ds = trace(mesh, self.k, order, edges, 0), edge_measure(mesh, order, edges)
        given, poisson = given_trace(self.job.problem, edge), self.job.poisson
        slope = np.where(mesh.fixes_slope[edges], self.given_slope(given), 0)
        jump, mean = self.boundary(edge)
        unpenalised = (
            np.where(mesh.fixes_slope[edges], 0, given.bending(poisson)) * jump - slope * mean
        )
        if self.job.has_shear_data:
            twist = (1 - poisson) * given.samples.derivative(edge.normal, edge.tangent)
            forces = (
                twist * edge.samples.derivative(edge.tangent)
                - given.shear() * edge.samples.derivative()
            )
            unpenalised += np.where(mesh.fixes_deflection[edges], 0, forces)
        dofs = self.dofs[mesh.edges.cells[edges, 0]].T

        def integrate(integrand: Floats) -> Floats:
            return self.job.stiffness * gather((integrand * ds).sum(axis=1), dofs, self.size)

        return integrate(unpenalised), integrate(self.weights[edges] * slope * jump)

    def given_slope(self, given: Trace) -> Floats:
        return given.slope()

    def cell_operator(self, derivative: Callable[[Samples], Floats] | None = None) -> Operator:
        """Of the Hessian, or of another derivative such as the Laplacian."""
        return self._sampled_in_cells(
            derivative or self.hessian, self.job.cell_order, self.job.stiffness
        )

    def edge_operators(self, edges: Ints, traces: Traces, sides: int) -> tuple[Operator, Operator]:
        mesh, order = self.mesh, self.job.edge_order
        jumps, means = [], []
        for batch in batches(edges, 10 * order):
            jump, mean = traces(*(trace(mesh, self.k, order, batch, s) for s in range(sides)))
            root = np.sqrt(self.job.stiffness * edge_measure(mesh, order, batch))
            jumps.append(jump * root)
            means.append(mean * root)
        dofs = np.hstack([self.dofs[mesh.edges.cells[edges, side]] for side in range(sides)])
        return (
            Operator.from_batches(jumps, dofs, self.size),
            Operator.from_batches(means, dofs, self.size),
        )

    def _sampled_in_cells(
        self, derivative: Callable[[Samples], Floats], order: int, density: float
    ) -> Operator:
        parts = []
        for _, basis, dx in cell_samples(self.mesh, self.k, order):
            sampled = derivative(basis)
            parts.append(sampled * np.tile(np.sqrt(density * dx), (sampled.shape[1] // len(dx), 1)))
        return Operator.from_batches(parts, self.dofs, self.size)
