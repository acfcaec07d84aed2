"""`platecheck diagnose`: whether an exported system matrix is that of one rule, and what is off if not."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from platecheck.backend import TERMS
from platecheck.checks.stability import stability
from platecheck.errors import InputError, located
from platecheck.examine.comparison import Comparison
from platecheck.examine.diagnosis import diagnosis_of
from platecheck.examine.foreign_systems import system_from_options
from platecheck.examine.form import DECISIVE
from platecheck.examine.specimen import specimen_of
from platecheck.examine.tables import misfit_picture
from platecheck.fem.space import Space
from platecheck.inputs.settings import Settings
from platecheck.output.findings import Record
from platecheck.output.rows import Check, check_of, run_of
from platecheck.planning.single import single_setup
from platecheck.session.session import Session, Work

_SUBJECT = "matrix"


def prepare(settings: Settings) -> Work:
    case, setup = single_setup(settings)
    with located(case.source):
        settings.budget.admit(len(setup.mesh.cells), setup.mesh.cell_type, setup.space.degree)
        if not setup.space.is_uniform or not setup.space.free_count:
            raise InputError("diagnose needs one degree on all cells, and at least one free dof")
    system = system_from_options(settings)
    specimen = specimen_of(system, settings.budget, setup, insists=True)
    if (own := specimen.setup.space).degree != setup.space.degree:
        due = Space.uniform(own.mesh, setup.space.degree).free_count
        raise InputError(
            f"{settings.own['nodes']}: it has {own.free_count:,} nodes off the boundary, and k = {setup.space.degree} "
            f"on this mesh has {due:,}. That fits --degree {own.degree}."
        )

    def work(session: Session) -> None:
        session.record.inputs |= system.hashes
        session.record.notes += [
            *system.notes,
            "Only the dofs that the case leaves free are compared",
        ]
        _record(session.record, Comparison(diagnosis_of(specimen), setup))

    return work


def _record(record: Record, comparison: Comparison) -> None:
    setup, diagnosis, checks = (
        comparison.setup,
        comparison.diagnosis,
        list(_term_checks(comparison)),
    )
    rows = [
        (c.quantity, comparison.factor(c.quantity)[0], c.verdict, c.reason)
        for c in checks
        if c.quantity in TERMS
    ]
    table = pd.DataFrame(rows, columns=["term", "factor", "verdict", "remark"])
    record.tables["terms.csv"] = "Each term's factor, where 1 is right", table
    record.findings.offer(*misfit_picture(diagnosis))

    found = diagnosis.stability.found
    run = run_of(
        setup, _SUBJECT, setup.a[0], setup.space.free_count, (found.lower, found.value, found.upper)
    )
    record.findings.runs.append(run)
    record.findings.checks += [*checks, stable := stability(run, setup)]
    record.notes += filter(
        None, [comparison.summary(), f"For this matrix, {stable.reason}", comparison.acquittal()]
    )


def _term_checks(comparison: Comparison) -> Iterator[Check]:
    row, form = (
        partial(check_of, comparison.setup, "terms", _SUBJECT, against="reference"),
        comparison.form,
    )
    is_explained = comparison.is_same or bool(comparison.sentences)
    for term in TERMS:
        factor, margin = comparison.factor(term)
        if not is_explained:
            verdict, reason = "inconclusive", "only the best fit: the rest is unexplained"
        elif term in comparison.sentences:
            verdict, reason = "fail", comparison.sentences[term]
        elif pd.isna(factor):
            verdict, reason = (
                "inconclusive",
                "on a mesh this small, other faults give the same matrix",
            )
        elif margin > DECISIVE:
            verdict, reason = "inconclusive", "the matrix has too few digits to show this term"
        else:
            verdict, reason = "pass", ""
        yield row(
            quantity=term, value=abs(factor - 1), limit=margin, verdict=verdict, reason=reason
        )
    verdict, reason = (
        ("pass", "")
        if is_explained and not comparison.stray_supports
        else ("fail", comparison.summary())
    )
    misfit = form.fit.misfit if comparison.sentences else comparison.misfit
    yield row(
        quantity="rest",
        value=misfit.max(),
        limit=form.specimen.tolerance,
        verdict=verdict,
        reason=reason,
    )
