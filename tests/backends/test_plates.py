"""What a backend must do with a material, free and guided edges, and points, as far as it declares them."""

from dataclasses import replace

import numpy as np
import pytest

from platecheck.checks.judge import judge
from platecheck.execution.tasks import unsupported
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import Mesh
from platecheck.mesh.random import random_mesh
from platecheck.model.plate import PointLoad
from tests.backends.test_conformance import assert_agrees_with_the_reference, fitted, support
from tests.kirchhoff import PROBE, ROWS, case_of, plate_on, setups_of
from tests.plates import CELL_TYPES, WAVE, backends, declared, lshape, sheared, square, verdicts

STEEL = Isotropic(stiffness=1.9e4, poisson=0.3)
COMPLETE = backends(lambda name: name != "dune")


@pytest.mark.parametrize("backend", COMPLETE)
def test_declares_all_of_it(backend):
    has = declared(backend)
    assert (has.material, has.free_edges, has.point_supports, has.point_loads) == (True,) * 4


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("backend", backends(lambda name: declared(name).material))
def test_has_an_independent_implementations_values(solve, backend, cells):
    even = [(row, *setups_of(case_of(row))) for row in ROWS if row.cells == cells]
    even = [(row, setup) for row, setup in even if not unsupported(setup, support(backend))]
    assert len(even) >= 2
    for row, setup in even:
        measured = solve(setup, backend)
        assert measured.ndof == row.ndof
        found = [measured.eigenvalues[0, 1], *measured.compliance]
        np.testing.assert_allclose(found, [row.lambda_1, row.compliance], rtol=1e-8)
        if support(backend).point_loads:
            (pointed,) = setups_of(case_of(row, f"point_loads = [{{ at = {list(PROBE)}, force = 1 }}]"))
            np.testing.assert_allclose(solve(pointed, backend).compliance, row.point_load_deflection, rtol=1e-8)


def turned_lshape(cells):
    plain = lshape(cells, 1)
    graded = sheared(Mesh(np.exp(plain.vertices), plain.cells, plain.cell_type), 0.3)
    return replace(graded, vertices=graded.vertices @ np.array([[0.6, 0.8], [-0.8, 0.6]]) / 3)


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("backend", COMPLETE)
def test_has_data_on_every_kind_of_edge(solve, backend, cells):
    mesh = turned_lshape(cells)
    inner = np.setdiff1d(np.arange(len(mesh.vertices)), mesh.edges.vertices[mesh.edges.on_boundary])
    for material in (STEEL, Isotropic(3e-7, -0.6)):
        setup = plate_on(mesh, "CSFFGG", material, fitted(3, backend, mesh), exact=WAVE, supports=inner[:1])
        assert_agrees_with_the_reference(solve, setup, backend)


@pytest.mark.parametrize("backend", COMPLETE)
def test_has_them_with_its_optional_features(solve, backend):
    general = random_mesh(np.random.default_rng(3), "general quadrilaterals", grading=2)
    setups = [plate_on(general, "CSFFGG", STEEL, 3, exact=WAVE)]
    setups += [plate_on(square(cells, 1), "CSFG", STEEL, "2.6 + x - y", exact=WAVE) for cells in CELL_TYPES]
    for setup in setups:
        if not unsupported(setup, support(backend)):
            assert_agrees_with_the_reference(solve, setup, backend)


def everywhere(mesh):
    """Loads inside a cell, on an inner edge, at inner and outer vertices, and on the boundary."""
    outer = mesh.edges.on_boundary
    inside = np.array([0.5, 0.3, 0.2]) @ mesh.corners[1, :3]
    points = [inside, mesh.edge_midpoints[~outer][0], *mesh.edge_midpoints[outer][::3], *mesh.vertices[::2], inside]
    return [PointLoad(tuple(point), (-1.5) ** (index % 3)) for index, point in enumerate(points)]


@pytest.mark.parametrize("size", [1e-5, 1, 4e3])
@pytest.mark.parametrize("kind", [*CELL_TYPES, "general"])
@pytest.mark.parametrize("backend", COMPLETE)
def test_counts_a_point_load_once_wherever_it_is(solve, backend, kind, size):
    mesh = random_mesh(np.random.default_rng(3), "general quadrilaterals", grading=2)
    if kind != "general" or not support(backend).general_quadrilaterals:
        mesh = turned_lshape("triangle" if kind == "triangle" else "quadrilateral")
    mesh = replace(mesh, vertices=size * mesh.vertices)
    loads = everywhere(mesh)
    setup = plate_on(mesh, "CFFFG", STEEL, load="0", point_loads=loads)
    measurements = {"tested": solve(setup, backend), "reference": solve(setup)}
    checks = judge(setup, measurements, ("self", "solution", "terms")).checks
    assert verdicts(checks) == {"pass"}, [check.reason for check in checks if check.reason]
    # The force and its two moments.
    linear = np.column_stack([np.ones(setup.space.size), setup.space.nodes / size])
    expected = sum(force * np.array([1, x / size, y / size]) for (x, y), force in loads)
    np.testing.assert_allclose(measurements["tested"].loads[0] @ linear, expected, rtol=1e-10)


@pytest.mark.parametrize("backend", backends(lambda name: name in ("firedrake", "dolfinx")))
def test_its_own_estimator_knows_the_plate(solve, backend):
    mesh = turned_lshape("triangle")
    smooth = plate_on(mesh, "CSFFGG", STEEL, 3, exact=WAVE)
    for setup in (smooth, plate_on(mesh, "CSFFGG", STEEL, 3, point_loads=everywhere(mesh))):
        measured = solve(setup, backend, estimator=True, own_estimator=True)
        assert verdicts(judge(setup, {backend: measured}, ["estimator"]).checks) == {"pass"}
