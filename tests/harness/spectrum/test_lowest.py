"""No eigenvalue is skipped, on matrices whose eigenvalues are known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from platecheck.spectrum import lowest as search
from platecheck.spectrum.eigenproblem import Eigenproblem
from platecheck.spectrum.factor import Cholesky, Symmetric
from platecheck.spectrum.inertia import count_negative_eigenvalues, has_true_inertia, invert_by_cholesky, invert_by_ldl
from platecheck.spectrum.lowest import find_floor, lowest

SIZE = 600
REST = np.arange(1, SIZE + 1) ** 2.0


def disguised(left, right=None):
    """Pᵀ diag(left) P and Pᵀ diag(right) P, for a P that couples the dofs and scales them by up to 1e4."""
    random, size = np.random.default_rng(1), len(left)
    mixing = sparse.diags_array([np.ones(size), random.uniform(-0.4, 0.4, size - 1)], offsets=[0, 1])
    mixing = mixing @ sparse.diags_array(10 ** random.uniform(-2, 2, size))
    order = random.permutation(size)
    diagonals = left, np.ones(size) if right is None else right
    return Eigenproblem(
        *(sparse.tril(mixing.T @ sparse.diags_array(d[order]) @ mixing, format="csc") for d in diagonals)
    )


def solved(problem, count):
    return lowest(problem, count, *find_floor(problem))


@pytest.mark.parametrize(
    ("head", "count", "listed"),
    [
        ([1, 2, 2, 3, 3, 4], 6, 6),
        ([1, 2, 2, 3], 2, 3),
        ([1, *[2] * 7, 3], 3, 8),
        ([1] * 45, 1, 45),
        ([1, 1 + 1e-9, 1 + 2e-9, 1 + 1e-7, 1 + 1e-3], 2, 4),
        (1 + 1e-4 * np.arange(200), 5, 5),
        ([-1e5, -1e5, -3e4, 1, 2, 2], 6, 6),
        ([1e-9, 1, 2], 3, 3),
    ],
    ids=["double", "cut", "sevenfold", "many", "clustered", "band", "negative", "nearly singular"],
)
def test_finds_every_eigenvalue_below_its_ceiling(head, count, listed):
    values = np.r_[head, 5 + REST]
    found = solved(disguised(values), count)
    np.testing.assert_allclose(found.values, values[:listed], rtol=1e-8, atol=1e-12)
    assert values[listed - 1] < found.ceiling <= values[listed]
    assert (np.abs(found.values - values[:listed]) <= 10 * found.uncertainties).all()


@pytest.mark.parametrize("size", [20, SIZE])
@pytest.mark.parametrize("positive", [0, 2])
def test_says_when_fewer_exist(size, positive):
    right = np.where(np.arange(size) % 2, -1.0, 0.0)
    right[8 : 8 + positive] = 1e-3
    found = solved(disguised(REST[:size], right), 4)
    np.testing.assert_allclose(found.values, 1e3 * REST[8 : 8 + positive], rtol=1e-8)
    assert found.ceiling > 1e10


def test_an_iteration_that_keeps_skipping_proves_nothing(monkeypatch):
    real = search.ritz_vectors

    def blind(operator, metric, start, known, *others, **options):
        return real(operator, metric, start, np.hstack([known, second]), *others, **options)

    problem = disguised(REST)
    second = solved(problem, 2).vectors[:, 1:]
    monkeypatch.setattr(search, "ritz_vectors", blind)
    assert math.isnan(solved(problem, 3).ceiling)


def test_is_deterministic():
    first, second = (solved(disguised(np.r_[1, 1, REST]), 4) for _ in range(2))
    assert np.array_equal(first.vectors, second.vectors)


@given(st.integers(0, 1000), st.integers(0, 12))
def test_both_factorisations_count_and_solve(seed, negatives):
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((30, 30))
    matrix = matrix @ matrix.T + np.eye(30)
    held = np.sort(random.choice(30, 12, replace=False))
    matrix[held[:negatives], held[:negatives]] *= -random.uniform(0, 1, negatives)
    lower, sides = sparse.csc_array(np.tril(matrix)), random.standard_normal((30, 2))
    for counted in (invert_by_cholesky(Cholesky(lower), lower, held), invert_by_ldl(sparse.csc_array(matrix))):
        assert counted.negatives == (np.linalg.eigvalsh(matrix) < 0).sum()
        np.testing.assert_allclose(matrix @ counted.inverse(sides), sides, atol=1e-8)
    assert (invert_by_cholesky(Cholesky(lower), lower, held[1:]) is None) == bool(negatives)


@pytest.mark.parametrize("size", [20, SIZE])
@pytest.mark.parametrize("negatives", [0, 1, 7])
def test_negative_eigenvalues_are_counted_whatever_the_scales_of_the_dofs(size, negatives):
    random = np.random.default_rng(2)
    mixing = sparse.diags_array([np.ones(size), random.uniform(-0.4, 0.4, size - 1)], offsets=[0, 1])
    mixing = mixing @ sparse.diags_array(10 ** random.uniform(-4, 4, size))
    signs = random.permutation(np.where(np.arange(size) < negatives, -1.0, 1.0))
    lower = sparse.tril(mixing.T @ sparse.diags_array(signs) @ mixing, format="csc")
    assert count_negative_eigenvalues(Symmetric(sparse.csc_array(lower))) == negatives


def test_factors_with_another_inertia_are_not_trusted():
    diagonal, start = np.r_[-1e-3, REST][:, None], np.ones((SIZE + 1, 1))
    assert has_true_inertia(lambda x: x / (1.001 * diagonal), lambda x: diagonal * x, start)
    assert not has_true_inertia(lambda x: x / np.abs(diagonal), lambda x: diagonal * x, start)
