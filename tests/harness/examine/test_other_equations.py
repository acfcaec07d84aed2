"""Sound matrices that are no uniform plate's never fail, and none passes with a fault planted in it."""

import numpy as np
import pytest

from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.random import random_mesh
from platecheck.mesh.refine import refine
from tests.harness.examine.codes import Code, causes_of, text_of, verdicts_of
from tests.plates import square

PLATE = Code(square(), 3, 2.0, 0.3, sigma=60.0)
LAMINATE = np.array([[3, 0.4, 0.2], [0.4, 1, 0], [0.2, 0, 0.5]])
IS_LEFT = PLATE.mesh.corners.mean(axis=1)[:, 0] < 0.5
IS_LEFT_EDGE = PLATE.mesh.edge_midpoints[:, 0] == 0


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize(
    ("changes", "fact"),
    [
        ({"stiffness": -2.0}, "minus this form"),
        ({"extra": {"mass": 50}}, "50·∫ u v"),
        ({"extra": {"mass": -9000}}, "-9000·∫ u v"),
        ({"extra": {"advection": (300, -20)}}, "b = (300, -20)"),
        ({"extra": {"membrane": [[30, 8], [8, -12]]}}, "N_xx = 30, N_xy = 8, N_yy = -12"),
        ({"moduli": LAMINATE}, "D₁₁ = 6, D₂₂ = 2, D₁₂ = 0.8, D₆₆ = 1, D₁₆ = 0.4"),
        ({"grade": np.where(IS_LEFT, 1, 8)}, "D is 2 to 16"),
        ({"grade": np.linspace(1, 2, len(IS_LEFT)), "transpose": -1}, "D is 2 to 4"),
        ({"boundary": EdgeKind.SIMPLY_SUPPORTED, "extra": {"spring": 5 * IS_LEFT_EDGE}}, "constant is 5"),
        (
            {"boundary": EdgeKind.GUIDED, "stiffness": 1e-4, "extra": {"mass": 1, "membrane": -0.01 * np.eye(2)}},
            "-0.01·∫ ∇u·∇v",
        ),
    ],
)
def test_a_further_term_is_a_fact_and_sigma_is_still_recovered(changes, fact, degree):
    code = PLATE.but(degree=degree, **changes)
    found = code.examine().assert_sound()
    assert fact in text_of(found)
    edges = code.by_edge(found)
    assert list(edges.kind) == [EdgeKind(kind).key for kind in code.kinds]
    # The code has one penalty for all directions, which is given per unit of the laminate's largest stiffness.
    unit = 1 if code.moduli is None else LAMINATE[0, 0]
    assert list(edges.sigma) == pytest.approx(code.sigmas / unit, rel=1e-6)


def test_a_mass_term_that_hides_within_the_tolerance_is_found():
    code = Code(square(level=3), 2, sigma=1e3, boundary=EdgeKind.GUIDED, extra={"mass": 0.5})
    assert verdicts_of(code.examine()) == ("pass", "pass")
    assert verdicts_of(code.but(extra={"mass": 1e-3}).examine()) == ("pass", "inconclusive")


@pytest.mark.parametrize("degree", [2, 3])
def test_a_thickness_that_varies_within_cells_fails_only_with_wrong_means(degree):
    code = Code(square(level=3), degree, 2.0, 0.3, sigma=10.0 * degree, grade=lambda x, y: 1 + x)
    assert verdicts_of(code.examine()) == ("inconclusive", "pass")
    for factor in (-1, 0):
        assert causes_of(code.but(mean_factor=factor).examine(), "consistency") == {"patch_test_failed"}


def test_one_factor_on_the_means_of_a_graded_plate_is_a_fault():
    code = PLATE.but(grade=np.linspace(1, 3, len(IS_LEFT)), mean_factor=0.95)
    assert causes_of(code.examine(), "consistency") == {"means_wrong_factor"}


def test_a_jump_in_place_of_the_mean_is_named():
    assert causes_of(PLATE.but(minus_sign=-1).examine(), "consistency") == {"mean_is_jump"}


def test_an_over_penalised_method_is_named_and_left_undecided():
    mesh = square(level=3)
    found = Code(mesh, 2, mean_factor=0, sigma=mesh.edge_lengths**-2, points=(3, 1)).examine()
    assert (found.status, causes_of(found, "consistency")) == (0, {"over_penalised"})
    assert "may fall" not in text_of(found)


