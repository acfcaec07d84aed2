"""Carrying the caveats of cases into a run's notes and into its table of estimates."""

from collections.abc import Iterable, Mapping, Sequence

from platecheck.model.case import Case, Caveat, Scope
from platecheck.output.findings import Record
from platecheck.output.rows import MOMENTS, Estimate

_QUANTITIES = {
    Scope.MOMENTS: MOMENTS,
    Scope.MODES: ("vibration", "buckling"),
    Scope.BUCKLING: ("buckling",),
}


def record_caveats(record: Record, cases: Iterable[Case]) -> None:
    """Enter the cases' caveats in the record, and among its notes.

    A case with two cell types comes twice, with the same plate, and is entered once.
    """
    for case in cases:
        if case.caveats and case.name not in record.caveats:
            record.caveats[case.name] = case.caveats
            record.notes += [caveat.note(case.name) for caveat in case.caveats]


def with_caveat(estimate: Estimate, caveats: Mapping[str, Sequence[Caveat]]) -> Estimate:
    """Fill an estimate's column `caveat` with those caveats of its case that concern it."""
    texts = [
        caveat.text
        for caveat in caveats.get(estimate.case, ())
        if caveat.scope is Scope.ALL or estimate.quantity in _QUANTITIES[caveat.scope]
    ]
    return estimate._replace(caveat="; ".join(texts))
