"""Judging the consistency of a matrix that no known form explains.

Such a matrix fails only for a cause that no sound code shares: a fault on one cell or edge, or the
patch test. Passing the patch test is not enough, since the penalty alone does. So to pass, the
matrix must also bend like a plate. For the six loads f of P₂, the compliances ∫ fᵢ u_h(fⱼ) must be
those of the harness's method, divided by one D.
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
from platecheck.examine.fitting.search import local_misfit
from platecheck.examine.fitting.terms import TermFamily, TermKey
from platecheck.examine.preparation.boundary_dofs import is_on_edges
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.verdicts.solving import block_inverse
from platecheck.fem.material import Material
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
_NO_KNOWN_FAULT = "no known fault explains it"


class Evidence(NamedTuple):
    """The verdict on the consistency of a form that is not known."""

    judgement: Judgement
    misfit: Floats | None = None
    """(dof,): how far each row is off, if the verdict is a failure."""


def judge_by_evidence(form: FittedForm, is_stable: bool) -> Evidence:
    """Judge a matrix by the patch test and by solving with it."""
    setup = form.setup
    test = form.patch_test
    is_failing = test.residuals > form.patch_allowance
    local = local_misfit(form.fit)
    # Odd rows that pass the patch test may belong to a consistent form.
    if local is not None and (is_failing.any() or not test.is_tested[local > 0].all()):
        where = setup.place(setup.space.nodes[local.argmax()])
        reason = (
            f"the rows at {where} are off by {local.max():.2g} of their size, and {_NO_KNOWN_FAULT}"
        )
        return Evidence(Judgement("fail", Cause.LOCAL_FAULT, reason), local)
    if is_failing.any():
        where = setup.place(setup.space.nodes[test.residuals.argmax()])
        reason = (
            f"it fails the patch test for a constant D in {is_failing.sum():,} rows, most of all "
            f"by {test.residuals.max():.2g} of the row's size at {where}, and {_NO_KNOWN_FAULT}"
        )
        return Evidence(Judgement("fail", Cause.PATCH_TEST_FAILED, reason), test.residuals)
    return Evidence(_judge_after_patch_test(form, is_stable))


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
    method = family.matrix(stable_method(family, Material(poisson=poisson), form.has_slope))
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
