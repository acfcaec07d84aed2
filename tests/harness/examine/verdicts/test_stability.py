"""λ₁, the negative eigenvalues and the least stable factor on the penalty."""

import numpy as np
import pytest
from scipy import linalg

from platecheck.examine.verdicts import definiteness
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.domains import grid
from tests.harness.examine.codes import Code, causes_of, text_of, verdicts_of
from tests.harness.examine.samples import CODE, with_rule
from tests.plates import lshape, square


@pytest.mark.parametrize("sigma", [2.0, 30.0])
def test_the_eigenvalue_the_inertia_and_the_factor_are_those_of_the_dense_problem(sigma):
    code = Code(lshape(level=1), 3, 7e4, 0.3, sigma=sigma)
    found, free = code.examine(), ~code.fixed
    system, norm, bare = (c.matrix[free][:, free].toarray() for c in (code, code.but(mean_factor=0), code.but(sigma=0)))
    eigenvalues, method = linalg.eigvalsh(system, norm), found.method.iloc[0]
    assert method.lambda_1 == pytest.approx(eigenvalues[0], abs=1e-7)
    assert method.negative_eigenvalues == (eigenvalues < 0).sum()
    assert found.status == (sigma < 5)
    assert causes_of(found) == ({"indefinite"} if sigma < 5 else set())
    assert ("Raise the penalty" if sigma < 5 else "may fall to") in text_of(found)
    for share, sign in ((1, 1), (0.96, -1)):
        assert sign * linalg.eigvalsh(bare + share * method.stable_factor * (system - bare))[0] > 0


@pytest.mark.parametrize("sigma", [2.0, 30.0])
def test_the_factor_for_a_large_matrix_is_safe(monkeypatch, sigma):
    least = CODE.but(sigma=sigma).examine().method.stable_factor.item()
    monkeypatch.setattr(definiteness, "_LARGE_DOFS", 0)
    assert least / 1.03 < CODE.but(sigma=sigma).examine().method.stable_factor.item() < 3 * least


def test_the_laplacian_form_on_squares_has_its_published_eigenvalue():
    lines = [0, 1 / 3, 2 / 3, 1]
    found = with_rule(grid(lines, lines), "bcs").but(poisson=1.0).examine()
    assert found.method.lambda_1.item() == pytest.approx(0.1914, abs=5e-5)


@pytest.mark.parametrize(
    ("cells", "poisson", "constants"),
    [
        ("triangle", 0.3, [2.0814, 4.0386, 7.9784]),
        ("triangle", 1, [3, 6, 10.899]),
        ("quadrilateral", 0.3, [2.8371, 6.448, 13.5956]),
        ("quadrilateral", 1, [15.4833, 29.5647, 47.4285]),
    ],
)
def test_the_guarantee_follows_poissons_ratio(cells, poisson, constants):
    found = [sharp_constants(Space.uniform(square(cells, 0), k), Isotropic(poisson=poisson))[0] for k in (2, 3, 4)]
    assert found == pytest.approx(constants, rel=1e-4)


@pytest.mark.parametrize("kind", [EdgeKind.FREE, EdgeKind.GUIDED])
def test_a_plate_without_supports_is_singular(kind):
    found = CODE.but(boundary=kind).examine()
    assert verdicts_of(found) == ("pass", "fail")
    assert causes_of(found) == {"rigid_motion"}


def test_the_part_that_no_support_holds_is_named():
    one = square()
    mesh = Mesh(
        np.vstack([one.vertices, one.vertices + np.array([2, 0])]),
        np.vstack([one.cells, one.cells + len(one.vertices)]),
        one.cell_type,
    )
    code = Code(mesh, boundary=np.where(mesh.edge_midpoints[:, 0] < 1.5, EdgeKind.CLAMPED, EdgeKind.FREE))
    found = code.examine()
    assert causes_of(found) == {"rigid_motion"}
    assert "the part at (2.5, 0.5)" in text_of(found)
    code.but(supports=((2.25, 0.125), (2.75, 0.25), (2.5, 0.75))).examine().assert_sound()


def test_the_penalty_at_the_threshold_of_stability_is_singular():
    code, free = Code(square(), sigma=1.0), ~Code(square()).fixed
    system, bare = (c.matrix[free][:, free].toarray() for c in (code, code.but(sigma=0)))
    # The largest σ with det(bare + σ penalty) = 0.
    values = linalg.eigvals(-bare, system - bare)
    least = values.real[np.abs(values) < 1e6].max()
    assert causes_of(code.but(sigma=least).examine()) == {"singular_matrix"}


def test_the_laplacian_form_with_free_edges_is_ill_posed():
    """The harmonic function x y vanishes on both supported edges, and has no energy."""
    mesh = square()
    is_supported = mesh.edge_midpoints.min(axis=1) == 0
    code = Code(
        mesh, poisson=1.0, sigma=300.0, boundary=np.where(is_supported, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE)
    )
    assert causes_of(code.examine()) == {"ill_posed_free_edge"}
