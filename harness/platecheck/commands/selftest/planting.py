"""Planting each fault in each backend, and seeing which checks catch it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

import pandas as pd

from platecheck.analysis.measurements import Measurements
from platecheck.checks.judge import analyses_for, judge_beside
from platecheck.checks.refinement.rates import uniform_rates
from platecheck.checks.refinement.yardstick import Yardstick
from platecheck.commands.selftest.faults import CONTROL, Fault, Series
from platecheck.commands.selftest.tampering import tampering_of, with_fault
from platecheck.commands.verify import DEFAULT_CHECKS
from platecheck.output.findings import Findings
from platecheck.output.rows import Check
from platecheck.output.status import REQUIRED
from platecheck.planning.setups import Setup
from platecheck.plugins import Found
from platecheck.session.session import Session

_ALONE = ("self", "stability", "rates")
"""The checks that need no second backend. One of these must catch each fault."""
_COLUMNS = ("stability", "solution", "rates", "terms", "self", "modes")

Clean = Mapping[Series, Sequence[Setup]]
"""The setups without a fault."""


def plant(session: Session, faults: Sequence[Fault], clean: Clean) -> None:
    sound, findings = dict[Setup, dict[str, Measurements]](), session.record.findings
    yardstick_of = cache(Yardstick)  # all faults share a few setups
    takers = [fault for fault in faults if _able(session, fault.site)]
    setups = list(dict.fromkeys(setup for fault in takers for setup in _setups_of(fault, clean)))
    for setup, measurements, gaps in session.measure(setups, analyses_for(DEFAULT_CHECKS)):
        sound[setup] = measurements
        unmodified = judge_beside(
            yardstick_of(setup).own, measurements, {}, ["self"]
        )  # or any fault would seem caught
        findings.add(Findings(unmodified.runs, [*gaps, *unmodified.checks]))

    effects: dict[Fault, dict[str, Findings]] = {fault: defaultdict(Findings) for fault in faults}
    for fault, original, name, measured in _planted(session, faults, clean):
        others = {other: theirs for other, theirs in sound[original].items() if other != name}
        effects[fault][name].add(
            judge_beside(yardstick_of(original).own, {name: measured}, others, DEFAULT_CHECKS)
        )

    rows = []
    for fault, by_backend in effects.items():
        for name, effect in sorted(by_backend.items()):
            checks = [
                *effect.checks,
                *uniform_rates(_setups_of(fault, clean), effect.runs, yardstick_of),
            ]
            if {run.degree for run in effect.runs} == set(fault.degrees):
                rows.append(
                    {"fault": fault.title, "backend": name}
                    | {c: _outcome(checks, c) for c in _COLUMNS}
                )
                findings.checks.append(_verdict(fault, name, checks))
    if rows:
        session.record.tables["selftest.csv"] = (
            "Which check catches which fault",
            pd.DataFrame(rows),
        )
    findings.checks += _not_planted(session, faults, {row["fault"] for row in rows})


def _able(session: Session, site: str) -> list[Found]:
    return [
        found
        for found in session.backends.found
        if site != "form" or found.installation.faulty_command
    ]


def _setups_of(fault: Fault, clean: Clean) -> list[Setup]:
    return [setup for series in fault.series for setup in clean[series]]


def _planted(
    session: Session, faults: Sequence[Fault], clean: Clean
) -> Iterator[tuple[Fault, Setup, str, Measurements]]:
    """Each fault on each of its levels and each backend that can take it, with the setup as it should have been."""
    for (site, tampering), group in groupby(
        faults, lambda fault: (fault.site, tampering_of(fault))
    ):
        spoilt = {
            with_fault(setup, fault): (fault, setup)
            for fault in group
            for setup in _setups_of(fault, clean)
        }
        able = _able(session, site)
        analyses = replace(analyses_for(DEFAULT_CHECKS), tampering=tampering)
        for setup, measurements, gaps in session.measure(
            sorted(spoilt, key=lambda s: s.level), analyses, only=able
        ):
            session.record.findings.checks += gaps
            yield from ((*spoilt[setup], name, measured) for name, measured in measurements.items())


def _outcome(checks: Sequence[Check], name: str) -> str:
    if not (verdicts := {check.verdict for check in checks if check.check == name}):
        return "not run"
    return "caught" if "fail" in verdicts else "inconclusive" if "inconclusive" in verdicts else "-"


def _verdict(fault: Fault, backend: str, checks: Sequence[Check]) -> Check:
    is_control = fault.name == CONTROL.name
    alarms = [
        check
        for check in checks
        if check.verdict == "fail" and (is_control or check.check in _ALONE)
    ]
    by = ", ".join(dict.fromkeys(check.check for check in alarms))
    reason = (
        f"{by} raised the alarm: {alarms[0].reason}"
        if alarms
        else "no check raised an alarm on it alone"
    )
    row = Check(fault.title, "selftest", backend, value=len(alarms), quantity=fault.name)
    return row._replace(verdict="pass" if bool(alarms) != is_control else "fail", reason=reason)


def _not_planted(session: Session, faults: Sequence[Fault], planted: set[str]) -> Iterator[Check]:
    """A selftest that has planted nothing, or nothing in any form, has shown nothing."""
    gap = Check("selftest", "selftest", "", verdict="unsupported")
    of_form = {
        fault.title for fault in faults if fault.site == "form" and fault.name != CONTROL.name
    }
    for found in session.backends.found if of_form else ():
        if not found.installation.faulty_command:
            yield gap._replace(
                backend=found.name, reason="it has no faulty worker, for the faults in the form"
            )
    if session.backends.found and not planted & (of_form or planted):
        reason = "No fault was planted" + (
            " in a form: no backend has a faulty worker for these" if of_form else ""
        )
        session.record.notes.append(reason)
        yield gap._replace(quantity=REQUIRED, reason=reason)
