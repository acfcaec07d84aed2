"""The outcome of examining somebody's code, as `platecheck.examine` returns it."""

import textwrap
from dataclasses import dataclass

import pandas as pd

from platecheck.output.findings import Answer
from platecheck.output.headline import headline_of
from platecheck.output.verification import Verification, tally

_SUMMARY_WIDTH = 110


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Examination(Verification):
    """What method a code is, and whether it is sound.

    `platecheck.examine` returns it, and printing it gives the summary. A value that the matrix does
    not determine is NaN, or empty if it is a text.

    Attributes
    ----------
    method : pandas.DataFrame
        One row for each form, as in method.csv. It has the `degree`, D as `stiffness`, ν as
        `poisson`, the verdicts `consistent` and `stable`, `lambda_1`, the number of
        `negative_eigenvalues`, the `stable_factor` down to which the penalty may be scaled, θ as
        `transpose_factor`, and the `formula` of σ. If a script has several forms, this table and
        `edges` have the further column `form`, with the form's number.
    edges : pandas.DataFrame
        One row for each edge, as in edges.csv. It has the ends `x_1`, `y_1`, `x_2` and `y_2`, the
        `kind` of the edge, `sigma` per unit of stiffness, and `sigma_over_h`.
    answers : tuple of Answer
        The lines of the summary, each with a `question`, a `text` and a `verdict`. The verdict is
        empty for a line that only states a fact.
    checks : pandas.DataFrame
        One row for each check, as in checks.csv. Its column `code` names the cause of the verdict.
    runs : pandas.DataFrame
        One row for each form, as in runs.csv, with the number of free dofs and the bracket on λ₁.
    status : int
        The command's exit status: 1 if a check failed, and else 0. With `strict`, an inconclusive
        check gives 1 too.
    notes : tuple of str
        What was chosen or converted on the way, such as which of a script's plates was taken.
    out : pathlib.Path or None
        The output folder, if one was written.
    probes, modes, estimates : pandas.DataFrame
        The further tables of a `Verification`, which are empty here.

    See Also
    --------
    platecheck.examine : The function that examines a code.
    """

    method: pd.DataFrame
    edges: pd.DataFrame
    answers: tuple[Answer, ...]

    def assert_sound(self, allow_inconclusive: bool = False) -> "Examination":
        """Fail a test unless every check has passed.

        Parameters
        ----------
        allow_inconclusive : bool, default False
            Whether a check that could not be decided is let through, if another has passed.

        Returns
        -------
        Examination
            This examination, so that a test can go on to its tables.

        Raises
        ------
        AssertionError
            If a check failed, if none passed, or if one was inconclusive and that is not allowed.
            The message is the summary.
        """
        __tracebackhide__ = True  # pytest then shows the caller's line
        is_pass = self.checks.verdict == "pass"
        is_verified = is_pass.any() and (allow_inconclusive or is_pass.all())
        if self.status or not is_verified:
            raise AssertionError(f"platecheck: {tally(self.checks)}\n{self}")
        return self

    def __repr__(self) -> str:
        indent = max(len(answer.question) for answer in self.answers) + 2
        lines = [
            textwrap.fill(
                answer.text,
                _SUMMARY_WIDTH,
                initial_indent=answer.question.ljust(indent),
                subsequent_indent=" " * indent,
            )
            for answer in self.answers
        ]
        outcome = headline_of(self.checks, self.status).title
        return "\n".join([*self.notes, *lines, f"{outcome}: {tally(self.checks)}"])
