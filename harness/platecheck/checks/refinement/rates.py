"""The check `rates` on uniform refinements: the errors fall as fast and as far as they should.

Each series with an exact solution gets two rows for each norm, one from `slope` and one from
`caps`. If u lies in the space, each level gets a patch test instead.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from platecheck.checks.refinement.caps import finest_cap, patch_test
from platecheck.checks.refinement.level import Level
from platecheck.checks.refinement.slope import slope
from platecheck.checks.refinement.yardstick import Norm, Yardstick
from platecheck.output.rows import Check, Run, solve_of, where_of
from platecheck.planning.setups import Setup


def uniform_rates(
    setups: Sequence[Setup],
    runs: Sequence[Run],
    yardstick_of: Callable[[Setup], Yardstick] = Yardstick,
) -> Iterator[Check]:
    """Yield the rows of each series of `runs` whose setups have an exact solution.

    A degree formula makes one series, although its highest degree may change with the level.
    A caller that judges the same setups many times can pass a cached `yardstick_of`.
    """
    yardsticks: dict[tuple[object, ...], Yardstick] = {}
    for setup in setups:
        if setup.problem.has_exact:
            solves = [where_of(setup, "", a) for a in setup.a]
            yardsticks.update(dict.fromkeys(solves, yardstick_of(setup)))

    series: dict[tuple[object, ...], list[tuple[Run, Yardstick]]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.level):
        yardstick = yardsticks.get(solve_of(run._replace(backend="")))
        if yardstick is not None:
            degree = None if yardstick.setup.has_degree_formula else run.degree
            key = (run.case, run.cells, run.rule, run.a, degree, run.backend)
            series[key].append((run, yardstick))
    for measured in series.values():
        yield from _judge_series(measured)


def _judge_series(series: Sequence[tuple[Run, Yardstick]]) -> Iterator[Check]:
    """Yield the rows of one series, coarsest first. A singular u is judged in H² and energy."""
    _, coarsest = series[0]
    is_singular = coarsest.setup.problem.alpha is not None
    norms = (Norm.H2, Norm.ENERGY) if is_singular else tuple(Norm)
    for norm in norms:
        levels = [Level(run, yardstick, norm) for run, yardstick in series]
        if coarsest.is_patch_test:
            yield from map(patch_test, levels)
        else:
            yield slope(levels)
            yield finest_cap(levels)
