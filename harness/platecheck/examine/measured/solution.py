"""The data and the accuracy of a code whose form was measured.

A consistent form applied to the exact solution is the load that the code should have. The two
loads are compared by the solutions that they give, so the error of the discretisation drops out.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.backend import Program
from platecheck.backend.capture.measured_form import ExactSolution
from platecheck.checks.allowances import SAFETY
from platecheck.checks.wording import wrong_factor
from platecheck.examine.causes import Cause
from platecheck.examine.measured.stability import BendingPart
from platecheck.examine.measured.system import MeasuredSystem
from platecheck.examine.verdicts.definiteness import Stability
from platecheck.examine.verdicts.judgement import Judgement, passed
from platecheck.examine.verdicts.locking import (
    Errors,
    Suppression,
    judge_accuracy,
    moderate_factor,
    suppressed_share,
)
from platecheck.examine.verdicts.own_system import is_singular, judge_solve
from platecheck.examine.verdicts.solving import inverse_of
from platecheck.spectrum.factor import Inverse

_LEAST_ERROR = 1e-7
"""The errors come from differences of squares, which do not resolve a smaller relative one."""
_QUADRATURE_GAP = 1e-5
"""Two rules for a smooth load may move the solution by this share."""
_SAMPLING_GAP = 1e-3
"""Data pass if they move the solution by less than this, and by less than its own error."""


class SolutionVerdicts(NamedTuple):
    """The rows of the checks "data" and "accuracy" by their `quantity`, and the error in L²."""

    data: dict[str, Judgement]
    accuracy: dict[str, Judgement]
    relative_error_l2: float


def judge_own_solve(system: MeasuredSystem) -> Judgement | None:
    """Judge whether the code's solution solves its system, if both are known."""
    if system.load is None or system.solution is None:
        return None
    return judge_solve(
        system.matrix, system.load, system.solution, system.is_free, system.fixed_values
    )


def judge_solution(
    system: MeasuredSystem,
    part: BendingPart,
    stability: Stability,
    exact: Program | None,
    *,
    is_sound: bool,
    is_solved: bool,
) -> SolutionVerdicts:
    """Judge the data and the accuracy. `is_sound` is about the form, `is_solved` the solve."""
    suppressed = _suppression(system, part, stability) if is_sound else None
    data = {}
    errors = None
    if exact and system.form.exact:
        comparison = _Comparison(system, part, exact, system.form.exact)
        verdict = comparison.obstacle(is_sound) or comparison.judge_data()
        data = {"load" if system.load is not None else "solution": verdict}
        is_right = verdict.verdict == "pass" and is_solved
        errors = comparison.errors(suppressed.factor if suppressed and is_right else math.nan)
    elif exact:
        reason = "--exact is one function, and the form has several fourth-order unknowns"
        data = {"data": Judgement("inconclusive", Cause.UNKNOWN_FORM, reason)}
    has_accuracy = errors is not None or (suppressed is not None and is_solved)
    accuracy = {"solution": judge_accuracy(suppressed, errors)} if has_accuracy else {}
    return SolutionVerdicts(data, accuracy, errors.own if errors else math.nan)


def _suppression(
    system: MeasuredSystem, part: BendingPart, stability: Stability
) -> Suppression | None:
    """Probe the part with a load that has the solution's shape, or else is uniform."""
    shape: Floats = np.ones(len(part.is_free))
    if system.solution is not None and system.solution[part.is_free].any():
        shape = system.solution
    load = part.mass @ shape
    if part.has_motions:
        # The load that the bending alone would need leaves out the motions, which cannot lock.
        inverse = inverse_of(part.whole[part.is_free][:, part.is_free])
        if inverse is None:
            return None
        load = _without_motions(load[part.is_free], part, inverse)
    factor = moderate_factor(stability, part.whole, part.penalty, part.is_free)
    return suppressed_share(part.whole, part.penalty, load, part.is_free, factor)


