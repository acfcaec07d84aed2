"""Which backend a failed comparison is down to."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from platecheck.output.rows import Check


def with_suspects(comparisons: Sequence[Check], on_their_own: Sequence[Check] = ()) -> list[Check]:
    """Name the odd one out among three or more, or else the one of two that is wrong on its own too."""
    wrong = {check.backend for check in on_their_own if check.verdict == "fail"}
    cleared = {c.backend for c in on_their_own} - {
        c.backend for c in on_their_own if c.verdict != "pass"
    }
    groups: dict[tuple[object, ...], list[Check]] = defaultdict(list)
    for check in comparisons:
        groups[check.check, check.quantity, check.a].append(check)

    named = []
    for group in groups.values():
        odd = _odd_one_out(group)
        for check in group:
            pair = {check.backend, check.against}
            if check.verdict == "fail" and odd:
                check = check._replace(
                    suspect=odd, reason=f"{check.reason}; {odd} is the odd one out"
                )
            elif check.verdict == "fail" and pair & wrong and pair & cleared:
                (suspect,) = pair & wrong
                check = check._replace(
                    suspect=suspect, reason=f"{check.reason}; {suspect} is wrong on its own"
                )
            named.append(check)
    return named


def _odd_one_out(group: Sequence[Check]) -> str:
    """It fails against all others, and they pass among themselves."""
    verdicts = {frozenset((check.backend, check.against)): check.verdict for check in group}
    backends = {name for pair in verdicts for name in pair}
    for name in backends if len(backends) > 2 else ():
        pairs = map(frozenset, combinations(backends, 2))
        if all(verdicts.get(pair) == ("fail" if name in pair else "pass") for pair in pairs):
            return name
    return ""
