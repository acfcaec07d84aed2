"""The loop of a worker written in Python."""

import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from platecheck.backend import wire
from platecheck.backend.job import Job, Result


def serve(solve: Callable[[Job], Result]) -> None:
    """Answer jobs with `solve` until standard input ends."""
    answer_requests(lambda entries: solve(Job.from_entries(entries)).to_entries())


def answer_requests(answer: Callable[[wire.Entries], wire.Entries]) -> None:
    """For each line on standard input, answer the file `request` with the file `reply`."""
    while sys.stdin.readline():
        try:
            wire.write(Path("reply"), answer(wire.read(Path("request"))))
        except Exception as error:
            traceback.print_exc()
            sys.stderr.flush()
            wire.write(Path("reply"), {"error": f"{type(error).__name__}: {error}"})
