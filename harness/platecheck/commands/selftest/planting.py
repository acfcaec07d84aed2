"""Planting each fault in each backend, and seeing which checks catch it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from platecheck.analysis.measurements import Measurements
from platecheck.checks import causes as shared
from platecheck.checks.judge import analyses_for, judge_beside
from platecheck.checks.refinement.rates import uniform_rates
from platecheck.checks.refinement.yardstick import Yardstick
from platecheck.commands.causes import Cause
from platecheck.commands.selftest.faults import CONTROL, Fault, Series
from platecheck.commands.selftest.tampering import tampering_of, with_fault
from platecheck.commands.verify import DEFAULT_CHECKS
from platecheck.output.findings import Findings
from platecheck.output.rows import Check
from platecheck.output.status import REQUIRED
from platecheck.planning.setups import Setup
from platecheck.plugins import Found
from platecheck.session.session import Session

_SINGLE_BACKEND_CHECKS = ("self", "stability", "rates")
"""The checks that need no second backend. One of these must catch each fault."""
_COLUMNS = ("stability", "solution", "rates", "terms", "self", "modes")

Clean = Mapping[Series, Sequence[Setup]]
"""The setups without a fault, by series."""


class _Planted(NamedTuple):
    """What a backend with a fault has made of one setup."""

    fault: Fault
    setup: Setup
    """The setup as it should have been solved."""
    backend: str
    measured: Measurements


def plant(session: Session, faults: Sequence[Fault], clean: Clean) -> None:
    """Add a verdict on each fault in each backend to the record, and the table selftest.csv."""
    yardstick_of = cache(Yardstick)  # All faults share a few setups.
    plantable = [fault for fault in faults if _backends_for(session, fault.site)]
    setups = dict.fromkeys(setup for fault in plantable for setup in _setups_of(fault, clean))
    sound = _solve_unmodified(session, list(setups), yardstick_of)

    effects: dict[Fault, dict[str, Findings]] = {fault: defaultdict(Findings) for fault in faults}
    for fault, setup, backend, measured in _solve_with_faults(session, faults, clean):
        witnesses = {name: other for name, other in sound[setup].items() if name != backend}
        own = yardstick_of(setup).own
        effects[fault][backend].add(
            judge_beside(own, {backend: measured}, witnesses, DEFAULT_CHECKS)
        )

    rows, findings = [], session.record.findings
    for fault, by_backend in effects.items():
        for backend, effect in sorted(by_backend.items()):
            if {run.degree for run in effect.runs} != set(fault.degrees):
                continue  # The backend lacks a degree in which the fault shows.
            rates = uniform_rates(_setups_of(fault, clean), effect.runs, yardstick_of)
            checks = [*effect.checks, *rates]
            outcomes = {name: _outcome(checks, name) for name in _COLUMNS}
            rows.append({"fault": fault.title, "backend": backend, **outcomes})
            findings.checks.append(_verdict(fault, backend, checks))
    if rows:
        title = "Which check catches which fault"
        session.record.tables["selftest.csv"] = title, pd.DataFrame(rows)
    findings.checks += _not_planted(session, faults, {row["fault"] for row in rows})


def _backends_for(session: Session, site: str) -> list[Found]:
    """Return the backends that can take a fault at this site. One in the form needs a worker."""
    found = session.backends.found
    return [backend for backend in found if site != "form" or backend.installation.faulty_command]


def _setups_of(fault: Fault, clean: Clean) -> list[Setup]:
    return [setup for series in fault.series for setup in clean[series]]


def _solve_unmodified(
    session: Session, setups: Sequence[Setup], yardstick_of: Callable[[Setup], Yardstick]
) -> dict[Setup, dict[str, Measurements]]:
    """Solve the setups without a fault. They must pass `self`, or any fault would seem caught."""
    sound = {}
    # Some setups differ only in their mesh, so their rows can be told apart only by their order.
    solved = session.measure(setups, analyses_for(DEFAULT_CHECKS))
    for setup, measurements, gaps in sorted(solved, key=lambda done: setups.index(done.setup)):
        sound[setup] = measurements
        judged = judge_beside(yardstick_of(setup).own, measurements, {}, ["self"])
        session.record.findings.add(Findings(judged.runs, [*gaps, *judged.checks]))
    return sound


def _solve_with_faults(
    session: Session, faults: Sequence[Fault], clean: Clean
) -> Iterator[_Planted]:
    """Solve each fault on each of its levels, with each backend that can take it."""
    groups = groupby(faults, lambda fault: (fault.site, tampering_of(fault)))
    for (site, tampering), group in groups:
        originals = {
            with_fault(setup, fault): (fault, setup)
            for fault in group
            for setup in _setups_of(fault, clean)
        }
        faulty = sorted(originals, key=lambda setup: setup.level)
        analyses = replace(analyses_for(DEFAULT_CHECKS), tampering=tampering)
        backends = _backends_for(session, site)
        for setup, measurements, gaps in session.measure(faulty, analyses, only=backends):
            session.record.findings.checks += gaps
            for backend, measured in measurements.items():
                yield _Planted(*originals[setup], backend, measured)


def _outcome(checks: Sequence[Check], name: str) -> str:
    """Return the entry of selftest.csv for the check of this name."""
    verdicts = {check.verdict for check in checks if check.check == name}
    if not verdicts:
        return "not run"
    if "fail" in verdicts:
        return "caught"
    return "inconclusive" if "inconclusive" in verdicts else "-"


def _verdict(fault: Fault, backend: str, checks: Sequence[Check]) -> Check:
    """Pass a fault that the backend's own checks catch, and a control that no check catches."""
    is_control = fault.name == CONTROL.name
    alarms = [check for check in checks if check.verdict == "fail"]
    if not is_control:
        alarms = [check for check in alarms if check.check in _SINGLE_BACKEND_CHECKS]
    reason = "no check raised an alarm on it alone"
    if alarms:
        names = ", ".join(dict.fromkeys(check.check for check in alarms))
        reason = f"{names} raised the alarm: {alarms[0].reason}"
    row = Check(
        fault.title, "selftest", backend, value=len(alarms), quantity=fault.name, reason=reason
    )
    if is_control and alarms:
        return row._replace(verdict="fail", code=Cause.FALSE_ALARM)
    if not is_control and not alarms:
        return row._replace(verdict="fail", code=Cause.FAULT_NOT_CAUGHT)
    return row._replace(verdict="pass", code=shared.Cause.OK)


def _not_planted(session: Session, faults: Sequence[Fault], planted: set[str]) -> Iterator[Check]:
    """Yield the rows on what could not be planted. `planted` has the titles of what was.

    A selftest that has planted nothing, or nothing in any form, has shown nothing and is
    incomplete.
    """
    gap = Check("selftest", "selftest", "", verdict="unsupported", code=Cause.FAULT_NOT_PLANTED)
    in_form = {f.title for f in faults if f.site == "form" and f.name != CONTROL.name}
    for found in session.backends.found:
        if in_form and not found.installation.faulty_command:
            reason = "it has no faulty worker, for the faults in the form"
            yield gap._replace(backend=found.name, reason=reason)
    has_shown_something = bool(planted & in_form if in_form else planted)
    if session.backends.found and not has_shown_something:
        reason = "No fault was planted"
        if in_form:
            reason += " in a form: no backend has a faulty worker for these"
        session.record.notes.append(reason)
        yield gap._replace(quantity=REQUIRED, reason=reason)
