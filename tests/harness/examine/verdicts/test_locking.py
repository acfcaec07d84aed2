"""A penalty that locks never passes, and a usual one does."""

import math

import numpy as np
import pytest

from platecheck.examine.verdicts.definiteness import Stability
from platecheck.examine.verdicts.judgement import passed
from platecheck.examine.verdicts.locking import Errors, Suppression, judge_accuracy, moderate_factor, suppressed_share
from platecheck.mesh import EdgeKind
from tests.harness.examine.codes import Code, causes_of
from tests.plates import square

BUBBLE = "(sin(pi*x)*sin(pi*y))^2"


def examined(code, exact=BUBBLE, tells_exact=True, height=1.0):
    formula = f"{height}*({exact})"
    load = code.load(formula)
    solution = code.solve(load, code.values(formula))
    return code.examine(load=load, solution=solution, exact=formula if tells_exact else None)


def accuracy(found):
    (row,) = found.checks[found.checks.check == "accuracy"].itertuples()
    return row.verdict, row.code


def penalty_of(code):
    return code.but(cell_factor=0, mean_factor=0).matrix


def mass_of(code):
    return code.but(cell_factor=0, mean_factor=0, sigma=0, extra={"mass": 1}).matrix


@pytest.mark.parametrize("level", [1, 2, 4, pytest.param(6, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sigma", [1e4, 1e8])
def test_a_locking_penalty_never_passes(sigma, level):
    code = Code(square(level=level), 2, sigma=sigma)
    assert accuracy(examined(code)) == ("fail", "locking")
    assert accuracy(examined(code, tells_exact=False)) == ("inconclusive", "locking")
    assert accuracy(code.examine()) == ("inconclusive", "locking")


@pytest.mark.parametrize("transpose", [1.0, 0.0, -1.0])
@pytest.mark.parametrize(("degree", "sigma"), [(2, 8.0), (2, 100.0), (3, 30.0), (3, 500.0), (4, 1000.0)])
def test_a_usual_penalty_passes_on_a_coarse_mesh(degree, sigma, transpose):
    code = Code(square(), degree, transpose=transpose, sigma=sigma)
    assert accuracy(examined(code).assert_sound()) == ("pass", "ok")
    assert accuracy(examined(code, tells_exact=False).assert_sound()) == ("pass", "ok")


def test_a_huge_penalty_passes_where_the_space_has_enough_smooth_functions():
    code = Code(square(), 6, sigma=1e6)
    examined(code).assert_sound()
    examined(code, tells_exact=False).assert_sound()


def test_locking_shows_though_the_boundary_has_a_usual_penalty():
    mesh = square(level=3)
    code = Code(mesh, 2, sigma=np.where(mesh.edges.on_boundary, 10, 1e6))
    assert accuracy(examined(code)) == ("fail", "locking")
    assert accuracy(examined(code, tells_exact=False)) == ("inconclusive", "locking")


def test_locking_shows_on_a_plate_that_only_a_foundation_holds():
    """The constant, which no penalty suppresses, is most of this solution."""
    code = Code(square(level=3), 2, sigma=1e5, boundary=EdgeKind.GUIDED, extra={"mass": 10.0})
    found = examined(code, "50 + cos(pi*x)*cos(pi*y)", tells_exact=False)
    assert accuracy(found) == ("inconclusive", "locking")


@pytest.mark.parametrize("seed", range(10))
def test_the_verdict_does_not_depend_on_units_or_on_the_variant(seed):
    random = np.random.default_rng(seed)
    degree = int(random.integers(2, 4))
    code = Code(
        square(),
        degree,
        stiffness=10.0 ** random.uniform(-9, 12),
        poisson=random.choice([0, 0.3, 1]),
        transpose=random.choice([1.0, 0.0, -1.0]),
    )
    height = 10.0 ** random.uniform(-8, 4)
    examined(code.but(sigma=degree**2 * random.uniform(5, 25)), height=height).assert_sound()
    locked = examined(code.but(sigma=10.0 ** random.uniform(4, 8)), height=height)
    assert causes_of(locked, "accuracy") == {"locking"}


@pytest.mark.parametrize("changes", [{}, {"mean_factor": -1}, {"sigma": 0.5}, {"extra": {"shear": 1e-2}}])
def test_the_relative_error_is_reported_whatever_the_form(changes):
    """u = x³ lies in P₃, so 0.75 times its interpolant has the relative error 1/4."""
    code = Code(square(), 3, sigma=30.0).but(**changes)
    found = code.examine(solution=0.75 * code.values("x^3"), exact="x^3")
    assert found.method.relative_error_l2.item() == pytest.approx(0.25)
    assert accuracy(found)[0] == "inconclusive"


@pytest.mark.parametrize("transpose", [1.0, -1.0])
@pytest.mark.parametrize("is_least_known", [True, False])
def test_the_moderate_penalty_is_stable_and_does_not_lock(transpose, is_least_known):
    code = Code(square(level=3), 2, transpose=transpose, sigma=1e8)
    least = code.examine().method.stable_factor.item() if is_least_known else math.nan
    stability = Stability(passed(""), None, 0, least)
    is_free = ~code.fixed
    sigma = 1e8 * moderate_factor(stability, code.matrix, penalty_of(code), is_free)
    assert 4 < sigma < 30
    block = code.but(sigma=sigma).matrix[is_free][:, is_free].toarray()
    assert np.linalg.eigvalsh(block + block.T)[0] > 0


def test_the_suppressed_share_is_the_loss_of_work_against_a_code_with_the_moderate_penalty():
    code = Code(square(), 2, sigma=200.0)
    load = mass_of(code) @ code.values(BUBBLE)
    own, moderate = (load @ each.solve(load, 0 * load) for each in (code, code.but(sigma=10.0)))
    found = suppressed_share(code.matrix, penalty_of(code), load, ~code.fixed, 0.05)
    assert found.share == pytest.approx(1 - own / moderate)
    assert suppressed_share(code.matrix, penalty_of(code), 0 * load, ~code.fixed, 0.05) is None
    assert suppressed_share(code.matrix, penalty_of(code), load, ~code.fixed, math.nan) is None


@pytest.mark.parametrize(
    ("suppressed", "errors", "verdict"),
    [
        (None, None, "inconclusive"),
        (None, Errors(1e-5), "pass"),
        (None, Errors(0.4), "inconclusive"),
        (Suppression(0.99, 1e-6), Errors(0.99), "fail"),
        (Suppression(0.0, 1.0), Errors(0.99, 0.99), "inconclusive"),
        (Suppression(0.001, 0.5), Errors(0.4, 0.001), "inconclusive"),
        # Lower-order terms govern the solution, so that locking the fourth-order part does no harm.
        (Suppression(0.99, 1e-6), Errors(0.011, 0.01), "pass"),
    ],
)
def test_a_large_error_passes_only_if_the_mesh_explains_it(suppressed, errors, verdict):
    assert judge_accuracy(suppressed, errors).verdict == verdict
