"""`platecheck diagnose`: what is off in an exported system matrix."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from platecheck.arrays import Floats
from platecheck.backend import TERMS, Result, wire
from platecheck.casefile import sha256
from platecheck.checks.agreement import SAFETY, Allowances
from platecheck.checks.stability import stability
from platecheck.checks.terms import mismatch_by_edge
from platecheck.commands.sigma import single_setup
from platecheck.diagnosis.files import precision, read_matrix, read_nodes
from platecheck.diagnosis.fit import LAPLACIAN, TRANSPOSED, Fit, findings, fit
from platecheck.diagnosis.nodes import place
from platecheck.errors import InputError, located
from platecheck.judge import ALARM, edge_picture
from platecheck.penalty import diameter_variants, kappa
from platecheck.plan import Setup
from platecheck.rows import Run, check_of
from platecheck.run.analysis import PROBES, matrices
from platecheck.run.dispatch import Task
from platecheck.run.witness import Wishes
from platecheck.run.workers import WorkerError
from platecheck.session import Session, Work
from platecheck.settings import Settings
from platecheck.spectrum.bracket import bracket
from platecheck.spectrum.pencil import Pencil

_SUBJECT = "matrix"
_DECISIVE = 0.01  # a factor that is less certain than this is not called right
_PENALTIES = ("penalty_interior", "penalty_boundary")
Terms = Mapping[str, sparse.csr_array]


@dataclass(frozen=True, eq=False)
class Explanation:
    fit: Fit
    terms: Terms
    variant: str = ""
    """How the penalty departs from the rule, beyond a factor."""


def prepare(settings: Settings) -> Work:
    case, setup = single_setup(settings)
    with located(case.source):
        settings.budget.admit(len(setup.mesh.cells), setup.mesh.corner_count, setup.space.degree)
        if not setup.space.is_uniform or not setup.space.free_count:
            raise InputError("diagnose needs one degree on all cells, and at least one free dof")
    matrix_file, node_file = Path(settings.own["matrix"]), Path(settings.own["nodes"])
    matrix, nodes = read_matrix(matrix_file), read_nodes(node_file)
    with located(node_file):
        placement = place(setup, nodes)
    if matrix.shape[0] == len(nodes):
        matrix = matrix[placement.free][:, placement.free]
    elif matrix.shape[0] != len(placement.free):
        raise InputError(
            f"{matrix_file}: it has {matrix.shape[0]:,} rows, but {node_file} has {len(nodes):,} "
            f"nodes, {len(placement.free):,} of them off the boundary"
        )

    # Changing the basis spreads the entries' rounding, and so does a node that is a little off.
    spread = abs(placement.to_own).sum(axis=0).max() ** 2
    rounding = spread * precision(matrix.data)
    if not placement.is_exact:
        rounding += (
            precision(nodes.ravel())
            * np.abs(nodes).max()
            / setup.mesh.edge_lengths.min()
            * setup.space.degree**2
        )
    tolerance = min(SAFETY * (Allowances(setup).geometry + rounding), 1e-3)
    common = (placement.to_own.T @ matrix @ placement.to_own).tocsr()

    def work(session: Session) -> None:
        session.inputs |= {
            **case.hashes,
            **{str(file): sha256(file) for file in (matrix_file, node_file)},
        }
        session.notes += case.notes
        if len(nodes) > len(placement.free):
            session.notes.append(
                "Rows and columns of boundary nodes, on slits too, are not compared"
            )
        try:
            explanation = _explain(session, setup, common, tolerance)
        except WorkerError as error:
            reason = session.log("reference", error)
            session.findings.checks.append(check_of(setup, "run", "reference", reason=reason))
        else:
            _report(session, setup, explanation, tolerance)
            _eigenvalue(session, setup, common, explanation, tolerance)

    return work


def _explain(
    session: Session, setup: Setup, matrix: sparse.csr_array, tolerance: float
) -> Explanation:
    """The plainest model that fits: factors alone, then with ΔuΔv, then with diameters."""
    terms = _assemble(session, setup)
    probes = np.random.default_rng(0).standard_normal((matrix.shape[0], PROBES))
    own = sum(abs(term).sum(axis=1) for term in terms.values())
    overall = (
        np.median(abs(matrix).sum(axis=1) / own) or 1.0
    )  # a plate's stiffness may scale it all
    scale = 1 / np.maximum(abs(matrix).sum(axis=1), overall * own / 100)[:, None]
    target = scale * (matrix @ probes)

    def fitted(terms: Terms) -> Fit:
        parts = {}
        for name, term in terms.items():
            sign = -1 if name.startswith("consistency") else 1
            parts[name] = sign * scale * (term @ probes)
            if sign < 0:
                parts[name + TRANSPOSED] = -scale * (term.T @ probes)
        return fit(target, parts, tolerance)

    def candidates() -> Iterator[tuple[Terms, str]]:
        yield terms, ""
        wider = {**terms, LAPLACIAN: _assemble(session, replace(setup, fault=LAPLACIAN))["cell"]}
        yield wider, ""
        for variant, rule in diameter_variants(setup.rule).items():
            other = _assemble(session, replace(setup, rule=rule))
            yield {**wider, **{name: other[name] for name in _PENALTIES}}, variant

    for model, variant in candidates():
        if (found := fitted(model)).misfit.max() <= tolerance:
            return Explanation(found, model, variant)
    return Explanation(fitted(terms), terms)


def _assemble(session: Session, setup: Setup) -> Terms:
    """The reference backend's terms on the free dofs. Its numbering is the common one."""
    with tempfile.TemporaryDirectory() as folder:
        session.dispatcher.solve(
            Task(setup, session.backends[0], Wishes(), wants_solves=False), Path(folder, "result")
        )
        result = Result.from_entries(wire.read(Path(folder, "result")))
    free = ~setup.space.on_boundary
    return {name: term[free][:, free] for name, term in matrices(result, len(free)).items()}


