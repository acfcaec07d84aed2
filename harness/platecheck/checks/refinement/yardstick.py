"""What the theory expects of the errors on one job, from the exact solution and the mesh alone."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from platecheck.arrays import Floats
from platecheck.checks.allowances import Allowances
from platecheck.checks.recomputed import Recomputed
from platecheck.checks.refinement.regularity import corner_exponent
from platecheck.fem.norms import squared_errors, squared_jumps
from platecheck.planning.setups import Setup

CAP = 10
"""The method is quasi-optimal: within an order of magnitude of interpolating u."""
_RESOLVED = 0.25
"""The asymptotic range begins where interpolating u leaves at most this fraction of |u|₂."""
_UNRESOLVED = 0.5
"""Where it leaves more than this, even a good rate is chance."""
_THIN = 10  # a cell's diameter² over its area


class Norm(IntEnum):
    """A place in the arrays of four errors."""

    L2 = 0
    H1 = 1
    H2 = 2
    ENERGY = 3


@dataclass(frozen=True, eq=False)
class Yardstick:
    setup: Setup

    @cached_property
    def own(self) -> Recomputed:
        return Recomputed(self.setup)

    @property
    def allowed(self) -> Allowances:
        return self.own.allowed

    @cached_property
    def gains(self) -> Floats:
        """(4,): the orders that each norm gains over the energy norm, by duality."""
        setup = self.setup
        dual = min(
            corner_exponent(setup.mesh, setup.problem.material.poisson),
            setup.space.degrees.min() - 1,
        )
        return np.array([dual, min(dual, 1), 0, 0])

    @property
    def rates(self) -> Floats:
        """(4,): in h. k + 1, k, k − 1, k − 1 for smooth u, except 2 in L² for k = 2."""
        return (
            min(self.setup.space.degrees.min() - 1, self.setup.problem.alpha or math.inf)
            + self.gains
        )

    @property
    def interpolation_errors(self) -> Floats:
        """(4,): of u − Iu, without the jumps."""
        return self._norms[0]

    @property
    def sizes(self) -> Floats:
        """(4,): of u."""
        return self._norms[1]

    def energy_error(self, a: float | None) -> float:
        """‖u − Iu‖_h"""
        weights = self.setup.sigma(a) / self.setup.mesh.edge_lengths
        return math.sqrt(self.interpolation_errors[Norm.H2] ** 2 + weights @ self._jumps)

    @property
    def is_patch_test(self) -> bool:
        """Whether u lies in the space: interpolating it leaves only round-off."""
        round_off = self.allowed.geometry / 100 * self.sizes[Norm.L2]
        return bool(self.interpolation_errors[Norm.L2] <= round_off) and not self.allowed.unresolved

    @property
    def misses_u(self) -> bool:
        return bool(
            self.allowed.unresolved
            or self.interpolation_errors[Norm.H2] > _UNRESOLVED * self.sizes[Norm.H2]
        )

    @property
    def resolves_u(self) -> bool:
        return bool(self.interpolation_errors[Norm.H2] <= _RESOLVED * self.sizes[Norm.H2])

    @property
    def has_thin_cells(self) -> bool:
        """The interpolant's jumps then outweigh its error in H², and the theory bounds only their sum."""
        mesh = self.setup.mesh
        return bool((mesh.diameters**2 > _THIN * mesh.areas).any())

    def resolves_u_and_penalty(self, a: float | None) -> bool:
        return bool(self.energy_error(a) <= _RESOLVED * self.sizes[Norm.H2])

    def benchmark(self, a: float | None) -> Floats:
        """(4,): the errors of a method that is as good as interpolation in ‖·‖_h.

        In L² and H¹ the energy error counts times (h/k)^gain, as in the duality argument.
        """
        mesh, errors, energy = self.setup.mesh, self.interpolation_errors, self.energy_error(a)
        h, length = mesh.diameters.max() / self.setup.space.degrees.min(), mesh.size / (2 * math.pi)
        by_duality = energy * (h / length) ** self.gains[:2] * length ** np.array([2, 1])
        return np.array([*(errors[:2] + by_duality), energy, energy])

    def caps(self, a: float | None) -> Floats:
        """(4,). The cap in H² does not grow with the penalty, so a locked solution exceeds it."""
        l2, h1, _, energy = self.benchmark(a)
        return CAP * np.array([l2, h1, self.interpolation_errors[Norm.H2], energy])

    @cached_property
    def _norms(self) -> Floats:
        job, functions = self.setup.job, [self.own.interpolant, 0 * self.own.interpolant]
        norms = np.sqrt(
            squared_errors(
                self.setup.space, job.problem, functions, job.error_order, job.corner_cells
            )
        )
        return np.column_stack([norms, norms[:, Norm.H2]])

    @cached_property
    def _jumps(self) -> Floats:
        setup, job = self.setup, self.setup.job
        return squared_jumps(setup.space, job.problem, self.own.interpolant, job.error_order)
