"""Carrying caveats into a run's notes and into its table of estimates."""

from collections.abc import Iterable, Mapping, Sequence

from platecheck.model.case import Case, Caveat, Scope
from platecheck.output.findings import Record
from platecheck.output.rows import MOMENTS, Estimate

_QUANTITIES = {
    Scope.MOMENTS: MOMENTS,
    Scope.MODES: ("vibration", "buckling"),
    Scope.BUCKLING: ("buckling",),
}
EVERY_CASE = "all values"
"""It stands for the name of a case if a caveat concerns the whole run."""


def record_caveats(record: Record, cases: Iterable[Case]) -> None:
    """Enter the cases' caveats in the record, and among its notes.

    A case with two cell types comes twice, with the same plate, and is entered once.
    """
    for case in cases:
        if case.caveats and case.name not in record.caveats:
            for caveat in case.caveats:
                add_caveat(record, case.name, caveat)


def add_caveat(record: Record, case_name: str, caveat: Caveat) -> None:
    """Enter one more caveat on a case in the record, and among its notes."""
    record.caveats[case_name] = (*record.caveats.get(case_name, ()), caveat)
    record.notes.append(caveat.note(case_name))


def with_caveat(estimate: Estimate, caveats: Mapping[str, Sequence[Caveat]]) -> Estimate:
    """Fill an estimate's column `caveat` with the caveats that concern it."""
    texts = [
        caveat.text
        for caveat in (*caveats.get(estimate.case, ()), *caveats.get(EVERY_CASE, ()))
        if caveat.scope is Scope.ALL or estimate.quantity in _QUANTITIES[caveat.scope]
    ]
    return estimate._replace(caveat="; ".join(texts))
