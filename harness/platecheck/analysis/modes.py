"""A plate's modes, from one backend's own matrices."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from platecheck.analysis.basis import Basis
from platecheck.analysis.measurements import probes
from platecheck.analysis.spectra import KINDS, Spectra, Spectrum, force_signs
from platecheck.arrays import Floats, Mask
from platecheck.backend import Job
from platecheck.fem.loose import LooseMotions, loose_motions
from platecheck.fem.space import Space
from platecheck.spectrum.eigenproblem import Eigenproblem, Release
from platecheck.spectrum.factor import lower_triangle
from platecheck.spectrum.lowest import Lowest, find_floor, lowest
from platecheck.spectrum.pencil import Pencil

ModalTerms = Mapping[str, sparse.csr_array]


def modal_sketches(terms: ModalTerms, basis: Basis) -> Floats:
    """(term, dof, probe)"""
    vectors = basis.to_own @ probes(basis.to_own.shape[1])
    return np.array([basis.to_own.T @ (term @ vectors) for term in terms.values()])


def spectra(
    job: Job,
    space: Space,
    basis: Basis,
    pencil: Pencil,
    terms: ModalTerms,
    free: Mask,
    counts: Sequence[int],
    pins: Sequence[int],
) -> Spectra:
    """`counts` is by kind. The `pins` are those of the job's point supports that the modes do not have."""
    found = {}
    for (kind, name), count in zip(KINDS.items(), counts, strict=True):
        if not count or not pencil.size:
            continue
        forces = job.compression if kind == "buckling" else None
        right = _RightSide.of(terms[name], loose_motions(space, pins, forces), basis, free)
        for solve, factor in enumerate(job.factors.tolist()):
            found[kind, solve] = _spectrum(
                pencil, factor, right, count, {1} if forces is None else force_signs(forces)
            )
    return found


class _RightSide(NamedTuple):
    """B on the free dofs, and the way back from there to a mode."""

    lower: sparse.csc_array
    release: Release
    motions: LooseMotions
    """`loaded` goes with the release's couplings, and `neutral` with its constraints."""
    to_common: sparse.csr_array

    @classmethod
    def of(
        cls, term: sparse.csr_array, motions: LooseMotions, basis: Basis, free: Mask
    ) -> "_RightSide":
        loaded, neutral = basis.to_own @ motions.loaded, basis.to_own @ motions.neutral
        weights, turns = np.linalg.eigh(loaded.T @ (images := term @ loaded))
        weights, turns = weights[weights != 0], turns[:, weights != 0]  # a faulty term may be 0
        constraints, lengths, back = np.linalg.svd((term @ neutral)[free], full_matrices=False)
        is_real = lengths > 0
        release = Release(images[free] @ turns, weights, constraints[:, is_real])
        motions = motions._replace(
            loaded=motions.loaded @ turns,
            neutral=motions.neutral @ back[is_real].T / lengths[is_real],
        )
        return cls(lower_triangle(term, free), release, motions, basis.to_common[:, free])

    def negated(self) -> "_RightSide":
        couplings, weights, constraints = self.release
        return self._replace(lower=-self.lower, release=Release(-couplings, -weights, constraints))

    def shapes(self, problem: Eigenproblem, found: Lowest) -> Floats:
        """(mode, dof): x = y + R c. The neutral motions' c are the constraints' multipliers."""
        (couplings, weights, constraints), y = self.release, found.vectors
        x = self.to_common @ y - self.motions.loaded @ (couplings.T @ y / weights[:, None])
        if constraints.size:
            x += self.motions.neutral @ (
                constraints.T @ (problem.shifted(0.0, y) / found.values - problem.right(y))
            )
        if self.motions.idle.size and x.size:  # any share of these would do
            x -= self.motions.idle @ linalg.lstsq(self.motions.idle, x)[0]
        return (x / np.take_along_axis(x, np.abs(x).argmax(axis=0)[None], axis=0)).T


def _spectrum(
    pencil: Pencil, factor: float, right: _RightSide, count: int, signs: set[int]
) -> Spectrum:
    """`signs` are those that B's eigenvalues can have."""
    stiffness = pencil.system(factor).lower
    none = np.zeros(0)
    spectrum = Spectrum(none, none, none, np.zeros((0, right.to_common.shape[0])), ceiling=math.inf)
    if -1 in signs:
        opposite = right.negated()
        problem = Eigenproblem(stiffness, opposite.lower, opposite.release, pencil.turns)
        if (floor := find_floor(problem, may_be_negative=False)) is None:
            return spectrum._replace(ceiling=math.nan, is_definite=False)
        if (found := lowest(problem, 1, *floor)).values.size and not math.isnan(found.ceiling):
            spectrum = spectrum._replace(reversed_factor=-float(found.values[0]))
    if 1 not in signs:
        return spectrum

    problem = Eigenproblem(stiffness, right.lower, right.release, pencil.turns)
    if (floor := find_floor(problem)) is None:
        return spectrum._replace(ceiling=math.nan, is_definite=False)
    found, norm = lowest(problem, count, *floor), pencil.norm(factor)
    energies = np.einsum("dp,dp->p", found.vectors, problem.shifted(0.0, found.vectors))
    return spectrum._replace(
        eigenvalues=found.values,
        round_off=found.uncertainties,
        energy_ratios=energies / np.array([y @ (norm @ y) for y in found.vectors.T]),
        shapes=right.shapes(problem, found),
        ceiling=found.ceiling,
        is_definite=floor[0] == 0,
    )
