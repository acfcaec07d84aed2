"""The tasks that one setup calls for, and the checks that follow from their answers alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.checks.parallel import parallel
from platecheck.execution.tasks import Ranks, Task, serial_only, unsupported
from platecheck.output.rows import Check, check_of
from platecheck.planning.setups import Setup
from platecheck.plugins import Found

_WORTH_LEADING = range(
    2000, 60_000
)  # dofs. For a larger job, cores would stand idle too long while the lead works.


class SetupTasks:
    """On meshes of middling size one backend leads, and its lowest modes start the others' search for λ₁.

    Who leads is settled beforehand, so no result depends on which job finishes first.
    """

    def __init__(
        self,
        setup: Setup,
        backends: Sequence[Found],
        analyses: Analyses,
        wants_terms: bool,
        ranks: Ranks,
    ) -> None:
        self.setup, self._gaps, self._arrived = setup, list[Check](), dict[Task, Measurements]()
        self._tasks: dict[str, Task] = {}
        self._serial_twins: dict[str, Task] = {}
        for found in backends:
            name, support = found.name, found.installation.support
            if reason := unsupported(setup, support):
                self._gap("run", name, "unsupported", reason)
                continue
            task = Task.of(setup, found, analyses, wants_terms)
            if ranks.count > 1 and (reason := serial_only(setup, support)):
                self._gap("parallel", name, "unsupported", reason)
            elif ranks.count > 1:
                if ranks.has_serial_twin:
                    task = self._serial_twins[name] = Task.of(
                        setup, found, replace(analyses, terms=True)
                    )
                task = replace(task, ranks=ranks.count)
            self._tasks[name] = task
        self.pending = len(self.tasks)
        self._lead = self._choose_lead() if analyses.spectrum and wants_terms else None

    @property
    def tasks(self) -> list[Task]:
        return [*self._tasks.values(), *self._serial_twins.values()]

    @property
    def first_tasks(self) -> list[Task]:
        return [self._lead] if self._lead else self.tasks

    def has(self, backend: Found) -> bool:
        return backend.name in self._tasks

    def record(self, task: Task, outcome: Measurements | str) -> list[Task]:
        """Take measurements, or the reason why there are none. Return the tasks that have waited for them."""
        self.pending -= 1
        if isinstance(outcome, str):
            is_twin = task in self._serial_twins.values()
            self._gap("parallel" if is_twin else "run", task.backend.name, "error", outcome)
        else:
            self._arrived[task] = replace(outcome, starts=None)
        if task is not self._lead:
            return []
        starts = None if isinstance(outcome, str) else outcome.starts
        for tasks in (self._tasks, self._serial_twins):
            tasks |= {
                name: replace(other, starts=starts)
                for name, other in tasks.items()
                if other is not task
            }
        return [other for other in self.tasks if other is not task]

    def close(self) -> tuple[Setup, dict[str, Measurements], list[Check]]:
        """Hand the measurements over. They are large, and this object may outlive their use."""
        measurements = {
            name: self._arrived[task] for name, task in self._tasks.items() if task in self._arrived
        }
        checks = [*self._gaps, *self._compare(measurements)]
        for held in (self._arrived, self._tasks, self._serial_twins):
            held.clear()
        return self.setup, measurements, checks

    def _choose_lead(self) -> Task | None:
        if len(self.tasks) < 2 or self.setup.space.free_count not in _WORTH_LEADING:
            return None
        name = (
            "reference" if "reference" in self._tasks else next(iter(self._tasks))
        )  # the quickest to answer
        task = self._tasks[name]
        self._tasks[name] = replace(task, analyses=replace(task.analyses, leads=True))
        return self._tasks[name]

    def _compare(self, measurements: dict[str, Measurements]) -> Iterator[Check]:
        for name, twin in self._serial_twins.items():
            if name in measurements and twin in self._arrived:
                yield from parallel(self.setup, name, measurements[name], self._arrived[twin])

    def _gap(self, check: str, backend: str, verdict: str, reason: str) -> None:
        a = self.setup.a[0] if len(self.setup.a) == 1 else None
        self._gaps.append(check_of(self.setup, check, backend, a=a, verdict=verdict, reason=reason))
