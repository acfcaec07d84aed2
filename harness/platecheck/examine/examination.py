"""The outcome of examining somebody's code."""

import textwrap
from dataclasses import dataclass

import pandas as pd

from platecheck.output.findings import Answer
from platecheck.output.verification import Verification, tally

_WIDTH = 110


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Examination(Verification):
    """What `platecheck.examine` returns. It prints as the summary."""

    method: pd.DataFrame
    """One row, as in method.csv."""
    edges: pd.DataFrame
    """One row for each edge, as in edges.csv."""
    answers: tuple[Answer, ...]
    """The summary's lines."""

    def assert_sound(self, allow_inconclusive: bool = False) -> "Examination":
        """For a test: raise an `AssertionError` with the summary unless every check has passed."""
        __tracebackhide__ = True  # pytest then shows the caller's line
        if self.status or not (allow_inconclusive or (self.checks.verdict == "pass").all()):
            raise AssertionError(f"platecheck: {tally(self.checks)}\n{self}")
        return self

    def __repr__(self) -> str:
        indent = max(len(answer.question) for answer in self.answers) + 2
        lines = [
            textwrap.fill(
                text, _WIDTH, initial_indent=question.ljust(indent), subsequent_indent=" " * indent
            )
            for question, text, _ in self.answers
        ]
        return "\n".join(
            [
                *self.notes,
                *lines,
                f"{'FAILED' if self.status else 'No check failed'}: {tally(self.checks)}",
            ]
        )
