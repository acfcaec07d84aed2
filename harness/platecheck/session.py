"""One command's run: its backends, its workers, what it has found so far, and its output."""

import contextlib
import datetime
import platform
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from platecheck.case import Case
from platecheck.errors import InputError
from platecheck.output.charts import Chart
from platecheck.output.folder import Draw, Folder
from platecheck.output.store import Findings, Store
from platecheck.output.tables import frame, to_csv
from platecheck.plan import Setup
from platecheck.provenance import own_versions
from platecheck.registry import Found
from platecheck.rows import Check, Run
from platecheck.run.roster import Roster
from platecheck.run.site import open_site
from platecheck.run.witness import Wishes, Witness
from platecheck.run.workers import WorkerError
from platecheck.settings import Settings
from platecheck.verification import INTERRUPTED, Verification

Progress = Callable[[int, int, str], object]
"""Told the jobs done, the jobs known so far, and what finished last."""
Work = Callable[["Session"], object]
_MOST_PICTURES = 36


class Session:
    def __init__(self, settings: Settings, draw: Draw | None = None, progress: Progress | None = None) -> None:
        self.settings, self._draw, self._progress = settings, draw, progress
        self.findings = Findings()
        self.notes: list[str] = []
        self.inputs: dict[str, str] = {}
        self.versions: dict[str, Mapping[str, str]] = {"harness": own_versions()}
        self.tables: dict[str, tuple[str, pd.DataFrame]] = {}
        """A command's own tables by file name, each with its title."""
        self.charts: list[Chart] = []
        self.seconds: dict[str, float] = defaultdict(float)
        self._cases: list[str] = []
        self._meshed_by: dict[str, list[str]] = defaultdict(list)
        self._done = self._total = self._log_count = 0

    def conduct(self, work: Work) -> Verification:
        """Do the work, and write the output. After Ctrl-C, that is the finished part."""
        out = self.settings.out
        with contextlib.ExitStack() as stack:
            self.folder = stack.enter_context(contextlib.closing(Folder(out))) if out else None
            self.store = self.folder and Store(self.folder.private / "finished", self.settings.resume)
            try:
                site = open_site(self.settings)
                self.backends, self.absent = site.backends, site.absent
                self.notes += site.notes
                self.versions |= {found.name: found.installation.versions for found in self.backends}
                with contextlib.closing(site.dispatcher) as self.dispatcher:
                    try:
                        work(self)
                        is_interrupted = False
                    except KeyboardInterrupt:
                        is_interrupted = True
                return self._finish(is_interrupted)
            except OSError as error:
                place = error.filename or out or tempfile.gettempdir()
                raise InputError(f"cannot write {place}: {error.strerror}. No table was changed") from None

    def introduce(self, cases: Sequence[Case]) -> None:
        """Record the cases that are about to run, and the backends that will not run them."""
        for case in cases:
            self.inputs |= case.hashes
            self.notes += case.notes
            if case.name not in self._cases:
                self._cases.append(case.name)
                for source, versions in case.meshed_by.items():
                    self._meshed_by[source].append(case.name)
                    self.versions[source] = versions
                self.findings.checks += [
                    Check(case.name, "run", absent.name, verdict="missing", reason=absent.reason)
                    for absent in self.absent
                ]

    def witnesses(
        self, setups: Sequence[Setup], wishes: Wishes, wants_terms: bool = True, backends: Sequence[Found] | None = None
    ) -> Iterator[tuple[Setup, dict[str, Witness], list[Check]]]:
        """Each setup once all backends are through with it: their witnesses, and `Roster`'s checks."""
        backends = self.backends if backends is None else backends
        rosters = [Roster(setup, backends, wishes, wants_terms, self.settings) for setup in setups]
        yield from (roster.close() for roster in rosters if not roster.pending)

        roster_of = {task: roster for roster in rosters for task in roster.tasks}
        self._total += len(roster_of)
        self._report("")
        for task, answer in self.dispatcher.answers(list(roster_of)):
            roster, name = roster_of[task], task.backend.name
            if isinstance(answer, WorkerError):
                roster.record(task, self.log(name, answer))
            else:
                roster.record(task, answer)
                self.versions[name] = {**self.versions[name], **answer.versions}
                for stage, spent in {**answer.seconds, "workers": answer.worker_seconds}.items():
                    self.seconds[stage] += spent
            self._done += 1
            self._report(f"{roster.setup.case}, k = {task.job.degree}, level {roster.setup.level}, {name}")
            if not roster.pending:
                yield roster.close()

    def log(self, backend: str, error: WorkerError) -> str:
        """Keep a failed job's log, and return the reason that points to it."""
        self._log_count += 1
        name = f"logs/{''.join(c if c.isalnum() else '-' for c in backend)}-{self._log_count}.log"
        if self.folder:
            path, shown = self.folder.stage(name), self.folder.path / name
        else:
            path = shown = Path(tempfile.mkdtemp(prefix="platecheck-log-"), Path(name).name)
        path.write_text(f"{error.log}\nplatecheck: {backend} {error}\n", encoding="utf-8")
        return f"{backend} {' '.join(str(error).split())[:300]}; see {shown}"

    def _report(self, text: str) -> None:
        if self._progress:
            self._progress(self._done, self._total, text)

    def _finish(self, is_interrupted: bool) -> Verification:
        checks = self.findings.checks
        if is_interrupted:
            reason = f"interrupted after {self._done} of {self._total} jobs"
            checks.append(Check("", "run", "", verdict="error", reason=reason))
        for reason in dict.fromkeys(absent.reason for absent in self.absent):
            self.notes.append(f"{', '.join(a.name for a in self.absent if a.reason == reason)} did not run: {reason}")
        solved = {run.case for run in self.findings.runs}
        unsolved = [] if is_interrupted else [case for case in self._cases if case not in solved]
        self.notes += [f"No backend could run {case}" for case in unsolved]

        verdicts = {check.verdict for check in checks}
        is_incomplete = (
            "error" in verdicts or unsolved or (self.absent and (self.settings.backends or not self.backends))
        )
        status = INTERRUPTED if is_interrupted else 1 if "fail" in verdicts else 3 if is_incomplete else 0
        verification = Verification(
            runs=self._sorted(frame(self.findings.runs, Run._fields)),
            checks=self._sorted(frame(checks, Check._fields)),
            status=status,
            notes=tuple(dict.fromkeys(self.notes)),
        )
        if self.folder is None:
            return verification
        self._report("writing the output")
        self._publish(self.folder, verification)
        return replace(verification, out=self.folder.path)

    def _sorted(self, table: pd.DataFrame) -> pd.DataFrame:
        """An order that does not depend on which job finished first."""
        order = ("case", "check", "cells", "rule", "degree", "a", "level", "backend", "against", "quantity")
        return table.sort_values([name for name in order if name in table], ignore_index=True)

    def _publish(self, folder: Folder, verification: Verification) -> None:
        tables = {name: table for name, (_, table) in self.tables.items()}
        for name, table in {"runs.csv": verification.runs, "checks.csv": verification.checks, **tables}.items():
            folder.stage(name).write_bytes(to_csv(table))
        ranked = sorted(self.findings.pictures.values(), key=lambda p: (-p.rank, p.slot))
        pictures = []
        for index, picture in enumerate(ranked[:_MOST_PICTURES], 1):
            picture.save(folder.stage(file := f"pictures/{index}.npz"))
            pictures.append({"file": file, "title": picture.title, "label": picture.label, "kind": picture.kind})
        manifest = {
            "command": self.settings.command,
            "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "status": verification.status,
            "rows": {"runs.csv": len(verification.runs), "checks.csv": len(verification.checks)},
            "python": platform.python_version(),
            "inputs": self.inputs,
            "versions": self.versions,
            "backends": [found.name for found in self.backends] + [gap.name for gap in self.absent],
            "mesh_sources": self._meshed_by,
            "notes": verification.notes,
            "seconds": self.seconds,
            "tables": [
                {"file": name, "title": title, "rows": len(table)} for name, (title, table) in self.tables.items()
            ],
            "charts": [asdict(chart) for chart in self.charts],
            "pictures": pictures,
        }
        folder.publish(manifest, self._draw)
