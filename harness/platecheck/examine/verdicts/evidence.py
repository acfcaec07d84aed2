"""Judging the consistency of a matrix that no known form explains.

Such a matrix fails only for a cause that no sound code shares. That the patch test fails is none:
it also does for a stiffness that varies, a term of lower order or a spring. So a failure needs
residuals that have the shape of wrong means, or a few odd rows that no spring or mass explains.

Passing the patch test is not enough, since the penalty alone does. So to pass, the matrix must also
bend like a plate. For the six loads f of P₂, the compliances ∫ fᵢ u_h(fⱼ) must be those of the
harness's method, divided by one D. That tells wrong operators from right ones only in the plane.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from platecheck import limits
from platecheck.arrays import Floats, Mask
from platecheck.examine.causes import Cause
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.guarantee import stable_method
from platecheck.examine.fitting.local import LocalMisfit, local_misfit
from platecheck.examine.fitting.terms import TermFamily, TermKey
from platecheck.examine.preparation.boundary_dofs import is_on_edges
from platecheck.examine.verdicts.doubts import OVER_PENALISED
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.verdicts.solving import block_inverse
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.space import Space
from platecheck.planning.setups import Setup

_LARGEST_PATCH_ALLOWANCE = 1e-4
"""A patch test that must allow more than this to each row is no evidence."""
_COMPLIANCE_SPREAD = 0.03
"""How far D may vary between the loads.

The mildest wrong operator known counts u_xy once, which spreads a square's compliances by 9 %.
"""
_FINE_DOFS = 20_000
"""From this size on, the method with the code's own degree is close enough to the plate."""
_LEAST_WRONG_SHARE = 0.15
"""Means are wrong if they leave this share of D uncancelled. A smooth D leaves about (h/L)²."""
_SMALL_SHARE = 0.2
"""One part of a residual is small beside another if it is below this share of it."""
_NEARLY_ALL = 0.9
_FEWEST_CELLS = 4
"""A residual that has one shape on fewer cells than this may have it by chance."""


class Evidence(NamedTuple):
    """The verdict on the consistency of a form that is not known."""

    judgement: Judgement
    misfit: Floats | None = None
    """(dof,): how far each row is off, if the verdict points to some."""


def judge_by_evidence(form: FittedForm, is_stable: bool) -> Evidence:
    """Judge a matrix by the patch test and by solving with it."""
    test = form.patch_test
    is_failing = test.residuals > form.patch_allowance
    local = local_misfit(form.fit)
    # Odd rows that pass the patch test may belong to a consistent form.
    curved = form.system.curved
    if local is not None and curved:
        # The code's quadrature or its map may be all that sets the rows of a curved cell apart.
        of_curved_cells = form.setup.space.cell_dofs[curved.is_curved]
        local = None if np.isin(local.dofs, of_curved_cells).any() else local
    if local is not None and (is_failing.any() or not test.is_tested[local.dofs].all()):
        return _judge_odd_rows(form, local)
    if is_failing.any():
        return _judge_failing_rows(form, is_failing)
    if curved:
        reason = "no known form explains the rows of the curved cells, which allow no patch test"
        return Evidence(Judgement("inconclusive", Cause.UNKNOWN_FORM, reason))
    if form.mesh.dimension == 3:
        reason = (
            "no known form explains the matrix, and no row fails the patch test. "
            "In three dimensions, only isotropic materials are known"
        )
        return Evidence(Judgement("inconclusive", Cause.UNKNOWN_FORM, reason))
    return Evidence(_judge_after_patch_test(form, is_stable))


def _judge_odd_rows(form: FittedForm, local: LocalMisfit) -> Evidence:
    """Judge a matrix of which a known form explains all but a few rows."""
    misfit = form.fit.misfit * np.isin(np.arange(form.setup.space.size), local.dofs)
    where = form.setup.place(form.setup.space.nodes[misfit.argmax()])
    off = f"the rows at {where} are off by {misfit.max():.2g} of their size"
    if local.place == "cells" and _may_be_attachment(form, local):
        reason = (
            f"{off}. That is right if a spring, a mass or a stiffener is attached there, "
            "and else a fault"
        )
        return Evidence(Judgement("inconclusive", Cause.UNMODELLED_TERM, reason), misfit)
    reason = f"{off}, and no known fault explains it"
    return Evidence(Judgement("fail", Cause.LOCAL_FAULT, reason), misfit)


