"""A fault in a known form is named, and a sound or unusual form does not fail."""

import numpy as np
import pytest

from platecheck.mesh import EdgeKind
from tests.harness.examine.codes import Code, causes_of, text_of, verdicts_of
from tests.harness.examine.samples import CELL, CODE, EDGE, IS_OUTER, MESH, only, place
from tests.plates import square


@pytest.mark.parametrize(
    ("fault", "cause", "details"),
    [
        ({"mixed_factor": 0.5}, "mixed_derivative_once", ""),
        ({"mixed_factor": 0.5, "poisson": 0.3, "stiffness": 1e9}, "mixed_derivative_once", ""),
        ({"mixed_factor": 2}, "wrong_mixed_derivative", "4·u_xy v_xy in place of 2·"),
        ({"mean_factor": 1 / MESH.edge_lengths}, "edge_length_missing", "1/h_E"),
        (
            {"mean_factor": np.where(IS_OUTER, 2 / MESH.edge_lengths, 1)},
            "edge_length_missing",
            "boundary consistency terms are 2/h_E times",
        ),
        ({"poisson": 0.3, "mean_poisson": 0.0}, "poisson_missing", "ν = 0.3"),
        ({"poisson": 0.3, "mean_poisson": 0.2}, "poisson_mismatch", "ν = 0.3 and the means have ν = 0.2"),
        ({"poisson": 1.0, "mean_poisson": 0.0}, "laplacian_with_hessian", "ΔuΔv in place of D²u:D²v"),
        ({"mean_poisson": 1.0}, "laplacian_with_hessian", "Δu in place of ∂ₙₙu"),
        ({"mean_factor": 0}, "means_missing", ""),
        ({"mean_factor": -1}, "means_wrong_sign", ""),
        ({"mean_factor": 0.25, "stiffness": 4}, "stiffness_missing", "0.25 times"),
        ({"mean_factor": np.where(IS_OUTER, 0.5, 1)}, "means_wrong_factor", "boundary consistency terms are 0.5 times"),
        ({"mean_factor": np.where(IS_OUTER, 0, 1)}, "means_missing", "boundary"),
        (
            {"mean_factor": np.where(IS_OUTER, 1, 1.00001)},
            "means_wrong_factor",
            "interior consistency terms are 1.00001 times",
        ),
        ({"mean_factor": only(len(IS_OUTER), EDGE, 0)}, "means_missing", f"edge at {place(MESH.edge_midpoints[EDGE])}"),
        (
            {"cell_factor": only(len(MESH.cells), CELL, 2)},
            "cell_term_varies",
            f"2 times the others' on the cell at {place(MESH.corners[CELL].mean(axis=0))}",
        ),
        ({"cell_factor": 0, "mean_factor": 0}, "cell_term_missing", ""),
        ({"cell_factor": -1}, "cell_term_wrong_sign", ""),
    ],
)
def test_a_fault_is_named(fault, cause, details):
    found = CODE.but(**fault).examine("eliminated")
    assert (found.status, verdicts_of(found)[0]) == (1, "fail")
    assert causes_of(found, "consistency") == {cause}
    assert details in found.checks.reason[found.checks.check == "consistency"].item()


def test_a_row_with_several_faults_names_all_and_has_the_code_of_the_first():
    found = CODE.but(mixed_factor=0.5, mean_factor=0.75).examine()
    assert causes_of(found, "consistency") == {"mixed_derivative_once"}
    assert "0.75 times" in text_of(found)


def test_a_transposed_incomplete_matrix_gets_a_hint():
    assert causes_of(CODE.examine(matrix=CODE.but(transpose=0).matrix.T), "consistency") == {"matrix_transposed"}


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ({"transpose": 0}, "lacks the transpose"),
        ({"transpose": -1}, "Any positive penalty"),
        ({"poisson": 1.0}, "the Laplacian form"),
        ({"poisson": 0.3, "stiffness": 2e7}, "(ν = 0.3) with D = 2e+07"),
        ({"sigma": 10 * CODE.sigmas}, "bcs with a = 20"),
        ({"plus_weight": 1.0, "sigma": 4 * CODE.sigmas}, "weighted means"),
        ({"boundary": EdgeKind.SIMPLY_SUPPORTED}, "A forgotten boundary term looks like a simple support"),
    ],
)
def test_a_sound_variant_passes_and_is_described(variant, words):
    assert words in text_of(CODE.but(**variant).examine().assert_sound())


def test_an_oddity_is_left_to_the_user():
    found = CODE.but(transpose=0.5).examine()
    assert (found.status, verdicts_of(found)) == (0, ("pass", "pass"))
    assert causes_of(found) == {"unusual_transpose"}
    assert "0.5 times J(u,v)" in text_of(found)
    with pytest.raises(AssertionError, match="1 inconclusive"):
        found.assert_sound()
    assert found.assert_sound(allow_inconclusive=True) is found


def test_the_laplacian_form_has_another_matrix_than_the_hessian_form():
    free = ~CODE.fixed
    hessian, laplacian = (CODE.but(poisson=nu).matrix[free][:, free] for nu in (0.0, 1.0))
    assert (abs(hessian - laplacian).sum(axis=1) / abs(hessian).sum(axis=1)).max() > 0.005


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
@pytest.mark.parametrize("fault", [{}, {"mean_factor": 0.5}])
def test_a_tiny_mesh_decides_nothing(cells, fault):
    found = Code(square(cells, 0), **fault).examine("eliminated")
    assert (verdicts_of(found)[0], causes_of(found, "consistency")) == ("inconclusive", {"mesh_too_coarse"})
    assert found.method[["stiffness", "poisson"]].isna().all(axis=None)
    assert set(found.edges.kind) <= {"interior", ""}


@pytest.mark.parametrize("degree", [2, 3])
def test_a_term_in_the_moment_is_consistent_only_where_that_is_given(degree):
    mesh, exact = square(), "sin(x + 2*y)"
    is_left = mesh.edge_midpoints[:, 0] < 0.5
    code = Code(mesh, degree, 3.0, boundary=is_left * EdgeKind.SIMPLY_SUPPORTED, extra={"moment": -0.01 * is_left})
    found = code.examine().assert_sound()
    assert list(code.by_edge(found).kind) == [EdgeKind(kind).key for kind in code.kinds]
    code.examine(load=code.load(exact), exact=exact).assert_sound()
    assert causes_of(code.but(boundary=EdgeKind.CLAMPED).examine(), "consistency") == {"stray_moment_term"}
