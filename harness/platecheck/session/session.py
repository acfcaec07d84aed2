"""What a command works with: backends that measure setups, and a record of what it finds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.checks.recomputed import working_ahead
from platecheck.execution.backends import Backends
from platecheck.execution.progress import Progress
from platecheck.execution.tasks import Ranks, Task
from platecheck.execution.workers import WorkerError
from platecheck.model.case import Case
from platecheck.output.findings import Record
from platecheck.output.folder import Folder
from platecheck.output.rows import Check
from platecheck.output.status import REQUIRED
from platecheck.output.writing import write_log
from platecheck.planning.setups import Setup
from platecheck.plugins import Found
from platecheck.session.setup_tasks import SetupTasks


@dataclass(frozen=True, eq=False)
class Session:
    backends: Backends
    ranks: Ranks
    record: Record
    folder: Folder | None
    progress: Progress

    def introduce(self, cases: Sequence[Case]) -> None:
        """Record the cases that are about to run, and the backends that will not run them."""
        record, backends = self.record, self.backends
        quantity = REQUIRED if backends.are_named or not backends.found else ""
        for case in cases:
            record.inputs |= case.hashes
            record.notes += case.notes
            if case.name not in record.cases:
                record.cases.append(case.name)
                for source, versions in case.meshed_by.items():
                    record.mesh_sources[source].append(case.name)
                    record.versions[source] = versions
                record.findings.checks += [
                    Check(
                        case.name,
                        "run",
                        absent.name,
                        verdict="missing",
                        reason=absent.reason,
                        quantity=quantity,
                    )
                    for absent in backends.absent
                ]

    def measure(
        self,
        setups: Sequence[Setup],
        analyses: Analyses,
        wants_terms: bool = True,
        only: Sequence[Found] | None = None,
    ) -> Iterator[tuple[Setup, dict[str, Measurements], list[Check]]]:
        """Each setup once all backends are through with it: their measurements, and `SetupTasks`'s checks."""
        backends = self.backends.found if only is None else only
        groups = [
            SetupTasks(setup, backends, analyses, wants_terms, self.ranks) for setup in setups
        ]
        yield from (group.close() for group in groups if not group.pending)

        group_of = {task: group for group in groups for task in group.first_tasks}
        expected = sum(group.pending for group in groups)
        if self.progress.warn and not self.progress.total:
            for warning in _slowness(
                [found for found in backends if any(group.has(found) for group in groups)]
            ):
                self.progress.warn(warning)
        self.progress.expect(expected)
        # A single job leaves a core idle, and this process too.
        with (
            working_ahead(setups[0])
            if expected == len(setups) == 1 and analyses.terms
            else nullcontext()
        ):
            yield from self._collect(group_of, expected)

    def _collect(
        self, group_of: dict[Task, SetupTasks], expected: int
    ) -> Iterator[tuple[Setup, dict[str, Measurements], list[Check]]]:
        waiting = list(group_of)
        for task, answer in self.backends.dispatcher.answers(waiting, expected):
            group, name = group_of.pop(task), task.backend.name
            if isinstance(answer, WorkerError):
                followers = group.record(task, self.explain(name, answer))
            else:
                followers = group.record(task, answer)
                self.record.versions[name] = {**self.record.versions[name], **answer.versions}
                for stage, spent in {**answer.seconds, "workers": answer.worker_seconds}.items():
                    self.record.seconds[stage] += spent
            waiting[:0] = followers
            group_of |= dict.fromkeys(followers, group)
            self.progress.advance(
                f"{group.setup.case}, k = {task.job.degree}, level {group.setup.level}, {name}"
            )
            if not group.pending:
                yield group.close()

    def explain(self, backend: str, error: WorkerError) -> str:
        """Keep a failed job's log, and return the reason that points to it."""
        log = write_log(self.folder, backend, f"{error.log}\nplatecheck: {backend} {error}\n")
        return f"{backend} {' '.join(str(error).split())[:300]}; see {log}"


def _slowness(backends: Sequence[Found]) -> Iterator[str]:
    quick = ",".join(found.name for found in backends if not found.backend.slowness)
    for found in backends:
        if found.backend.slowness:
            yield f"{found.name} is slow: {found.backend.slowness}" + (
                quick and f". --backend {quick} leaves it out"
            )


Work = Callable[[Session], object]
"""What a command's `prepare` returns once it has read and checked all input."""
