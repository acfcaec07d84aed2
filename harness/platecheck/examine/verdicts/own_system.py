"""Whether a code's solution solves the code's own linear system.

The condition number of a fourth-order problem grows like h⁻⁴, so a small residual r says little.
The verdict goes by the correction A⁻¹r, which is the distance from the system's true solution.
Where A is singular, that distance is measured apart from the null space, and the load must have no
part that A cannot balance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.checks.allowances import SAFETY
from platecheck.examine.causes import Cause
from platecheck.examine.verdicts.judgement import Judgement, passed
from platecheck.examine.verdicts.solving import inverse_of
from platecheck.spectrum.factor import Inverse

_GOOD_ERROR = 1e-3
"""An iterative solver with a usual tolerance may leave this relative error."""
_BAD_ERROR = 0.02
"""A larger relative error fails, unless rounding explains it. A smaller one of rounding passes."""
_NEARLY_SINGULAR = 50 * EPSILON
"""Assembling a matrix of norm 1 can move a singular value 0 this far."""
_SINGULAR = 4 * EPSILON
"""A smaller singular value leaves the solution no digit, even if it is not 0 in truth."""
_NULL_SPACE_GAP = 1e3
"""The next singular value is this many times a null space's. Else the matrix is ill-conditioned."""
_UNBALANCED_BY_QUADRATURE = 1e-3
"""Quadrature may leave this share of a compatible load outside the range of the matrix."""
_NULL_SPACE_TRIALS = (4, 16, 64)
"""The numbers of vectors with which a null space is sought, until some are left over."""
_SCALING_SWEEPS = 8
"""Each sweep halves the logarithm of the ratio between the rows' sizes."""


def judge_solve(
    matrix: sparse.csr_array,
    load: Floats,
    solution: Floats,
    is_free: Mask,
    fixed_values: Floats | None = None,
    rounding: float = EPSILON,
) -> Judgement:
    """Judge whether `(matrix @ solution)[is_free] = load[is_free]`, with the imposed values.

    Parameters
    ----------
    matrix
        (dof, dof). It may be indefinite, unsymmetric or singular. Its fixed rows are ignored. If
        its fixed columns were zeroed, the load must hold their action on the imposed values.
    load, solution, is_free
        (dof,). The load is ignored on the fixed dofs.
    fixed_values
        (dof,): the imposed values, or NaN where they are not known. The free dofs are ignored.
    rounding
        The relative rounding error of the entries of the matrix and of the load.
    """
    if not np.isfinite(solution).all():
        return _unsolved("the solution has values that are not finite")
    if not (np.isfinite(load[is_free]).all() and np.isfinite(matrix[is_free].data).all()):
        return _unsolved("the system has entries that are not finite")
    if fixed_values is not None:
        is_given = ~is_free & ~np.isnan(fixed_values)
        offset = np.abs(solution - fixed_values)[is_given].max(initial=0)
        if offset > _GOOD_ERROR * np.abs(solution).max():
            return _unsolved(f"the solution differs from the imposed values by up to {offset:.3g}")
    if not is_free.any():
        return passed("all values of the solution are imposed")

    system = _ScaledSystem.of(matrix, load, solution, is_free)
    if system.unbalanced_share > _UNBALANCED_BY_QUADRATURE:
        return _judge_unbalanced(system)
    return _judge_error(system, rounding)


def is_singular(block: sparse.csr_array) -> bool:
    """Tell whether a square matrix is singular to working precision."""
    scaling = sparse.diags_array(_equilibrating_scale(block))
    scaled = sparse.csr_array(scaling @ block @ scaling)
    return _find_null_space(scaled, _shifted_inverse(scaled)).least_singular_value <= _SINGULAR


class _NullSpace(NamedTuple):
    basis: Floats
    """(dof, vector), orthonormal."""
    least_singular_value: float
    next_singular_value: float
    """About the least singular value outside this space."""

    def removed_from(self, vector: Floats) -> Floats:
        """Return the part of a vector that is orthogonal to this space."""
        return vector - self.basis @ (self.basis.T @ vector)


