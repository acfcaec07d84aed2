import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from platecheck.backend.terms import FORM
from platecheck.mesh import Mesh
from platecheck.mesh.domains import domain, grid
from platecheck.spectrum.bracket import WIDTH, bracket, brackets
from platecheck.spectrum.condition import norm_1
from platecheck.spectrum.factor import Cholesky
from platecheck.spectrum.pencil import Pencil
from platecheck.spectrum.stable_factor import least_stable_factor
from platecheck_backends.reference.forms import Forms
from tests import strategies
from tests.plates import lshape, setup_on


def pencil_of(mesh, degree=2):
    setup = setup_on(mesh, degree, 1.0)
    terms = {name: form.matrix() for name, form in Forms(setup.job).terms().items()}
    return Pencil(terms, ~setup.space.is_fixed)


def dense_eigenvalue(pencil, factor):
    system, norm = pencil.system(factor).full().toarray(), pencil.norm(factor).full().toarray()
    scale = np.outer(*[norm.diagonal() ** -0.5] * 2)
    return scipy.linalg.eigvalsh(system * scale, norm * scale)[0]


def assert_brackets(found, expected):
    assert found.lower - 1e-11 <= expected <= found.upper + 1e-11
    assert found.upper - found.lower <= WIDTH


def diagonal_pencil(eigenvalues):
    size = len(eigenvalues)
    terms = {
        "cell": sparse.eye_array(size, format="csr"),
        "consistency": sparse.diags_array((1 - np.array(eigenvalues)) / 2, format="csr"),
        "penalty": sparse.csr_array((size, size)),
    }
    return Pencil(terms, np.ones(size, bool))


@given(strategies.meshes(grading=3), st.integers(2, 4), st.lists(st.floats(0.02, 100), min_size=1, max_size=4))
def test_brackets_lapacks_value_whatever_its_sign(mesh, degree, factors):
    pencil = pencil_of(mesh, degree)
    for factor, found in zip(factors, brackets(pencil, factors), strict=True):
        assert_brackets(found, dense_eigenvalue(pencil, factor))


@pytest.mark.parametrize("lowest", [0.5, 0.0, -40.0])
@pytest.mark.parametrize("gap", [0, 1e-9, 1e-7, 1e-4])
def test_clustered_and_multiple_eigenvalues(lowest, gap):
    spectrum = np.r_[lowest + gap * np.arange(50), np.linspace(0.6, 1.5, 500)]
    assert_brackets(bracket(diagonal_pencil(spectrum), 1.0), lowest)


@pytest.mark.parametrize("guess", [-5, 0.29, 0.99])
def test_a_start_on_the_wrong_eigenvector_does_not_mislead(guess):
    pencil = diagonal_pencil(np.r_[0.3, 0.300001, np.linspace(0.4, 1, 2000)])
    assert_brackets(bracket(pencil, 1.0, guess, np.eye(1, pencil.size, 1)[0]), 0.3)


def test_one_free_dof():
    assert_brackets(bracket(pencil_of(domain("square", "triangle")), 2.0), 19 / 21)


def test_a_mesh_graded_over_six_orders_of_magnitude():
    lines = [0, *np.geomspace(1e-6, 1, 13)]
    pencil = pencil_of(grid(lines, lines))
    found = bracket(pencil, 2.0)
    assert found.lower >= 1 - 2**-0.5
    assert found.lower - 1e-9 <= dense_eigenvalue(pencil, 2.0) <= found.upper + 1e-9


def test_equal_components_give_a_multiple_eigenvalue():
    one = lshape()
    two = Mesh(
        np.vstack([one.vertices, one.vertices + 4]),
        np.vstack([one.cells, one.cells + len(one.vertices)]),
        one.cell_type,
    )
    assert_brackets(bracket(pencil_of(two), 2.0), dense_eigenvalue(pencil_of(one), 2.0))


def test_an_indefinite_norm_proves_nothing():
    assert bracket(pencil_of(lshape()), -1.0).lower == -np.inf


@given(strategies.meshes(grading=3), st.integers(2, 4), st.sampled_from([1e-5, 0.03]), st.sampled_from([1e-3, 1, 1e6]))
def test_the_least_stable_factor_is_where_lambda_changes_sign(mesh, degree, tolerance, first_trial):
    pencil = pencil_of(mesh, degree)
    factor = least_stable_factor(pencil, first_trial * 8.0 ** np.arange(9), tolerance)
    assert dense_eigenvalue(pencil, factor) > -1e-11
    assert dense_eigenvalue(pencil, factor / (1 + tolerance)) < 1e-11


def test_without_a_tolerance_the_first_stable_trial_is_the_factor():
    pencil = pencil_of(lshape())
    assert dense_eigenvalue(pencil, 0.01) < 0 < dense_eigenvalue(pencil, 3)
    assert least_stable_factor(pencil, [0.01, 3, 9], np.inf) == 3
    assert np.isnan(least_stable_factor(pencil, [0.01]))


def test_a_matrix_that_needs_no_penalty_has_a_vanishing_factor():
    assert least_stable_factor(diagonal_pencil(np.linspace(0.4, 1, 50))) <= 1e-15


def test_the_condition_estimate_matches_the_dense_value():
    pencil = pencil_of(lshape(level=2), 3)
    estimate = pencil.system(2.0).norm_1() * norm_1(pencil.inverse(2.0), pencil.size)
    assert estimate == pytest.approx(np.linalg.cond(pencil.system(2.0).full().toarray(), 1), rel=1e-2)


def test_the_lowest_mode_as_a_candidate_costs_one_factorisation(monkeypatch):
    pencil, factorisations = pencil_of(lshape(level=2)), []
    mode, factorise = bracket(pencil, 2.0).mode, Cholesky.factorise
    monkeypatch.setattr(Cholesky, "factorise", lambda *given: factorisations.append(1) or factorise(*given))
    (found,) = brackets(pencil_of(lshape(level=2)), [2.0], mode[None])
    assert_brackets(found, dense_eigenvalue(pencil, 2.0))
    assert len(factorisations) == 1


@pytest.mark.parametrize("second", [0.3 + 2e-8, 0.31])
@pytest.mark.parametrize("scale", [1, 0, np.nan, 1e200])
def test_a_wrong_candidate_proves_nothing_wrong(second, scale):
    pencil = diagonal_pencil(np.r_[0.3, second, np.linspace(0.4, 1, 200)])
    (found,) = brackets(pencil, [1.0], scale * np.eye(1, pencil.size, 1))
    assert_brackets(found, 0.3)


def test_the_pencil_holds_every_term_of_the_form():
    setup = setup_on(lshape())
    terms, free = {name: form.matrix() for name, form in Forms(setup.job).terms().items()}, ~setup.space.is_fixed
    pencil = Pencil(terms, free)
    for held, whole in ((pencil.system(3.0), FORM.matrix(terms, 3.0)), (pencil.norm(3.0), FORM.norm(terms, 3.0))):
        assert held.full().toarray() == pytest.approx(whole[free][:, free].toarray(), abs=1e-9)
