"""`platecheck verify`: solve cases with every backend, and check the results."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from platecheck.case import Case
from platecheck.casefile import DEFAULT_SUITE, load_cases
from platecheck.checks.baseline import Baseline
from platecheck.checks.rates import Yardstick, rates
from platecheck.errors import InputError
from platecheck.judge import illustrate, judge, legibility
from platecheck.output.folder import Folder
from platecheck.output.pictures import subdivide, write_vtu
from platecheck.output.store import fingerprint
from platecheck.plan import Setup, plan
from platecheck.rows import Check, Run
from platecheck.run.witness import Wishes, Witness
from platecheck.session import Session, Work
from platecheck.settings import Settings

DEFAULT_CHECKS = ("stability", "solution", "rates", "terms")


def prepare(settings: Settings) -> Work:
    """Read and check all input, so that nothing is started or written for bad input."""
    cases = load_cases(settings.sources or DEFAULT_SUITE, settings.overrides)
    setups = plan(cases, settings.budget)
    baseline = Baseline.read(settings.baseline) if settings.baseline else None
    if (settings.vtu or settings.resume) and settings.out is None:
        raise InputError("`vtu` and `resume` need an output folder")
    checks = settings.checks or DEFAULT_CHECKS

    def work(session: Session) -> None:
        if baseline and session.backends:
            baseline.require_overlap(setups, [found.name for found in session.backends])
        session.introduce(cases)
        examine(session, setups, checks)
        findings = session.findings
        if "rates" in checks:
            findings.checks += uniform_rates(setups, findings.runs)
        account_for_unmade_checks(session, cases, checks)
        if baseline:
            findings.checks += baseline.compare(findings.runs)
            session.notes += baseline.notes(findings.runs, session.versions, session.inputs)

    return work


def examine(session: Session, setups: Sequence[Setup], checks: Collection[str], wishes: Wishes | None = None) -> None:
    """Run the setups that are not finished yet, and add all findings to the session's."""
    is_compared = len(session.backends) > 1
    has_eta = "estimator" in checks
    wishes = wishes or Wishes(terms="terms" in checks and is_compared, estimator=has_eta, own_estimator=has_eta)
    groups: dict[object, list[Setup]] = defaultdict(list)
    for setup in setups:
        groups[setup.case, setup.mesh.cell_type, setup.rule.name].append(setup)
    shown = {max(group, key=legibility) for group in groups.values()}

    settings, store, keys, waiting = session.settings, session.store, dict[Setup, str](), []
    for setup in setups:
        if store:
            choices = sorted(checks), wishes, setup in shown, settings.ranks, settings.compares_with_serial
            keys[setup] = fingerprint(setup, session.backends, choices)
        if store and not settings.vtu and (stored := store.load(keys[setup])):
            session.findings.add(stored)
        else:
            waiting.append(setup)
    if skipped := len(setups) - len(waiting):
        session.notes.append(f"Resumed: {skipped} of {len(setups)} jobs were already finished")

    # Neighbours in this order differ in degree, so that two workers rarely compile the same form.
    waiting.sort(key=lambda s: (s.level, s.case, s.mesh.cell_type, -s.space.degree))
    for setup, witnesses, gaps in session.witnesses(waiting, wishes):
        findings = judge(setup, witnesses, checks)
        findings.checks += gaps
        if setup in shown or any(c.check == "stability" and c.verdict == "fail" for c in findings.checks):
            illustrate(setup, witnesses, findings)
        if session.folder and session.settings.vtu:
            write_solutions(session.folder, setup, witnesses)
        session.findings.add(findings)
        if store and not any(gap.verdict == "error" for gap in gaps):
            store.save(keys[setup], findings)


def uniform_rates(setups: Sequence[Setup], runs: Sequence[Run]) -> Iterator[Check]:
    """The rates of each series with an exact solution. A degree formula makes one series."""
    yardsticks: dict[tuple[object, ...], dict[int, Yardstick]] = defaultdict(dict)
    by_run: dict[tuple[object, ...], tuple[object, ...]] = {}
    for setup in setups:
        if setup.problem.has_exact:
            yardstick = Yardstick(setup)
            for a in setup.a:
                common = setup.case, setup.mesh.cell_type, setup.rule.name, a
                key = (*common, 0 if setup.has_degree_formula else setup.space.degree)
                yardsticks[key][setup.level] = yardstick
                by_run[(*common, setup.space.degree, setup.level)] = key
    series: dict[tuple[tuple[object, ...], str], list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.level):
        if found := by_run.get((run.case, run.cells, run.rule, run.a, run.degree, run.level)):
            series[found, run.backend].append(run)
    for (group, _), levels in series.items():
        yield from rates(levels, yardsticks[group])


def account_for_unmade_checks(session: Session, cases: Sequence[Case], checks: Collection[str]) -> None:
    """A check that was asked for by name and could not be made is shown as inconclusive."""
    needs = {
        "solution": "it needs two backends that can run the case",
        "terms": "it needs two backends that can run the case",
        "rates": "it needs an exact solution",
        "estimator": "it needs triangles, and a backend that computes η itself",
        "parallel": "it needs a backend that runs the case under MPI",
    }
    made = {(check.case, check.check) for check in session.findings.checks if check.verdict != "unsupported"}
    for name in dict.fromkeys(case.name for case in cases):
        for check in checks:
            if (name, check) not in made and check in needs and session.settings.checks:
                session.findings.checks.append(Check(name, check, "", verdict="inconclusive", reason=needs[check]))
    if "solution" in checks and len({run.backend for run in session.findings.runs}) == 1:
        session.notes.append("Only one backend ran, so no backends were compared")


def write_solutions(folder: Folder, setup: Setup, witnesses: Mapping[str, Witness]) -> None:
    """One VTU file for each solve, with at least 2k linear pieces along each side of a cell."""
    space = setup.space
    for backend, witness in witnesses.items():
        points, cells, values = subdivide(space, list(witness.solutions), (2 * space.degree - 1).bit_length())
        fields = {}
        if setup.problem.has_exact:
            fields["u"] = setup.problem.program.evaluate(["u"], x=points[:, 0], y=points[:, 1])[0]
        for a, u_h in zip(setup.a, values, strict=True):
            parts = setup.case, backend, setup.mesh.cell_type, setup.rule.name, f"k{space.degree}"
            name = file_stem(*parts, *([f"a{a:g}"] if a else []), f"level{setup.level}")
            write_vtu(folder.unused(f"vtu/{name}", ".vtu"), points + setup.origin, cells, {"u_h": u_h, **fields})


def file_stem(*parts: str) -> str:
    """Users' names, made harmless for any file system."""
    return "_".join(re.sub(r"[^A-Za-z0-9.+]+", "-", part)[:40].strip(".-") or "x" for part in parts)
