"""`platecheck examine`: what method somebody's code is, and whether it is sound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from platecheck.budget import Budget
from platecheck.errors import InputError, located
from platecheck.examine.claims import Claims, judge_claims
from platecheck.examine.data import Judgement, judge_data, untried_data
from platecheck.examine.describe import on_boundary, on_margin, on_method, on_oddities, on_penalty
from platecheck.examine.diagnosis import Diagnosis, diagnosis_of
from platecheck.examine.examination import Examination
from platecheck.examine.foreign_systems import system_from_options
from platecheck.examine.form import Form
from platecheck.examine.inputs.system import ForeignSystem
from platecheck.examine.specimen import Specimen, specimen_of
from platecheck.examine.stability import norm_of
from platecheck.examine.tables import (
    edge_table,
    kinds_picture,
    method_table,
    misfit_picture,
    sigma_picture,
)
from platecheck.examine.terms import LOWER_ORDER
from platecheck.examine.wording import sentence
from platecheck.inputs.settings import Settings
from platecheck.model.case import Case
from platecheck.model.penalty import Rule, named_rule
from platecheck.model.problem import Problem, plate_problem
from platecheck.output.findings import Answer, Record
from platecheck.output.rows import check_of, run_of
from platecheck.output.verification import Verification
from platecheck.planning.setups import Setup, near_origin, require_well_posed, setups_on
from platecheck.session.session import Session, Work

_SUBJECT = "code"
_OPENINGS = {"pass": "Yes: ", "fail": "No: ", "inconclusive": "Not decided: "}


@dataclass(frozen=True)
class Told:
    """What the user says of the code. None of it is needed."""

    claims: Claims
    rule: str | None
    exact: Problem | None


def prepare(settings: Settings) -> Work:
    told = told_by(settings)
    return work_on(system_from_options(settings), told, settings.budget)


def told_by(settings: Settings) -> Told:
    """Read before the system, since a script may run for long."""
    given, own = settings.overrides, settings.own
    for flag, options in {"degree": given.degree, "a": given.a, "rule": given.rule}.items():
        if options and len(options) > 1:
            raise InputError(f"--{flag}: a claim has one value")
    try:
        exact = (
            None
            if own.get("exact") is None
            else plate_problem(exact=str(own["exact"]), needs_shear=True)
        )
    except InputError as error:
        raise InputError(str(error).replace("problem.exact", "--exact", 1)) from None
    claims = Claims(
        given.degree[0] if given.degree else None,
        poisson=given.poisson,
        a=given.a[0] if given.a else None,
    )
    return Told(claims, given.rule[0] if given.rule else "bcs" if given.a else None, exact)


def work_on(system: ForeignSystem, told: Told, budget: Budget) -> Work:
    plate = _plate_of(system)
    specimen, claims = specimen_of(system, budget, plate), replace(told.claims, plate=plate)
    setup = specimen.setup
    if told.rule:
        with located("--rule"):
            claims = replace(claims, rule=(rule := named_rule(told.rule, setup.mesh.cell_type)))
            next(setups_on(_case(specimen, rule, claims.a), setup.mesh, 0, setup.origin))
        if claims.a and not rule.has_a:
            raise InputError(f"--a: the rule {rule.name} has no a")
    if plate and (material := plate.problem.material).is_stated:
        claims = replace(claims, stiffness=material.stiffness, poisson=material.poisson)
    problem = _problem_for(system, setup, told.exact, plate)

    def work(session: Session) -> None:
        record = session.record
        record.inputs |= system.hashes
        record.versions |= system.versions
        record.notes += [*system.notes, *(told.exact.notes if told.exact else ())]
        if setup.pins:
            places = ", ".join(map(setup.place, setup.mesh.vertices[list(setup.pins)]))
            record.notes.append(
                f"The case's plate may move as a rigid body, so u was pinned at {places}"
            )
        _record(record, diagnosis_of(specimen), claims, problem)

    return work


def _plate_of(system: ForeignSystem) -> Setup | None:
    """The case's problem and supports, on the code's mesh."""
    if system.case is None:
        return None
    rules = (named_rule("bcs", system.mesh.cell_type),)
    case = replace(system.case, mesh=system.mesh, rules=rules, degrees=(2,), a=(2.0,))
    mesh, origin = near_origin(case)
    with located(case.source):
        return next(setups_on(case, mesh, 0, origin))


def _problem_for(
    system: ForeignSystem, setup: Setup, exact: Problem | None, plate: Setup | None
) -> Problem | None:
    """What the code's load or solution is held against: the `exact` solution, or else the case's loads."""
    has_data = system.load is not None or system.solution is not None
    if exact is not None:
        if not has_data:
            raise InputError(
                "--exact needs the code's load or its solution. Give that with --solution"
            )
        exact = exact.seen_from(setup.origin) if any(setup.origin) else exact
        with located("--exact"):
            require_well_posed(replace(setup, problem=exact))
        return exact
    if not (plate and system.case and has_data and plate.problem.is_loaded):
        return None
    with located(system.case.source):
        require_well_posed(plate)
    return plate.problem


def examination_of(verification: Verification, record: Record) -> Examination:
    method, edges = (record.tables[name][1] for name in ("method.csv", "edges.csv"))
    return Examination(
        **vars(verification), method=method, edges=edges, answers=tuple(record.answers)
    )


def _case(specimen: Specimen, rule: Rule, a: float | None) -> Case:
    setup = specimen.setup
    return Case(
        setup.case, setup.mesh, setup.problem, (rule,), (0,), (setup.space.degree,), (a or 2.0,)
    )


def _record(record: Record, diagnosis: Diagnosis, claims: Claims, problem: Problem | None) -> None:
    form, consistency, stability = diagnosis.form, diagnosis.consistency, diagnosis.stability
    setup, found = form.setup, stability.found
    can_judge_data = (
        diagnosis.is_sound and not form.has(LOWER_ORDER) and form.specimen.imposition != "weak"
    )
    groups = {
        "method": [
            Judgement(name, "inconclusive", text) for name, text in on_oddities(form).items()
        ],
        "data": list(judge_data(form, problem, norm_of(form, diagnosis.guaranteed)))
        if problem and can_judge_data
        else [],
        "claims": list(judge_claims(diagnosis, claims)),
    }
    if problem and not can_judge_data:
        reason = "they can be judged only through a plate's matrix that is consistent and stable"
        groups["data"].append(Judgement("data", "inconclusive", reason))

    row = partial(check_of, setup, backend=_SUBJECT)
    misfit = (
        {"value": form.fit.misfit.max(), "limit": form.specimen.tolerance}
        if form.fit.is_complete
        else {}
    )
    record.findings.checks += [
        row(
            "consistency",
            quantity="form",
            verdict=consistency.verdict,
            reason=consistency.reason,
            **misfit,
        ),
        row(
            "stability",
            quantity="lambda_1",
            value=found.lower,
            limit=0.0,
            verdict=stability.verdict,
            reason=stability.reason,
        ),
        *(
            row(check, **judgement._asdict())
            for check, group in groups.items()
            for judgement in group
        ),
    ]
    free_count = int((~form.specimen.is_held).sum())
    record.findings.runs.append(
        run_of(setup, _SUBJECT, None, free_count, (found.lower, found.value, found.upper))
    )
    record.tables["method.csv"] = "The method", method_table(diagnosis)
    record.tables["edges.csv"] = "Each edge's condition and penalty", edge_table(diagnosis)
    record.findings.offer(
        kinds_picture(form), *misfit_picture(diagnosis), *sigma_picture(diagnosis)
    )

    stable = ". ".join(filter(None, [stability.reason, on_margin(diagnosis)]))
    record.answers += [
        Answer("Method", _closed(on_method(form))),
        Answer("Boundary", _closed(on_boundary(diagnosis))),
        Answer("Penalty", _closed(on_penalty(diagnosis))),
        _answer("Consistent?", [Judgement("", consistency.verdict, consistency.reason)]),
        _answer("Stable?", [Judgement("", stability.verdict, stable)]),
    ]
    questions = {"method": "As meant?", "data": "Data right?", "claims": "Claims hold?"}
    record.answers += [_answer(questions[check], group) for check, group in groups.items() if group]
    record.answers.append(
        Answer("Not examined", _closed("; ".join(_not_examined(form, problem, claims.plate))))
    )


def _answer(question: str, judgements: Sequence[Judgement]) -> Answer:
    """The worst verdict, with its reasons."""
    verdict = next(
        v for v in ("fail", "inconclusive", "pass") if any(j.verdict == v for j in judgements)
    )
    reasons = dict.fromkeys(j.reason for j in judgements if j.verdict == verdict)
    return Answer(question, _closed(_OPENINGS[verdict] + "; ".join(reasons)), verdict)


def _closed(text: str) -> str:
    return sentence(text) + ("" if text.endswith("?") else ".")


def _not_examined(form: Form, problem: Problem | None, plate: Setup | None) -> Iterator[str]:
    specimen, case = form.specimen, plate and plate.problem
    if problem is not None and (untried := untried_data(form, problem)):
        source = "this exact solution" if problem.has_exact else "the case"
        listed = " and ".join(filter(None, [", ".join(untried[:-1]), untried[-1]]))
        yield f"non-zero {listed}, of which {source} has none"
    if problem is None:
        needs = (
            "--solution and --exact"
            if specimen.load is None and specimen.solution is None
            else "--exact"
        )
        needs = "--solution" if case and case.is_loaded else needs
        yield f"the load and the boundary data are unchecked ({needs} would check them)"
    elif specimen.solution is None:
        yield "the solver, and how it imposes the boundary values (--solution would check them)"
    if case and case.point_loads and problem is not case:
        yield "the case's point loads"
    if case and case.modes:
        yield "the case's modes"
    if specimen.imposition == "assumed" and (problem is None or specimen.solution is None):
        assumed = "the case's supports were" if plate else "the whole boundary was"
        yield f"where u is imposed: the matrix does not show it, so {assumed} assumed"
    yield "other meshes"
