"""What Firedrake and DOLFINx share, beyond what every backend must do."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from platecheck import plugins
from platecheck.analysis.measurements import Analyses, Measurements
from platecheck.backend import TERMS
from platecheck.budget import Budget
from platecheck.checks.judge import judge
from platecheck.checks.parallel import parallel
from platecheck.execution.dispatch import Dispatcher
from platecheck.execution.tasks import Task
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import QUADRILATERAL, Mesh
from platecheck.model.plate import Modes, PointLoad
from tests.backends.test_general_plates import LINES, PIECEWISE, TENSION, distorted, plate_of
from tests.backends.test_plates import STEEL, turned_lshape
from tests.general_plates import LAMINATE
from tests.kirchhoff import plate_on
from tests.plates import CELL_TYPES, WAVE, backends, lshape, square, verdicts

pytestmark = pytest.mark.parametrize("backend", backends(lambda name: name in ("firedrake", "dolfinx")))


@pytest.fixture
def compiled(backend, tmp_path, monkeypatch):
    """Solve a setup with a cache that starts empty, and return all that is in it afterwards."""
    if backend == "firedrake":
        monkeypatch.setenv("FIREDRAKE_CACHE_DIR", str(tmp_path))
    else:
        monkeypatch.setenv("PLATECHECK_DOLFINX_PYTHON", str(plugins.probe(backend).installation.python))
        monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path))
    found = plugins.probe(backend)

    def compiled(setup):
        answer = dispatcher.answer(Task.of(setup, found, Analyses(spectrum=False)))
        assert isinstance(answer, Measurements), answer
        return {path for path in tmp_path.rglob("*") if path.suffix == ".so" or "tsfc" in path.parts}

    with closing(Dispatcher(Budget(processes=1))) as dispatcher:
        yield compiled


def test_no_number_and_no_kind_of_edge_causes_a_recompile(backend, compiled):
    plain = compiled(plate_on(square(level=1), "C", Isotropic()))
    assert compiled(plate_on(lshape(), "CSFG", STEEL, a=1.3, load="7", supports=[3])) == plain != set()
    assert compiled(plate_of(distorted("triangle"), "", lines=LINES.values())) == plain

    full = compiled(plate_on(square(level=1), "CF", Isotropic(), exact="x^5 * y", modes=Modes(1, 1, (1, 0, 0))))
    assert full > plain
    for edges, material in (("C", Isotropic(0.02, 0.9, 5)), ("SSGF", Isotropic(30, -0.5, 0.1))):
        assert (
            compiled(plate_on(lshape(), edges, material, a=11, exact="x^5 * y", modes=Modes(1, 1, (0, 3, -2)))) == full
        )


@pytest.mark.own_forms
def test_all_piecewise_constant_plates_compile_once(backend, compiled):
    first = compiled(plate_of(distorted("triangle", has_wall=False), PIECEWISE))
    other = 'stiffness = 3\nfoundation = 1\nregions = [{ where = "x > 0.5", poisson = 0.4 }, '
    other += '{ where = "y > 0.7", stiffness = 50 }]'
    for plate in (other, LAMINATE):
        assert compiled(plate_of(distorted("triangle", "SFCG"), plate, lines=LINES.values())) == first != set()


@pytest.mark.own_forms
@pytest.mark.parametrize(
    ("fault", "wrong_terms"),
    [
        ("wrong-side-material", {"consistency_interior"}),
        ("edge-stiffness-missing", {"penalty_interior", "penalty_boundary"}),
        ("twist-factor-missing", set(TERMS)),
        ("foundation-lost", {"foundation"}),
        ("tension-sign", {"tension"}),
    ],
)
def test_a_fault_of_a_general_plate_lies_in_its_own_terms(solve, backend, fault, wrong_terms):
    setup = replace(plate_of(distorted("triangle"), f"{PIECEWISE}\n{TENSION}"), fault=fault)
    checks = judge(setup, {backend: solve(setup, backend)}, ["self"]).checks
    assert {check.quantity for check in checks if check.verdict == "fail"} & set(setup.job.terms) == wrong_terms


def at_vertices_and_midpoints(mesh):
    points = np.vstack([mesh.vertices, mesh.edge_midpoints, mesh.corners.mean(axis=1)])
    return [PointLoad(tuple(point), 1 + index % 3) for index, point in enumerate(points)]


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_two_ranks_have_the_serial_plate(solve, backend, cells):
    """Wherever the ranks meet, there are loads on their border, and changes of the kind of edge."""
    mesh = turned_lshape(cells)
    smooth = plate_on(mesh, "CFSGF", STEEL, 3, exact=WAVE, supports=range(0, len(mesh.vertices), 2))
    pointed = plate_on(mesh, "FG", STEEL, 3, supports=[0, 1, 2, 3], point_loads=at_vertices_and_midpoints(mesh))
    held_on_one_rank = plate_on(mesh, "C" + "F" * 99, STEEL, 3)
    has_estimator = cells == "triangle"
    for setup in (smooth, pointed, held_on_one_rank):
        split = solve(setup, backend, ranks=2, estimator=has_estimator, own_estimator=has_estimator)
        assert verdicts(parallel(setup, backend, split, solve(setup, backend))) == {"pass"}
        if has_estimator:
            assert verdicts(judge(setup, {backend: split}, ["estimator"]).checks) == {"pass"}


def awkward_mesh(kind):
    if kind == "nearly triangles":  # the inner vertex almost lies on a diagonal
        plain = square("quadrilateral", 1)
        is_inner = (plain.vertices == 0.5).all(axis=1, keepdims=True)
        return Mesh(np.where(is_inner, [0.47, 0.04], plain.vertices), plain.cells, QUADRILATERAL)
    plain = square("quadrilateral" if "rectangles" in kind else "triangle", 2)
    stretched = plain.vertices * [1, 1e-4] @ np.array([[0.6, 0.8], [-0.8, 0.6]])
    return Mesh(stretched + 50 if "stretched" in kind else plain.vertices**6, plain.cells, plain.cell_type)


@pytest.mark.parametrize(
    "kind", ["nearly triangles", "stretched rectangles", "stretched triangles", "graded rectangles", "graded triangles"]
)
def test_finds_point_loads_in_awkward_cells(solve, backend, kind):
    mesh, random = awkward_mesh(kind), np.random.default_rng(0)
    shares = random.dirichlet(np.full(mesh.cells.shape[1], 0.3), (10, len(mesh.cells)))
    inside = [PointLoad(tuple(point), 1) for point in np.einsum("pcv,cvx->pcx", shares, mesh.corners).reshape(-1, 2)]
    setup = plate_on(mesh, "C", STEEL, load="0", point_loads=inside + at_vertices_and_midpoints(mesh))
    found, expected = (solve(setup, name, spectrum=False).loads[0] for name in (backend, "reference"))
    # A point is known to 1e-14 here, and the thinnest cell is 2.5e-5 across.
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_two_ranks_have_the_references_modal_terms(solve, backend, cells):
    mesh = turned_lshape(cells) if cells == "triangle" else awkward_mesh("nearly triangles")
    setup = plate_on(mesh, "CF", replace(STEEL, mass=78.5), modes=Modes(1, 1, (2, -1, 0.7)))
    found, expected = solve(setup, backend, ranks=2, spectrum=False), solve(setup, spectrum=False)
    for ours, theirs in zip(found.modal_sketches, expected.modal_sketches, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12 * np.abs(theirs).max())
