"""Whether the fourth-order part of a measured form is positive definite, and well-posed.

λ₁ is the least value of that part over the form's own cell term and penalty, from the library's
matrices. Terms of lower order stay out, since a negative mass makes a sound matrix indefinite.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from platecheck.arrays import EPSILON, Floats, Mask
from platecheck.examine.causes import Cause
from platecheck.examine.measured.boundary import Boundary
from platecheck.examine.measured.material import Materials
from platecheck.examine.measured.system import MeasuredSystem, equals
from platecheck.examine.verdicts.definiteness import (
    Stability,
    judge_definiteness,
    negative_text,
)
from platecheck.examine.verdicts.judgement import Judgement, passed
from platecheck.examine.verdicts.own_system import is_singular
from platecheck.mesh import EdgeKind
from platecheck.spectrum.bracket import Bracket, bracket
from platecheck.spectrum.factor import Cholesky, lower_triangle
from platecheck.spectrum.inertia import count_negative_eigenvalues
from platecheck.spectrum.pencil import Pencil

_MOTION_STEPS = 8
_NO_ENERGY = 1e-2
"""A function with less energy than this, in units of D ‖v‖²/L⁴, moves without bending.

The softest plate that is held, a long cantilever, has 12.
"""


@dataclass(frozen=True, eq=False)
class BendingPart:
    """The fourth-order part of a form, on the dofs of its fields."""

    cell: sparse.csr_array
    consistency: sparse.csr_array
    penalty: sparse.csr_array
    mass: sparse.csr_array
    foundation: sparse.csr_array
    """A soft foundation that stops the motions without energy. It is 0 if there are none."""
    is_free: Mask

    @property
    def has_motions(self) -> bool:
        """Whether some functions have no energy without the foundation."""
        return bool(self.foundation.count_nonzero())

    @property
    def whole(self) -> sparse.csr_array:
        """The part, with its foundation."""
        return self.cell + self.consistency + self.penalty + self.foundation


def bending_part(system: MeasuredSystem) -> BendingPart:
    """Gather the library's matrices, and stop the motions that only lower-order terms resist."""
    part = system.form.part
    cell, consistency, penalty, mass = map(
        system.part, (part.cell, part.consistency, part.penalty, part.mass)
    )
    is_free = system.is_free & (mass.diagonal() > 0)
    stiffness = np.abs(system.facets.stiffness[:, 0, 0][system.is_stiff[:, 0]])
    foundation = stiffness.min() / system.size**4 * mass
    if not (is_free.any() and _has_motions(_symmetric(cell + penalty), foundation, is_free)):
        foundation = sparse.csr_array(mass.shape)
    return BendingPart(cell, consistency, penalty, mass, foundation, is_free)


def judge_stability(
    system: MeasuredSystem,
    part: BendingPart,
    materials: Materials,
    boundary: Boundary,
    solve: Judgement | None,
) -> Stability:
    """Judge the part. `solve` is the verdict on whether the code's solution solves its system."""
    nothing = Bracket(math.nan, math.nan, math.nan, np.zeros(0))
    if not part.is_free.any():
        reason = "all of its dofs are fixed. Use a finer mesh"
        return Stability(Judgement("inconclusive", Cause.MESH_TOO_COARSE, reason), nothing)
    terms = {
        "cell": _symmetric(part.cell + part.foundation),
        "consistency": -part.consistency / 2,
        "penalty": _symmetric(part.penalty),
    }
    pencil = Pencil(terms, part.is_free)
    eigenvalue = bracket(pencil, 1.0)
    if math.isfinite(eigenvalue.lower):
        transposes = system.facets.transpose_factor[~system.on_boundary & system.is_stiff]
        is_skew = bool(equals(transposes, -1).all())
        likely_stable = 2.0 if part.penalty.diagonal().any() else None
        stability = judge_definiteness(
            pencil, eigenvalue, likely_stable=likely_stable, is_skew=is_skew
        )
    else:
        stability = _judge_without_norm(pencil, eigenvalue)
    if stability.judgement.verdict == "fail":
        return stability

    obstacle = _judge_free_edges(system, materials, boundary)
    if part.has_motions and not obstacle:
        obstacle = _judge_motions(system, solve)
    if obstacle is None:
        return stability
    return replace(stability, judgement=obstacle, stable_factor=math.nan)


