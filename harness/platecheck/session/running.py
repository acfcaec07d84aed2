"""The frame round every command: open the folder and the backends, do the work, write the output."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

from platecheck.checks.coverage import unsolved
from platecheck.errors import InputError
from platecheck.execution.backends import local_backends, remote_backends
from platecheck.execution.progress import Progress, Show, Warn
from platecheck.execution.provenance import own_versions
from platecheck.execution.tasks import Ranks
from platecheck.execution.workers import Workers
from platecheck.inputs.settings import Settings
from platecheck.output.findings import Record
from platecheck.output.folder import Draw, Folder
from platecheck.output.rows import Check
from platecheck.output.status import INTERRUPTION, is_incomplete
from platecheck.output.verification import Verification, verification_of
from platecheck.output.writing import write_run
from platecheck.plugins import Absent
from platecheck.session.session import Session, Work


def run_command(
    settings: Settings,
    work: Work,
    draw: Draw | None = None,
    show: Show | None = None,
    warn: Warn | None = None,
    workers: Workers | None = None,
) -> tuple[Verification, Record]:
    """After Ctrl-C, the output is the finished part."""
    with ExitStack() as stack:
        folder = (
            stack.enter_context(closing(Folder(settings.out, settings.resume)))
            if settings.out
            else None
        )
        try:
            record = _carry_out(work, settings, folder, progress := Progress(show, warn), workers)
            verification = verification_of(record, settings.strict)
            if folder is None:
                return verification, record
            progress.say("writing the output")
            write_run(folder, record, verification, settings.command, draw)
            return replace(verification, out=folder.path), record
        except OSError as error:
            place = error.filename or settings.out or tempfile.gettempdir()
            raise InputError(
                f"cannot write {place}: {error.strerror}. No table was changed"
            ) from None


def _carry_out(
    work: Work,
    settings: Settings,
    folder: Folder | None,
    progress: Progress,
    workers: Workers | None,
) -> Record:
    if settings.scheduler:
        backends = remote_backends(settings.backends, settings.budget, settings.scheduler)
    else:
        backends = local_backends(settings.backends, settings.budget, workers)
    record = Record(
        versions={
            "harness": own_versions(),
            **{found.name: found.installation.versions for found in backends.found},
        },
        backends=[
            *(found.name for found in backends.found),
            *(absent.name for absent in backends.absent),
        ],
        notes=list(backends.notes),
    )
    with closing(backends.dispatcher):
        try:
            work(
                Session(
                    backends,
                    Ranks(settings.ranks, settings.compares_with_serial),
                    record,
                    folder,
                    progress,
                )
            )
        except KeyboardInterrupt:
            reason = f"interrupted after {progress.done} of {progress.total} jobs"
            record.findings.checks += [
                Check("", "run", "", verdict="error", reason=reason, quantity=INTERRUPTION)
            ]
            record.notes += _absences(backends.absent)
        else:
            named = [found.name for found in backends.found] if backends.are_named else []
            # A user's solver is no backend, and each of its failures has a row of its own.
            gaps = [] if settings.black_box else unsolved(record.cases, named, record.findings.runs)
            record.notes += [*_absences(backends.absent), *(gap.reason for gap in gaps)]
            if not is_incomplete(
                record.findings.checks
            ):  # a crash or a missing library explains them better
                record.findings.checks += gaps
    return record


def _absences(absent: Sequence[Absent]) -> list[str]:
    reasons = dict.fromkeys(backend.reason for backend in absent)
    return [
        f"{', '.join(b.name for b in absent if b.reason == reason)} did not run: {reason}"
        for reason in reasons
    ]
