"""The solution that a code's own form should give for a problem.

The solution is linear in the data, so it is a sum of shares: one for each part of the right-hand
side, and one for the boundary values. A wrong factor on a part shows as a multiple of its share.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Mask
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.guarantee import stable_method
from platecheck.examine.fitting.terms import Coefficients, TermKey
from platecheck.examine.verdicts.loads import Loads
from platecheck.examine.verdicts.solving import block_inverse
from platecheck.examine.verdicts.stability import energy_norm
from platecheck.fem import lagrange
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.norms import squared_errors
from platecheck.model.problem import Problem
from platecheck.spectrum.factor import Inverse

QUADRATURE_RULES = ("exact", "few points", "usual points")
"""The ways among `ExpectedSolution.distributed_shares` that integrate f itself."""


@dataclass(frozen=True, eq=False)
class ExpectedSolution:
    """A problem, solved with the code's form, or with the harness's method if that is not known.

    The form must be consistent and stable, and its matrix regular. It may be indefinite.
    All functions are (dof,), in the harness's basis.
    """

    form: FittedForm
    problem: Problem
    removed: Coefficients = field(default_factory=dict)
    """What is taken off a known form, such as a part of its penalty."""

    @cached_property
    def loads(self) -> Loads:
        """The parts of the right-hand side."""
        form = self.form
        if form.is_known:
            material = Isotropic(form.stiffness.value, form.poisson.value)
            coefficients = dict(form.fit.coefficients)
            # On a fixed edge ∂ₜₜu does not show in the free block, but the boundary values need it.
            mean = coefficients[TermKey("mean", "boundary")]
            coefficients[TermKey("mean_poisson", "boundary")] = material.poisson * mean
            coefficients |= {key: coefficients[key] - part for key, part in self.removed.items()}
        else:
            material = form.norm_material.normalised
            coefficients = stable_method(form.fit.family, material, form.has_slope)
        if not self.problem.has_exact:
            material = self.problem.isotropic
        return Loads(form, self.problem, coefficients, material)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The form's matrix on all dofs."""
        return self.form.fit.family.matrix(self.loads.coefficients)

    @cached_property
    def is_compared(self) -> Mask:
        """(dof,): the free dofs, except those in corners, where some terms show only as a sum."""
        fit = self.form.fit
        is_compared = self.form.system.is_free
        if self.form.is_known:
            for term in fit.coefficients:
                if not term.name.endswith("poisson"):
                    is_uncertain = ~fit.estimate(term).is_known | fit.where_assumed(term)
                    is_compared[fit.family.product(term).test.dofs[is_uncertain]] = False
        return is_compared

    def solve(self, load: Floats) -> Floats:
        """Solve for the compared dofs, with 0 on all others."""
        solution = np.zeros(len(load))
        solution[self.is_compared] = self._inverse(load[self.is_compared])
        return solution

    def solution(self, given: Floats) -> Floats:
        """Return the solution for the exact data, with the `given` values on uncompared dofs."""
        distributed = self.solve(self.loads.distributed())
        return self.unsampled_share(given) + distributed + self.slope_shares["exact"]

    def unsampled_share(self, given: Floats) -> Floats:
        """Return the part of `solution` that does not depend on how f and ∂ₙu are sampled."""
        lift = np.where(self.is_compared, 0, given)
        return lift + self.natural_share + self.point_share - self.solve(self.matrix @ lift)

    def solve_as_code(self, load: Floats) -> Floats:
        """Solve for all free dofs as the code would, with 0 on the fixed ones."""
        free = self.form.system.is_free
        if self.form.is_known and (free == self.is_compared).all():
            return self.solve(load)
        matrix = self.matrix if self.form.is_known else self.form.system.matrix
        solution = np.zeros(len(load))
        solution[free] = block_inverse(matrix, free)(load[free])
        return solution

    def inner_product(self, first: Floats, second: Floats) -> float:
        """Return (a_pw + c)(first, second), per unit of stiffness."""
        return float(first @ (self._norm_matrix @ second)) / self.form.scale

    def norm(self, function: Floats) -> float:
        """Return the energy norm, per unit of stiffness."""
        return float(np.sqrt(abs(self.inner_product(function, function))))

    def error(self, function: Floats) -> float:
        """Return the error in broken H², or without an exact solution the function's norm."""
        if not self.problem.has_exact:
            return self.norm(function)
        setup = self.loads.setup
        job = setup.job
        squares = squared_errors(
            setup.space, job.problem, [function], job.error_order, job.corner_cells
        )
        return float(np.sqrt(squares[0, 2]))

    @cached_property
    def exact_values(self) -> Floats:
        """(dof,): the problem's u at the code's nodes, and so in the code's basis."""
        return self.loads.evaluate("u", self.form.system.nodes)

    @cached_property
    def distributed_shares(self) -> dict[str, Floats]:
        """The share of ∫ f v, for each way in which sound codes integrate it and get a number."""
        loads = self.loads
        system = self.form.system
        space = self.form.setup.space
        corners = space.mesh.corners
        orders = (None, 2 * space.degree - 2, 2 * space.degree + 1)
        ways = dict(zip(QUADRATURE_RULES, map(loads.distributed, orders), strict=True))
        corner_weights = lagrange.tabulate(space.mesh.cell_type, 1, space.reference_nodes[0])[0]
        with np.errstate(all="ignore"):  # f may be infinite at a node
            nodal_values = np.empty(space.size)
            nodal_values[space.cell_dofs] = loads.density(system.nodes[space.cell_dofs])
            interpolant = system.basis.to_common @ nodal_values
            approximations = {  # (cell, local)
                "interpolated": interpolant[space.cell_dofs],
                "linear": loads.density(corners) @ corner_weights,
                "constant": loads.density(corners.mean(axis=1, keepdims=True)),
            }
            ways |= {way: loads.distributed_from(f) for way, f in approximations.items()}
        return {way: self.solve(load) for way, load in ways.items() if np.isfinite(load).all()}

    @cached_property
    def slope_shares(self) -> dict[str, Floats]:
        """The share of the given slope, taken from u itself and from its interpolant."""
        interpolant = self.form.system.basis.to_common @ self.exact_values
        ways = {"exact": self.loads.slope(), "interpolated": self.loads.slope(interpolant)}
        return {way: self.solve(load.penalty + load.transpose) for way, load in ways.items()}

    @cached_property
    def natural_share(self) -> Floats:
        """The share of the moments and shear forces on the boundary."""
        return self.solve(self.loads.natural())

    @cached_property
    def point_share(self) -> Floats:
        """The share of the point loads."""
        return self.solve(self.loads.point_loads())

    @cached_property
    def _inverse(self) -> Inverse:
        return block_inverse(self.matrix, self.is_compared)

    @cached_property
    def _norm_matrix(self) -> sparse.csr_array:
        return self.form.fit.family.matrix(energy_norm(self.form))
