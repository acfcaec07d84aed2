"""The lines of `examine`'s summary, each of which answers one question."""

from collections.abc import Collection, Iterator, Mapping

from platecheck.examine.diagnosis import Diagnosis
from platecheck.examine.fitting.form import FittedForm
from platecheck.examine.summary.describe import (
    describe_boundary,
    describe_method,
    describe_penalty,
    describe_stability_margin,
)
from platecheck.examine.verdicts.data import vanishing_data
from platecheck.examine.verdicts.judgement import Judgement
from platecheck.examine.wording import capitalised
from platecheck.model.problem import Problem
from platecheck.output.findings import Answer

_OPENINGS = {"fail": "No", "inconclusive": "Not decided", "pass": "Yes"}
"""How an answer starts, from the worst verdict to the best."""
_QUESTIONS = {"method": "As meant?", "data": "Data right?", "claims": "Claims hold?"}


def answer_questions(
    diagnosis: Diagnosis,
    judgements: Mapping[str, Mapping[str, Judgement]],
    problem: Problem | None,
    case_problem: Problem | None,
) -> list[Answer]:
    """Write the summary.

    Parameters
    ----------
    diagnosis
        What the matrix shows.
    judgements
        The rows of the checks "method", "data" and "claims", by check and by quantity.
    problem
        The problem against which the data were judged, if any.
    case_problem
        The problem of the user's case, if there is a case.
    """
    stability = diagnosis.stability.judgement
    with_margin = ". ".join([stability.reason, *describe_stability_margin(diagnosis)])
    answers = [
        Answer("Method", _sentence(describe_method(diagnosis.form))),
        Answer("Boundary", _sentence(describe_boundary(diagnosis))),
        Answer("Penalty", _sentence(describe_penalty(diagnosis))),
        _answer("Consistent?", [diagnosis.consistency.judgement]),
        _answer("Stable?", [stability._replace(reason=with_margin)]),
    ]
    answers += [
        _answer(_QUESTIONS[check], rows.values()) for check, rows in judgements.items() if rows
    ]
    omissions = "; ".join(_not_examined(diagnosis.form, problem, case_problem))
    return [*answers, Answer("Not examined", _sentence(omissions))]


def _answer(question: str, judgements: Collection[Judgement]) -> Answer:
    """Answer with the worst of the verdicts, and the reasons for it."""
    worst = min((judgement.verdict for judgement in judgements), key=list(_OPENINGS).index)
    reasons = dict.fromkeys(each.reason for each in judgements if each.verdict == worst)
    return Answer(question, _sentence(f"{_OPENINGS[worst]}: {'; '.join(reasons)}"), worst)


def _sentence(text: str) -> str:
    return capitalised(text if text.endswith("?") else f"{text}.")


def _not_examined(
    form: FittedForm, problem: Problem | None, case_problem: Problem | None
) -> Iterator[str]:
    """Yield what the verdicts do not cover, with the options that would cover it."""
    system = form.system
    if problem is None:
        flags = _flags_for_data(form, case_problem)
        yield f"the load and the boundary data are unchecked ({flags} would check them)"
    else:
        vanishing = vanishing_data(form, problem)
        if vanishing:
            source = "this exact solution" if problem.has_exact else "the case"
            yield f"non-zero {_listed(vanishing)}, of which {source} has none"
        if system.solution is None:
            yield "the solver, and how it imposes the boundary values (--solution would check them)"
    if case_problem and case_problem.point_loads and problem is not case_problem:
        yield "the case's point loads"
    if case_problem and case_problem.modes:
        yield "the case's modes"
    if system.imposition == "assumed" and (problem is None or system.solution is None):
        assumed = "the case's supports were" if case_problem else "the whole boundary was"
        yield f"where u is imposed: the matrix does not show it, so {assumed} assumed"
    yield "other meshes"


def _flags_for_data(form: FittedForm, case_problem: Problem | None) -> str:
    if case_problem and case_problem.is_loaded:
        return "--solution"
    if form.system.load is None and form.system.solution is None:
        return "--solution and --exact"
    return "--exact"


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
