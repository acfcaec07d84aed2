"""The eigenproblem A x = λ B x without its rigid motions, factorised at any shift.

A plate that its supports do not hold has rigid motions R, with A R = 0. A few pinned dofs make A
regular, and the problem is then corrected so that the pins have no effect. A mode is x = y + R c
with y = 0 at the pins, and for λ ≠ 0 it has Rᵀ B x = 0. For the motions with Rᵀ B R = diag(h) ≠ 0
this gives c, and leaves

    A y = λ (B − U diag(1/h) Uᵀ) y,        U = B R.

For the motions with Rᵀ B R = 0 it is a constraint Cᵀ y = 0, where C spans their B R.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from platecheck.arrays import Floats, Ints
from platecheck.spectrum.factor import Cholesky, Symmetric, with_values
from platecheck.spectrum.inertia import (
    CountedInverse,
    invert_bordered,
    invert_by_cholesky,
    invert_by_ldl,
)

NO_DOFS = np.zeros(0, int)


class Release(NamedTuple):
    """The corrections U, h and C that release the pins of a plate with rigid motions."""

    couplings: Floats
    """This is U, as (dof, motion)."""
    weights: Floats
    """This is h, as (motion,)."""
    constraints: Floats
    """This is C, as (dof, motion), with orthonormal columns."""


class Eigenproblem:
    """A x = λ B x on the dofs that are neither fixed nor pinned.

    A and B are symmetric, and either may be indefinite. All vectors are blocks (dof, column). Each
    factorisation overwrites the one before.

    Parameters
    ----------
    stiffness
        The lower triangle of A.
    right
        The lower triangle of B, which is the mass matrix or the geometric one.
    release
        The corrections for the rigid motions, if there are any.
    elimination_order
        The keys (dof,) by which `Cholesky` orders the dofs.
    """

    def __init__(
        self,
        stiffness: sparse.csc_array,
        right: sparse.csc_array,
        release: Release | None = None,
        elimination_order: Floats | None = None,
    ) -> None:
        self.size = stiffness.shape[0]
        no_motions = np.zeros((self.size, 0))
        self.release = release or Release(no_motions, np.zeros(0), no_motions)
        # As one complex matrix, A and B share a pattern, which then serves for every shift.
        self._both = (stiffness + 1j * right).tocsc()
        self._both.sort_indices()
        self._cholesky = Cholesky(self._shifted_triangle(0.0), elimination_order)
        # The transpose of a symmetric matrix is the same one by rows, which multiplies faster.
        self._stiffness = Symmetric(stiffness).full().T
        self._right = Symmetric(right).full().T

    @property
    def dimension(self) -> int:
        """The number of dofs, less that of the constraints."""
        return self.size - self.release.constraints.shape[1]

    def right(self, x: Floats) -> Floats:
        """Return B x, with the correction for the rigid motions."""
        couplings, weights, _ = self.release
        image = self._right @ x
        if len(weights):
            image -= couplings @ (couplings.T @ x / weights[:, None])
        return image

    def shifted(self, shift: float, x: Floats) -> Floats:
        """Return (A − shift · B) x."""
        return self._stiffness @ x - shift * self.right(x) if shift else self._stiffness @ x

    @property
    def stiffness_diagonal(self) -> Floats:
        """The absolute values of A's diagonal."""
        return np.abs(self._stiffness.diagonal())

    @property
    def right_diagonal(self) -> Floats:
        """The absolute values of B's diagonal."""
        return np.abs(self._right.diagonal())

    def constrained(self, x: Floats) -> Floats:
        """Project x onto the vectors with Cᵀ x = 0."""
        constraints = self.release.constraints
        return x - constraints @ (constraints.T @ x) if constraints.size else x

    def dense_basis(self, scale: Floats) -> Floats:
        """Return a basis (dof, dimension) of all vectors with Cᵀ x = 0, for a small problem.

        It is orthonormal in the variables x / `scale`, in which the dofs should have like sizes.
        """
        constraints = scale[:, None] * self.release.constraints
        if not constraints.size:
            return np.diag(scale)
        return scale[:, None] * linalg.null_space(constraints.T)

    def factorise_if_definite(self, shift: float) -> CountedInverse | None:
        """Return the inverse of A − shift · B, or None if it is not positive definite."""
        pinned = invert_by_cholesky(self._cholesky, self._shifted_triangle(shift), NO_DOFS)
        released = self._released(shift, pinned)
        return released if released and not released.negatives else None

    def factorise(self, shift: float, held: Ints = NO_DOFS) -> CountedInverse | None:
        """Return the inverse of A − shift · B and its inertia, or None if it is singular.

        If the matrix is positive definite without the `held` dofs, Cholesky's method does the
        work. That saves time, and changes nothing else.
        """
        lower = self._shifted_triangle(shift)
        pinned = invert_by_cholesky(self._cholesky, lower, held)
        if pinned is None:
            pinned = invert_by_ldl(Symmetric(lower).full())
        return self._released(shift, pinned)

    def _shifted_triangle(self, shift: float) -> sparse.csc_array:
        return with_values(self._both, self._both.data.real - shift * self._both.data.imag)

    def _released(self, shift: float, pinned: CountedInverse | None) -> CountedInverse | None:
        """Turn the inverse of the pinned plate's A − shift · B into that of the released one.

        The matrix is bordered with the columns U and C, and the diagonal −h/shift and 0. Each entry
        of that diagonal that is not positive adds a negative eigenvalue, which does not count.
        """
        couplings, weights, constraints = self.release
        border = constraints
        diagonal = np.zeros(constraints.shape[1])
        if shift:
            border = np.hstack([couplings, border])
            diagonal = np.r_[-weights / shift, diagonal]
        if pinned is None or not len(diagonal):
            return pinned
        bordered = invert_bordered(pinned, border, np.diag(diagonal))
        if bordered is None:
            return None

        def solve(right_sides: Floats) -> Floats:
            padded = np.pad(right_sides, ((0, len(diagonal)), (0, 0)))
            return bordered.inverse(padded)[: self.size]

        return CountedInverse(solve, bordered.negatives - int((diagonal <= 0).sum()))
