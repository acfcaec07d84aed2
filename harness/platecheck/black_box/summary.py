"""The questions and answers that the terminal ends with, and that the page opens with."""

import math
from collections.abc import Iterator, Sequence

from platecheck.black_box.rows import CONVERGENCE, RATE
from platecheck.black_box.series import Series
from platecheck.output.findings import Answer
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup

_QUESTIONS = {CONVERGENCE: "Does it converge?", RATE: "At the rate claimed?"}
_OPENINGS = {"fail": "No", "inconclusive": "Not decided", "pass": "Yes"}
"""An answer starts with one of these. The worst verdict is first."""


def answers(measured: Sequence[Series], checks: Sequence[Check]) -> Iterator[Answer]:
    """Yield whether the solver ran, each case's verdicts, and the comparison with a baseline."""
    errors = [check for check in checks if check.verdict == "error"]
    if errors:
        yield _on_errors(errors)
    for series in measured:
        setup = series.finest.setup
        prefix = f"{setup.case}, {setup.mesh.cell_type}s: " if len(measured) > 1 else ""
        for check in checks:
            is_of_series = check.case == setup.case and check.cells == setup.mesh.cell_type
            if is_of_series and check.quantity in _QUESTIONS:
                text = f"{prefix}{_OPENINGS[check.verdict]}: {check.reason}."
                yield Answer(_QUESTIONS[check.quantity], text, check.verdict)
        yield Answer("What was measured?", prefix + _what_was_measured(series))
    compared = [check for check in checks if check.check == "baseline"]
    if compared:
        yield _on_baseline(compared)


def name_of_target(setup: Setup) -> str:
    """Return the words for what the solver is measured against."""
    return "the exact solution" if setup.problem.has_exact else "the reference"


def _on_errors(errors: Sequence[Check]) -> Answer:
    first = errors[0]
    where = first.case if first.level is None else f"{first.case}, level {first.level}"
    text = f"No. {len(errors)} run(s) failed, such as {where}: {first.reason}"
    return Answer("Did it run?", text, "error")


def _on_baseline(compared: Sequence[Check]) -> Answer:
    worst = min(compared, key=lambda check: list(_OPENINGS).index(check.verdict))
    detail = f": {worst.reason} (level {worst.level})" if worst.reason else ""
    return Answer("As in the baseline?", f"{_OPENINGS[worst.verdict]}{detail}.", worst.verdict)


def _what_was_measured(series: Series) -> str:
    finest = series.finest
    target = series.target
    text = f"The deflection against {name_of_target(finest.setup)}"
    if target.uncertainty:
        text += f" (uncertain by {target.uncertainty / (target.size or math.nan):.1g} of u)"
    text += f", at {finest.spread.count:,} points on level {finest.setup.level}."
    if finest.is_at_vertices:
        text += " These are vertices, where a method can converge faster than in L²."
    return text
