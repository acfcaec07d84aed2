"""Judging a matrix that no known form explains, by the patch test and by solving through it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from platecheck import limits
from platecheck.arrays import Floats, Mask
from platecheck.examine.form import Form
from platecheck.examine.guarantee import stand_in
from platecheck.examine.identify import lone_fault
from platecheck.examine.nodes import side_dofs
from platecheck.examine.terms import Term, Terms
from platecheck.fem.space import Space
from platecheck.output.rows import Verdict
from platecheck.planning.setups import Setup
from platecheck.spectrum.factor import Cholesky, Inverse, lower_triangle

_AGREEMENT = 0.03  # u_xy counted once, the mildest wrong operator known, spreads a square's compliances by 9 %
_FINE = 20_000  # dofs, from which the method with the same degree is close enough to the plate


@dataclass(frozen=True, eq=False)
class Evidence:
    verdict: Verdict
    reason: str
    misfit: Floats
    """(dof,): where the matrix is off."""


def evidence_on(form: Form, is_stable: bool) -> Evidence:
    specimen, setup = form.specimen, form.setup
    test, allowed = form.patch_test, form.patch_allowance
    lone, unknown = lone_fault(form.fit), "no known fault explains it"
    if lone is not None and not (
        test.is_tested[lone > 0].all() and test.residuals.max() <= allowed
    ):
        where = setup.place(setup.space.nodes[lone.argmax()])
        return Evidence(
            "fail", f"the rows at {where} are off by {lone.max():.2g}, and {unknown}", lone
        )
    if (worst := test.residuals.max()) > allowed:
        where = setup.place(setup.space.nodes[test.residuals.argmax()])
        count = f"{(test.residuals > allowed).sum():,} rows, most of all by {worst:.2g} at {where}"
        return Evidence(
            "fail",
            f"it fails the patch test for a constant D in {count}, and {unknown}",
            test.residuals,
        )

    tested, rows = int(test.is_tested.sum()), int((~specimen.is_held).sum())
    passed = f"it passes the patch test in the {tested:,} of {rows:,} rows that allow one"
    verdict: Verdict = "inconclusive"
    if 2 * tested < rows:
        reason = f"only {tested:,} of {rows:,} rows allow a patch test. Use a finer mesh"
    elif allowed > 1e-4:
        reason = f"{passed}, but digits or quadrature allow each to be off by {allowed:.1g}"
    elif not is_stable:
        reason = f"{passed}, which is not enough, and only a stable matrix can show more"
    elif (spread := _spread_of_compliances(form)) <= _AGREEMENT:
        verdict, reason = (
            "pass",
            f"{passed}, and under six loads it bends like a plate, to {spread:.1%}",
        )
    else:
        reason = f"{passed}, but under six loads it is {spread:.1%} from a plate. A finer mesh tells if that falls"
    return Evidence(verdict, reason, form.fit.misfit)


def inverse_on(matrix: sparse.csr_array, free: Mask) -> Inverse:
    """Of a block that is positive definite, though perhaps not symmetric."""
    block = matrix[free][:, free]
    is_symmetric = (abs(block - block.T).sum(axis=1) <= 1e-10 * abs(block).sum(axis=1)).all()
    if is_symmetric and (inverse := Cholesky(lower_triangle(matrix, free)).factorise()):
        return inverse
    factors = splu(sparse.csc_array(block), "MMD_AT_PLUS_A", 0.001, options={"SymmetricMode": True})
    return lambda right_side: factors.solve(right_side)


def _spread_of_compliances(form: Form) -> float:
    """Under the loads f in P₂, ∫ f u_h is 1/D times a plate's. This is by how much that D varies with f."""
    specimen, setup = form.specimen, form.setup
    space = setup.space
    if space.size < _FINE:
        space = Space.uniform(setup.mesh, min(space.degree + 2, limits.DEGREE))
    is_held = np.isin(
        np.arange(space.size), side_dofs(space, np.flatnonzero(specimen.is_held_edge))
    )
    is_held[: len(setup.mesh.vertices)] |= specimen.is_held[: len(setup.mesh.vertices)]
    terms = Terms(replace(setup, space=space))
    poisson = float(np.clip(np.nan_to_num(form.poisson[0]), -0.9, 0.9))
    plate = _compliances(
        terms.setup, terms.matrix(stand_in(terms, poisson, form.has_slope)), ~is_held
    )
    ratios = linalg.eigvals(_compliances(setup, specimen.matrix, ~specimen.is_held), plate)
    return float(np.abs(ratios[:, None] / ratios - 1).max())


def _compliances(setup: Setup, matrix: sparse.csr_array, free: Mask) -> Floats:
    """(load, load)"""
    nodes = setup.space.nodes
    x, y = ((nodes - nodes.mean(axis=0)) / np.ptp(nodes, axis=0)).T
    mass = Terms(setup).product(Term("mass", "cells")).matrix()
    loads = (mass @ np.column_stack([x**0, x, y, x * x, x * y, y * y]))[free]
    inverse = inverse_on(matrix, free)
    return loads.T @ np.column_stack([inverse(load) for load in loads.T])
