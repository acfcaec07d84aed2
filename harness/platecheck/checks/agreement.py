"""The verdict on a difference between two results, given its allowance."""

import math
from dataclasses import dataclass
from typing import Any

from platecheck.checks.allowances import DECISIVE, GROSS
from platecheck.checks.causes import Cause
from platecheck.output.rows import Check, Verdict, check_of
from platecheck.planning.setups import Setup


@dataclass(frozen=True, eq=False)
class Pair:
    """The two sides of a comparison on one job, and the check that its rows belong to."""

    setup: Setup
    check: str
    backend: str
    against: str = ""
    """The other backend. Without one, `backend` is compared with the harness."""

    @property
    def other(self) -> str:
        """The name of the second side in messages."""
        return self.against or "the harness"

    def row(
        self,
        quantity: str,
        difference: float,
        allowance: float,
        cause: Cause,
        fault: str,
        *,
        decisive: float = DECISIVE,
        is_opposite: bool = False,
        **columns: Any,
    ) -> Check:
        """Judge a relative difference.

        It fails, with `cause` and the sentence `fault`, if it exceeds its allowance. It passes if
        it is also no larger than `decisive`. Otherwise the row is inconclusive.

        `is_opposite` says that the two values have opposite signs. They then differ grossly,
        however small they are beside their scale.
        """
        if math.isnan(difference) or math.isnan(allowance):
            reason = "a solve broke down, so there is nothing to compare"
            return self.undecided(quantity, Cause.SOLVE_BROKE_DOWN, reason, **columns)

        columns["value"] = difference
        if difference > allowance:
            return self._row(quantity, "fail", cause, fault, limit=allowance, **columns)
        if difference <= decisive:
            limit = min(allowance, decisive)
            return self._row(quantity, "pass", Cause.OK, "", limit=limit, **columns)
        if difference < GROSS and not is_opposite:
            reason = f"{fault}, which round-off or quadrature can explain"
            limit = min(allowance, GROSS)
            return self.undecided(quantity, Cause.WITHIN_ALLOWANCE, reason, limit=limit, **columns)
        reason = (
            f"{fault}, and nothing can be said of {quantity}: "
            "the mesh is too coarse for the data, or round-off has taken over"
        )
        return self.undecided(quantity, Cause.NO_DIGIT_LEFT, reason, **columns)

    def undecided(self, quantity: str, cause: Cause, reason: str, **columns: Any) -> Check:
        """Return an inconclusive row."""
        return self._row(quantity, "inconclusive", cause, reason, **columns)

    def not_handed_over(self, quantity: str, part: str, is_first: bool, **columns: Any) -> Check:
        """Return the row for a `part` that the first side, or else the second, did not deliver."""
        reason = f"{self.backend if is_first else self.other} handed over no {part}"
        return self.undecided(quantity, Cause.NOT_HANDED_OVER, reason, **columns)

    def _row(
        self, quantity: str, verdict: Verdict, cause: Cause, reason: str, **columns: Any
    ) -> Check:
        columns |= {"quantity": quantity, "verdict": verdict, "code": cause, "reason": reason}
        return check_of(self.setup, self.check, self.backend, against=self.against, **columns)
