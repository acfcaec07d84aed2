"""The comparison of the dofs on which u is imposed.

Equal numbers of them are not enough. A column in the wrong place leaves every matrix as it should
be, and in a job without a load nothing else would show it.
"""

import numpy as np

from platecheck.analysis.measurements import Supports
from platecheck.checks.agreement import Pair
from platecheck.checks.causes import Cause
from platecheck.output.rows import Check


def compare_supports(pair: Pair, first: Supports, second: Supports) -> Check:
    """Return the row `ndof`, whose value is the number of dofs that only one side fixes."""
    differing = np.flatnonzero(first.is_fixed != second.is_fixed)
    count = max(len(differing), abs(first.free_count - second.free_count))
    faults = []
    if first.free_count != second.free_count:
        faults.append(f"{first.free_count} free dofs against {second.free_count}")
    sides = ((pair.backend, pair.other, first), (pair.other, pair.backend, second))
    for name, other, supports in sides:
        nodes = differing[supports.is_fixed[differing]]
        if len(nodes):
            where = pair.setup.place(pair.setup.space.nodes[nodes[0]])
            more = f" and at {len(nodes) - 1} more nodes" if len(nodes) > 1 else ""
            faults.append(f"{name} fixes u at {where}{more}, where {other} leaves it free")
    return pair.row("ndof", count, 0, Cause.WRONG_SUPPORTS, "; ".join(faults))
