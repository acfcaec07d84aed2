"""Telling which backend is to blame for a failed comparison."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from platecheck.output.rows import Check


def with_suspects(comparisons: Sequence[Check], self_checks: Sequence[Check] = ()) -> list[Check]:
    """Return the comparisons, with the column `suspect` filled in where the evidence allows.

    Among three or more backends the suspect is the odd one out. Otherwise it is the one of a pair
    that fails its `self_checks`, if the other passes all of its own.
    """
    wrong = {check.backend for check in self_checks if check.verdict == "fail"}
    doubtful = {check.backend for check in self_checks if check.verdict != "pass"}
    cleared = {check.backend for check in self_checks} - doubtful
    groups: dict[tuple[object, ...], list[Check]] = defaultdict(list)
    for check in comparisons:
        groups[check.check, check.quantity, check.a].append(check)

    named = []
    for group in groups.values():
        odd = _odd_one_out(group)
        for check in group:
            pair = {check.backend, check.against}
            if check.verdict == "fail" and odd:
                check = _blaming(check, odd, "is the odd one out")
            elif check.verdict == "fail" and pair & wrong and pair & cleared:
                (suspect,) = pair & wrong
                check = _blaming(check, suspect, "is wrong on its own")
            named.append(check)
    return named


def _blaming(check: Check, suspect: str, evidence: str) -> Check:
    return check._replace(suspect=suspect, reason=f"{check.reason}; {suspect} {evidence}")


def _odd_one_out(group: Sequence[Check]) -> str:
    """Return the backend that fails against all others while they agree, or "" if none does."""
    verdicts = {frozenset((check.backend, check.against)): check.verdict for check in group}
    backends = {name for pair in verdicts for name in pair}
    if len(backends) < 3:
        return ""
    pairs = [frozenset(pair) for pair in combinations(backends, 2)]
    for name in backends:
        if all(verdicts.get(pair) == ("fail" if name in pair else "pass") for pair in pairs):
            return name
    return ""
