"""The tasks that one setup calls for, and the rows that follow from their answers alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.checks.causes import Cause
from platecheck.checks.parallel import parallel
from platecheck.execution.tasks import Ranks, Task, serial_only, unsupported
from platecheck.output.rows import Check, Verdict, check_of
from platecheck.planning.setups import Setup
from platecheck.plugins import Found

_DOFS_WORTH_LEADING = range(2000, 60_000)
"""On a larger job, cores would stand idle too long while the leading backend works."""


class Measured(NamedTuple):
    """What all backends have made of one setup."""

    setup: Setup
    measurements: dict[str, Measurements]
    """The measurements by backend, of those that solved it."""
    checks: list[Check]
    """The rows on the backends that did not, and those of the check `parallel`."""


class SetupTasks:
    """One setup's task for each backend, and under MPI also a serial twin to compare it with.

    On meshes of middling size one backend leads: the others wait for its eigenfunctions, and start
    their search for λ₁ from them. The lead is chosen beforehand, so that no result depends on which
    job finishes first.
    """

    def __init__(
        self,
        setup: Setup,
        backends: Sequence[Found],
        analyses: Analyses,
        wants_terms: bool,
        ranks: Ranks,
    ) -> None:
        self.setup = setup
        self._gaps: list[Check] = []
        self._arrived: dict[Task, Measurements] = {}
        self._tasks: dict[str, Task] = {}
        self._serial_twins: dict[str, Task] = {}
        for found in backends:
            self._plan(found, analyses, wants_terms, ranks)
        self.pending = len(self.tasks)
        """The number of tasks that have not been answered yet."""
        self._lead = self._choose_lead() if analyses.spectrum and wants_terms else None

    @property
    def tasks(self) -> list[Task]:
        """All tasks, the serial twins included."""
        return [*self._tasks.values(), *self._serial_twins.values()]

    @property
    def first_tasks(self) -> list[Task]:
        """The tasks that wait for no other."""
        return [self._lead] if self._lead else self.tasks

    def has(self, backend: Found) -> bool:
        """Tell whether this backend has a task here."""
        return backend.name in self._tasks

    def record(self, task: Task, outcome: Measurements | str) -> list[Task]:
        """Take a task's measurements or the reason for its failure, and return its followers."""
        self.pending -= 1
        starts = None
        if isinstance(outcome, str):
            check = "parallel" if task in self._serial_twins.values() else "run"
            self._add_gap(check, task.backend.name, "error", Cause.WORKER_FAILED, outcome)
        else:
            self._arrived[task] = replace(outcome, starts=None)
            starts = outcome.starts
        if task is not self._lead:
            return []
        for tasks in (self._tasks, self._serial_twins):
            for name, other in tasks.items():
                if other is not task:
                    tasks[name] = replace(other, starts=starts)
        return [other for other in self.tasks if other is not task]

    def close(self) -> Measured:
        """Hand the measurements over and forget them, since they are large."""
        measurements = {
            name: self._arrived[task] for name, task in self._tasks.items() if task in self._arrived
        }
        checks = list(self._gaps)
        for name, twin in self._serial_twins.items():
            if name in measurements and twin in self._arrived:
                checks += parallel(self.setup, name, measurements[name], self._arrived[twin])
        for held in (self._arrived, self._tasks, self._serial_twins):
            held.clear()
        return Measured(self.setup, measurements, checks)

    def _plan(self, found: Found, analyses: Analyses, wants_terms: bool, ranks: Ranks) -> None:
        """Add one backend's tasks, or a row that says what it cannot do."""
        setup, name, support = self.setup, found.name, found.installation.support
        obstacle = unsupported(setup, support)
        if obstacle:
            self._add_gap("run", name, "unsupported", Cause.UNSUPPORTED, obstacle)
            return
        self._tasks[name] = Task.of(setup, found, analyses, wants_terms)
        if ranks.count == 1:
            return
        obstacle = serial_only(setup, support)
        if obstacle:
            self._add_gap("parallel", name, "unsupported", Cause.UNSUPPORTED, obstacle)
            return
        if ranks.has_serial_twin:
            twin = Task.of(setup, found, replace(analyses, terms=True))
            self._tasks[name] = self._serial_twins[name] = twin
        self._tasks[name] = replace(self._tasks[name], ranks=ranks.count)

    def _choose_lead(self) -> Task | None:
        """Let the reference lead, which answers soonest, or else the first backend."""
        if len(self.tasks) < 2 or self.setup.space.free_count not in _DOFS_WORTH_LEADING:
            return None
        name = "reference" if "reference" in self._tasks else next(iter(self._tasks))
        task = self._tasks[name]
        self._tasks[name] = replace(task, analyses=replace(task.analyses, leads=True))
        return self._tasks[name]

    def _add_gap(
        self, check: str, backend: str, verdict: Verdict, cause: Cause, reason: str
    ) -> None:
        a = self.setup.a[0] if len(self.setup.a) == 1 else None
        self._gaps.append(
            check_of(self.setup, check, backend, a=a, verdict=verdict, code=cause, reason=reason)
        )
