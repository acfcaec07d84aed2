"""What factorising a backend's systems tells: λ₁, cond₁ and the reach of round-off."""

import math
import multiprocessing
import sys
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.backend import Job, Result
from platecheck.fem.space import Space
from platecheck.run.basis import Basis
from platecheck.spectrum.bracket import brackets
from platecheck.spectrum.condition import norm_1
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.pencil import Pencil

_WORTH_FORKING = 10_000  # dofs
_inherited: "Systems"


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

    @classmethod
    def of(
        cls, job: Job, result: Result, space: Space, basis: Basis, terms: Mapping[str, Any], free: Mask
    ) -> "Systems":
        diagonals = {name: term.diagonal() for name, term in terms.items()}
        return cls(job, result, space, basis, free, Pencil(terms, free) if terms else None, diagonals)

    def measure(self, wants_spectrum: bool, processes: int) -> dict[str, Floats]:
        """The witness's fields of these names, and `modes`."""
        solves = np.arange(len(self.job.factors))
        processes = min(processes, len(solves)) if sys.platform == "linux" else 1
        if processes > 1 and self.pencil and self.free.sum() > _WORTH_FORKING:
            # CHOLMOD holds the interpreter's lock. Forks share the matrices and the analysis.
            global _inherited
            _inherited = self
            with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
                shares = pool.map(_measure_share, np.array_split(solves, processes), repeat(wants_spectrum))
                rows = [row for share in shares for row in share]
        else:
            rows = self.measure_solves(solves, wants_spectrum)
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def measure_solves(self, solves: Ints, wants_spectrum: bool) -> list[dict[str, Any]]:
        factors, pencil, found = self.job.factors[solves], self.pencil, None
        if pencil and pencil.size and wants_spectrum:
            found = brackets(pencil, factors.tolist(), guess=1 - max(self.job.a * factors[0], 1) ** -0.5)
        rows = []
        for solve, factor in zip(solves, factors, strict=True):
            row: dict[str, Any] = {"modes": np.zeros(len(self.free)), "condition": np.nan}
            row["eigenvalues"] = [np.nan] * 3
            if found:
                bracket = next(found)
                row["eigenvalues"] = [bracket.lower, bracket.value, bracket.upper]
                row["modes"][self.free] = bracket.mode
            inverse = pencil.inverse(factor) if pencil else None
            if pencil and inverse and found:
                row["condition"] = self._condition(pencil.system(factor), inverse)
            rows.append(row | self._sensitivity(solve, inverse))
        return rows

    def _condition(self, system: Symmetric, inverse: Inverse) -> float:
        """cond₁ in the equispaced Lagrange basis, whatever the backend's own."""
        size = len(system.diagonal)
        if self.basis.is_renumbering:
            return system.norm_1() * norm_1(inverse, size)
        inner = ~self.space.on_boundary
        if inner.sum() != size:
            return np.nan
        to_own, back = self.basis.to_own[self.free][:, inner], self.basis.to_common[inner][:, self.free]
        forward = abs(to_own.T @ system.full() @ to_own).sum(axis=0).max()
        return forward * norm_1(lambda x: back @ inverse(back.T @ x), size)

    def _sensitivity(self, index: int, inverse: Inverse | None) -> dict[str, Any]:
        """Rounding A_h's entries acts like a load ε·|A_h||u_h|. The response to it is the effect.

        Unlike ε·cond₁, this does not grow when a mesh is merely graded.
        """
        solve, mesh = self.result.solves[index], self.space.mesh
        height, root_area = np.abs(solve.solution).max(), math.sqrt(mesh.areas.sum())
        if inverse is None:
            drift = height * (np.inf if self.pencil or solve.uncertainty is None else solve.uncertainty)
            effects = drift * np.array([1, root_area, root_area / mesh.size, root_area / mesh.size**2])
            return {"round_off": effects, "load_round_off": np.nan, "unit_deflection": np.nan}

        penalty = sum(self.diagonals[f"penalty_{place}"] for place in ("interior", "boundary"))
        diagonal = np.abs(self.diagonals["cell"] + self.job.factors[index] * penalty)
        dofs = self.result.cell_dofs
        nearby = self._spread(np.where(dofs >= 0, np.abs(solve.solution)[dofs], 0).max(axis=1))
        force = EPSILON * diagonal * nearby
        response = np.abs(inverse(force[self.free]))
        drift = response.max(initial=0) + 10 * EPSILON * height
        # The second part is from storing the solution, which shakes each dof on its own.
        energy = math.sqrt(force[self.free] @ response + 100 * EPSILON * force @ nearby)
        in_l2 = drift * root_area
        unit_load = inverse(self._spread(mesh.areas)[self.free] / self.space.degree**2)
        return {
            "round_off": [drift, in_l2, math.sqrt(in_l2 * energy), energy],
            "load_round_off": force.max(),
            "unit_deflection": 2 * np.abs(unit_load).max(initial=0),
        }

    def _spread(self, by_cell: Floats) -> Floats:
        return largest_around(self.result.cell_dofs, by_cell)


def largest_around(cell_dofs: Ints, by_cell: Floats) -> Floats:
    """(dof,): the largest value among the cells that a dof lives on."""
    values = np.zeros(cell_dofs.max() + 2)  # the unused places go to the last entry
    with np.errstate(invalid="ignore"):
        np.maximum.at(values, cell_dofs.ravel(), np.repeat(by_cell, cell_dofs.shape[1]))
    return values[:-1]


def _measure_share(solves: Ints, wants_spectrum: bool) -> list[dict[str, Any]]:
    return _inherited.measure_solves(solves, wants_spectrum)