def _may_be_attachment(form: FittedForm, local: LocalMisfit) -> bool:
    """Tell whether the odd rows differ by an energy of their own dofs: symmetric, with one sign."""
    system = form.system
    known = local.fit.family.matrix(local.fit.coefficients)
    rows = (system.matrix - known)[local.dofs].toarray() * system.is_free
    noise = len(local.dofs) * system.tolerance * abs(system.matrix[local.dofs]).sum(axis=1).max()
    block = rows[:, local.dofs]
    elsewhere = np.delete(rows, local.dofs, axis=1)
    if (~local.fit.is_known).sum() > (~form.fit.is_known).sum():
        # The other rows do not show the terms of the cell's boundary edge, which are in the block.
        return bool(np.abs(elsewhere).max() < noise)
    eigenvalues = np.linalg.eigvalsh(block)
    # A spring adds energy. A mass takes it away, in a form that has the plate's own mass too.
    has_inertia = local.fit.estimate(TermKey("mass", "cells")).median().value < 0
    has_inertia &= local.fit.has_any(["mass"])
    has_one_sign = eigenvalues[0] > -noise or (has_inertia and eigenvalues[-1] < noise)
    return bool(
        max(np.abs(elsewhere).max(), np.abs(block - block.T).max()) < noise and has_one_sign
    )


def _judge_failing_rows(form: FittedForm, is_failing: Mask) -> Evidence:
    """Judge a matrix that fails the patch test in these rows (dof,)."""
    residuals = form.patch_test.residuals
    where = form.setup.place(form.setup.space.nodes[residuals.argmax()])
    fails = (
        f"it fails the patch test in {is_failing.sum():,} rows, most of all by "
        f"{residuals.max():.2g} of the row's size at {where}"
    )
    share = _uncancelled_share(form)
    if abs(share) > _LEAST_WRONG_SHARE:
        usual_mean = form.fit.estimate(TermKey("mean", "interior")).median().value
        if share > 0 and abs(usual_mean) < form.scale / 4 and form.may_be_over_penalised:
            return Evidence(OVER_PENALISED)
        reason = (
            f"{fails}. The residuals are those of interior means that do not suit the cell term"
        )
    elif _fails_at_clamped_edges(form, is_failing):
        reason = (
            f"{fails}. Only rows at clamped {form.mesh.edge_name}s fail, "
            "whose means do not suit the cell term"
        )
    else:
        reason = (
            f"no known form explains the matrix, and {fails}. So does a sound form whose "
            "coefficients vary within cells, or that has further terms. `verify --solver` can tell"
        )
        return Evidence(Judgement("inconclusive", Cause.UNKNOWN_FORM, reason))
    return Evidence(Judgement("fail", Cause.PATCH_TEST_FAILED, reason), residuals)


def _uncancelled_share(form: FittedForm) -> float:
    """Return the share of D by which the interior means fail to cancel the cell term, or else 0.

    On p = |x − xᵢ|²/2, wrong means leave a multiple of Σ_T ∫ Δφᵢ in row i. A sound form leaves
    ∫ f φᵢ for a smooth f. Each cell's rows are split into these two shapes, and the first counts
    only if it is most of the residual, with one sign on nearly all cells.
    """
    test = form.patch_test
    space = form.setup.space
    dofs = space.cell_dofs[test.is_inner[space.cell_dofs].all(axis=1)]
    if len(dofs) < _FEWEST_CELLS:
        return 0.0
    # A term of lower order that is large enough to spoil the split also acts on linear functions.
    if np.median(test.on_linears[dofs]) > _SMALL_SHARE * np.median(test.residuals[dofs]):
        return 0.0
    matrix = form.system.matrix
    nodes = space.nodes - space.nodes.mean(axis=0)
    bowl = (nodes**2).sum(axis=1) / 2
    residual = matrix @ bowl - (nodes * (matrix @ nodes)).sum(axis=1) + bowl * matrix.sum(axis=1)
    family = form.fit.family
    of_means = family.product(TermKey("cell", "cells")) @ bowl
    of_load = family.product(TermKey("mass", "cells")) @ np.ones(space.size)
    shapes = np.stack([of_means[dofs], of_load[dofs]], axis=2)  # (cell, local, shape)
    shapes[..., 1] /= np.linalg.norm(shapes[..., 1], axis=1, keepdims=True)
    parts = shapes * (np.linalg.pinv(shapes) @ residual[dofs, None]).transpose(0, 2, 1)
    rest = np.linalg.norm(residual[dofs] - parts.sum(axis=2), axis=1)
    shares = (parts[..., 0] * of_means[dofs]).sum(axis=1) / (of_means[dofs] ** 2).sum(axis=1)
    usual = float(np.median(shares))
    has_shape = (shares * usual > 0) & (rest < _SMALL_SHARE * np.linalg.norm(parts[..., 0], axis=1))
    return usual / form.scale if has_shape.mean() > _NEARLY_ALL else 0.0


