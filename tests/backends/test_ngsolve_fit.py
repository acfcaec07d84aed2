"""The fit of an NGSolve script's matrix: curved cells, further terms, and the script's own solve."""

import pytest

import platecheck
from tests.harness.examine.codes import causes_of

pytestmark = pytest.mark.ngsolve

EXACT = "(1 - x^2 - y^2)^2"
DISC = """
from netgen.occ import Circle, OCCGeometry
from ngsolve import *

mesh = Mesh(OCCGeometry(Circle((0, 0), 1).Face(), dim=2).GenerateMesh(maxh=0.45))
mesh.Curve({degree})
space = H1(mesh, order={degree}, dirichlet=".*", dgjumps=True)
u, v = space.TnT()
n, weight = specialcf.normal(2), 25 / specialcf.mesh_size


def moment(w):
    hessian = w.Operator("hesse")
    return 0.7 * hessian + 0.3 * Trace(hessian) * Id(2)


def edge_terms(jump, mean, factor):
    return weight * jump(u) * jump(v) - factor * (mean(u) * jump(v) + jump(u) * mean(v))


def mean(w):
    return (moment(w) + moment(w.Other())) * n * n / 2


inner = edge_terms(lambda w: (grad(w) - grad(w.Other())) * n, mean, {inner})
outer = edge_terms(lambda w: grad(w) * n, lambda w: moment(w) * n * n, {outer})
terms = InnerProduct(moment(u), v.Operator("hesse")) * dx + inner * dx(skeleton=True) + outer * ds(skeleton=True)
if {foundation}:
    terms += {foundation} * u * v * dx
form = BilinearForm(terms).Assemble()
load = LinearForm({load} * (64 + {foundation} * (1 - x * x - y * y) ** 2) * v * dx(bonus_intorder=4)).Assemble()
deflection = GridFunction(space)
{solve}
"""
DIRECT = "deflection.vec.data = form.mat.Inverse(space.FreeDofs()) * load.vec"
SOUND = {"degree": 3, "inner": 1, "outer": 1, "foundation": 0, "load": 1, "solve": DIRECT}


@pytest.fixture
def disc(tmp_path):
    def examine(exact=EXACT, **changes):
        path = tmp_path / "disc.py"
        path.write_text(DISC.format(**SOUND | changes), "utf-8")
        return platecheck.examine(path, exact=exact)

    return examine


@pytest.mark.parametrize("changes", [{}, {"degree": 2, "foundation": 100}])
def test_a_disc_with_curved_cells_passes_with_its_data(disc, changes):
    found = disc(**changes).assert_sound()
    assert set(found.checks.check) == {"consistency", "stability", "solve", "data", "accuracy"}
    assert found.method[["stiffness", "poisson"]].values.tolist() == [[1, 0.3]]
    assert set(found.edges.kind) == {"interior", "clamped"}


@pytest.mark.parametrize(
    ("fault", "check", "cause"),
    [
        ({"inner": -1}, "consistency", "means_wrong_sign"),
        ({"outer": 0.5}, "consistency", "means_wrong_factor"),
        ({"load": 1.1}, "data", "wrong_distributed_load"),
    ],
)
def test_a_faulty_disc_fails(disc, fault, check, cause):
    found = disc(**fault)
    assert (found.status, causes_of(found, check)) == (1, {cause})


def test_an_iteration_that_stops_early_does_not_pass(disc):
    solve = "solvers.CG(form.mat, load.vec, Projector(space.FreeDofs(), True), deflection.vec, maxsteps=5)"
    assert causes_of(disc(exact=None, solve=solve)) == {"system_not_solved"}


def test_a_load_that_is_changed_after_its_assembly_is_the_one_that_counts(disc):
    found = disc(exact=None, solve=f"load.vec.data *= 2\n{DIRECT}").assert_sound()
    assert causes_of(found, "solve") == set()
