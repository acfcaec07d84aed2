"""The outcome of a run in one line, with which the terminal ends and the page opens.

People act on this line alone. So it says "Passed" only if something was verified, nothing is left
undecided, and no caveat qualifies the values.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from platecheck.model.case import Caveat, Concern
from platecheck.output.status import FAILED, INTERRUPTED, PASSED

_UNRESOLVED_DATA = "unresolved_data"
"""The code of a row whose quadrature misses much of the load or of the exact solution."""
_UNDECIDED_DIFFERENCES = ("within_allowance", "no_digit_left", "rough_load")
"""The codes of the inconclusive rows whose value is a relative difference or error."""
_LARGE_DIFFERENCE = 0.05
"""From this relative difference on, the line warns that the results may be far off."""
_MOST_NAMES = 3


class Headline(NamedTuple):
    """The outcome of a run in words."""

    verdict: str
    """The verdict whose colour and sign the line takes."""
    title: str
    details: str = ""
    """Whole sentences on what is in doubt, and on the caveats."""


def headline_of(checks: pd.DataFrame, status: int, caveats: Sequence[Caveat] = ()) -> Headline:
    """Return the headline of a run from its table of checks, its exit status and its caveats."""
    verdicts = set(checks.verdict)
    large_errors = list(_signs_of_large_errors(checks, has_failed=status == FAILED))
    gists = list(dict.fromkeys(caveat.gist for caveat in caveats))
    details = [*large_errors, *(["Caveat:", *gists] if gists else [])]

    def headline(verdict: str, title: str) -> Headline:
        return Headline(verdict, title, " ".join(details))

    if status == INTERRUPTED:
        return headline("error", "Interrupted")
    if "fail" in verdicts:
        return headline("fail", "Failed")
    if status == FAILED:
        return headline("fail", "Failed under --strict")
    if status != PASSED:
        return headline("error", "Incomplete")
    if "pass" not in verdicts:
        return headline("inconclusive", "Nothing was verified")
    if large_errors:
        return headline("inconclusive", "Not verified, and the results may be far off")
    if "inconclusive" in verdicts:
        unverified = _unverified_cases(checks)
        if unverified:
            details.insert(0, f"Nothing was verified of {_listed(unverified)}.")
        return headline("inconclusive", "Not decided")
    if caveats:
        return headline("inconclusive", f"The checks passed, but {_reservation(caveats)}")
    return headline("pass", "Passed")


def _reservation(caveats: Sequence[Caveat]) -> str:
    """Return the words for the gravest concern among the caveats."""
    concerns = {caveat.concern for caveat in caveats}
    if Concern.FAR_FROM_LIMIT in concerns:
        return "the values may be far off"
    if Concern.NOT_CHECKED in concerns:
        return "they do not cover the values"
    return "the values may not be those you want"


def _signs_of_large_errors(checks: pd.DataFrame, has_failed: bool) -> Iterator[str]:
    """Yield a sentence for each kind of undecided row that points to a large error.

    Only a case's finest level counts, since the reported values come from there. After a
    failure no harmless cause is offered, because it would read as an excuse for the failure.
    """
    if "inconclusive" not in set(checks.verdict):
        return
    levels = checks.level.astype(float)
    is_coarser = levels < levels.groupby(checks.case).transform("max")
    undecided = checks[(checks.verdict == "inconclusive") & ~is_coarser]

    unresolved = undecided[undecided.code == _UNRESOLVED_DATA]
    if len(unresolved):
        yield f"The finest mesh of {_listed(list(unresolved.case))} misses much of the data."
    differences = undecided[undecided.code.isin(_UNDECIDED_DIFFERENCES)]
    sizes = differences.value.astype(float)
    if (sizes >= _LARGE_DIFFERENCE).any():
        largest = differences.iloc[sizes.argmax()]
        found = f"In {largest.case}, `{largest.quantity}` is off by {100 * sizes.max():.3g} %"
        yield f"{found}." if has_failed else f"{found}, which round-off or quadrature may explain."


def _unverified_cases(checks: pd.DataFrame) -> list[str]:
    """Return the cases that have undecided rows and no pass. To match a baseline is no proof."""
    verified = checks.case[(checks.verdict == "pass") & (checks.check != "baseline")]
    undecided = checks.case[checks.verdict == "inconclusive"]
    return sorted(set(undecided) - set(verified) - {""})


def _listed(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - _MOST_NAMES
    shown = ", ".join(distinct[:_MOST_NAMES])
    return f"{shown} and {rest} more" if rest > 0 else shown
