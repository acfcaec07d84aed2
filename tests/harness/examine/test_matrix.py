"""What `examine` says of a matrix alone."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.special import roots_jacobi

import platecheck
from platecheck.examine import identify, stability
from platecheck.fem import lagrange
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.mesh import QUADRILATERAL, EdgeKind, Mesh
from platecheck.mesh.domains import domain, grid
from platecheck.mesh.random import random_mesh
from platecheck.mesh.refine import refine
from platecheck.model.penalty import diameter_variants
from tests.harness.examine.codes import Code, text_of, verdicts_of
from tests.plates import lshape, setup_on, square

MESH = random_mesh(np.random.default_rng(3), "triangles", 5, 2)
BENT = random_mesh(np.random.default_rng(3), "general quadrilaterals", 5, 2)
CODE = Code(MESH, 3, sigma=setup_on(MESH, 3).sigma(2))
IS_OUTER, EDGE, CELL = MESH.edges.on_boundary, np.flatnonzero(~MESH.edges.on_boundary)[5], 7
place = setup_on(MESH).place


def with_rule(mesh, rule, degree=2, a=2.0):
    return Code(mesh, degree, sigma=setup_on(mesh, degree, a, rule).sigma(a))


def only(count, item, factor):
    return np.where(np.arange(count) == item, factor, 1.0)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"mixed_factor": 0.5}, "counts u_xy v_xy once"),
        ({"mixed_factor": 0.5, "poisson": 0.3, "stiffness": 1e9}, "counts u_xy v_xy once"),
        ({"mean_factor": 1 / MESH.edge_lengths}, "the edge's length is left out"),
        ({"mean_factor": np.where(IS_OUTER, 2 / MESH.edge_lengths, 1)}, "boundary consistency terms are 2/h_E times"),
        ({"poisson": 0.3, "mean_poisson": 0.0}, "the cell term has ν = 0.3 and the means have ν = 0"),
        ({"poisson": 1.0, "mean_poisson": 0.0}, "ΔuΔv in place of D²u:D²v"),
        ({"mean_poisson": 1.0}, "Δu in place of ∂ₙₙu"),
        ({"mean_factor": 0}, "no means at all"),
        ({"mean_factor": -1}, "the consistency terms have the wrong sign"),
        ({"mean_factor": np.where(IS_OUTER, 0.5, 1)}, "the boundary consistency terms are 0.5 times"),
        ({"mean_factor": np.where(IS_OUTER, 0, 1)}, "the boundary consistency terms are missing"),
        ({"mean_factor": np.where(IS_OUTER, 1, 1.00001)}, "the interior consistency terms are 1.00001 times"),
        ({"mean_factor": only(len(IS_OUTER), EDGE, 0)}, f"missing on the edge at {place(MESH.edge_midpoints[EDGE])}"),
        (
            {"cell_factor": only(len(MESH.cells), CELL, 2)},
            f"2 times the others' on the cell at {place(MESH.corners[CELL].mean(axis=0))}",
        ),
        ({"cell_factor": 0, "mean_factor": 0}, "the cell term is missing"),
        ({"stiffness": -1}, "the whole matrix has the wrong sign"),
    ],
)
def test_a_fault_is_named(fault, words):
    found = CODE.but(**fault).examine("eliminated")
    assert (found.status, verdicts_of(found)[0]) == (1, "fail")
    assert words in text_of(found)


@pytest.mark.slow
def test_a_large_matrix_gets_the_same_answers_through_a_window(monkeypatch):
    mesh = square(level=3)
    one_edge = Code(mesh, mean_factor=only(len(mesh.edges), np.flatnonzero(~mesh.edges.on_boundary)[50], 2))
    one_entry = Code(mesh).matrix + sparse.diags_array(1e3 * (one_edge.space.nodes == 0.5).all(axis=1))
    trials = [(one_edge, None), (Code(mesh), one_entry), (Code(refine(BENT, 1), points=(2, 4)), None)]
    whole = [code.examine("removed", matrix).answers for code, matrix in trials]
    monkeypatch.setattr(identify, "_LARGE", 0)
    monkeypatch.setattr(identify, "_WINDOW", 100)
    assert [code.examine("removed", matrix).answers for code, matrix in trials] == whole
    assert [answers[3].verdict for answers in whole] == ["fail", "fail", "pass"]


def test_a_varying_stiffness_is_called_inconsistent():
    cells = 1 + MESH.corners.mean(axis=1)[:, 0] ** 2
    assert "for a constant D" in text_of(CODE.but(cell_factor=cells).examine())


def test_a_transposed_incomplete_matrix_gets_a_hint():
    assert "transpose the matrix" in text_of(CODE.examine(matrix=CODE.but(transpose=0).matrix.T))


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ({"transpose": 0}, "lacks the transpose"),
        ({"transpose": -1}, "Any positive penalty"),
        ({"poisson": 1.0}, "the Laplacian form"),
        ({"poisson": 0.3, "stiffness": 2e7}, "(ν = 0.3) with D = 2e+07"),
        ({"sigma": 100 * CODE.sigmas}, "bcs with a = 200"),
        ({"plus_weight": 1.0, "sigma": 4 * CODE.sigmas}, "weighted means"),
        ({"boundary": EdgeKind.SIMPLY_SUPPORTED}, "A forgotten boundary term looks like a simple support"),
    ],
)
def test_a_sound_variant_passes_and_is_described(variant, words):
    assert words in text_of(CODE.but(**variant).examine().assert_sound())


@pytest.mark.parametrize(
    ("variant", "words"), [({"transpose": 0.5}, "0.5 times J(u,v)"), ({"extra": {"mass": 50}}, "50·∫ u v")]
)
def test_an_oddity_is_left_to_the_user(variant, words):
    found = CODE.but(**variant).examine()
    assert (found.status, verdicts_of(found)) == (0, ("pass", "pass"))
    assert words in text_of(found)
    with pytest.raises(AssertionError, match="1 inconclusive"):
        found.assert_sound()
    assert found.assert_sound(allow_inconclusive=True) is found


def test_the_laplacian_form_has_another_matrix_than_the_hessian_form():
    free = ~CODE.fixed
    hessian, laplacian = (CODE.but(poisson=nu).matrix[free][:, free] for nu in (0.0, 1.0))
    assert (abs(hessian - laplacian).sum(axis=1) / abs(hessian).sum(axis=1)).max() > 0.005


@pytest.mark.parametrize(
    ("mesh", "rule", "words"),
    [
        (MESH, "bcs", "The rule bcs with a = 2,"),
        (MESH, "sharp", "The rule sharp with a = 2,"),
        (MESH, "10", "σ_E = 10."),
        (
            grid([0, 3, 6, 9, 12], [0, 2, 4, 6]),
            "20*h/diameter_p/2 + 20*h/diameter_m/2; 40*h/diameter_p",
            "20 / the cells'",
        ),
        (MESH, "fenics-demo", "The rule fenics-demo"),
        (MESH, "bcs-ufl-listing", "bcs with a = 1 inside, and 4 times that on the boundary"),
        (MESH, "300*h; 300*h", "does not follow the edge's length"),
        (
            MESH,
            "; ".join(next(iter(diameter_variants(setup_on(MESH).rule).values())).formulas),
            "mean diameter in place",
        ),
        (MESH, "20 + sin(99*h); 40", "by no known formula"),
        (random_mesh(np.random.default_rng(3), "rectangles", 5, 2), "step-47", "The rule step-47"),
    ],
)
def test_a_known_formula_is_named(mesh, rule, words):
    assert words in text_of(with_rule(mesh, rule).examine())


def test_one_edge_with_another_penalty_is_pointed_out():
    found = CODE.but(sigma=CODE.sigmas * only(len(IS_OUTER), EDGE, 3)).examine()
    assert f"except on the edge at {place(MESH.edge_midpoints[EDGE])}" in text_of(found)


def test_where_only_a_sum_of_penalties_shows_a_formula_tells_or_nothing_does():
    code = with_rule(square(), "bcs")
    assert list(code.by_edge(code.examine("removed")).sigma) == pytest.approx(code.sigmas)
    found = code.but(sigma=code.sigmas * np.linspace(1, 2, len(code.sigmas))).examine("removed")
    assert found.edges.sigma.isna().sum() == 4
    assert "shows only a sum" in text_of(found)


@pytest.mark.parametrize("sigma", [2.0, 30.0])
def test_the_eigenvalue_the_inertia_and_the_factor_are_those_of_the_dense_problem(sigma):
    code = Code(lshape(level=1), 3, 7e4, 0.3, sigma=sigma)
    found, free = code.examine(), ~code.fixed
    system, norm, bare = (c.matrix[free][:, free].toarray() for c in (code, code.but(mean_factor=0), code.but(sigma=0)))
    eigenvalues, method = linalg.eigvalsh(system, norm), found.method.iloc[0]
    assert method.lambda_1 == pytest.approx(eigenvalues[0], abs=1e-7)
    assert method.negative_eigenvalues == (eigenvalues < 0).sum()
    assert found.status == (sigma < 5)
    assert ("Raise the penalty" if sigma < 5 else "may fall to") in text_of(found)
    for share, sign in ((1, 1), (0.96, -1)):
        assert sign * linalg.eigvalsh(bare + share * method.stable_factor * (system - bare))[0] > 0


@pytest.mark.parametrize("sigma", [2.0, 30.0])
def test_the_factor_for_a_large_matrix_is_safe(monkeypatch, sigma):
    least = CODE.but(sigma=sigma).examine().method.stable_factor.item()
    monkeypatch.setattr(stability, "_LARGE", 0)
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
    found = [sharp_constants(Space.uniform(square(cells, 0), k), poisson)[0] for k in (2, 3, 4)]
    assert found == pytest.approx(constants, rel=1e-4)


@pytest.mark.parametrize("kind", [EdgeKind.FREE, EdgeKind.GUIDED])
def test_a_plate_without_supports_is_singular(kind):
    found = CODE.but(boundary=kind).examine()
    assert verdicts_of(found) == ("pass", "fail")
    assert "rigid motions" in text_of(found)


def test_a_whole_matrix_says_that_the_supports_were_assumed():
    found = CODE.examine("kept").assert_sound()
    assert set(found.edges.kind) == {"interior", "clamped"}
    assert "the whole boundary was assumed" in text_of(found)


def test_boundary_values_imposed_by_a_penalty_are_not_called_examined():
    outer = sparse.diags_array(1.0 * CODE.fixed)
    arrays = CODE.arrays("kept", CODE.matrix + 1e6 * outer) | {"fixed": []}
    found = platecheck.examine(**arrays)
    assert (found.status, verdicts_of(found)) == (0, ("pass", "pass"))
    assert "imposed weakly" in text_of(found)


def test_few_digits_neither_fail_a_sound_code_nor_hide_a_fault():
    CODE.examine(digits=6).assert_sound()
    assert CODE.but(mean_factor=0.98).examine(digits=6).status == 1
    assert verdicts_of(CODE.but(sigma=1e7).examine(digits=6))[0] == "inconclusive"


def test_a_mesh_file_with_few_digits_is_allowed_for():
    arrays = CODE.arrays()
    platecheck.examine(
        **arrays | {name: arrays[name].astype(np.float32) for name in ("vertices", "nodes")}
    ).assert_sound()


def test_a_far_off_plate_in_millimetres():
    code = Code(Mesh(1e3 * MESH.vertices + [4e6, 5e7], MESH.cells, MESH.cell_type), 2, 2e7, 0.3)
    found = code.examine().assert_sound()
    assert code.by_edge(found).sigma.to_numpy() == pytest.approx(code.sigmas, rel=1e-6)


@pytest.mark.parametrize("points", [(2, 2), *(pytest.param(p, marks=pytest.mark.slow) for p in [(5, 4), (20, 20)])])
def test_other_quadrature_on_general_quadrilaterals(points):
    assert "Gauss points" in text_of(Code(BENT, points=points).examine().assert_sound())
    assert "counts u_xy v_xy once" in text_of(Code(BENT, points=points, mixed_factor=0.5).examine())


@pytest.mark.parametrize("rows", ["listed", "removed"])
def test_gauss_lobatto_nodes_with_all_kinds_of_edge(rows):
    code = Code(BENT, 3, poisson=0.3, boundary=np.arange(len(BENT.edges)) % 4)
    space, lobatto = code.space, np.r_[0, (roots_jacobi(2, 1, 1)[0] + 1) / 2, 1]
    points = lobatto[np.rint(3 * lagrange.nodes(QUADRILATERAL, 3)).astype(int)]
    nodes, to_equispaced = np.empty((space.size, 2)), np.zeros((space.size, space.size))
    nodes[space.cell_dofs] = lagrange.tabulate(QUADRILATERAL, 1, points)[0].T @ BENT.corners
    for dofs in space.cell_dofs:
        to_equispaced[np.ix_(dofs, dofs)] = np.linalg.inv(lagrange.tabulate(QUADRILATERAL, 3, points)[0].T)
    matrix = sparse.csr_array(to_equispaced.T @ code.matrix @ to_equispaced)
    found = platecheck.examine(**code.arrays(rows, matrix, nodes=nodes)).assert_sound()
    assert list(code.by_edge(found).kind) == [EdgeKind(kind).key for kind in code.kinds]


def test_a_slit_must_be_held():
    code = Code(domain("four-slit", "triangle"))
    code.examine().assert_sound()
    with pytest.raises(platecheck.InputError, match="not imposed on the slit"):
        code.but(boundary=EdgeKind.FREE).examine()


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
@pytest.mark.parametrize("fault", [{}, {"mean_factor": 0.5}])
def test_a_tiny_mesh_decides_nothing(cells, fault):
    found = Code(square(cells, 0), **fault).examine("eliminated")
    assert verdicts_of(found)[0] == "inconclusive"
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
    assert "where ∂ₙₙu is not given" in text_of(code.but(boundary=EdgeKind.CLAMPED).examine())


def unknown_form(level, **changes):
    """With a penalty on the jump of the shear force, and simply supported at x = 0."""
    mesh = square("quadrilateral", level)
    boundary = np.where(mesh.edge_midpoints[:, 0] == 0, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.CLAMPED)
    return Code(mesh, 3, 5.0, 0.3, sigma=40.0, boundary=boundary, extra={"shear": 0.01}).but(**changes)


@pytest.mark.parametrize("rows", ["listed", "removed"])
def test_a_consistent_form_outside_the_family_passes_by_evidence(rows):
    found = (code := unknown_form(3)).examine(rows).assert_sound()
    assert list(code.by_edge(found).kind) == [EdgeKind(kind).key for kind in code.kinds]
    assert found.method[["stiffness", "poisson"]].isna().all(axis=None)
    assert "patch test" in text_of(found)


def test_the_evidence_on_a_coarse_mesh_is_not_enough():
    assert verdicts_of(unknown_form(2).examine()) == ("inconclusive", "pass")


def test_a_faulty_form_outside_the_family_does_not_pass():
    is_outer = square("quadrilateral", 3).edges.on_boundary
    assert verdicts_of(unknown_form(3, mean_factor=np.where(is_outer, 0.5, 1)).examine("removed"))[0] == "fail"
    # On rectangles this one passes the patch test.
    assert verdicts_of(unknown_form(3, mixed_factor=0.5).examine())[0] == "inconclusive"


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"degree": 2}, "the degree is 3, not 2"),
        ({"poisson": 0.3}, "ν is 0, not 0.3"),
        ({"a": 4}, "0.5 times that of the rule bcs with a = 4"),
        ({"rule": "sharp"}, "times that of the rule sharp"),
        ({"rule": "10"}, "times that of the rule 10"),
    ],
)
def test_a_false_claim_fails_a_sound_code(claims, words):
    found = CODE.examine(**claims)
    assert (found.status, verdicts_of(found)) == (1, ("pass", "pass"))
    assert words in text_of(found)


@pytest.mark.parametrize("claims", [{"degree": 3, "poisson": 0, "rule": "bcs", "a": 2}, {"rule": "bcs"}])
def test_true_claims_hold(claims):
    assert "Claims hold? Yes" in text_of(CODE.but(stiffness=5e3).examine(**claims).assert_sound())


def test_a_claim_on_an_unknown_form_is_not_decided():
    checks = unknown_form(2).examine(poisson=0.3, rule="40").checks
    assert list(checks.verdict[checks.check == "claims"]) == ["inconclusive"] * 2
