"""Solving setups on every backend and judging each, or taking the finished ones from the folder."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from platecheck.checks.coverage import unmade
from platecheck.checks.judge import analyses_for, judge, with_self
from platecheck.output.illustrations import illustrate, legibility
from platecheck.output.portrait import best_to_portray, portray
from platecheck.output.resume import Store, fingerprint
from platecheck.output.solutions import write_solutions
from platecheck.planning.setups import Setup
from platecheck.session.session import Session


def solve_and_judge(
    session: Session,
    setups: Sequence[Setup],
    checks: Collection[str],
    *,
    named: Collection[str] = (),
    spectrum: bool = True,
    estimator: bool = False,
    vtu: bool = False,
) -> None:
    """Add the findings to the session's record. The `named` checks are those that the user insists on."""
    checks = with_self(checks)
    analyses, shown = analyses_for(checks, spectrum, estimator), _most_legible(setups)
    portrayed = best_to_portray(setups)
    store = session.folder and Store(session.folder.finished)
    keys, waiting = dict[Setup, str](), list[Setup]()
    for setup in setups:
        if store:
            choices = (
                sorted(checks),
                sorted(named),
                analyses,
                setup in shown,
                setup in portrayed,
                session.ranks,
            )
            keys[setup] = fingerprint(setup, session.backends.found, choices)
        if store and not vtu and (stored := store.load(keys[setup])):
            session.record.findings.add(stored)
        else:
            waiting.append(setup)
    if skipped := len(setups) - len(waiting):
        session.record.notes.append(
            f"Resumed: {skipped} of {len(setups)} jobs were already finished"
        )

    # Neighbours in this order differ in degree, so that two workers rarely compile the same form.
    waiting.sort(key=lambda s: (s.level, s.case, s.mesh.cell_type, -s.space.degree))
    for setup, measurements, gaps in session.measure(waiting, analyses):
        findings = judge(setup, measurements, checks)
        findings.checks += gaps
        gets_rates = (
            {"rates"} if setup.problem.has_exact and measurements else set()
        )  # later, with its series
        findings.checks += unmade(setup, {*named} - gets_rates, findings.checks)
        if setup in shown or any(
            c.check == "stability" and c.verdict == "fail" for c in findings.checks
        ):
            illustrate(setup, measurements, findings)
        if session.folder and setup in portrayed:
            portray(setup, measurements, findings)
        if session.folder and vtu:
            write_solutions(session.folder, setup, measurements)
        session.record.findings.add(findings)
        if store and not any(gap.verdict == "error" for gap in gaps):
            store.save(keys[setup], findings, (measured.code for measured in measurements.values()))


def _most_legible(setups: Sequence[Setup]) -> set[Setup]:
    """One for each case, cell type and rule gets pictures."""
    groups: dict[object, list[Setup]] = defaultdict(list)
    for setup in setups:
        groups[setup.case, setup.mesh.cell_type, setup.rule.name].append(setup)
    return {max(group, key=legibility) for group in groups.values()}