def _report(session: Session, setup: Setup, explanation: Explanation, tolerance: float) -> None:
    found, misfit = explanation.fit, float(explanation.fit.misfit.max())
    is_explained = misfit <= tolerance
    sentences = dict(findings(found)) if is_explained else {}
    if explanation.variant:
        for term in _PENALTIES:
            also = f", and besides, {sentences[term]}" if term in sentences else ""
            sentences[term] = f"the penalty has {explanation.variant}{also}"

    rows: list[dict[str, Any]] = []
    for term in TERMS:
        verdict = "inconclusive" if not is_explained else "fail" if term in sentences else "pass"
        remark = sentences.get(
            term, "" if is_explained else "only the best fit: the rest is unexplained"
        )
        if verdict == "pass" and found.margins[term] > _DECISIVE:
            verdict, remark = "inconclusive", "the matrix has too few digits to show this term"
        factor = found.factor(term) * _mean_ratio(setup, explanation, term)
        rows.append({"term": term, "factor": factor, "verdict": verdict, "remark": remark})
        judged = {
            "value": abs(factor - 1),
            "limit": found.margins[term],
            "verdict": verdict,
            "reason": remark,
        }
        session.findings.checks.append(
            check_of(setup, "terms", _SUBJECT, against="reference", quantity=term, **judged)
        )
    session.tables["terms.csv"] = "Each term's factor, where 1 is right", pd.DataFrame(rows)

    summary = "; ".join(dict.fromkeys(sentences.values())) or "the matrix is the method's"
    if not is_explained:
        by_dof = np.zeros(setup.space.size)
        by_dof[~setup.space.on_boundary] = found.misfit
        summary = (
            "the matrix is not the method's, and no known fault explains it: a row is off by "
            f"{misfit:.2g} of its size, at {setup.place(setup.space.nodes[by_dof.argmax()])}"
        )
        by_edge = mismatch_by_edge(setup.space, "cell", by_dof)
        session.findings.offer(
            edge_picture(
                setup, "rest", ALARM, "What remains unexplained", "relative residual", by_edge
            )
        )
    elif sentences and not found.is_unique:
        summary += ". On a mesh this small, other faults give the same matrix"
    elif sentences and not explanation.variant:
        summary += "".join(
            f". On this mesh, {variant} does that" for variant in _lookalikes(setup, found)
        )
    judged = {"value": misfit, "limit": tolerance, "verdict": "pass" if is_explained else "fail"}
    reason = "" if is_explained else summary
    session.findings.checks.append(
        check_of(
            setup, "terms", _SUBJECT, against="reference", quantity="rest", reason=reason, **judged
        )
    )
    session.notes.append(summary[0].upper() + summary[1:])


