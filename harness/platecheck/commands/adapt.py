"""`platecheck adapt`: solve, estimate, mark, refine."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from platecheck.analysis.measurements import Measurements
from platecheck.budget import Budget
from platecheck.checks.allowances import SAFETY
from platecheck.checks.coverage import unmade
from platecheck.checks.estimator import indicator_noise
from platecheck.checks.judge import analyses_for, judge, with_self
from platecheck.checks.refinement.adaptive_rates import adaptive_rate
from platecheck.checks.refinement.rates import Level, cap
from platecheck.checks.refinement.yardstick import Norm, Yardstick
from platecheck.errors import InputError, located
from platecheck.inputs import values
from platecheck.inputs.casefile import load_cases
from platecheck.inputs.settings import Settings
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.bisect import bisect, longest_side_first, mark, renumbered
from platecheck.model.case import Case
from platecheck.output.caveats import record_caveats
from platecheck.output.illustrations import caption, illustrate
from platecheck.output.pictures import Picture
from platecheck.output.portrait import portray
from platecheck.output.rows import Check, Run
from platecheck.output.solutions import file_stem, write_solutions
from platecheck.output.values import stated_values
from platecheck.output.vtu import write_vtu
from platecheck.planning.adaptive import to_adapt
from platecheck.planning.setups import Setup, near_origin, require_well_posed, setups_on
from platecheck.session.session import Session, Work

DEFAULT_NDOF = 20_000
_ALWAYS = ("rates", "solution", "estimator")
_UNCHECKED = (
    f"Levels over {DEFAULT_NDOF:,} dofs were not checked on their own. --check self does that"
)
_MOST_LEVELS = 1000
_COARSEST_PRECISION = 1e-3  # of a cell's coordinates, relative to its size


class Loop:
    """One sequence of meshes, for one degree, rule and a."""

    def __init__(self, case: Case, theta: float, max_ndof: int, budget: Budget) -> None:
        self.case, self.theta, self.max_ndof = case, theta, max_ndof
        self.budget = replace(budget, ndof=2**31)
        mesh, self.origin = near_origin(case)
        self.waiting: Setup | None = self._setup(longest_side_first(mesh), 0)
        self.last = self.waiting
        self.runs: dict[str, list[Run]] = defaultdict(list)
        self.obstacle = self.remark = ""
        self._noise_checked_at = 0

    def advance(
        self, setup: Setup, measurements: Mapping[str, Measurements], runs: Sequence[Run]
    ) -> None:
        """Take a level's results, and prepare the next level unless the loop ends here."""
        self.waiting = None
        if not measurements:
            return
        self.last = setup
        for run in runs:
            self.runs[run.backend].append(run)
        # One backend's η refines the mesh for all. The reference loses the least to round-off.
        driver = "reference" if "reference" in measurements else next(iter(measurements))
        measured = measurements[driver]
        assert measured.indicators is not None
        if trouble := self._trouble(setup, measured, self.runs[driver]):
            self.obstacle = f"stopped at {measured.ndof:,} dofs: {trouble}"
            return
        mesh = renumbered(bisect(setup.mesh, mark(measured.indicators[0], self.theta)))
        if mesh.shape_precision.max() > _COARSEST_PRECISION:
            self.remark = "the next cells would be too small for their coordinates' 16 digits"
        elif setup.level >= _MOST_LEVELS:
            self.remark = f"it has reached {_MOST_LEVELS} levels. A larger θ needs fewer"
        elif (following := self._setup(mesh, setup.level + 1)).space.free_count <= self.max_ndof:
            try:
                self.budget.admit(len(mesh.cells), TRIANGLE, following.space.degree)
                self.waiting = following
            except InputError as error:
                self.remark = f"the next level is too large: {error}"

    def verdicts(self) -> Iterator[Check]:
        has_exact, yardstick = self.case.problem.has_exact, Yardstick(self.last)
        degree = int(self.last.space.degrees.min())
        for runs in self.runs.values():
            for quantity in ("eta", "error_h") if has_exact else ("eta",):
                yield adaptive_rate(
                    runs, quantity, degree, self.obstacle or _spoilt(runs, quantity)
                )
            if has_exact and not self.obstacle and runs[-1].level == self.last.level:
                yield cap(Level(runs[-1], yardstick, Norm.ENERGY))

    def _setup(self, mesh: Mesh, level: int) -> Setup:
        return replace(next(setups_on(self.case, mesh, level, self.origin)), refinement="adaptive")

    def _trouble(self, setup: Setup, measured: Measurements, runs: Sequence[Run]) -> str:
        eta = runs[-1].eta
        if not np.isfinite(eta):
            return "the solve broke down"
        has_stalled = len(runs) > 1 and eta >= runs[-2].eta
        if has_stalled or measured.ndof >= 2 * self._noise_checked_at:  # it costs a second estimate
            self._noise_checked_at = measured.ndof
            if eta**2 <= SAFETY * indicator_noise(setup, measured).sum():
                return "round-off has taken over the estimator"
        return _spoilt(runs, "error_h" if self.case.problem.has_exact else "eta")


