import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from platecheck.fem.operators import largest_around
from platecheck.mesh.dissect import dissection
from platecheck.spectrum.cholmod import Factor
from platecheck.spectrum.factor import Cholesky, Symmetric, lower_triangle
from platecheck.spectrum.halves import Halves, has_halves
from platecheck_backends.reference.forms import Forms
from tests import strategies
from tests.plates import lshape, setup_on, square


def system_on(mesh, degree=2):
    """With a unit diagonal, and the turns that a large mesh would get."""
    setup = setup_on(mesh, degree)
    forms, free = Forms(setup.job), ~setup.space.is_fixed
    matrix = forms.system(forms.terms(), 1.0)
    scale = sparse.diags_array(matrix.diagonal() ** -0.5)
    turns = largest_around(setup.space.cell_dofs, dissection(mesh))
    return lower_triangle((scale @ matrix @ scale).tocsr(), free), turns[free]


def dense(lower):
    return Symmetric(lower).full().toarray()


def on_diagonal(lower):
    return lower.indices == np.repeat(np.arange(lower.shape[0]), np.diff(lower.indptr))


@pytest.fixture(scope="module", params=["1", "2"], ids=["whole", "in halves"])
def threads(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", request.param)
        yield


@given(strategies.meshes(), st.integers(2, 4), st.sampled_from([(), (0,), (1,), (5,)]))
def test_solves_as_lapack_does(threads, mesh, degree, columns):
    lower, turns = system_on(mesh, degree)
    right_sides = np.random.default_rng(0).normal(size=(len(turns), *columns))
    given_sides = right_sides.copy()
    solutions = Cholesky(lower, turns).factorise()(right_sides)
    expected = np.linalg.solve(dense(lower), right_sides)
    assert solutions == pytest.approx(expected, abs=1e-8 * np.abs(expected).max(initial=0))
    assert np.array_equal(right_sides, given_sides)


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
def test_a_shift_just_past_the_lowest_eigenvalue_is_found_though_each_half_is_still_definite(threads, cells):
    lower, turns = system_on(square(cells, level=3))
    lowest = scipy.linalg.eigvalsh(matrix := dense(lower))[0]
    assert has_halves(lower, turns)
    for other in (0, 1):
        is_member = turns.astype(int) != other
        assert scipy.linalg.eigvalsh(matrix[is_member][:, is_member])[0] > 1.1 * lowest
    cholesky = Cholesky(lower, turns)
    for share, is_definite in [(1 - 1e-8, True), (1 + 1e-8, False), (0, True)]:
        assert bool(cholesky.factorise(lower.data - share * lowest * on_diagonal(lower))) == is_definite


@pytest.mark.parametrize("side", [0, 1, 2])
def test_one_negative_pivot_is_found_wherever_it_is(threads, side):
    lower, turns = system_on(lshape(level=2))
    inverse = (cholesky := Cholesky(lower, turns)).factorise()
    values = lower.data.copy()
    values[lower.indptr[np.flatnonzero(turns.astype(int) == side)[0]]] = -1
    assert cholesky.factorise(values) is None
    with pytest.raises(ArithmeticError, match="ended this inverse"):
        inverse(np.ones(len(turns)))


def test_an_entry_that_joins_the_halves_is_not_lost(threads):
    lower, turns = system_on(lshape(level=2))
    column, row = sorted([turns.argmin(), np.flatnonzero(turns.astype(int) == 1)[0]])
    assert Cholesky(lower + sparse.csc_array(([2.0], ([row], [column])), lower.shape), turns).factorise() is None


@given(st.integers(0, 2**32), st.floats(0.01, 0.3))
def test_halves_may_fall_apart_and_touch_only_some_of_the_cut(seed, density):
    random = np.random.default_rng(seed)
    turns = random.permutation(np.arange(60) % 3) + random.random(60)
    sides = turns.astype(int)
    is_linked = (random.random((60, 60)) < density) & (sides[:, None] + sides != 1)
    below = np.tril(is_linked * random.normal(size=(60, 60)), -1)
    lower = sparse.csc_array(below + (1 + np.linalg.norm(below + below.T, 2)) * np.eye(60))
    halves = Halves(lower, turns)
    assert halves.factorise(lower.data)
    assert halves.solve(dense(lower)) == pytest.approx(np.eye(60), abs=1e-12)


def test_the_last_block_is_that_of_lapacks_factor():
    lower, turns = system_on(square(level=3), degree=3)
    factor = Factor(lower, turns)
    assert factor.factorise(lower.data)
    expected = np.linalg.cholesky(dense(lower)[factor.order][:, factor.order])
    assert factor.block(np.arange(len(turns) - 100, len(turns))) == pytest.approx(expected[-100:, -100:], abs=1e-10)


def test_a_matrix_without_unknowns():
    assert Cholesky(sparse.csc_array((0, 0))).factorise()(np.zeros(0)).shape == (0,)


@pytest.mark.parametrize("turns", [None, [0, 0.5, 0.7]], ids=["minimum degree", "given order"])
@pytest.mark.parametrize("diagonal", [(1e-300, 1, 1), (1, 1, 1e-300)])
def test_an_indefinite_matrix_whose_factor_overflows_is_not_taken_for_definite(threads, turns, diagonal):
    matrix = np.diag(diagonal)
    matrix[2, 0] = 1e200
    rows, columns = np.tril_indices(3)
    lower = sparse.csc_array((matrix[rows, columns], (rows, columns)))  # with its zeros, for ∞ · 0
    assert Cholesky(lower, turns and np.array(turns)).factorise() is None