def _without_motions(load: Floats, part: BendingPart, inverse: Inverse) -> Floats:
    """Take from a load on the free dofs what the soft foundation carries, and return all dofs."""
    whole = np.zeros(len(part.is_free))
    foundation = part.foundation[part.is_free][:, part.is_free]
    rest = load - foundation @ inverse(load)
    if np.abs(rest).max() > _SAMPLING_GAP * np.abs(load).max():
        whole[part.is_free] = rest - foundation @ inverse(rest)
    return whole


@dataclass(frozen=True, eq=False)
class _Comparison:
    """A code with one field, beside its exact solution."""

    system: MeasuredSystem
    part: BendingPart
    program: Program
    exact: ExactSolution

    def obstacle(self, is_sound: bool) -> Judgement | None:
        """Say why the data cannot be judged, if they cannot."""
        if self.exact.action is None:
            reason = "the data depend on other unknowns too, and --exact gives only one"
            return Judgement("inconclusive", Cause.UNKNOWN_FORM, reason)
        if not is_sound:
            reason = "the data can be judged only with a form that is consistent and stable"
            return Judgement("inconclusive", Cause.NEEDS_SOUND_MATRIX, reason)
        if not np.isfinite(self.exact.action).all() or not self._size > 0:
            reason = "--exact is 0, or its derivatives are not finite on the mesh"
            return Judgement("inconclusive", Cause.UNKNOWN_FORM, reason)
        if self._inverse is None or (self.part.has_motions and is_singular(self._block)):
            reason = "the data can be judged only with a matrix that is not singular"
            return Judgement("inconclusive", Cause.NEEDS_SOUND_MATRIX, reason)
        return None

    def judge_data(self) -> Judgement:
        """Compare the code's boundary values and load with those of the exact solution."""
        wrong_values = self._check_boundary_values()
        if wrong_values:
            return wrong_values
        expected = self._solve(self._action, self._boundary_values)
        own = self._solve(self._own_load, self._boundary_values)
        size = self._norm(expected) or self._size
        gap = self._norm(own - expected) / size
        if gap <= max(_QUADRATURE_GAP, min(_SAMPLING_GAP, self._error(expected))):
            return passed(f"your data give the solution that the exact one's do, to {gap:.0e}")

        text = f"your data move the solution by {gap:.2%} from the one that the exact one's give"
        no_values = np.zeros(len(own))
        due, given = (self._solve(load, no_values) for load in (self._action, self._own_load))
        factor = float(given @ (self.part.mass @ due)) / (self._norm(due) ** 2 or 1)
        is_multiple = self._norm(given - factor * due) <= _QUADRATURE_GAP * gap * size
        if is_multiple:
            scaled = wrong_factor("the load", factor, "the exact solution's", _QUADRATURE_GAP)
            return Judgement("fail", Cause.RIGHT_HAND_SIDE_SCALED, scaled)
        if gap > self._effect_of_sampling(expected):
            reason = f"the load or the boundary data are wrong: {text}"
            return Judgement("fail", Cause.WRONG_LOAD, reason)
        reason = f"{text}, which interpolating them can explain. Use a finer mesh"
        return Judgement("inconclusive", Cause.WITHIN_SAMPLING_ERROR, reason)

    def errors(self, factor: float) -> Errors | None:
        """Return the errors of the solution, and of that with this factor on the penalty or NaN."""
        solution = self.system.solution
        if solution is None or not self._size > 0:
            return None
        if math.isnan(factor) or factor == 1:
            return Errors(self._error(solution), self._error(solution) * factor)
        assert self.exact.penalty_action is not None
        removed = (1 - factor) * self.system.outline.fields[0].sign
        matrix = sparse.csr_array(self.system.matrix - removed * self.part.penalty)
        is_free = self.system.is_free
        inverse = inverse_of(matrix[is_free][:, is_free])
        if inverse is None:
            return Errors(self._error(solution))
        moderate = self._boundary_values.copy()
        load = self._own_load - removed * self.exact.penalty_action - matrix @ moderate
        moderate[is_free] = inverse(load[is_free])
        return Errors(self._error(solution), self._error(moderate))

    def _check_boundary_values(self) -> Judgement | None:
        """Return a failure if they are further from u than a projection in place of it would be."""
        if self._nodal_values is None or self.exact.nodes is None:
            return None
        differences = np.abs(self._boundary_values - self._nodal_values) * ~self.system.is_free
        height = np.abs(self._nodal_values).max()
        allowed = (SAFETY * self._error(self._nodal_values) + _QUADRATURE_GAP) * height
        if not differences.max() > allowed:
            return None
        dof = differences.argmax()
        reason = (
            f"the boundary values are wrong: u is {self._boundary_values[dof]:.6g} at "
            f"{self.system.place(self.exact.nodes[dof])}, "
            f"and the exact solution {self._nodal_values[dof]:.6g}"
        )
        return Judgement("fail", Cause.WRONG_BOUNDARY_VALUES, reason)

    def _effect_of_sampling(self, expected: Floats) -> float:
        """Return by what share data that are interpolated linearly can move a solution.

        That is about d (κ h)²/4 for the wave number κ, which the bending energy gives.
        """
        stiffness = np.median(self.system.facets.stiffness[:, 0, 0][self.system.is_stiff[:, 0]])
        energy = abs(expected @ (self.part.cell @ expected)) / stiffness
        wave_number = (energy / self._norm(expected) ** 2) ** 0.25
        height = self.system.facets.heights.max()
        return float(self.system.dimension * (wave_number * height) ** 2 / 4 + _SAMPLING_GAP)

    @cached_property
    def _nodal_values(self) -> Floats | None:
        if self.exact.nodes is None:
            return None
        coordinates = dict.fromkeys("xyz", 0.0) | dict(zip("xyz", self.exact.nodes.T, strict=False))
        return self.program.evaluate(["u"], **coordinates)[0]

    @cached_property
    def _boundary_values(self) -> Floats:
        """(dof,): the code's values on the fixed dofs, and 0 on the others."""
        system = self.system
        values = system.fixed_values
        for others in (system.solution, self._nodal_values):
            if others is not None:
                values = np.where(np.isnan(values), others, values)
        return np.where(system.is_free, 0, np.nan_to_num(values))

    @cached_property
    def _own_load(self) -> Floats:
        system = self.system
        return system.matrix @ system.solution if system.load is None else system.load

    @cached_property
    def _action(self) -> Floats:
        """The load of the exact solution. For a nonlinear form, that of a Newton step."""
        assert self.exact.action is not None
        return self.exact.action + (0 if self.system.outline.is_linear else self._own_load)

    @cached_property
    def _block(self) -> sparse.csr_array:
        return self.system.matrix[self.system.is_free][:, self.system.is_free]

    @cached_property
    def _inverse(self) -> Inverse | None:
        return inverse_of(self._block)

    @cached_property
    def _size(self) -> float:
        return math.sqrt(max(self.exact.square.sum(), 0))

    def _solve(self, load: Floats, boundary_values: Floats) -> Floats:
        assert self._inverse is not None
        solution = boundary_values.copy()
        is_free = self.system.is_free
        solution[is_free] = self._inverse((load - self.system.matrix @ boundary_values)[is_free])
        return solution

    def _norm(self, values: Floats) -> float:
        return math.sqrt(max(values @ (self.part.mass @ values), 0))

    def _error(self, values: Floats) -> float:
        """Return ‖u − v‖ / ‖u‖ for the function v that has these dofs."""
        square = self._size**2 - 2 * float(self.exact.moments @ values) + self._norm(values) ** 2
        return max(math.sqrt(max(square, 0)) / self._size, _LEAST_ERROR)