def _judge_without_norm(pencil: Pencil, eigenvalue: Bracket) -> Stability:
    """Judge a part whose cell term or penalty is negative somewhere, so that λ₁ is not defined."""
    no_norm = "the cell term and the penalty give no norm"
    if pencil.cholesky(1.0, 0.0):
        return Stability(passed(f"no eigenvalue is negative, although {no_norm}"), eigenvalue, 0)
    matrix = pencil.system(1.0)
    if (matrix.diagonal < 0).any() or _is_clearly_indefinite(matrix.full()):
        count = count_negative_eigenvalues(matrix)
        reason = f"{no_norm}, and {negative_text(count, pencil.size)}"
        return Stability(Judgement("fail", Cause.INDEFINITE, reason), eigenvalue, count)
    return judge_definiteness(pencil, eigenvalue, likely_stable=None, is_skew=False)


def _is_clearly_indefinite(matrix: sparse.csc_array) -> bool:
    """Tell whether a matrix stays indefinite when its diagonal is raised far beyond round-off."""
    raised = sparse.csr_array(matrix + 1e-10 * sparse.diags_array(abs(matrix).sum(axis=1)))
    return Cholesky(lower_triangle(raised, np.ones(matrix.shape[0], bool))).factorise() is None


def _judge_free_edges(
    system: MeasuredSystem, materials: Materials, boundary: Boundary
) -> Judgement | None:
    """Find free facets at which the cell term does not bound all second derivatives."""
    is_loose = (boundary.kinds == EdgeKind.FREE) & ~materials.is_definite
    if not is_loose.any():
        return None
    is_laplacian = is_loose & equals(materials.poisson, 1)
    if not is_laplacian.any():
        reason = f"the cell term leaves some bendings without energy on {system.where(is_loose)}"
        return Judgement("inconclusive", Cause.ILL_POSED_FREE_EDGE, f"{reason}, which are free")
    reason = (
        f"ΔuΔv gives harmonic functions no energy, so it is ill-posed where the boundary is free: "
        f"on {system.where(is_laplacian)}. Use D²u:D²v, or the moments of a ν below 1"
    )
    is_certain = system.outline.cell_orders == ((2, 2),) and system.are_conditions_known
    return Judgement("fail" if is_certain else "inconclusive", Cause.ILL_POSED_FREE_EDGE, reason)


def _judge_motions(system: MeasuredSystem, solve: Judgement | None) -> Judgement | None:
    """Judge a part in which some functions have no energy. Other terms may hold them."""
    facets = system.facets
    inner = ~system.on_boundary & system.is_stiff
    may_jump = [not field.is_continuous for field in system.outline.fields]
    is_loose = inner & (~(facets.penalty > 0) | (may_jump & ~(facets.value_penalty > 0)))
    if is_loose.any():
        reason = f"the part is singular: no penalty joins the cells on {system.where(is_loose)}"
        is_certain = (is_loose == inner).all(axis=0).any()
        return Judgement("fail" if is_certain else "inconclusive", Cause.SINGULAR_MATRIX, reason)

    if solve and solve.verdict == "pass":  # perhaps with a null space
        return None
    if not is_singular(system.matrix[system.is_free][:, system.is_free]):
        return None
    reason = "the matrix is singular: no support and no other term stops its rigid motions"
    is_certain = system.are_conditions_known and (solve is None or solve.verdict == "fail")
    return Judgement("fail" if is_certain else "inconclusive", Cause.RIGID_MOTION, reason)


def _has_motions(norm: sparse.csr_array, foundation: sparse.csr_array, is_free: Mask) -> bool:
    """Tell by inverse iteration whether a function has no energy beside that of the foundation."""
    inverse = Cholesky(lower_triangle(sparse.csr_array(norm + foundation), is_free)).factorise()
    if inverse is None:
        return False
    norm, foundation = (matrix[is_free][:, is_free] for matrix in (norm, foundation))
    motion: Floats = np.random.default_rng(0).standard_normal(norm.shape[0])
    for _ in range(_MOTION_STEPS):
        motion = inverse(foundation @ motion)
        motion /= np.sqrt(motion @ (foundation @ motion))
    round_off = EPSILON * np.abs(motion) @ (abs(norm) @ np.abs(motion))
    return bool(motion @ (norm @ motion) < _NO_ENERGY + min(round_off, 1))


def _symmetric(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((matrix + matrix.T) / 2)
