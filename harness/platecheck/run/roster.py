"""The tasks that one setup calls for, and the checks that follow from their answers alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from platecheck.checks.parallel import parallel
from platecheck.plan import Setup
from platecheck.registry import Found
from platecheck.rows import Check, check_of
from platecheck.run.tasks import Task, serial_only, unsupported
from platecheck.run.witness import Wishes, Witness
from platecheck.settings import Settings


class Roster:
    def __init__(
        self, setup: Setup, backends: Sequence[Found], wishes: Wishes, wants_terms: bool, settings: Settings
    ) -> None:
        self.setup, self._gaps, self._arrived = setup, list[Check](), dict[Task, Witness]()
        self._tasks: dict[str, Task] = {}
        self._serial_twins: dict[str, Task] = {}
        for found in backends:
            name, support = found.name, found.installation.support
            if reason := unsupported(setup, support):
                self._gap("run", name, "unsupported", reason)
                continue
            task = Task.of(setup, found, wishes, wants_terms)
            if settings.ranks > 1 and (reason := serial_only(setup, support)):
                self._gap("parallel", name, "unsupported", reason)
            elif settings.ranks > 1:
                if settings.compares_with_serial:
                    task = self._serial_twins[name] = Task.of(setup, found, replace(wishes, terms=True))
                task = replace(task, ranks=settings.ranks)
            self._tasks[name] = task
        self.pending = len(self.tasks)

    @property
    def tasks(self) -> list[Task]:
        return [*self._tasks.values(), *self._serial_twins.values()]

    def record(self, task: Task, outcome: Witness | str) -> None:
        """A witness, or the reason why there is none."""
        self.pending -= 1
        if isinstance(outcome, str):
            is_twin = task in self._serial_twins.values()
            self._gap("parallel" if is_twin else "run", task.backend.name, "error", outcome)
        else:
            self._arrived[task] = outcome

    def close(self) -> tuple[Setup, dict[str, Witness], list[Check]]:
        """Hand the witnesses over. They are large, and the roster may outlive their use."""
        witnesses = {name: self._arrived[task] for name, task in self._tasks.items() if task in self._arrived}
        checks = [*self._gaps, *self._compare(witnesses)]
        self._arrived.clear()
        return self.setup, witnesses, checks

    def _compare(self, witnesses: dict[str, Witness]) -> Iterator[Check]:
        for name, twin in self._serial_twins.items():
            if name in witnesses and twin in self._arrived:
                yield from parallel(self.setup, name, witnesses[name], self._arrived[twin])

    def _gap(self, check: str, backend: str, verdict: str, reason: str) -> None:
        a = self.setup.a[0] if len(self.setup.a) == 1 else None
        self._gaps.append(check_of(self.setup, check, backend, a=a, verdict=verdict, reason=reason))