@dataclass(frozen=True, eq=False)
class _ScaledSystem:
    """The system S A S (S⁻¹u) = S b on the free dofs, whose rows all have about the size 1."""

    matrix: sparse.csr_array
    load: Floats
    solution: Floats
    scale: Floats
    """The diagonal of S."""
    row_sizes: Floats
    """The sum of the sizes of all terms in each equation."""
    largest_fixed_value: float

    @classmethod
    def of(
        cls, matrix: sparse.csr_array, load: Floats, solution: Floats, is_free: Mask
    ) -> "_ScaledSystem":
        """Move the imposed values into the load, and scale what remains."""
        rows = sparse.csr_array(matrix[is_free])
        block = rows[:, is_free]
        scale = _equilibrating_scale(block)
        scaling = sparse.diags_array(scale)
        lift = np.where(is_free, 0, solution)
        return cls(
            matrix=sparse.csr_array(scaling @ block @ scaling),
            load=scale * (load[is_free] - rows @ lift),
            solution=solution[is_free] / scale,
            scale=scale,
            row_sizes=scale * (abs(rows) @ np.abs(solution) + np.abs(load[is_free])),
            largest_fixed_value=float(np.abs(lift).max()),
        )

    @cached_property
    def null_space(self) -> _NullSpace:
        """The vectors that the matrix takes to 0, up to round-off."""
        return _find_null_space(self.matrix, self._inverse)

    @cached_property
    def unbalanced_share(self) -> float:
        """The share of the load that lies outside the range of the matrix.

        The rest counts as the smoothest load that has the same effect. Its own norm would hide
        any imbalance behind the large entries that boundary data make.
        """
        unbalanced = np.linalg.norm(self._left_null_space.basis.T @ self.load)
        if not unbalanced:
            return 0.0
        balanced = self.null_space.next_singular_value * np.linalg.norm(self.solve(self.load))
        return float(unbalanced / (unbalanced + balanced))

    @cached_property
    def correction(self) -> Floats:
        """What the solution lacks of the true one."""
        return self.solve(self.load - self.matrix @ self.solution)

    def solve(self, load: Floats) -> Floats:
        """Apply the pseudo-inverse."""
        return self.null_space.removed_from(self._inverse(self._left_null_space.removed_from(load)))

    def relative_size(self, change: Floats) -> float:
        """Return the largest entry of a change, relative to that of the solution.

        It is the larger of the ratios in the code's units and in the scaled ones. The latter show
        a field of a mixed system whose values are small beside another's.
        """
        # A large multiple of a null vector must not hide an error in the rest.
        own = self.null_space.removed_from(self.solution)
        sizes = np.maximum(np.abs(own), np.abs(own + self.correction))
        sizes = np.maximum(sizes, np.sqrt(EPSILON) * np.abs(self.solution))
        height = max((self.scale * sizes).max(), self.largest_fixed_value)
        if not height:
            return 0.0
        scaled_height = max(sizes.max(), self.largest_fixed_value / self.scale.max())
        in_own_units = np.abs(self.scale * change).max() / height
        return float(max(in_own_units, np.abs(change).max() / scaled_height))

    @cached_property
    def _inverse(self) -> Inverse:
        return _shifted_inverse(self.matrix)

    @cached_property
    def _left_null_space(self) -> _NullSpace:
        if not self.null_space.basis.size:
            return self.null_space
        transpose = sparse.csr_array(self.matrix.T)
        return _find_null_space(transpose, _shifted_inverse(transpose))


