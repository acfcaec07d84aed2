"""Whether a solution solves its own system, for matrices from finite differences and from a plate's code."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import cg, gmres, splu, spsolve

from platecheck.examine.verdicts.own_system import judge_solve
from tests.harness.examine.codes import Code, causes_of
from tests.plates import square

EXACT = "x + sin(pi*x)*sin(pi*y) + x*y^2"
PASS, FAIL = ("pass", "ok"), ("fail", "system_not_solved")


def differences(count, order):
    return sparse.csr_array(np.diff(np.eye(count), order, axis=0)) * (count - 1.0) ** order


def beam(count):
    """u'''' on the unit interval with free ends. It takes linear functions to 0."""
    return sparse.csr_array(differences(count, 2).T @ differences(count, 2))


def clamped(count):
    return (np.arange(count) >= 2) & (np.arange(count) < count - 2)


def direct(matrix, load, is_free, values=0.0):
    solution = np.where(is_free, 0.0, values)
    solution[is_free] = spsolve(matrix[is_free][:, is_free].tocsc(), (load - matrix @ solution)[is_free])
    return solution


def outcome(matrix, load, solution, is_free=None, **options):
    is_free = np.ones(len(load), bool) if is_free is None else is_free
    return judge_solve(sparse.csr_array(matrix), load, solution, is_free, **options)[:2]


def test_a_small_residual_does_not_excuse_a_wrong_solution():
    matrix, load, is_free = beam(1000), np.ones(1000), clamped(1000)
    half = direct(matrix, load, is_free) / 2
    backward_error = np.abs(load - matrix @ half)[is_free].max() / (abs(matrix) @ half).max()
    assert backward_error < 1e-10
    assert outcome(matrix, load, half, is_free) == FAIL


def test_a_large_residual_does_not_fail_a_good_solution():
    matrix, load, is_free = beam(200), np.ones(200), clamped(200)
    rough = direct(matrix, load, is_free) * (1 + 1e-6 * (-1) ** np.arange(200))
    assert np.abs(load - matrix @ rough)[is_free].max() > 10
    assert outcome(matrix, load, rough, is_free) == PASS


@pytest.mark.parametrize(("error", "verdict"), [(5e-4, "pass"), (5e-3, "inconclusive"), (0.05, "fail"), (-1, "fail")])
@pytest.mark.parametrize("kind", ["definite", "negated", "indefinite", "advection"])
def test_the_verdict_goes_by_the_distance_from_the_true_solution(kind, error, verdict):
    """The load is made from the true solution, so no solver is trusted."""
    count = 60
    matrix = {
        "definite": beam(count),
        "negated": -beam(count),
        "indefinite": beam(count) - 2e4 * sparse.eye_array(count),
        "advection": beam(count) + 1e5 * (sparse.eye_array(count, k=1) - sparse.eye_array(count, k=-1)),
    }[kind]
    true = np.sin(np.linspace(0, 3, count)) * clamped(count)
    assert outcome(matrix, matrix @ true, (1 + error) * true, clamped(count))[0] == verdict


def test_an_error_in_a_field_of_small_values_shows():
    """A saddle point system, whose second field is in a unit that makes it 1e-9 of the first."""
    count = 30
    laplacian = (differences(count + 2, 1).T @ differences(count + 2, 1))[1:-1, 1:-1]
    unit = sparse.eye_array(count)
    matrix = sparse.csr_array(sparse.bmat([[unit, 1e9 * laplacian], [1e9 * laplacian, -1e18 * unit]]))
    true = np.kron([1, 1e-9], np.sin(np.linspace(0.1, 3, count)))
    assert outcome(matrix, matrix @ true, true) == PASS
    assert outcome(matrix, matrix @ true, true * np.repeat([1, 1.5], count)) == FAIL


@pytest.mark.parametrize("advection", [0, 1e3])
class TestASingularSystem:
    COUNT = 50
    TRUE = np.cos(np.linspace(0, 4, COUNT))

    def matrix(self, advection):
        """With advection, the null spaces of the matrix and of its transpose differ."""
        slopes = differences(self.COUNT, 1)
        guided = slopes.T @ slopes @ slopes.T @ slopes
        weights = sparse.diags_array(np.random.default_rng(0).uniform(1, 2, self.COUNT))
        upwind = sparse.vstack([slopes, slopes[[-1]]])
        return sparse.csr_array(weights @ (guided + advection * upwind) if advection else np.pi * guided)

    @pytest.mark.parametrize("constant", [0, 1e3])
    def test_passes_with_any_of_its_solutions(self, advection, constant):
        matrix = self.matrix(advection)
        assert outcome(matrix, matrix @ self.TRUE, self.TRUE + constant) == PASS
        assert outcome(matrix, matrix @ self.TRUE, 0.9 * self.TRUE + constant) == FAIL

    def test_fails_with_what_a_direct_solver_makes_of_an_incompatible_load(self, advection):
        matrix, load = self.matrix(advection), np.ones(self.COUNT)
        matrix.data *= 1 + 2e-16 * np.random.default_rng(1).standard_normal(matrix.nnz)
        assert outcome(matrix, load, splu(matrix.tocsc()).solve(load)) == FAIL

    def test_is_not_decided_for_the_least_squares_solution_of_an_incompatible_load(self, advection):
        matrix = self.matrix(advection).toarray()
        load = matrix @ self.TRUE + 30 + 10 * advection
        solution = np.linalg.lstsq(matrix, load, rcond=1e-12)[0]
        assert outcome(matrix, load, solution)[0] == "inconclusive"


def test_many_rigid_motions_are_all_found():
    matrix = sparse.block_diag([beam(12)] * 5, format="csr")
    true = np.random.default_rng(0).standard_normal(60)
    assert outcome(matrix, matrix @ true, true + np.arange(60)) == PASS


def test_the_solution_must_have_the_imposed_values():
    matrix, load, is_free = beam(20), np.ones(20), clamped(20)
    solution = direct(matrix, load, is_free, values=1.0)
    assert outcome(matrix, load, solution, is_free, fixed_values=np.ones(20)) == PASS
    assert outcome(matrix, load, solution, is_free, fixed_values=np.full(20, np.nan)) == PASS
    assert outcome(matrix, load, solution, is_free, fixed_values=np.zeros(20)) == FAIL


def test_degenerate_input_gets_a_verdict():
    matrix, zero, one, is_free = beam(20), np.zeros(20), np.ones(20), clamped(20)
    assert outcome(matrix, zero, zero, is_free) == PASS
    assert outcome(matrix, one, zero, is_free) == FAIL
    assert outcome(matrix, one, np.nan * one, is_free) == FAIL
    assert outcome(matrix, np.inf * one, one, is_free) == FAIL
    assert outcome(matrix, one, one, np.zeros(20, bool)) == PASS
    assert outcome(0 * matrix, one, one)[0] != "pass"
    assert outcome(matrix, zero, 1e-14 * is_free, is_free)[0] == "inconclusive"


@pytest.mark.parametrize(("sigma", "verdict"), [(1e8, "pass"), (1e12, "inconclusive")])
def test_a_direct_solve_does_not_fail_however_large_the_penalty(sigma, verdict):
    code = Code(square(level=4), 3, 3e7, sigma=sigma)
    load = np.ones(code.space.size)
    assert outcome(code.matrix, load, code.solve(load, 0 * load), ~code.fixed)[0] == verdict


def test_a_system_with_few_digits_is_not_failed_for_them():
    matrix, load, is_free = np.pi * beam(300), np.ones(300), clamped(300)
    solution = direct(matrix, load, is_free)
    matrix.data = np.array([float(f"{entry:.6g}") for entry in matrix.data])
    assert outcome(matrix, load, solution, is_free, rounding=5e-6) == ("inconclusive", "too_few_digits")


@pytest.mark.parametrize("seed", range(12))
def test_solvers_of_a_plate_are_judged_by_their_result(seed):
    """The reference is a dense solve."""
    random = np.random.default_rng(seed)
    degree, transpose = int(random.integers(2, 5)), random.choice([1.0, -1.0])
    sigma = degree**2 * 10.0 ** random.choice([1, 1.5, 4, 8])
    mesh = square(random.choice(["triangle", "quadrilateral"]))
    code = Code(mesh, degree, 10.0 ** random.uniform(-9, 12), 0.3, transpose, sigma)
    is_free = ~code.fixed
    block = code.matrix[is_free][:, is_free]
    load = 10.0 ** random.uniform(-9, 9) * code.load("(x*(1 - x)*y*(1 - y))^2")[is_free]
    true = np.linalg.solve(block.toarray(), load)
    assert outcome(block, load, spsolve(block.tocsc(), load)) == PASS
    assert outcome(block, load, true.astype(np.float32).astype(float)) == PASS

    jacobi = sparse.diags_array(1 / block.diagonal())
    for steps in (3, 2000):
        if transpose == 1:
            solution = cg(block, load, rtol=1e-8, maxiter=steps, M=jacobi)[0]
        else:
            solution = gmres(block, load, rtol=1e-8, restart=steps, maxiter=1, M=jacobi)[0]
        error = np.abs(solution - true).max() / np.abs(true).max()
        verdict = outcome(block, load, solution)[0]
        assert verdict == "pass" if error < 3e-4 else verdict == "fail" or error < 0.1


@pytest.mark.parametrize("rows", ["listed", "unit", "eliminated", "removed", "huge"])
@pytest.mark.parametrize("exact", [None, EXACT])
def test_examine_names_the_solver_and_does_not_blame_the_load(rows, exact):
    code = Code(square(), 3, sigma=30.0)
    load, values = code.load(EXACT), code.values(EXACT)
    solution = code.solve(load, values)
    if rows in ("eliminated", "removed"):
        load = load - code.matrix @ (values * code.fixed)
    found = code.examine(rows, load=load, solution=solution, exact=exact).assert_sound()
    assert "solve" in set(found.checks.check)

    found = code.examine(rows, load=load, solution=np.where(code.fixed, 1, 0.7) * solution, exact=exact)
    assert found.checks.code[found.checks.verdict == "fail"].tolist() == ["system_not_solved"]
    if exact:
        assert causes_of(found, "data") == set()


def test_the_error_of_a_good_iterative_solver_is_not_held_against_the_data():
    code = Code(square(), 3, sigma=30.0)
    load = code.load(EXACT)
    noise = 2e-4 * np.random.default_rng(0).uniform(-1, 1, len(load)) * ~code.fixed
    code.examine(load=load, solution=code.solve(load, code.values(EXACT)) + noise, exact=EXACT).assert_sound()


def test_a_support_that_the_matrix_does_not_show_is_not_taken_for_a_bad_solver():
    code = Code(square(), 3, sigma=30.0, supports=((0.5, 0.5),))
    load = code.load(EXACT)
    found = code.examine("assembled", load=load, solution=code.solve(load, np.zeros(len(load))))
    assert (found.status, causes_of(found)) == (0, {"system_not_solved"})
