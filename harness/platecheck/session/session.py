"""What a command works with: backends that measure setups, and a record of what it finds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.checks.causes import Cause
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
from platecheck.session.setup_tasks import Measured, SetupTasks

_LONGEST_REASON = 300
"""The characters of a worker's error that go into a row. Its log has the rest."""


@dataclass(frozen=True, eq=False)
class Session:
    """The open backends and the output of one command."""

    backends: Backends
    ranks: Ranks
    record: Record
    folder: Folder | None
    """The output folder, unless the command writes none."""
    progress: Progress

    def introduce(self, cases: Sequence[Case]) -> None:
        """Record the cases that are about to run, and the backends that will not run them."""
        record = self.record
        for case in cases:
            record.inputs |= case.hashes
            record.notes += case.notes
            if case.name in record.cases:
                continue
            record.cases.append(case.name)
            for source, versions in case.meshed_by.items():
                record.mesh_sources[source].append(case.name)
                record.versions[source] = versions
            record.findings.checks += self._missing_backends(case.name)

    def measure(
        self,
        setups: Sequence[Setup],
        analyses: Analyses,
        wants_terms: bool = True,
        only: Sequence[Found] | None = None,
    ) -> Iterator[Measured]:
        """Have all backends, or `only` some, solve the setups, and yield each once it is done.

        Without `wants_terms` the backends need not hand their matrices over.
        """
        backends = self.backends.found if only is None else only
        groups = [
            SetupTasks(setup, backends, analyses, wants_terms, self.ranks) for setup in setups
        ]
        yield from (group.close() for group in groups if not group.pending)

        if self.progress.warn and not self.progress.total:
            in_use = [found for found in backends if any(group.has(found) for group in groups)]
            for warning in _slowness_warnings(in_use):
                self.progress.warn(warning)
        expected = sum(group.pending for group in groups)
        self.progress.expect(expected)

        group_of = {task: group for group in groups for task in group.first_tasks}
        waiting = list(group_of)  # The dispatcher takes tasks from this list as it grows.
        for task, answer in self.backends.dispatcher.answers(waiting, expected):
            group = group_of.pop(task)
            followers = group.record(task, self._outcome(task, answer))
            waiting[:0] = followers
            group_of |= dict.fromkeys(followers, group)
            setup = group.setup
            self.progress.advance(
                f"{setup.case}, k = {task.job.degree}, level {setup.level}, {task.backend.name}"
            )
            if not group.pending:
                yield group.close()

    def explain(self, backend: str, error: WorkerError) -> str:
        """Keep a failed job's log, and return the reason that points to it."""
        log = write_log(self.folder, backend, f"{error.log}\nplatecheck: {backend} {error}\n")
        in_one_line = " ".join(str(error).split())
        return f"{backend} {in_one_line[:_LONGEST_REASON]}; see {log}"

    def _outcome(self, task: Task, answer: Measurements | WorkerError) -> Measurements | str:
        """Record an answer's versions and times, or turn an error into its reason."""
        name = task.backend.name
        if isinstance(answer, WorkerError):
            return self.explain(name, answer)
        self.record.versions[name] = {**self.record.versions[name], **answer.versions}
        for stage, spent in {**answer.seconds, "workers": answer.worker_seconds}.items():
            self.record.seconds[stage] += spent
        return answer

    def _missing_backends(self, case: str) -> Iterator[Check]:
        """Yield a row for each absent backend. It counts if it was named, or if none is left."""
        is_required = self.backends.are_named or not self.backends.found
        for absent in self.backends.absent:
            yield Check(
                case,
                "run",
                absent.name,
                verdict="missing",
                code=Cause.NOT_INSTALLED,
                reason=absent.reason,
                quantity=REQUIRED if is_required else "",
            )


Work = Callable[[Session], object]
"""What a command's `prepare` returns once it has read and checked all input."""


def _slowness_warnings(backends: Sequence[Found]) -> Iterator[str]:
    quick = ",".join(found.name for found in backends if not found.backend.slowness)
    advice = f". --backend {quick} leaves it out" if quick else ""
    for found in backends:
        if found.backend.slowness:
            yield f"{found.name} is slow: {found.backend.slowness}{advice}"
