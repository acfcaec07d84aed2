"""`platecheck selftest`, which shows that planted faults are caught and sound backends are not."""

from collections.abc import Iterator, Sequence

from platecheck.checks.judge import analyses_for, judge
from platecheck.commands.selftest.cases import case_for_faults, random_cases
from platecheck.commands.selftest.faults import CONTROL, FAULTS, Fault
from platecheck.commands.selftest.planting import plant
from platecheck.commands.verify import DEFAULT_CHECKS
from platecheck.errors import located
from platecheck.inputs import values
from platecheck.inputs.settings import Settings
from platecheck.planning.setups import Setup, plan
from platecheck.session.session import Session, Work

_MOST_MESHES = 10_000


def prepare(settings: Settings) -> Work:
    """Check the names of the faults and the number of random meshes, and return the work."""
    with located("--meshes"):
        mesh_count = values.whole(settings.own["meshes"], 0, _MOST_MESHES)
    with located("--fault"):
        known = [fault.name for fault in FAULTS]
        given = settings.own.get("fault") or known
        names = values.several(given, values.choice("fault", set(known)))
    faults = [fault for fault in FAULTS if fault.name in names]
    needed = dict.fromkeys(series for fault in faults for series in fault.series)
    clean = {series: plan([case_for_faults(series)], settings.budget) for series in needed}
    random_setups = plan(list(random_cases(mesh_count)), settings.budget)

    def work(session: Session) -> None:
        session.introduce([case_for_faults(faults[0].series[0])])
        plant(session, [*_controls(faults), *faults], clean)
        if mesh_count:
            alarms = _count_alarms(session, random_setups)
            session.record.notes.append(
                f"Unmodified backends raised {alarms} alarms on {mesh_count} random meshes"
            )

    return work


def _controls(faults: Sequence[Fault]) -> Iterator[Fault]:
    """Yield a run of the faulty workers with nothing planted, for each mesh and plate in use.

    If these pass, then whatever catches a fault has caught that fault alone.
    """
    in_use = dict.fromkeys((fault.mesh, fault.plate) for fault in faults if fault.site == "form")
    for mesh, plate in in_use:
        where = mesh if plate == "clamped" else f"{mesh}, {plate}"
        yield CONTROL._replace(title=f"no fault, on {where}", mesh=mesh, plate=plate)


def _count_alarms(session: Session, setups: Sequence[Setup]) -> int:
    """Verify the unmodified backends on these setups, and count the failed checks."""
    alarms = 0
    for setup, measurements, gaps in session.measure(setups, analyses_for(DEFAULT_CHECKS)):
        findings = judge(setup, measurements, DEFAULT_CHECKS)
        findings.checks += gaps
        alarms += sum(check.verdict == "fail" for check in findings.checks)
        session.record.findings.add(findings)
    return alarms
