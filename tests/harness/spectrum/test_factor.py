import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from platecheck.fem.operators import largest_around
from platecheck.mesh.dissect import dissection
from platecheck.spectrum.factor import Cholesky, Symmetric, lower_triangle
from platecheck.spectrum.lu import lu_inverse
from platecheck_backends.reference.forms import Forms
from tests import strategies
from tests.plates import lshape, setup_on, square


def system_on(mesh, degree=2):
    """With a unit diagonal, and the order that a large mesh would get."""
    setup = setup_on(mesh, degree)
    forms, free = Forms(setup.job), ~setup.space.is_fixed
    matrix = forms.system(forms.terms(), 1.0)
    scale = sparse.diags_array(matrix.diagonal() ** -0.5)
    order = largest_around(setup.space.cell_dofs, dissection(mesh))
    return lower_triangle((scale @ matrix @ scale).tocsr(), free), order[free]


def dense(lower):
    return Symmetric(lower).full().toarray()


def on_diagonal(lower):
    return lower.indices == np.repeat(np.arange(lower.shape[0]), np.diff(lower.indptr))


@given(strategies.meshes(), st.integers(2, 4), st.sampled_from([(), (0,), (1,), (5,)]))
def test_solves_as_lapack_does(mesh, degree, columns):
    lower, order = system_on(mesh, degree)
    right_sides = np.random.default_rng(0).normal(size=(len(order), *columns))
    given_sides = right_sides.copy()
    solutions = Cholesky(lower, order).factorise()(right_sides)
    expected = np.linalg.solve(dense(lower), right_sides)
    assert solutions == pytest.approx(expected, abs=1e-8 * np.abs(expected).max(initial=0))
    assert np.array_equal(right_sides, given_sides)


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
def test_a_shift_just_past_the_lowest_eigenvalue_is_found(cells):
    lower, order = system_on(square(cells, level=3))
    lowest = scipy.linalg.eigvalsh(dense(lower))[0]
    cholesky = Cholesky(lower, order)
    for share, is_definite in [(1 - 1e-8, True), (1 + 1e-8, False), (0, True)]:
        assert bool(cholesky.factorise(lower.data - share * lowest * on_diagonal(lower))) == is_definite


@pytest.mark.parametrize("place", [0, 40, -1])
def test_one_negative_pivot_is_found_wherever_it_is(place):
    lower, order = system_on(lshape(level=2))
    inverse = (cholesky := Cholesky(lower, order)).factorise()
    values = lower.data.copy()
    values[lower.indptr[np.argsort(order)[place]]] = -1
    assert cholesky.factorise(values) is None
    with pytest.raises(ArithmeticError, match="ended this inverse"):
        inverse(np.ones(len(order)))


@pytest.mark.parametrize("columns", [(), (3,)])
def test_lu_solves_an_unsymmetric_indefinite_system(columns):
    random = np.random.default_rng(0)
    matrix = random.normal(size=(40, 40)) * (1 - np.eye(40))
    solution = random.normal(size=(40, *columns))
    assert lu_inverse(sparse.csr_array(matrix))(matrix @ solution) == pytest.approx(solution, abs=1e-8)


def test_a_singular_matrix_has_no_inverse():
    assert lu_inverse(sparse.csr_array(np.ones((2, 2)))) is None


def test_a_matrix_without_unknowns():
    assert Cholesky(sparse.csc_array((0, 0))).factorise()(np.zeros(0)).shape == (0,)


@pytest.mark.parametrize("order", [None, [0, 0.5, 0.7]], ids=["minimum degree", "given order"])
@pytest.mark.parametrize("diagonal", [(1e-300, 1, 1), (1, 1, 1e-300)])
def test_an_indefinite_matrix_whose_factor_overflows_is_not_taken_for_definite(order, diagonal):
    matrix = np.diag(diagonal)
    matrix[2, 0] = 1e200
    rows, columns = np.tril_indices(3)
    lower = sparse.csc_array((matrix[rows, columns], (rows, columns)))  # with its zeros, for ∞ · 0
    assert Cholesky(lower, order and np.array(order)).factorise() is None
