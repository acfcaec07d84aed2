"""A backend's result on several ranks equals its serial one."""

from platecheck.analysis.measurements import Measurements
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import Allowances
from platecheck.checks.coverage import informative
from platecheck.checks.load import loads
from platecheck.checks.solution import solution
from platecheck.checks.terms import backward_errors, modal_terms, terms
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup


def parallel(
    setup: Setup, backend: str, distributed: Measurements, serial: Measurements
) -> list[Check]:
    """All that `solution` and `terms` compare, with the same limits."""
    pair, allowed = Pair(setup, "parallel", backend, "serial"), Allowances(setup).of(serial)
    checks = [
        *solution(pair, distributed, serial, allowed),
        *(check for check, _ in terms(pair, distributed.sketches, serial.sketches, allowed)),
        *(
            check
            for check, _ in modal_terms(
                pair, distributed.modal_sketches, serial.modal_sketches, allowed
            )
        ),
        *loads(pair, distributed, serial.loads, allowed),
        *backward_errors(pair, distributed),
    ]
    assert distributed.partition is not None
    plus, minus = distributed.partition[setup.mesh.edges.cells[~setup.mesh.edges.on_boundary]].T
    if (plus == minus).all() and not any(check.verdict == "fail" for check in checks):
        reason = "no edge lies between two ranks: use a finer mesh"
        return [
            checks[0]._replace(
                quantity="partition", value=None, limit=None, verdict="inconclusive", reason=reason
            )
        ]
    return informative(setup, checks)
