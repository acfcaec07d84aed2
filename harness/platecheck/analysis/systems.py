"""What factorising a backend's systems tells: λ₁, cond₁, and how far round-off reaches."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from platecheck.analysis.basis import Basis
from platecheck.analysis.residuals import Residuals, SolverError
from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.backend import Job, Result, Solve
from platecheck.fem.general_material import material_of
from platecheck.fem.operators import largest_around
from platecheck.fem.space import Space
from platecheck.spectrum.bracket import Bracket, brackets
from platecheck.spectrum.condition import norm_1
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.pencil import Pencil

_STORAGE_ERROR = 10 * EPSILON
"""The relative error that computing and storing a solution leaves in each dof on its own."""


class Sensitivity(NamedTuple):
    """The fields of `Measurements` that have these names, for one solve."""

    round_off: Floats
    load_round_off: float = math.nan
    point_deflection: float = math.nan
    solver_error: SolverError = SolverError()


class Factorised(NamedTuple):
    """What the factorisation of one A_h has shown."""

    bracket: Bracket | None
    condition: float
    sensitivity: Sensitivity


class Bending(NamedTuple):
    """The pencil of λ₁, which has no lower-order terms, and the mask (dof,) of its dofs."""

    pencil: Pencil
    free: Mask


@dataclass(frozen=True, eq=False)
class Systems:
    """One result's matrix A_h for each of the job's factors on the penalty."""

    job: Job
    result: Result
    space: Space
    basis: Basis
    free: Mask
    """(dof,): the backend's free dofs, in its own numbering."""
    pencil: Pencil | None
    """The matrices, unless the result has none."""
    bending: Bending | None
    """Those for λ₁. Without lower-order terms they are the same, and share their factors."""
    diagonals: Floats | None
    """(dof, solve): the diagonal of a_pw + c, unless the result has no matrices."""
    residuals: Residuals | None
    """The solutions' residuals, if they were asked for."""

    def factorise(self, wants_spectrum: bool, starts: Floats | None = None) -> list[Factorised]:
        """Factorise the system of each solve in turn.

        `starts` (solve, dof) are another backend's eigenfunctions of λ₁ in the common basis, from
        which the search for this one's begins.
        """
        pencil, bending, factors = self.pencil, self.bending, self.job.factors.tolist()
        if pencil is None or bending is None:
            claims = map(self._claimed_sensitivity, self.result.solves)
            return [Factorised(None, math.nan, claim) for claim in claims]
        if starts is not None:
            starts = (self.basis.to_own @ starts.T)[bending.free].T.copy()
        # The pencil has room for one factorisation, so each bracket is found only when it is due.
        has_brackets = bending.pencil.size and wants_spectrum
        found = brackets(bending.pencil, factors, starts) if has_brackets else None
        rows = []
        for solve, factor in enumerate(factors):
            inverse = pencil.inverse(factor)
            condition, sensitivity = math.nan, self._with_drift(math.inf)
            if inverse:
                sensitivity = self._sensitivity(solve, inverse)
            if inverse and found:
                condition = self._condition(pencil.system(factor), inverse)
            rows.append(Factorised(next(found) if found else None, condition, sensitivity))
        return rows

    def _condition(self, system: Symmetric, inverse: Inverse) -> float:
        """Estimate cond₁ in the equispaced Lagrange basis, whatever the backend's own basis is."""
        size = len(system.diagonal)
        if self.basis.is_renumbering:
            return system.norm_1() * norm_1(inverse, size)
        free_nodes = ~self.space.is_fixed
        if free_nodes.sum() != size:
            return math.nan
        to_own = self.basis.to_own[self.free][:, free_nodes]
        to_common = self.basis.to_common[free_nodes][:, self.free]
        of_matrix = abs(to_own.T @ system.full() @ to_own).sum(axis=0).max()
        return float(of_matrix * norm_1(lambda x: to_common @ inverse(to_common.T @ x), size))

    def _sensitivity(self, solve: int, inverse: Inverse) -> Sensitivity:
        """Estimate the effect of round-off on one solution.

        Rounding the entries of A_h acts like a load ε |A_h| |u_h|, and the effect is the plate's
        response to it. Unlike ε cond₁, this does not grow when a mesh is merely graded.
        """
        assert self.diagonals is not None
        sizes, dofs = np.abs(self.result.solves[solve].solution), self.result.cell_dofs
        nearby = largest_around(dofs, np.where(dofs >= 0, sizes[dofs], 0).max(axis=1))
        force = EPSILON * self.diagonals[:, solve] * nearby
        response = np.abs(inverse(force[self.free]))
        drift = response.max(initial=0) + _STORAGE_ERROR * sizes.max()

        work = force[self.free] @ response
        work += _STORAGE_ERROR**2 * (self.diagonals[:, solve] @ nearby**2)
        in_energy = math.sqrt(work / material_of(self.job).cell_stiffness(self.space.mesh).min())
        in_l2 = drift * math.sqrt(self.space.mesh.areas.sum())
        error = SolverError()
        if self.residuals:
            error = self.residuals.solver_error(solve, inverse, drift)
        return Sensitivity(
            round_off=np.array([drift, in_l2, math.sqrt(in_l2 * in_energy), in_energy]),
            load_round_off=force.max(),
            point_deflection=self._point_deflection(inverse),
            solver_error=error,
        )

    def _point_deflection(self, inverse: Inverse) -> float:
        """Return the deflection under a unit force, put where an even load bends the plate most."""
        even_load = largest_around(self.result.cell_dofs, self.space.mesh.areas)[self.free]
        if not len(even_load):
            return 0.0
        unit_force = np.zeros(len(even_load))
        unit_force[np.abs(inverse(even_load)).argmax()] = 1
        return float(np.abs(inverse(unit_force)).max())

    def _claimed_sensitivity(self, solve: Solve) -> Sensitivity:
        """Go by what the solver says of itself, for a result without matrices."""
        if solve.uncertainty is None:
            return self._with_drift(math.inf)
        return self._with_drift(solve.uncertainty * np.abs(solve.solution).max())

    def _with_drift(self, drift: float) -> Sensitivity:
        """Return the sensitivity of a solution with a smooth error of this height."""
        size, root_area = self.space.mesh.size, math.sqrt(self.space.mesh.areas.sum())
        return Sensitivity(drift * np.array([1, root_area, root_area / size, root_area / size**2]))
