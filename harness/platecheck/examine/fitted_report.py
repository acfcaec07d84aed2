"""The report on a form that was found by fitting its matrix."""

from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.report import BACKEND, Report
from platecheck.examine.summary.answers import Facts
from platecheck.examine.summary.describe import (
    describe_boundary,
    describe_method,
    describe_penalty,
    describe_stability_margin,
)
from platecheck.examine.summary.edge_findings import edge_pictures, edge_table
from platecheck.examine.summary.omissions import list_omissions
from platecheck.examine.summary.tables import edge_findings, method_row
from platecheck.examine.verdicts.accuracy import judge_fitted_accuracy
from platecheck.examine.verdicts.claims import Claims, judge_claims
from platecheck.examine.verdicts.data import judge_data
from platecheck.examine.verdicts.oddities import find_oddities
from platecheck.model.problem import Problem
from platecheck.output.rows import run_of


def report_on_fit(diagnosis: Diagnosis, claims: Claims, problem: Problem | None) -> Report:
    """Judge the claims, and the data against `problem` if there is one, and gather all findings."""
    form = diagnosis.form
    eigenvalue = diagnosis.stability.eigenvalue
    bounds = (eigenvalue.lower, eigenvalue.value, eigenvalue.upper)
    case_problem = claims.plate.problem if claims.plate else None
    data = judge_data(form, problem, diagnosis.is_sound)
    accuracy = judge_fitted_accuracy(diagnosis, problem, data)
    edges = edge_findings(diagnosis)
    return Report(
        run=run_of(form.setup, BACKEND, None, int(form.system.is_free.sum()), bounds),
        facts=Facts(
            method=describe_method(form),
            boundary=describe_boundary(diagnosis),
            penalty=describe_penalty(diagnosis),
            stability_margin=describe_stability_margin(diagnosis),
            omissions=list(list_omissions(form, problem, case_problem)),
        ),
        consistency=diagnosis.consistency.judgement,
        misfit=form.fit.misfit.max() if form.is_known else None,
        misfit_limit=form.system.tolerance if form.is_known else None,
        stability=diagnosis.stability,
        judgements={
            "method": find_oddities(form),
            "solve": data.solve,
            "data": data.data,
            "accuracy": accuracy.rows,
            "claims": judge_claims(form, claims),
        },
        method=method_row(diagnosis),
        relative_error_l2=accuracy.relative_error_l2,
        edges=edge_table(edges),
        pictures=edge_pictures(edges),
    )