def _fails_at_clamped_edges(form: FittedForm, is_failing: Mask) -> bool:
    """Tell whether all inner rows pass, and most rows fail at the fixed edges that have means.

    The inner rows show that the coefficients are constant, and a spring has no means.
    """
    test = form.patch_test
    if not test.is_inner.any() or is_failing[test.is_inner].any():
        return False
    has_mean = np.abs(form.on_edges("mean").value) > _SMALL_SHARE * form.scale
    is_clamped = has_mean & form.has_slope & form.system.is_fixed_edge
    rows = np.zeros(len(is_failing), bool)
    rows[form.setup.space.cell_dofs[form.mesh.edges.cells[is_clamped, 0]]] = True
    rows &= test.is_tested
    return bool(2 * is_failing[rows].sum() > rows.sum())


def _judge_after_patch_test(form: FittedForm, is_stable: bool) -> Judgement:
    tested = int(form.patch_test.is_tested.sum())
    rows = int(form.system.is_free.sum())
    if 2 * tested < rows:
        reason = f"only {tested:,} of {rows:,} rows allow a patch test. Use a finer mesh"
        return Judgement("inconclusive", Cause.MESH_TOO_COARSE, reason)

    passes = f"it passes the patch test in the {tested:,} of {rows:,} rows that allow one"
    if form.patch_allowance > _LARGEST_PATCH_ALLOWANCE:
        reason = (
            f"{passes}, but rounding or quadrature lets each be off by "
            f"{form.patch_allowance:.1g} of its size. Use more digits, or cells that are affine"
        )
        return Judgement("inconclusive", Cause.TOO_FEW_DIGITS, reason)
    if not is_stable:
        reason = f"{passes}, which is not enough, and only a stable matrix can show more"
        return Judgement("inconclusive", Cause.NEEDS_SOUND_MATRIX, reason)
    spread = _compliance_spread(form)
    if spread <= _COMPLIANCE_SPREAD:
        reason = f"{passes}, and under six loads it bends like a plate, to {spread:.1%}"
        return Judgement("pass", Cause.CONSISTENT_BY_EVIDENCE, reason)
    reason = (
        f"{passes}, but under six loads it bends {spread:.1%} differently from a plate, where "
        f"{_COMPLIANCE_SPREAD:.0%} would pass. Use a finer mesh, to see whether that falls"
    )
    return Judgement("inconclusive", Cause.COMPLIANCES_DIFFER, reason)


def _compliance_spread(form: FittedForm) -> float:
    """Return by what share the ratio of the code's compliance to a plate's varies over P₂'s loads.

    The plate is solved on the code's mesh, with two more degrees unless that mesh is fine.
    """
    system = form.system
    space = form.setup.space
    if space.size < _FINE_DOFS:
        space = Space.uniform(form.mesh, min(space.degree + 2, limits.DEGREE))
    is_fixed = is_on_edges(space, system.is_fixed_edge)
    vertices = slice(len(form.mesh.vertices))  # their dofs come first in any degree
    is_fixed[vertices] |= system.is_fixed[vertices]

    family = TermFamily(replace(form.setup, space=space))
    poisson = float(np.clip(np.nan_to_num(form.poisson.value), -0.9, 0.9))
    method = family.matrix(stable_method(family, Isotropic(poisson=poisson), form.has_slope))
    of_plate = _compliances(family.setup, method, ~is_fixed)
    of_code = _compliances(form.setup, system.matrix, system.is_free)
    ratios = linalg.eigvals(of_code, of_plate)
    return float(np.abs(ratios[:, None] / ratios - 1).max())


def _compliances(setup: Setup, matrix: sparse.csr_array, free: Mask) -> Floats:
    """Return (load, load): the integral of each monomial of P₂ times the solution for each."""
    nodes = setup.space.nodes
    x, y = ((nodes - nodes.mean(axis=0)) / np.ptp(nodes, axis=0)).T
    mass = TermFamily(setup).product(TermKey("mass", "cells")).matrix()
    loads = (mass @ np.column_stack([x**0, x, y, x * x, x * y, y * y]))[free]
    inverse = block_inverse(matrix, free)
    return loads.T @ np.column_stack([inverse(load) for load in loads.T])
