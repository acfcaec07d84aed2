"""A UFL form is judged against itself: its faults are named, and so is each part of its boundary."""

from functools import cache

import pytest

import platecheck
from tests.backends.library_python import run_in

pytestmark = pytest.mark.firedrake

NITSCHE = """
import sys
from firedrake import *

mesh = UnitSquareMesh(4, 4)
V = FunctionSpace(mesh, "CG", 3)
u, v, n, h = TrialFunction(V), TestFunction(V), FacetNormal(mesh), CellDiameter(mesh)
x, y = SpatialCoordinate(mesh)
g, shear = 1 + x**4 + y, Constant(float(sys.argv[1]))

def bend(w):
    return div(grad(w))

def of_data(w):
    terms = (80 / h * Dn(v) - bend(v)) * Dn(w) + (shear * Dn(bend(v)) + 9000 / h**3 * v) * w
    return terms * ds

kink_u, kink_v = jump(grad(u), n), jump(grad(v), n)
a = bend(u) * bend(v) * dx + (40 / avg(h) * kink_u * kink_v - avg(bend(u)) * kink_v - kink_u * avg(bend(v))) * dS
a += (shear * Dn(bend(u)) * v - bend(u) * Dn(v)) * ds + of_data(u)
solve(a == 24 * v * dx + of_data(g), Function(V))
"""

# Firedrake's own `solve` fails to compile this form's residual, and so do many other forms on hexahedra.
HEXAHEDRA = """
import sys
from firedrake import *
from scipy.sparse import csr_array
from scipy.sparse.linalg import spsolve

mesh = BoxMesh(2, 2, 2, 1, 2, 3, hexahedral=True)
V = FunctionSpace(mesh, "CG", 2)
u, v, n, means = TrialFunction(V), TestFunction(V), FacetNormal(mesh), Constant(float(sys.argv[1]))
kink_u, kink_v, bend_u, bend_v = jump(grad(u), n), jump(grad(v), n), div(grad(u)), div(grad(v))
a = bend_u * bend_v * dx(degree=4)
a += (60 * kink_u * kink_v - means * (avg(bend_u) * kink_v + kink_u * avg(bend_v))) * dS(degree=4)
held = DirichletBC(V, 0, "on_boundary")
spsolve(csr_array(assemble(a, bcs=held).petscmat.getValuesCSR()[::-1]), assemble(v * dx, bcs=held).dat.data_ro)
"""


@pytest.fixture(scope="module")
def folder_of(tmp_path_factory):
    @cache
    def folder_of(group):
        folder = tmp_path_factory.mktemp(group)
        run_in("firedrake", "named_forms.py", group, folder)
        return folder

    return folder_of


@pytest.fixture
def examined(folder_of):
    return lambda group, name: platecheck.examine(folder_of(group) / f"{name}.system")


def verdict_on(result, check):
    (row,) = result.checks[result.checks.check == check].itertuples()
    return row.verdict, row.code


def kinds_on(result, axis, value):
    edges = result.edges
    return set(edges.kind[((edges[f"{axis}_1"] - value).abs() + (edges[f"{axis}_2"] - value).abs()) < 1e-9])


def test_a_cantilever_is_sound_and_its_sides_are_named(examined):
    result = examined("plane", "cantilever").assert_sound()
    assert result.method.poisson[0] == pytest.approx(0.3)
    assert (kinds_on(result, "x", 0), kinds_on(result, "x", 1)) == ({"clamped"}, {"free"})


def test_the_laplacian_form_is_ill_posed_only_with_a_free_edge(examined):
    assert verdict_on(examined("plane", "laplacian_free"), "stability") == ("fail", "ill_posed_free_edge")
    examined("plane", "laplacian_held").assert_sound()


def test_an_over_penalised_method_is_named_and_does_not_fail(examined):
    result = examined("plane", "over_penalised")
    assert verdict_on(result, "consistency") == ("inconclusive", "over_penalised")
    assert result.status == 0


def test_a_mean_that_is_a_jump_is_named(examined):
    assert verdict_on(examined("plane", "jump_for_mean"), "consistency") == ("fail", "mean_is_jump")


def test_a_rotational_spring_is_no_clamp_without_means(examined):
    result = examined("plane", "spring").assert_sound()
    assert kinds_on(result, "x", 1) == {"simply_supported"}
    assert "spring" in next(answer.text for answer in result.answers if answer.question == "Boundary")


@pytest.mark.parametrize(
    ("group", "dimension", "far_end"),
    [("line", 1, "simply_supported"), pytest.param("solid", 3, "free", marks=pytest.mark.slow)],
)
def test_one_and_three_dimensions(examined, group, dimension, far_end):
    result = examined(group, "sound").assert_sound()
    assert result.method.dimension[0] == dimension
    assert (kinds_on(result, "x", 0), kinds_on(result, "x", 1)) == ({"clamped"}, {far_end})

    halved = examined(group, "halved")
    assert verdict_on(halved, "consistency") == ("fail", "means_wrong_factor")
    assert halved.method.means_factor[0] == pytest.approx(0.5)


@pytest.mark.slow
def test_a_form_on_hexahedra_is_measured_in_spite_of_the_compiler_s_faults(tmp_path):
    (script := tmp_path / "box.py").write_text(HEXAHEDRA)
    edges = platecheck.examine(script, args="1").assert_sound().edges
    assert set(edges.kind) == {"interior", "simply_supported"}
    heights = [0.5, 1, 1.5]
    assert sorted(edges.sigma[edges.kind == "interior"]) == pytest.approx([60 * h for h in heights for _ in range(4)])

    halved = platecheck.examine(script, args="0.5")
    assert verdict_on(halved, "consistency") == ("fail", "means_wrong_factor")
    assert halved.method.means_factor[0] == pytest.approx(0.5)


def test_a_beam_with_too_small_a_penalty_is_unstable(examined):
    result = examined("line", "soft")
    assert verdict_on(result, "consistency") == ("pass", "ok")
    assert verdict_on(result, "stability") == ("fail", "indefinite")


@pytest.fixture
def nitsche(tmp_path):
    (tmp_path / "nitsche.py").write_text(NITSCHE)
    return tmp_path / "nitsche.py"


def test_values_that_nitsches_method_imposes_are_judged_with_their_data(nitsche):
    result = platecheck.examine(nitsche, args="1", exact="1 + x**4 + y").assert_sound()
    assert set(result.edges.kind) == {"interior", "clamped"}
    assert "data" in set(result.checks.check)


@pytest.mark.slow
def test_a_wrong_sign_on_nitsches_shear_force_fails(nitsche):
    assert verdict_on(platecheck.examine(nitsche, args="-1"), "consistency") == ("fail", "wrong_shear_terms")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("morley", ["Morley", "verify --solver"]),
        ("argyris", ["Argyris", "verify --solver"]),
        ("mixed", ["mixed method", "verify --solver"]),
        ("extruded", ["extruded"]),
        ("sphere", ["surface"]),
    ],
)
def test_what_is_not_judged_is_named(folder_of, name, words):
    reason = (folder_of("refused") / f"{name}.txt").read_text()
    assert [word for word in words if word not in reason] == []