def _ratios(setup: Setup, variant: str, term: str) -> Floats:
    """A variant's σ over the rule's, on the term's edges."""
    edges = setup.mesh.clamped if term.endswith("boundary") else ~setup.mesh.edges.on_boundary
    other = replace(setup, rule=diameter_variants(setup.rule)[variant])
    return other.sigma(setup.a[0])[edges] / setup.sigma(setup.a[0])[edges]


def _mean_ratio(setup: Setup, explanation: Explanation, term: str) -> float:
    if not explanation.variant or term not in _PENALTIES:
        return 1.0
    ratios = _ratios(setup, explanation.variant, term)
    return float(ratios.mean()) if len(ratios) else 1.0


def _lookalikes(setup: Setup, found: Fit) -> list[str]:
    """Where all cells are alike, a diameter in place of h_E is just a factor."""
    if all(found.is_right(term) for term in _PENALTIES):
        return []
    return [
        variant
        for variant in diameter_variants(setup.rule)
        if all(
            np.allclose(_ratios(setup, variant, term), found.factor(term), 1e-4)
            for term in _PENALTIES
        )
    ][:1]


def _eigenvalue(
    session: Session,
    setup: Setup,
    matrix: sparse.csr_array,
    explanation: Explanation,
    tolerance: float,
) -> None:
    """λ₁ of the matrix's symmetric part, in the norm that has its own penalty if that is known."""
    found, terms = explanation.fit, explanation.terms
    weights = {name: found.factors[name] for name in ("cell", *_PENALTIES)}
    weights["cell"] += found.factors.get(LAPLACIAN, 0)
    if found.misfit.max() > tolerance or any(
        w <= found.margins[name] for name, w in weights.items()
    ):
        weights = dict.fromkeys(weights, 1.0)
    norm = {name: weight * terms[name] for name, weight in weights.items()}
    half = (
        (sum(norm.values()) - matrix) / 2
    ).tocsr()  # J, such that N − J − Jᵀ is the symmetric part
    parts = {
        **norm,
        "consistency_interior": half,
        "consistency_boundary": sparse.csr_array(half.shape),
    }
    bound = kappa(setup.a[0])
    result = bracket(Pencil(parts, np.ones(matrix.shape[0], bool)), 1.0, bound or 0.0)

    known = {
        "case": setup.case,
        "backend": _SUBJECT,
        "cells": setup.mesh.cell_type,
        "a": setup.a[0],
    }
    known |= {
        "degree": setup.space.degree,
        "rule": setup.rule.name,
        "level": setup.level,
        "kappa": bound,
    }
    known |= {
        "ndof": matrix.shape[0],
        "h": setup.mesh.diameters.max(),
        "refinement": setup.refinement,
    }
    known |= {"lambda_1": result.value, "lambda_lower": result.lower, "lambda_upper": result.upper}
    run = Run(**dict.fromkeys(Run._fields, np.nan) | known)  # type: ignore[arg-type]
    session.findings.runs.append(run)
    session.findings.checks.append(row := stability(run, setup))
    session.notes.append(f"For this matrix, {row.reason}")