def test_a_spring_as_stiff_as_a_penalty_is_left_undecided():
    found = PLATE.but(boundary=EdgeKind.SIMPLY_SUPPORTED, extra={"spring": 777.0}).examine()
    assert (found.status, causes_of(found)) == (0, {"unmodelled_term"})


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("is_free", [IS_LEFT_EDGE, PLATE.mesh.edge_midpoints[:, 0] > 0])
def test_the_laplacian_form_with_a_free_edge_is_ill_posed(is_free, degree):
    code = PLATE.but(degree=degree, boundary=np.where(is_free, EdgeKind.FREE, EdgeKind.CLAMPED))
    code.examine().assert_sound()
    found = code.but(poisson=1.0).examine()
    assert (found.status, causes_of(found)) == (1, {"ill_posed_free_edge"})


@pytest.mark.parametrize(
    ("degree", "terms", "status", "causes"),
    [
        (3, (1, 5000), 0, set()),
        (3, (-1, 5000), 1, {"wrong_shear_terms"}),
        (3, (1, 1), 1, {"indefinite"}),
        (3, (0, 5000), 0, {"weak_boundary_values"}),
        (2, (1, 5000), 0, {"weak_boundary_values"}),
    ],
)
def test_values_that_are_imposed_by_nitsches_method_are_judged(degree, terms, status, causes):
    found = PLATE.but(degree=degree, boundary=EdgeKind.GUIDED, extra={"nitsche": terms}).examine()
    assert (found.status, causes_of(found)) == (status, causes)


def random_code(random):
    """Draw a mesh, a material, a boundary, terms of lower order and a sign."""
    mesh = random_mesh(random, str(random.choice(["triangles", "rectangles"])), 4, 4)
    mesh = refine(mesh, int(len(mesh.cells) < 16))
    mesh = Mesh(mesh.vertices / mesh.size, mesh.cells, mesh.cell_type)
    boundary = random.choice(4, len(mesh.edges))
    boundary[mesh.edges.on_boundary.argmax()] = EdgeKind.CLAMPED
    stiffness = random.choice([-1, 1]) * 10 ** random.uniform(-4, 6)
    degree, poisson, transpose = random.integers(2, 5), random.uniform(0, 0.45), random.choice([1.0, 1.0, 0.0, -1.0])
    code = Code(mesh, int(degree), stiffness, poisson, transpose, boundary=boundary)

    root = np.eye(3) + random.uniform(-0.3, 0.3, (3, 3))
    x = mesh.corners.mean(axis=1)[:, 0]
    materials = [
        {},
        {"moduli": root @ np.diag([1, 1, 0.5]) @ root.T},
        {"grade": np.where(x < np.median(x), 1, random.uniform(2, 20))},
        {"grade": random.uniform(1, 3, len(x))},
    ]
    forces = random.normal(0, 30, (2, 2))
    terms = {
        "mass": random.normal(0, 1000),
        "advection": random.normal(0, 200, 2),
        "membrane": forces + forces.T,
        "spring": random.uniform(0.1, 1) * (boundary == EdgeKind.SIMPLY_SUPPORTED),
    }
    extra = {name: stiffness * size for name, size in terms.items() if random.random() < 0.4}
    return code.but(sigma=code.sigmas / 2, extra=extra, **materials[random.integers(len(materials))])


def with_random_fault(code, random):
    is_outer = code.mesh.edges.on_boundary
    factor = random.choice([0, -1, 0.5, 0.95, 2])
    faults = [
        {"mean_factor": factor},
        {"mean_factor": np.where(is_outer, 1, factor)},
        {"mean_factor": np.where(is_outer, factor, 1), "boundary": EdgeKind.CLAMPED, "sigma": code.sigmas.max()},
        {"cell_factor": factor},
        {"minus_sign": -1},
        {"sigma": code.sigmas / 1000, "transpose": 1.0},
    ]
    return code.but(**faults[random.integers(len(faults))])


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 40), marks=pytest.mark.slow)])
def test_no_random_sound_matrix_fails_and_no_faulty_one_passes(seeds):
    passed = caught = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        code = random_code(random)
        rows = str(random.choice(["listed", "listed", "unit", "eliminated"]))
        sound, faulty = code.examine(rows), with_random_fault(code, random).examine(rows)
        assert sound.status == 0, seed
        assert verdicts_of(faulty) != ("pass", "pass"), seed
        passed += verdicts_of(sound) == ("pass", "pass")
        caught += faulty.status
    assert passed >= 0.9 * len(seeds)
    assert caught >= 0.7 * len(seeds)
