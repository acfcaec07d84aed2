"""A x = λ B x without its rigid motions, factorised at any shift."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from platecheck.arrays import Floats, Ints
from platecheck.spectrum.factor import Cholesky, Symmetric
from platecheck.spectrum.inertia import (
    CountedInverse,
    invert_bordered,
    invert_by_cholesky,
    invert_by_ldl,
)

NO_DOFS = np.zeros(0, int)


class Release(NamedTuple):
    """What it takes to release the pins of a plate with rigid motions R, for which A R = 0.

    A mode is x = y + R c with y = 0 at the pins, and for λ ≠ 0 it has Rᵀ B x = 0. Where Rᵀ B R is regular this
    gives c, and B becomes B − U diag(1/h) Uᵀ. Where Rᵀ B R = 0 it is the constraint Cᵀ y = 0.
    """

    couplings: Floats
    """(dof, motion): U = B R, for motions with Rᵀ B R = diag(h)"""
    weights: Floats
    """(motion,): h"""
    constraints: Floats
    """(dof, motion): C, orthonormal"""


class Eigenproblem:
    """A and B are symmetric, and either may be indefinite. All vectors are blocks (dof, column)."""

    def __init__(
        self,
        stiffness: sparse.csc_array,
        right: sparse.csc_array,
        release: Release | None = None,
        turns: Floats | None = None,
    ) -> None:
        """From the two lower triangles, on the dofs that are neither fixed nor pinned. `turns` is `Cholesky`'s."""
        self.size = size = stiffness.shape[0]
        self.release = release or Release(np.zeros((size, 0)), np.zeros(0), np.zeros((size, 0)))
        self._both = (stiffness + 1j * right).tocsc()  # one pattern for every shift
        self._both.sort_indices()
        self._analysis = Cholesky(self._shifted(0.0), turns)
        self._stiffness, self._right = (Symmetric(lower).full().T for lower in (stiffness, right))

    @property
    def dimension(self) -> int:
        return self.size - self.release.constraints.shape[1]

    def right(self, x: Floats) -> Floats:
        """B x"""
        couplings, weights, _ = self.release
        image = self._right @ x
        return image - couplings @ (couplings.T @ x / weights[:, None]) if len(weights) else image

    def shifted(self, shift: float, x: Floats) -> Floats:
        """(A − shift · B) x"""
        return self._stiffness @ x - shift * self.right(x) if shift else self._stiffness @ x

    def diagonals(self) -> tuple[Floats, Floats]:
        """The sizes of A's and B's."""
        return np.abs(self._stiffness.diagonal()), np.abs(self._right.diagonal())

    def constrained(self, x: Floats) -> Floats:
        constraints = self.release.constraints
        return x - constraints @ (constraints.T @ x) if constraints.size else x

    def whole_space(self, scale: Floats) -> Floats:
        """A basis, for a problem that is small. `scale` makes the dofs alike."""
        constraints = scale[:, None] * self.release.constraints
        return (
            scale[:, None] * linalg.null_space(constraints.T)
            if constraints.size
            else np.diag(scale)
        )

    def definite(self, shift: float) -> CountedInverse | None:
        """A − shift · B, if it is positive definite. Each factorisation ends the previous one's inverse."""
        counted = self._released(
            shift, invert_by_cholesky(self._analysis, self._shifted(shift), NO_DOFS)
        )
        return counted if counted and not counted.negatives else None

    def counted(self, shift: float, held: Ints = NO_DOFS) -> CountedInverse | None:
        """A − shift · B, unless it is singular. Well-spread `held` dofs save time, and change nothing."""
        lower = self._shifted(shift)
        return self._released(
            shift,
            invert_by_cholesky(self._analysis, lower, held)
            or invert_by_ldl(Symmetric(lower).full()),
        )

    def _shifted(self, shift: float) -> sparse.csc_array:
        both = self._both
        return sparse.csc_array(
            (both.data.real - shift * both.data.imag, both.indices, both.indptr), both.shape
        )

    def _released(self, shift: float, pinned: CountedInverse | None) -> CountedInverse | None:
        """Border it with U and C against −diag(h)/shift and 0, whose own negative eigenvalues do not count."""
        couplings, weights, constraints = self.release
        border, diagonal = constraints, np.zeros(constraints.shape[1])
        if shift:
            border, diagonal = np.hstack([couplings, border]), np.r_[-weights / shift, diagonal]
        if pinned is None or not len(diagonal):
            return pinned
        if (whole := invert_bordered(pinned, border, np.diag(diagonal))) is None:
            return None
        return CountedInverse(
            lambda right_sides: whole.inverse(np.pad(right_sides, ((0, len(diagonal)), (0, 0))))[
                : self.size
            ],
            whole.negatives - int((diagonal <= 0).sum()),
        )