def _spoilt(runs: Sequence[Run], quantity: str) -> str:
    """The quantity has stopped falling, at a size that round-off can explain."""
    history = [getattr(run, quantity) for run in runs]
    is_rising = len(history) > 1 and history[-1] > min(history[:-1])
    is_small = history[-1] <= SAFETY * runs[-1].round_off_h
    return "round-off has taken over the solution" if is_rising and is_small else ""


def prepare(settings: Settings) -> Work:
    with located("--theta"):
        if not 0 < (theta := values.real(settings.own["theta"])) <= 1:
            raise InputError(f"θ must lie in (0, 1], not {theta:g}")
    loaded = load_cases(settings.sources, settings.overrides)
    if not (cases := [to_adapt(case) for case in loaded if case.mesh.cell_type is TRIANGLE]):
        raise InputError(
            f"{loaded[0].source}: newest-vertex bisection needs triangles. "
            "With --cells triangle the quadrilaterals are split"
        )
    max_ndof = settings.budget.ndof if settings.own.get("max_ndof") else DEFAULT_NDOF
    loops = [loop for case in cases for loop in loops_of(case, theta, max_ndof, settings.budget)]

    def work(session: Session) -> None:
        session.introduce(cases)
        record_caveats(session.record, cases)
        iterate(
            session,
            loops,
            {*_ALWAYS, *(settings.checks or ["terms"])},
            settings.checks or (),
            settings.vtu,
        )
        session.record.values += stated_values(
            [loop.last for loop in loops], session.record.findings
        )

    return work


def loops_of(case: Case, theta: float, max_ndof: int, budget: Budget) -> Iterator[Loop]:
    for degrees in (
        [(k,) for k in case.degrees] if isinstance(case.degrees, tuple) else [case.degrees]
    ):
        for rule in case.rules:
            for a in case.a if rule.has_a else case.a[:1]:
                with located(case.source or case.name):
                    single = replace(case, degrees=degrees, rules=(rule,), a=(a,))
                    loop = Loop(single, theta, max_ndof, budget)
                    require_well_posed(loop.last)
                    if (ndof := loop.last.space.free_count) > max_ndof:
                        raise InputError(
                            f"the first mesh has {ndof:,} dofs, over --max-ndof {max_ndof:,}"
                        )
                    loop.budget.admit(len(case.mesh.cells), TRIANGLE, loop.last.space.degree)
                yield loop


def iterate(
    session: Session,
    loops: Sequence[Loop],
    checks: Collection[str],
    named: Collection[str] = (),
    vtu: bool = False,
) -> None:
    """Advance all loops level by level, so that their jobs share the cores."""
    is_compared = len(session.backends.found) > 1
    must_see_terms = is_compared or "stability" in checks or "self" in named
    try:
        while active := {loop.waiting: loop for loop in loops if loop.waiting}:
            # Beyond the default size, handing over the matrices would double the time of a backend that runs alone.
            if (
                wants_terms := must_see_terms
                or min(setup.space.free_count for setup in active) <= DEFAULT_NDOF
            ):
                now = with_self(checks)
            else:
                now = {*checks} - {"terms"}
                session.record.notes.append(_UNCHECKED)
            analyses = analyses_for(now, spectrum=False, estimator=True)
            for setup, measurements, gaps in session.measure(list(active), analyses, wants_terms):
                findings = judge(setup, measurements, now)
                findings.checks += [
                    gap for gap in gaps if gap.verdict != "unsupported" or setup.level == 0
                ]
                findings.checks += unmade(setup, {*named} - {"rates"}, findings.checks)
                session.record.findings.add(findings)
                start, loop = perf_counter(), active[setup]
                loop.advance(setup, measurements, findings.runs)
                session.record.seconds["harness_refine"] += perf_counter() - start
                if loop.waiting is None and len(loops) <= 4:
                    illustrate(setup, measurements, findings)
                    portray(setup, measurements, findings)
                    session.record.findings.offer(*findings.pictures.values())
                if loop.waiting is None and session.folder and vtu:
                    write_solutions(session.folder, setup, measurements)
    finally:
        for loop in loops:
            _keep_final_mesh(session, loop)
    for loop in loops:
        if "rates" in checks:
            session.record.findings.checks += loop.verdicts()
        if loop.obstacle or loop.remark:
            session.record.notes.append(
                f"{caption(loop.last)}: {loop.obstacle or 'stopped: ' + loop.remark}"
            )


def _keep_final_mesh(session: Session, loop: Loop) -> None:
    if not loop.runs or session.folder is None:
        return
    setup, mesh = loop.last, loop.last.mesh
    points, a = mesh.vertices + setup.origin, [f"a{setup.a[0]:g}"] if setup.a[0] else []
    stem = file_stem(setup.case, setup.rule.name, f"k{setup.space.degree}", *a)
    write_vtu(session.folder.unused(f"meshes/{stem}", ".vtu"), points, mesh.cells)
    title = f"Final mesh, {len(mesh.cells):,} cells: {caption(setup)}"
    session.record.findings.offer(
        Picture(title, 1, title, "", "mesh", points, mesh.edges.vertices, np.zeros(0))
    )
