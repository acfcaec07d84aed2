"""What a run was asked for and did not get."""

from collections.abc import Collection, Iterable, Sequence

from platecheck.output.rows import Check, Run, check_of
from platecheck.output.status import REQUIRED
from platecheck.planning.setups import Setup

_ZERO_WITHOUT_LOAD = ("load", "boundary_values", "system", "u_h", "compliance")
_NEEDS = {
    "solution": "it needs two backends that can run this job",
    "terms": "it needs two backends that can run this job",
    "rates": "it needs an exact solution",
    "modes": "it needs a case with `[modes]`, and a backend that has them",
    "estimator": "it needs triangles, and a backend that computes η itself",
    "parallel": "it needs a backend that runs this job under MPI",
}


def informative(setup: Setup, checks: Iterable[Check]) -> list[Check]:
    """Without a load these compare 0 with 0. That shows nothing, unless it fails."""
    void = () if setup.problem.is_loaded or setup.problem.has_exact else _ZERO_WITHOUT_LOAD
    return [check for check in checks if check.quantity not in void or check.verdict == "fail"]


def unmade(setup: Setup, named: Collection[str], made: Sequence[Check]) -> list[Check]:
    """An inconclusive row for each check that was asked for by name, and that this job did not get."""
    got = {check.check for check in made if check.verdict != "unsupported"}
    a = setup.a[0] if len(setup.a) == 1 else None
    return [
        check_of(
            setup,
            name,
            "",
            a=a,
            verdict="inconclusive",
            reason=_NEEDS.get(name, "no backend solved this job"),
        )
        for name in sorted({*named} - got)
    ]


def unsolved(
    cases: Sequence[str], named_backends: Sequence[str], runs: Sequence[Run]
) -> list[Check]:
    """A row for each case and each named backend without a single solve. They make the run incomplete."""
    gap = Check("", "run", "", verdict="unsupported", quantity=REQUIRED)
    solved, solvers = {run.case for run in runs}, {run.backend for run in runs}
    idle = [name for name in named_backends if name not in solvers] if cases else []
    return [
        *(
            gap._replace(case=case, reason=f"No backend could run {case}")
            for case in cases
            if case not in solved
        ),
        *(gap._replace(backend=name, reason=f"{name} solved nothing") for name in idle),
    ]
