"""`platecheck selftest`: planted faults are caught, and unmodified backends raise no alarm."""

from platecheck.checks.judge import analyses_for, judge
from platecheck.commands.selftest.cases import case_for_faults, random_cases
from platecheck.commands.selftest.faults import CONTROL, FAULTS
from platecheck.commands.selftest.planting import plant
from platecheck.commands.verify import DEFAULT_CHECKS
from platecheck.errors import located
from platecheck.inputs import values
from platecheck.inputs.settings import Settings
from platecheck.planning.setups import plan
from platecheck.session.session import Session, Work


def prepare(settings: Settings) -> Work:
    with located("--meshes"):
        mesh_count = values.whole(settings.own["meshes"], 0, 10_000)
    with located("--fault"):
        known = [fault.name for fault in FAULTS]
        names = values.several(
            settings.own.get("fault") or known, values.choice("fault", set(known))
        )
    faults = [fault for fault in FAULTS if fault.name in names]
    # The faulty workers with nothing planted: what they then get caught for is the fault alone.
    kinds = dict.fromkeys((fault.mesh, fault.plate) for fault in faults if fault.site == "form")
    controls = [
        CONTROL._replace(
            title=f"no fault, on {kind}" + f", {plate}" * (plate != "clamped"),
            mesh=kind,
            plate=plate,
        )
        for kind, plate in kinds
    ]
    needed = dict.fromkeys(series for fault in faults for series in fault.series)
    clean = {key: plan([case_for_faults(*key)], settings.budget) for key in needed}
    random_setups = plan(list(random_cases(mesh_count)), settings.budget)

    def work(session: Session) -> None:
        session.introduce([case_for_faults(*faults[0].series[0])])
        plant(session, [*controls, *faults], clean)
        findings = session.record.findings
        for setup, measurements, gaps in session.measure(
            random_setups, analyses_for(DEFAULT_CHECKS)
        ):
            findings.add(judge(setup, measurements, DEFAULT_CHECKS))
            findings.checks += gaps
        if mesh_count:
            alarms = sum(
                check.verdict == "fail"
                for check in findings.checks
                if check.case.startswith("random")
            )
            session.record.notes.append(
                f"Unmodified backends raised {alarms} alarms on {mesh_count} random meshes"
            )

    return work
