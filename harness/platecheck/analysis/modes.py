"""A plate's modes of vibration and buckling, from one backend's own matrices.

They solve A_h x = λ B x, where B is the mass or the geometric matrix. A plate that can move as a
rigid body is pinned for the solve, so that A_h can be factorised. Its modes are sought as
x = y + R c, where y vanishes at the pins and the columns of R are the rigid motions.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from platecheck.analysis.basis import Basis
from platecheck.analysis.measurements import Analyses
from platecheck.analysis.spectra import KINDS, Spectra, Spectrum, force_signs
from platecheck.analysis.validity import Matrices
from platecheck.arrays import Floats, Mask
from platecheck.backend import Job
from platecheck.fem.loose import LooseMotions, loose_motions
from platecheck.fem.space import Space
from platecheck.spectrum.eigenproblem import Eigenproblem, Release
from platecheck.spectrum.factor import lower_triangle
from platecheck.spectrum.lowest import Lowest, find_floor, lowest
from platecheck.spectrum.pencil import Pencil


def find_spectra(
    job: Job,
    space: Space,
    basis: Basis,
    pencil: Pencil,
    modal_terms: Matrices,
    free: Mask,
    analyses: Analyses,
) -> Spectra:
    """Find as many modes of each kind as `analyses` asks for, for each of the job's solves."""
    spectra = {}
    for (kind, name), count in zip(KINDS.items(), analyses.modes, strict=True):
        if not count or not pencil.size:
            continue
        forces = job.compression if kind == "buckling" else None
        signs = {1} if forces is None else force_signs(forces)
        motions = loose_motions(space, analyses.pins, forces)
        right = _RightSide.of(modal_terms[name], motions, basis, free)
        for solve, factor in enumerate(job.factors.tolist()):
            spectra[kind, solve] = _spectrum(pencil, factor, right, count, signs)
    return spectra


class _RightSide(NamedTuple):
    """The matrix B on the free dofs, and the way back from a vector y there to a mode x."""

    lower: sparse.csc_array
    release: Release
    motions: LooseMotions
    """The `loaded` ones go with the release's couplings, the `neutral` with its constraints."""
    to_common: sparse.csr_array
    """From the backend's free dofs to the common basis."""

    @classmethod
    def of(
        cls, term: sparse.csr_array, motions: LooseMotions, basis: Basis, free: Mask
    ) -> "_RightSide":
        """Choose bases of the motions in which Rᵀ B R is diagonal and the constraints orthonormal.

        Directions that B annihilates are dropped, since a faulty term may be 0.
        """
        loaded = basis.to_own @ motions.loaded
        couplings = term @ loaded
        weights, rotation = np.linalg.eigh(loaded.T @ couplings)
        weights, rotation = weights[weights != 0], rotation[:, weights != 0]

        of_neutral = term @ (basis.to_own @ motions.neutral)
        constraints, lengths, directions = np.linalg.svd(of_neutral[free], full_matrices=False)
        is_kept = lengths > 0

        release = Release(couplings[free] @ rotation, weights, constraints[:, is_kept])
        motions = motions._replace(
            loaded=motions.loaded @ rotation,
            neutral=motions.neutral @ directions[is_kept].T / lengths[is_kept],
        )
        return cls(lower_triangle(term, free), release, motions, basis.to_common[:, free])

    def negated(self) -> "_RightSide":
        """Return the right side for the opposite forces."""
        couplings, weights, constraints = self.release
        return self._replace(lower=-self.lower, release=Release(-couplings, -weights, constraints))

    def shapes(self, problem: Eigenproblem, found: Lowest) -> Floats:
        """Return the modes x = y + R c as (mode, dof), with the value 1 where they are largest."""
        couplings, weights, constraints = self.release
        y = found.vectors
        x = self.to_common @ y - self.motions.loaded @ (couplings.T @ y / weights[:, None])
        if constraints.size:
            # The neutral motions' coefficients are the Lagrange multipliers of the constraints.
            residuals = problem.shifted(0.0, y) / found.values - problem.right(y)
            x += self.motions.neutral @ (constraints.T @ residuals)
        if self.motions.idle.size and x.size:
            # Any share of these would do, so it is fixed at 0.
            x -= self.motions.idle @ linalg.lstsq(self.motions.idle, x)[0]
        peaks = np.take_along_axis(x, np.abs(x).argmax(axis=0)[None], axis=0)
        return (x / peaks).T


def _spectrum(
    pencil: Pencil, factor: float, right: _RightSide, count: int, signs: set[int]
) -> Spectrum:
    """Find the lowest `count` modes for one penalty. `signs` are those of B's eigenvalues."""
    stiffness = pencil.system(factor).lower
    none = np.zeros(0)
    spectrum = Spectrum(none, none, none, np.zeros((0, right.to_common.shape[0])), ceiling=math.inf)
    if -1 in signs:
        opposite = right.negated()
        problem = Eigenproblem(
            stiffness, opposite.lower, opposite.release, pencil.elimination_order
        )
        floor = find_floor(problem, may_be_negative=False)
        if floor is None:
            return spectrum._replace(ceiling=math.nan, is_definite=False)
        found = lowest(problem, 1, *floor)
        if found.values.size and not math.isnan(found.ceiling):
            spectrum = spectrum._replace(reversed_factor=-float(found.values[0]))
    if 1 not in signs:
        return spectrum

    problem = Eigenproblem(stiffness, right.lower, right.release, pencil.elimination_order)
    floor = find_floor(problem)
    if floor is None:
        return spectrum._replace(ceiling=math.nan, is_definite=False)
    shift, inverse = floor
    found = lowest(problem, count, shift, inverse)
    norm = pencil.norm(factor)
    in_system = np.einsum("dp,dp->p", found.vectors, problem.shifted(0.0, found.vectors))
    in_norm = np.array([y @ (norm @ y) for y in found.vectors.T])
    return spectrum._replace(
        eigenvalues=found.values,
        round_off=found.uncertainties,
        energy_ratios=in_system / in_norm,
        shapes=right.shapes(problem, found),
        ceiling=found.ceiling,
        is_definite=shift == 0,
    )
