"""What factorising a backend's systems tells: λ₁, cond₁ and the reach of round-off."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from platecheck.analysis.basis import Basis
from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.backend import Job, Result
from platecheck.backend.terms import total
from platecheck.fem.operators import largest_around
from platecheck.fem.space import Space
from platecheck.spectrum.bracket import Bracket, brackets
from platecheck.spectrum.condition import norm_1
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.pencil import Pencil


class Sensitivity(NamedTuple):
    """The fields of `Measurements` of these names, for one solve."""

    round_off: Floats
    load_round_off: float = math.nan
    point_deflection: float = math.nan
    solver_error: float = math.nan


class Factorised(NamedTuple):
    """What one A_h has shown."""

    bracket: Bracket | None
    condition: float
    sensitivity: Sensitivity


Share = Callable[[Callable[[Ints], list[Factorised]], Ints], Iterable[Factorised]]
"""Applies a function to the solves' indices, perhaps part by part and side by side."""


@dataclass(frozen=True, eq=False)
class Systems:
    """One result's A_h for each of the job's factors."""

    job: Job
    result: Result
    space: Space
    basis: Basis
    free: Mask
    pencil: Pencil | None
    """None for a result without terms."""
    diagonals: Mapping[str, Floats]
    misfits: Floats | None
    """(dof, solve): F − A_h u_h, if it was asked for."""

    def factorise(
        self, solves: Ints, wants_spectrum: bool, starts: Floats | None = None
    ) -> list[Factorised]:
        """`starts` is (solve, dof): another backend's lowest modes, in the common basis."""
        if (pencil := self.pencil) is None:
            return [
                Factorised(None, math.nan, self._claimed_sensitivity(solve)) for solve in solves
            ]
        factors = self.job.factors[solves].tolist()
        candidates = (
            None if starts is None else (self.basis.to_own @ starts[solves].T)[self.free].T.copy()
        )
        found = brackets(pencil, factors, candidates) if pencil.size and wants_spectrum else None
        rows = []
        for solve, factor in zip(solves, factors, strict=True):
            inverse = pencil.inverse(factor)
            condition = (
                self._condition(pencil.system(factor), inverse) if inverse and found else math.nan
            )
            sensitivity = (
                self._sensitivity(solve, inverse) if inverse else self._with_drift(math.inf)
            )
            rows.append(Factorised(next(found) if found else None, condition, sensitivity))
        return rows

    def _condition(self, system: Symmetric, inverse: Inverse) -> float:
        """cond₁ in the equispaced Lagrange basis, whatever the backend's own."""
        size = len(system.diagonal)
        if self.basis.is_renumbering:
            return system.norm_1() * norm_1(inverse, size)
        inner = ~self.space.is_fixed
        if inner.sum() != size:
            return math.nan
        to_own, back = (
            self.basis.to_own[self.free][:, inner],
            self.basis.to_common[inner][:, self.free],
        )
        forward = abs(to_own.T @ system.full() @ to_own).sum(axis=0).max()
        return float(forward * norm_1(lambda x: back @ inverse(back.T @ x), size))

    def _sensitivity(self, index: int, inverse: Inverse) -> Sensitivity:
        """Rounding A_h's entries acts like a load ε·|A_h||u_h|. The response to it is the effect.

        Unlike ε·cond₁, this does not grow when a mesh is merely graded.
        """
        sizes, dofs, mesh = (
            np.abs(self.result.solves[index].solution),
            self.result.cell_dofs,
            self.space.mesh,
        )
        diagonal = np.abs(
            self.diagonals["cell"] + self.job.factors[index] * total(self.diagonals, "penalty")
        )
        nearby = largest_around(dofs, np.where(dofs >= 0, sizes[dofs], 0).max(axis=1))
        force = EPSILON * diagonal * nearby
        response = np.abs(inverse(force[self.free]))
        drift = response.max(initial=0) + 10 * EPSILON * sizes.max()
        # The second part is from storing the solution, which shakes each dof on its own.
        energy = math.sqrt(
            (force[self.free] @ response + 100 * EPSILON * force @ nearby) / self.job.stiffness
        )
        in_l2 = drift * math.sqrt(mesh.areas.sum())
        return Sensitivity(
            round_off=np.array([drift, in_l2, math.sqrt(in_l2 * energy), energy]),
            load_round_off=force.max(),
            point_deflection=self._point_deflection(inverse),
            solver_error=self._solver_error(index, inverse),
        )

    def _point_deflection(self, inverse: Inverse) -> float:
        """The plate is softest about where an even load bends it most."""
        sag = np.abs(
            inverse(largest_around(self.result.cell_dofs, self.space.mesh.areas)[self.free])
        )
        return (
            float(np.abs(inverse(1.0 * (np.arange(len(sag)) == sag.argmax()))).max())
            if len(sag)
            else 0.0
        )

    def _solver_error(self, index: int, inverse: Inverse) -> float:
        """One step of iterative refinement. The residual alone would hide an error of 1 % behind cond₁ = 1e8."""
        if self.misfits is None:
            return math.nan
        solution, correction = self.result.solves[index].solution, np.zeros(len(self.free))
        correction[self.free] = inverse(self.misfits[self.free, index])
        return float(
            np.abs(correction).max() / max(np.abs([solution, solution + correction]).max(), 1e-300)
        )

    def _claimed_sensitivity(self, index: int) -> Sensitivity:
        """Without matrices, there is only what the solver says of itself."""
        solve = self.result.solves[index]
        if solve.uncertainty is None:
            return self._with_drift(math.inf)
        return self._with_drift(solve.uncertainty * np.abs(solve.solution).max())

    def _with_drift(self, drift: float) -> Sensitivity:
        size, root_area = self.space.mesh.size, math.sqrt(self.space.mesh.areas.sum())
        return Sensitivity(drift * np.array([1, root_area, root_area / size, root_area / size**2]))
