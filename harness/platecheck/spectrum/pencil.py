"""The pencil A_h − s(a_pw + c) on the free dofs, analysed once for all penalties and shifts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Mask
from platecheck.backend.terms import Role, names_of, total
from platecheck.budget import side_by_side
from platecheck.spectrum.factor import (
    Cholesky,
    Inverse,
    Symmetric,
    lower_triangle,
    lu_inverse,
    on_one_pattern,
)

_ROLES: tuple[Role, ...] = ("consistency", "penalty", "cell")


class Pencil:
    """With N = a_pw + factor · c and K = J + Jᵀ, A_h − sN = (1 − s)N − K."""

    def __init__(self, terms: Mapping[str, Any], free: Mask, turns: Floats | None = None) -> None:
        """`turns` is (dof,): see `Space.turns`."""
        self.size = int(free.sum())

        def lower(role: Role) -> sparse.csc_array:
            if role != "consistency":
                return total(
                    {name: lower_triangle(terms[name], free) for name in names_of(role)}, role
                )
            one_sided = total(terms, role)
            return lower_triangle(one_sided, free) + lower_triangle(one_sided.T.tocsr(), free)

        parts = side_by_side(lower, _ROLES)
        self._pattern, (self._consistency, self._penalty, self._cell) = on_one_pattern(parts)
        self.turns = None if turns is None else turns[free]
        self._analysis = Cholesky(self._with(self._cell), self.turns)
        self._factorised: tuple[float, float] | None = None

    def consistency(self) -> Symmetric:
        """K"""
        return self._symmetric(self._consistency)

    def norm(self, factor: float) -> Symmetric:
        """N"""
        return self._symmetric(self._cell + factor * self._penalty)

    def system(self, factor: float) -> Symmetric:
        """A_h"""
        return self._symmetric(self._combine(factor, 0.0))

    def cholesky(self, factor: float, shift: float) -> Inverse | None:
        """(A_h − shift · N)⁻¹, or None if the matrix is not positive definite."""
        if self._factorised != (factor, shift):
            self._factorised, self._inverse = (
                (factor, shift),
                self._analysis.factorise(self._combine(factor, shift)),
            )
        return self._inverse

    def inverse(self, factor: float) -> Inverse | None:
        """A_h⁻¹, by LU if a weak penalty has made it indefinite; None if it is singular."""
        return self.cholesky(factor, 0.0) or lu_inverse(self.system(factor))

    def _combine(self, factor: float, shift: float) -> Floats:
        values = factor * self._penalty
        values += self._cell
        values *= 1 - shift
        values -= self._consistency
        return values

    def _symmetric(self, values: Floats) -> Symmetric:
        return Symmetric(
            self._with(values), values[self._pattern.indptr[:-1]]
        )  # each column starts on the diagonal

    def _with(self, values: np.ndarray) -> sparse.csc_array:
        pattern = self._pattern
        return sparse.csc_array((values, pattern.indices, pattern.indptr), pattern.shape)
