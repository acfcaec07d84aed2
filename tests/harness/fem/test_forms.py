import numpy as np
import pytest

from platecheck.backend.terms import FORM, Form, Term
from platecheck.fem.forms import Forms
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.operators import sum_of_products
from tests.kirchhoff import plate_on
from tests.plates import square

D, NU, SIGMA, H = 3.0, 0.3, 5.0, 0.5


@pytest.fixture(params=["triangle", "quadrilateral"])
def forms(request):
    return Forms(plate_on(square(request.param, 1), "C", Isotropic(D, NU), rule=str(SIGMA)).job)


def test_each_term_has_its_closed_form(forms):
    """u = x² + y², and v = max(x − ½, 0) has [∂ₙv] = −1 on x = ½ and ∂ₙv = 1 on x = 1."""
    x, y = forms.space.nodes.T
    u = x**2 + y**2
    v = np.maximum(x - 0.5, 0)
    terms = forms.terms()
    moment = 2 * D * (1 + NU)
    assert u @ (terms["cell"] @ u) == pytest.approx(4 * moment)
    assert v @ (terms["consistency_interior"] @ u) == pytest.approx(-moment)
    assert v @ (terms["consistency_boundary"] @ u) == pytest.approx(moment)
    assert v @ (terms["penalty_interior"] @ v) == pytest.approx(D * SIGMA / H)
    assert v @ (terms["penalty_boundary"] @ v) == pytest.approx(D * SIGMA / H)


def test_another_form_needs_only_its_table(forms):
    foundation = Term("cells", "value", "value")
    tension = Term("cells", "gradient", "gradient")
    products = forms.products(Form({"foundation": foundation, "tension": tension}), order=4)
    u = forms.space.nodes[:, 0] ** 2
    assert u @ (products["foundation"] @ u) == pytest.approx(1 / 5)
    assert u @ (products["tension"] @ u) == pytest.approx(4 / 3)


def test_products_that_share_a_test_operator_add_up(forms):
    terms = forms.terms()
    expected = FORM.total({name: term.matrix() for name, term in terms.items()})
    np.testing.assert_allclose(sum_of_products(list(terms.values())).toarray(), expected.toarray(), atol=1e-9)
