"""`platecheck verify --solver`: check the input, try the solver on each case, and sum up."""

from collections.abc import Sequence
from dataclasses import replace

from platecheck.black_box.figures import TABLE, error_chart, error_table
from platecheck.black_box.options import read_black_box, session_settings
from platecheck.black_box.rows import SOLVER
from platecheck.black_box.summary import answers
from platecheck.black_box.trial import plan_trial, run_trial
from platecheck.checks.baseline import Baseline, choice_of
from platecheck.errors import InputError
from platecheck.export.meshes import has_walls
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.model.case import Case, Scope
from platecheck.output.caveats import record_caveats
from platecheck.session.running import WorkWithSettings
from platecheck.session.session import Session, Work


def prepare(settings: Settings) -> Work:
    """Read and check all input, so that nothing is started or written for bad input."""
    black_box = read_black_box(settings)
    if not settings.sources:
        raise InputError("--solver needs a case, such as boundary-data")
    loaded = load_cases(settings.sources, settings.overrides)
    cases = loaded if settings.overrides.cells else _with_first_cell_type(loaded)
    trials = [plan_trial(case, settings.budget) for case in cases]
    baseline = _read_baseline(settings, cases)
    notes = [
        f"{case.name} also has {case.mesh.cell_type}s, which --cells can choose"
        for case in loaded
        if case not in cases
    ]
    notes += _notes_on_unexamined(cases)

    def work(session: Session) -> None:
        record = session.record
        findings = record.findings
        record.backends.append(SOLVER)
        record.notes += notes
        session.introduce(cases)
        record_caveats(record, map(_with_caveats_on_deflection, cases))
        session.progress.expect(sum(len(trial.setups) for trial in trials))
        outcomes = [run_trial(session, trial, black_box) for trial in trials]
        measured = [series for series in outcomes if series]
        if baseline:
            compared = baseline.compare(findings.runs)
            findings.checks += [check._replace(degree=None) for check in compared]
            record.notes += baseline.notes(findings.runs, record.versions, record.inputs)
        if measured:
            record.tables[TABLE] = "The solver's errors", error_table(measured)
            record.charts += map(error_chart, measured)
        record.answers += answers(measured, findings.checks)

    return WorkWithSettings(work, session_settings(settings))


def _with_first_cell_type(cases: Sequence[Case]) -> list[Case]:
    """Keep each case on its first cell type only, since few solvers take both."""
    first_by_name: dict[str, Case] = {}
    for case in cases:
        first_by_name.setdefault(case.name, case)
    return list(first_by_name.values())


def _with_caveats_on_deflection(case: Case) -> Case:
    """Drop the caveats that concern only moments or modes, which are not judged."""
    kept = tuple(caveat for caveat in case.caveats if caveat.scope is Scope.ALL)
    return replace(case, caveats=kept)


def _notes_on_unexamined(cases: Sequence[Case]) -> list[str]:
    """Return a note for each case that asks for modes or probes, or whose walls bear nothing."""
    notes = []
    for case in _with_first_cell_type(cases):
        asked = [name for name in ("modes", "probes") if getattr(case.problem, name)]
        if asked:
            notes.append(
                f"Not examined: the {' and '.join(asked)} of {case.name}. "
                "--solver judges the deflection over the whole plate"
            )
        if case.problem.has_exact and (case.walls_where or has_walls(case.mesh)):
            notes.append(
                f"Not examined: the walls of {case.name}. They exert no force on an exact "
                "solution, so a solver without them finds it too. A case with a `load` shows them"
            )
    return notes


def _read_baseline(settings: Settings, cases: Sequence[Case]) -> Baseline | None:
    """Read the folder that --baseline names, which must hold a solver's run of one of the cases."""
    if settings.baseline is None:
        return None
    names = [case.name for case in cases]
    baseline = Baseline.read(settings.baseline, choice_of(settings.overrides, [SOLVER], names))
    stored_names = {run.case for run in baseline.runs.values() if run.backend == SOLVER}
    if stored_names.isdisjoint(names):
        raise InputError(
            "--baseline: it has no solver's run of this case, so nothing can be compared"
        )
    return baseline
