"""Sound plates at the edge of what is allowed raise no alarm in the rates, and faults on them still do."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.judge import judge
from platecheck.checks.refinement.causes import Cause
from platecheck.checks.refinement.rates import uniform_rates
from tests.harness.checks.refinement.random_plates import (
    MORE,
    SQUARE,
    quadrilateral_plate,
    random_outline,
    random_poisson,
    random_supports,
    reference_findings,
)
from tests.plates import CELL_TYPES, verdicts

PLATES = 30
FAR = np.array([83333.33333333333, 900000.0])
QUADRATIC = "0.001*((x - 83333.33333333333)^2 - (x - 83333.33333333333)*(y - 900000))"


def rate_rows(setups):
    return list(uniform_rates(setups, reference_findings(setups).runs))


def rows_with_a_fault(solve, setups):
    setups = [replace(setup, fault="boundary-consistency-left-out") for setup in setups]
    runs = [run for setup in setups for run in judge(setup, {"code": solve(setup, spectrum=False)}, ()).runs]
    return list(uniform_rates(setups, runs))


@pytest.mark.parametrize(("poisson", "edges", "columns"), [(0.99, "FFFF", range(4)), (0.999, "FFFC", ())])
def test_poisson_near_1_with_a_free_edge_raises_no_alarm(poisson, edges, columns):
    setups = quadrilateral_plate(
        SQUARE, edges, 'exact = "exp(x - y)"', poisson=poisson, columns=columns, levels=(2, 3, 4)
    )
    rows = rate_rows(setups)
    assert verdicts(rows) == {"pass", "inconclusive"}
    assert Cause.WEAK_COERCIVITY in {row.code for row in rows}


@pytest.mark.parametrize(("poisson", "edges"), [(0.999, "CSGC"), (-0.999, "FFFC")])
def test_poisson_excuses_nothing_without_a_free_edge_or_near_minus_1(poisson, edges):
    setups = quadrilateral_plate(SQUARE, edges, 'exact = "exp(x - y)"', poisson=poisson, levels=(2, 3, 4))
    runs = [run._replace(error_h2=20 * run.error_h2) for run in reference_findings(setups).runs]
    assert [row.code for row in uniform_rates(setups, runs) if row.verdict == "fail"] == [Cause.ERROR_TOO_LARGE]


def test_a_fault_still_fails_for_poisson_near_1(solve):
    setups = quadrilateral_plate(SQUARE, "FFFC", 'exact = "exp(x - y)"', poisson=0.999, degree=3, levels=(2, 3, 4))
    assert Cause.RATE_TOO_LOW in {row.code for row in rows_with_a_fault(solve, setups)}


@pytest.mark.parametrize(("cells", "expected"), [("triangle", {"ok"}), ("quadrilateral", {"ok", "inexact_quadrature"})])
def test_a_quadratic_far_from_the_origin_is_a_patch_test(cells, expected):
    corners = FAR + np.array([(0, 0), (1, 0), (1, 0.5), (0, 1)])
    rows = rate_rows(quadrilateral_plate(corners, "FFFF", f'exact = "{QUADRATIC}"', cells=cells, columns=range(4)))
    assert len(rows) == 12
    assert "ok" in {row.code for row in rows} <= expected


def test_a_fault_still_fails_the_patch_test_far_from_the_origin(solve):
    setups = quadrilateral_plate(FAR + SQUARE, "CCCC", f'exact = "{QUADRATIC}"')
    assert {row.code for row in rows_with_a_fault(solve, setups)} == {Cause.PATCH_TEST_FAILED}


def test_a_solution_that_is_nearly_a_quadratic_raises_no_alarm_on_trapezoids():
    corners = [(0, 0), (1, 0), (1, 0.4), (0, 1)]
    rows = rate_rows(quadrilateral_plate(corners, "CFCF", 'exact = "x^2 - x*y + 1e-8*sin(3*x)"', cells="quadrilateral"))
    assert verdicts(rows) == {"pass", "inconclusive"}


def random_series(seed):
    random = np.random.default_rng(seed)
    corners, length = random_outline(random)
    scale = 10 ** random.choice([0, random.uniform(-1, 3)])
    origin = random.choice([0, 50, 10 ** random.uniform(3, 6.7)]) * random.uniform(0.1, 1, 2) * min(scale, 1)
    x, y = (f"((x - {origin[0]:.17g})/{scale * length:.17g})", f"((y - {origin[1]:.17g})/{scale:.17g})")
    solutions = [
        f"exp({x} - {y})",
        f"exp({x}) * cos({random.uniform(0.5, 3)}*{y} + 1)",
        f"sin({random.uniform(1, 5)}*{x} + {y})",
        f"{x}^3*{y} + {y}^4",
        f"{x}^2 - {x}*{y}",
        f"{x}^2 + {y}^2 + {10 ** random.uniform(-10, -3)}*sin(3*{x} + {y})",
    ]
    edges, columns = random_supports(random)
    along = int(random.choice([1, np.ceil(length / 8)]))
    degree = int(random.choice([2, 2, 3, 4]))
    first = int(random.integers(1, 3)) if along < 3 and degree < 4 else 1
    return quadrilateral_plate(
        origin + scale * corners,
        edges,
        f'exact = "{10 ** random.uniform(-4, 2)}*({random.choice(solutions)})"',
        poisson=random_poisson(random),
        cells=random.choice(CELL_TYPES),
        levels=range(first, first + 3),
        degree=degree,
        a=1 + 10 ** random.uniform(-1, 1),
        columns=columns,
        along=along,
    )


@pytest.mark.sweep
def test_no_rate_or_cap_fails_on_random_sound_plates_and_most_pass():
    """With -s it prints the counts."""
    rows = [(seed, row) for seed in range(MORE * PLATES) for row in rate_rows(random_series(seed))]
    codes = Counter(str(row.code) for _, row in rows)
    print(f"{MORE * PLATES} plates, {len(rows)} rows: {codes}")
    assert [(seed, row.reason) for seed, row in rows if row.verdict == "fail"] == []
    assert codes["ok"] >= 0.8 * len(rows)
