"""From a difference and its allowance to a verdict."""

import math
from dataclasses import dataclass
from typing import Any

from platecheck.checks.allowances import DECISIVE, GROSS
from platecheck.output.rows import Check, Verdict, check_of
from platecheck.planning.setups import Setup


@dataclass(frozen=True, eq=False)
class Pair:
    """A backend on one job, against another backend or else against the harness."""

    setup: Setup
    check: str
    backend: str
    against: str = ""

    @property
    def other(self) -> str:
        return self.against or "the harness"

    def row(
        self,
        quantity: str,
        value: float,
        limit: float,
        fault: str,
        decisive: float = DECISIVE,
        is_opposite: bool = False,
        **columns: Any,
    ) -> Check:
        """Judge the relative difference `value`. `fault` is the reason if it is too large.

        Values of opposite sign differ grossly, however small they are beside their scale.
        """
        if math.isnan(value) or math.isnan(limit):
            return self.undecided(
                quantity, "a solve broke down, so there is nothing to compare", **columns
            )
        if value <= min(limit, decisive):
            return self._row(
                quantity, "pass", "", value=value, limit=min(limit, decisive), **columns
            )
        if value > limit:
            return self._row(quantity, "fail", fault, value=value, limit=limit, **columns)
        if value < GROSS and not is_opposite:
            reason = f"{fault}, which round-off or quadrature can explain"
            return self.undecided(quantity, reason, value=value, limit=min(limit, GROSS), **columns)
        reason = f"nothing can be said of {quantity}: the mesh is too coarse for the data, or round-off has taken over"
        return self.undecided(quantity, reason, value=value, **columns)

    def undecided(self, quantity: str, reason: str, **columns: Any) -> Check:
        return self._row(quantity, "inconclusive", reason, **columns)

    def _row(self, quantity: str, verdict: Verdict, reason: str, **columns: Any) -> Check:
        judged = {
            "against": self.against,
            "quantity": quantity,
            "verdict": verdict,
            "reason": reason,
        }
        return check_of(self.setup, self.check, self.backend, **judged, **columns)


def lacking(what: str, **parts: object) -> str:
    """The reason why a check cannot be made, naming the first backend whose part is None."""
    return next(f"{name} handed over no {what}" for name, part in parts.items() if part is None)
