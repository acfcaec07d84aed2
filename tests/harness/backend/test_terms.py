import numpy as np
import pytest
from scipy import sparse

from platecheck.backend.terms import FORM, Form, Term

PARTS = dict(zip(FORM, np.random.default_rng(0).normal(size=(len(FORM), 4, 4)), strict=True))
A = PARTS["cell"]
J = PARTS["consistency_interior"] + PARTS["consistency_boundary"]
C = PARTS["penalty_interior"] + PARTS["penalty_boundary"]


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_matrices_combine_into_the_form_and_its_norm(kind):
    parts = {name: kind(part) for name, part in PARTS.items()}
    np.testing.assert_allclose(FORM.matrix(parts, 2.5) @ np.eye(4), A - J - J.T + 2.5 * C)
    np.testing.assert_allclose(FORM.norm(parts, 2.5) @ np.eye(4), A + 2.5 * C)


def test_diagonals_combine_into_the_forms_diagonal():
    diagonals = {name: part.diagonal() for name, part in PARTS.items()}
    np.testing.assert_allclose(FORM.matrix(diagonals, 3), (A - J - J.T + 3 * C).diagonal())


def test_each_column_may_have_its_own_factor():
    vectors = np.arange(8.0).reshape(4, 2)
    expected = [(A - J - J.T + factor * C) @ vector for factor, vector in zip((1, 4), vectors.T, strict=True)]
    np.testing.assert_allclose(FORM.apply(PARTS, vectors, np.array([1, 4])).T, expected)


def test_the_groups_of_terms_are_those_of_the_method():
    for group, expected in ((FORM.energy, A), (FORM.consistency, J), (FORM.penalty, C), (FORM.unpenalised, A + J)):
        np.testing.assert_allclose(group.total(PARTS), expected)


def test_a_term_outside_the_norm_enters_the_form_alone():
    form = Form({**FORM, "foundation": Term("cells", "value", "value")})
    parts = PARTS | {"foundation": np.eye(4)}
    np.testing.assert_allclose(form.matrix(parts), A - J - J.T + C + np.eye(4))
    np.testing.assert_allclose(form.norm(parts), A + C)
