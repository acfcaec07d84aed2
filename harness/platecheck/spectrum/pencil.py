"""The pencil A_h − s N, whose least eigenvalue λ₁ measures the stability of the method.

For a factor t on the penalty, the norm is N = a_pw + t c and the system is A_h = N − K, with the
consistency terms K = J + Jᵀ. So A_h − s N = (1 − s) N − K. All these matrices are kept in one
sparsity pattern, which is analysed once for every t and s.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats, Mask
from platecheck.backend.terms import FORM, LOWER_ORDER_FORM
from platecheck.spectrum.factor import Cholesky, Inverse, Symmetric, lower_triangle, with_values
from platecheck.spectrum.lu import lu_inverse

_ROLES = {"consistency": FORM.consistency, "penalty": FORM.penalty, "cell": FORM.energy}
"""The terms that add up to J, c and a_pw."""


class Pencil:
    """The matrices A_h − s N on the free dofs, for any penalty factor t and any shift s.

    Parameters
    ----------
    terms
        The CSR matrices on all dofs, under the names of the form's terms. A caller that has a_pw,
        J and c whole gives them under their roles instead: "cell", "consistency" and "penalty".
    free
        Which dofs are not fixed, as (dof,).
    elimination_order
        The keys (dof,) by which `Cholesky` orders the dofs, for the fixed ones too.

    Attributes
    ----------
    size
        The number of free dofs.
    elimination_order
        The elimination order of the free dofs, or None.
    """

    def __init__(
        self, terms: Mapping[str, Any], free: Mask, elimination_order: Floats | None = None
    ) -> None:
        self.size = int(free.sum())
        self.elimination_order = None if elimination_order is None else elimination_order[free]
        triangles = [_triangle_of(terms, role, free) for role in _ROLES]
        self._pattern, values = _on_one_pattern(triangles)
        self._consistency, self._penalty, self._cell = values
        self._cholesky = Cholesky(with_values(self._pattern, self._cell), self.elimination_order)
        self._factorised_at: tuple[float, float] | None = None
        self._inverse: Inverse | None = None

    def consistency(self) -> Symmetric:
        """Return K = J + Jᵀ."""
        return self._symmetric(self._consistency)

    def penalty(self) -> Symmetric:
        """Return c."""
        return self._symmetric(self._penalty)

    def norm(self, factor: float) -> Symmetric:
        """Return N = a_pw + factor · c."""
        return self._symmetric(self._cell + factor * self._penalty)

    def system(self, factor: float) -> Symmetric:
        """Return A_h = a_pw − K + factor · c."""
        return self._symmetric(self._shifted_values(factor, 0.0))

    def cholesky(self, factor: float, shift: float) -> Inverse | None:
        """Return (A_h − shift · N)⁻¹, or None if that matrix is not positive definite.

        The inverse is valid until a call with other arguments. Repeating a call costs nothing.
        """
        if self._factorised_at != (factor, shift):
            self._inverse = self._cholesky.factorise(self._shifted_values(factor, shift))
            self._factorised_at = (factor, shift)
        return self._inverse

    def inverse(self, factor: float) -> Inverse | None:
        """Return A_h⁻¹, by LU if a weak penalty makes A_h indefinite, or None if it is singular."""
        return self.cholesky(factor, 0.0) or lu_inverse(self.system(factor).full())

    def _shifted_values(self, factor: float, shift: float) -> Floats:
        """Return the entries of (1 − shift) N − K, computed within one array to save memory."""
        values = factor * self._penalty
        values += self._cell
        values *= 1 - shift
        values -= self._consistency
        return values

    def _symmetric(self, values: Floats) -> Symmetric:
        diagonal = values[self._pattern.indptr[:-1]]  # each column starts on the diagonal
        return Symmetric(with_values(self._pattern, values), diagonal)


def with_lower_order(terms: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the terms with the foundation and the tension added to a_pw, or else the same ones.

    A `Pencil` ignores those two, as λ₁ does. That of the result has the plate's whole system.
    """
    lower_order = [terms[name] for name in LOWER_ORDER_FORM if name in terms]
    return {**terms, "cell": sum(lower_order, terms["cell"])} if lower_order else terms


def _triangle_of(terms: Mapping[str, Any], role: str, free: Mask) -> sparse.csc_array:
    """Return the lower triangle of a_pw, K or c on the free dofs."""
    matrix = terms[role] if role in terms else _ROLES[role].total(terms)
    triangle = lower_triangle(matrix, free)
    if role == "consistency":
        return triangle + lower_triangle(matrix.T.tocsr(), free)
    return triangle


def _on_one_pattern(parts: list[sparse.csc_array]) -> tuple[sparse.csc_array, list[Floats]]:
    """Return the union of the parts' patterns and the diagonal, and each part's values in it.

    Each entry of the union has a bit for each part that holds it. The parts' indices are sorted, so
    a part's entries stand in the union in their own order. The list is emptied to free the memory.
    """
    bits = [1 << number for number in range(1, len(parts) + 1)]
    union = sparse.eye_array(parts[0].shape[0], dtype=np.uint8, format="csc")
    for bit, part in zip(bits, parts, strict=True):
        union += with_values(part, np.full(part.nnz, bit, np.uint8))
    values = [np.zeros(union.nnz) for _ in bits]
    for bit, part_values in zip(bits, values, strict=True):
        part_values[(union.data & bit) > 0] = parts.pop(0).data
    return union, values
