"""The search for a form copes with other quadrature and with large matrices."""

import numpy as np
import pytest
from scipy import sparse

from platecheck.examine.fitting import local, search, trials
from platecheck.mesh.refine import refine
from tests.harness.examine.codes import Code, causes_of, text_of
from tests.harness.examine.samples import BENT, only
from tests.plates import square


@pytest.mark.slow
def test_a_large_matrix_gets_the_same_answers_through_a_window(monkeypatch):
    mesh = square(level=3)
    one_edge = Code(mesh, mean_factor=only(len(mesh.edges), np.flatnonzero(~mesh.edges.on_boundary)[50], 2))
    one_entry = Code(mesh).matrix + sparse.diags_array(-1e3 * (one_edge.space.nodes == 0.5).all(axis=1))
    systems = [(one_edge, None), (Code(mesh), one_entry), (Code(refine(BENT, 1), points=(2, 4)), None)]
    whole = [code.examine("removed", matrix).answers for code, matrix in systems]
    monkeypatch.setattr(search, "_LARGE_DOFS", 0)
    for module in (trials, local):
        monkeypatch.setattr(module, "WINDOW_ROWS", 100)
    assert [code.examine("removed", matrix).answers for code, matrix in systems] == whole
    assert [answers[3].verdict for answers in whole] == ["fail", "fail", "pass"]


@pytest.mark.parametrize("points", [(2, 2), *(pytest.param(p, marks=pytest.mark.slow) for p in [(5, 4), (20, 20)])])
def test_other_quadrature_on_general_quadrilaterals(points):
    assert "Gauss points" in text_of(Code(BENT, points=points).examine().assert_sound())
    assert causes_of(Code(BENT, points=points, mixed_factor=0.5).examine(), "consistency") == {"mixed_derivative_once"}
