"""The check `parallel`, which compares a backend's result under MPI with its serial one."""

from platecheck.analysis.measurements import Measurements
from platecheck.checks.agreement import Pair
from platecheck.checks.allowances import Allowances
from platecheck.checks.causes import Cause
from platecheck.checks.coverage import informative
from platecheck.checks.load import compare_loads
from platecheck.checks.solution import compare_solutions
from platecheck.checks.terms import backward_errors, compare_terms
from platecheck.output.rows import Check
from platecheck.planning.setups import Setup


def parallel(
    setup: Setup, backend: str, distributed: Measurements, serial: Measurements
) -> list[Check]:
    """Compare all that the checks `solution` and `terms` do, with the same allowances.

    Agreement proves nothing if the partition cuts no edge, and is then one inconclusive row.
    """
    pair = Pair(setup, "parallel", backend, "serial")
    allowed = Allowances(setup).of(serial)
    checks = [
        *compare_solutions(pair, distributed, serial, allowed),
        *(located.check for located in compare_terms(pair, distributed, serial, allowed)),
        *compare_loads(pair, distributed, serial.loads, allowed),
        *backward_errors(pair, distributed),
    ]
    assert distributed.partition is not None
    plus_ranks, minus_ranks = distributed.partition[setup.mesh.edges.cells].T
    if (plus_ranks == minus_ranks).all() and not any(check.verdict == "fail" for check in checks):
        reason = "no edge lies between two ranks: use a finer mesh"
        return [pair.undecided("partition", Cause.MESH_NOT_SPLIT, reason)]
    return informative(setup, checks)
