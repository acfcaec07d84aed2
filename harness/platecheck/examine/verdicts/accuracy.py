"""The accuracy of a code whose form was fitted: its error, and what its penalty suppresses.

The fit knows each edge's penalty. So the moderate penalty lowers only those that are large, and
locking shows even if the boundary's penalty is as usual.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.fitting.terms import EDGE_PLACES, LOWER_ORDER, Coefficients, TermKey
from platecheck.examine.verdicts.data import DataVerdicts
from platecheck.examine.verdicts.expected_solution import ExpectedSolution
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.verdicts.locking import (
    Errors,
    Suppression,
    is_unusual,
    judge_accuracy,
    moderate_factor,
    suppressed_share,
)
from platecheck.fem.norms import squared_errors
from platecheck.mesh import rigid
from platecheck.model.problem import Problem

_MODERATE_OVER_GUARANTEED = 4
"""Up to this many times the guaranteed penalty, an edge's is moderate whatever the others are."""


class Accuracy(NamedTuple):
    """The rows of the check "accuracy" by their `quantity`, and the error that they rest on."""

    rows: dict[str, Judgement]
    relative_error_l2: float


class _Excess(NamedTuple):
    """What a form's penalty has beyond the moderate one."""

    terms: Coefficients
    factor: float
    """The moderate penalty over the form's, on the edges that typically have most to spare."""


def judge_fitted_accuracy(
    diagnosis: Diagnosis, problem: Problem | None, data: DataVerdicts
) -> Accuracy:
    """Judge the code's solution. A matrix alone gets a row only if its penalty is unusual."""
    form = diagnosis.form
    excess = _find_excess(diagnosis) if diagnosis.is_sound and form.is_known else None
    has_solution = data.solution is not None
    if not (has_solution or (excess and is_unusual(excess.factor))):
        return Accuracy({}, math.nan)

    suppressed = _suppression(form, excess, data.solution) if excess else None
    errors = _errors(form, problem, data, excess) if problem and problem.has_exact else None
    is_solved = all(row.verdict == "pass" for row in data.solve.values())
    if errors is None and (suppressed is None or not is_solved):
        return Accuracy({}, math.nan)
    error = errors.own if errors else math.nan
    return Accuracy({"solution": judge_accuracy(suppressed, errors)}, error)


def _fourth_order_part(form: FittedForm) -> sparse.csr_array:
    terms = form.fit.coefficients
    return form.fit.family.matrix({key: terms[key] for key in terms if key.name not in LOWER_ORDER})


def _as_terms(form: FittedForm, penalties: Floats) -> Coefficients:
    """Convert weights (edge,) to the coefficients of the two penalty terms."""
    family = form.fit.family
    return {TermKey("penalty", place): penalties[family.items(place)] for place in EDGE_PLACES}


def _find_excess(diagnosis: Diagnosis) -> _Excess:
    """Cap each edge's penalty at one multiple of the guaranteed one."""
    form = diagnosis.form
    edges = form.mesh.edges
    penalties = np.where(form.has_slope, form.on_edges("penalty").value, 0)
    neighbours = np.where(edges.on_boundary[:, None], edges.cells[:, :1], edges.cells)
    stiffness = np.abs(form.in_cells("cell").value)[neighbours].max(axis=1)
    ratios = penalties * form.mesh.edge_lengths / (stiffness * form.guaranteed_sigma)
    if not (ratios > _MODERATE_OVER_GUARANTEED).any():
        return _Excess({}, 1.0)

    penalty = form.fit.family.matrix(_as_terms(form, penalties))
    is_free = form.system.is_free
    whole = moderate_factor(diagnosis.stability, _fourth_order_part(form), penalty, is_free)
    cap = np.fmax(whole * ratios[ratios > 0].min(), _MODERATE_OVER_GUARANTEED)
    factors = cap / np.maximum(ratios, cap)
    groups = (form.has_slope & edges.on_boundary, ~edges.on_boundary)
    factor = min(np.quantile(factors[group], 0.25) for group in groups if group.any())
    if math.isclose(factor, 1):
        return _Excess({}, 1.0)
    return _Excess(_as_terms(form, (1 - factors) * penalties), float(factor))


def _suppression(form: FittedForm, excess: _Excess, solution: Floats | None) -> Suppression | None:
    """Probe the fourth-order part with a load that has the solution's shape, or else is uniform."""
    if not excess.terms:
        return Suppression(0.0, 1.0)
    family = form.fit.family
    is_free = form.system.is_free
    mass = family.product(TermKey("mass", "cells"))
    shape: Floats = np.ones(len(is_free))
    if solution is not None and solution[is_free].any():
        shape = solution
    matrix = _fourth_order_part(form)
    if rigid.rigid_motions(form.marked_mesh).size:
        # Lower-order terms hold such a plate. A soft foundation stands in for them, and the load
        # loses its linear part, which would move the plate without bending it.
        matrix += form.scale / form.mesh.size**4 * mass.matrix()
        linear = np.column_stack([np.ones(len(shape)), form.setup.space.nodes])
        if np.ptp(shape) == 0:
            shape = (linear**2).sum(axis=1)
        moments = mass @ linear
        shape = shape - linear @ np.linalg.solve(moments.T @ linear, moments.T @ shape)
    scaled_part = family.matrix(excess.terms) / (1 - excess.factor)
    return suppressed_share(matrix, scaled_part, mass @ shape, is_free, excess.factor)


def _errors(
    form: FittedForm, problem: Problem, data: DataVerdicts, excess: _Excess | None
) -> Errors | None:
    """Return the relative errors, or None without a solution or if the exact one is 0."""
    if data.solution is None:
        return None
    solution = data.solution
    functions = [np.zeros(len(solution)), solution]
    if data.expected and excess and excess.terms:
        # How the code samples its data is no matter of the penalty, and so stays in.
        expected = data.expected
        moderate: ExpectedSolution = replace(expected, removed=excess.terms)
        functions.append(solution + moderate.solution(solution) - expected.solution(solution))
    setup = replace(form.setup, problem=problem, space=form.marked_space)
    job = setup.job
    squares = squared_errors(setup.space, job.problem, functions, job.error_order, job.corner_cells)
    size, *errors = np.sqrt(squares[:, 0])
    if not size:
        return None
    return Errors(errors[0] / size, errors[-1] / size if data.expected else math.nan)