def _judge_error(system: _ScaledSystem, rounding: float) -> Judgement:
    """Judge a system that has a solution by the distance from it."""
    error = system.relative_size(system.correction)
    distance = f"it is off the true solution by {error:.2g} of that one's size"
    if error <= _GOOD_ERROR:
        return passed(_solved_text(system, error))

    # Rounding acts like a load. On a uniform mesh, it is the same in all cells.
    signs = np.random.default_rng(0).choice([-1, 1], len(system.load))
    noises = (EPSILON * system.row_sizes, max(rounding, EPSILON) * signs * system.row_sizes)
    if error <= SAFETY * max(system.relative_size(system.solve(noise)) for noise in noises):
        if error <= _BAD_ERROR:
            return passed(f"{_solved_text(system, error)}, which is the effect of rounding")
        reason = f"the system is so ill-conditioned that rounding decides its solution: {distance}"
        return Judgement("inconclusive", Cause.TOO_FEW_DIGITS, reason)
    if np.abs(system.load).max() <= _GOOD_ERROR**2 * np.abs(system.matrix @ system.solution).max():
        height = np.abs(system.scale * system.solution).max()
        reason = f"the system has no load, so its solution is 0, and yours reaches {height:.2g}"
        return Judgement("inconclusive", Cause.SYSTEM_NOT_SOLVED, reason)
    advice = "Use a direct solver, or a tighter tolerance"
    if error <= _BAD_ERROR:
        reason = f"your solution solves your system only roughly: {distance}. {advice}"
        return Judgement("inconclusive", Cause.SYSTEM_NOT_SOLVED, reason)
    return _unsolved(f"your solution does not solve your own system: {distance}. {advice}")


def _judge_unbalanced(system: _ScaledSystem) -> Judgement:
    """Judge a system whose load acts on the null space of its matrix."""
    text = (
        "the matrix is singular to working precision, and cannot balance "
        f"{100 * system.unbalanced_share:.3g} % of the load"
    )
    # A solver that divides by a pivot of round-off returns a huge multiple of a null vector.
    rest = system.null_space.removed_from(system.solution)
    is_blown_up = np.linalg.norm(rest) < _GOOD_ERROR * np.linalg.norm(system.solution)
    if not is_blown_up and system.relative_size(system.correction) <= _BAD_ERROR:
        reason = f"{text}. Your solution solves the system without that part"
        return Judgement("inconclusive", Cause.SINGULAR_MATRIX, reason)
    if system.null_space.least_singular_value > _SINGULAR:
        reason = "the matrix is so nearly singular that rounding may decide the solution"
        return Judgement("inconclusive", Cause.TOO_FEW_DIGITS, reason)
    return _unsolved(f"{text}, so the solver's result means nothing")


def _solved_text(system: _ScaledSystem, error: float) -> str:
    subject = "your singular system" if system.null_space.basis.size else "your system"
    # Digits of round-off differ from one machine to the next, and tell the user nothing.
    digits = int(-np.log10(max(error, 1e-6)) + 1e-9)
    return f"your solution solves {subject} to {digits} or more digits"


def _unsolved(reason: str) -> Judgement:
    return Judgement("fail", Cause.SYSTEM_NOT_SOLVED, reason)


def _equilibrating_scale(matrix: sparse.csr_array) -> Floats:
    """Return the diagonal of an S for which the rows and columns of S A S have the 1-norm 1."""
    sizes = (abs(matrix) + abs(matrix.T)) / 2
    diagonal = sizes.diagonal()
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    for _ in range(_SCALING_SWEEPS):
        sums = scale * (sizes @ scale)
        scale /= np.sqrt(np.where(sums > 0, sums, 1))
    return scale


def _shifted_inverse(matrix: sparse.csr_array) -> Inverse:
    """Factorise a matrix of norm 1, which is shifted by round-off if a pivot is 0."""
    inverse = inverse_of(matrix)
    shift = EPSILON
    while inverse is None:
        inverse = inverse_of(sparse.csr_array(matrix + shift * sparse.eye_array(matrix.shape[0])))
        shift *= 2
    return inverse


def _find_null_space(matrix: sparse.csr_array, inverse: Inverse) -> _NullSpace:
    """Find the null space of a matrix of norm 1 by two steps of inverse iteration on a block."""
    size = matrix.shape[0]
    for count in _NULL_SPACE_TRIALS:
        block = np.random.default_rng(0).standard_normal((size, min(count, size)))
        for _ in range(2):
            block = np.linalg.qr(inverse(block)).Q
        _, values, directions = np.linalg.svd(matrix @ block, full_matrices=False)
        is_null = values <= _NEARLY_SINGULAR
        if not is_null.all():
            break
    next_value = 0.0 if is_null.all() else values[~is_null].min()
    is_null &= next_value >= _NULL_SPACE_GAP * values[is_null].max(initial=0)
    return _NullSpace(block @ directions[is_null].T, float(values.min()), float(next_value))
