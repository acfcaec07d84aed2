"""Scripts for DUNE-FEM are judged by the shared UFL code.

All are the example with further lines, which change only constants, so that it is compiled once.
"""

import textwrap

import pytest

import platecheck
from tests.test_examples import EXAMPLES, assert_found, exact_of

pytestmark = pytest.mark.dune

EXAMPLE = "dune/clamped_plate.py"
SOLVE = "scheme.solve(target=w)\n"
TIME_TO_COMPILE = 3600


def ending_with(lines):
    text = (EXAMPLES / EXAMPLE).read_text("utf-8")
    assert text.endswith(SOLVE)
    return text.removesuffix(SOLVE) + textwrap.dedent(lines) + "\n"


@pytest.fixture
def examine(tmp_path):
    def examine(lines, has_data=True):
        (tmp_path / "plate.py").write_text(ending_with(lines), "utf-8")
        exact = exact_of(EXAMPLE) if has_data else None
        return platecheck.examine(tmp_path / "plate.py", exact=exact, timeout=TIME_TO_COMPILE)

    return examine


def failures(result, case="plate"):
    checks = result.checks
    return set(checks.code[(checks.verdict == "fail") & (checks.case == case)])


def test_the_example_is_sound_both_by_its_matrix_and_against_itself(examine):
    result = examine(SOLVE)
    assert_found(result, 3, "clamped")
    assert list(result.edges.sigma) == pytest.approx([50] * 120)
    assert "could not be judged against itself" not in " ".join(result.notes)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("means.value = -1", "means_wrong_sign"),
        ("scheme.model.means = 2", "means_wrong_factor"),
        ("penalty.value = 1", "indefinite"),
    ],
)
def test_a_fault_is_named_however_its_constant_is_set(examine, line, code):
    found = failures(examine(f"{line}\n{SOLVE}"))
    assert code in found
    assert "system_not_solved" not in found


def test_each_value_of_the_penalty_is_a_form(examine):
    result = examine(f"for scheme.model.penalty in 1, 50, 50, 50, 50:\n    {SOLVE}")
    assert list(result.method.form) == [1, 2]
    assert "indefinite" in failures(result, "plate form 1")
    assert not failures(result, "plate form 2")


def test_a_further_load_counts_in_the_system_and_in_the_data(examine):
    lines = """
        further = space.function(name="further")
        further.as_numpy[:] = 0.01
        scheme.setConstraints(further)
        scheme.solve(target=w, rightHandSide=further)"""
    checks = examine(lines).checks
    assert set(checks.check[checks.verdict == "fail"]) <= {"data", "accuracy"}
    assert "fail" in set(checks.verdict[checks.check == "data"])


def test_a_matrix_that_scipy_solves_with(examine):
    lines = """
        from dune.fem.operator import linearOperator
        from scipy.sparse.linalg import spsolve
        matrix, residual = linearOperator(space, space), space.function(name="residual")
        for means.value in -1, 1:
            scheme.jacobian(w, matrix)
            scheme(w, residual)
            spsolve(matrix.as_numpy, residual.as_numpy)
        """
    result = examine(lines, has_data=False)  # a solve with a Jacobian gives a step, and not u
    assert "means_wrong_sign" in failures(result, "plate form 1")
    assert not failures(result, "plate form 2")
