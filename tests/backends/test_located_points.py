"""The backends that find a point's cell themselves, on meshes where a search with tolerances goes wrong."""

from dataclasses import replace

import numpy as np
import pytest

from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import TRIANGLE, Mesh
from platecheck.mesh.domains import grid
from platecheck.mesh.random import random_mesh
from platecheck.mesh.refine import split_quadrilaterals
from platecheck.model.plate import PointLoad
from tests.backends.test_conformance import support
from tests.backends.test_plates import everywhere
from tests.kirchhoff import plate_on
from tests.plates import CELL_TYPES, backends

pytestmark = pytest.mark.parametrize("backend", backends(lambda name: name in ("dealii", "ngsolve")))


def assert_same_load(solve, backend, mesh, loads, tolerance):
    setup = plate_on(mesh, "C", Isotropic(), load="0", point_loads=loads)
    tested, reference = (solve(setup, name, spectrum=False).loads for name in (backend, "reference"))
    assert np.abs(reference).max() > 0.1
    np.testing.assert_allclose(tested, reference, rtol=0, atol=tolerance)


@pytest.mark.parametrize("scales", [(1e-14, 1e-14), (1e12, 1e12), (1e3, 1e-1)])
@pytest.mark.parametrize("kind", ["triangles", "quadrilaterals"])
def test_a_load_is_found_on_tiny_huge_and_stretched_cells(solve, backend, kind, scales):
    if kind == "quadrilaterals":
        kind = "general quadrilaterals" if support(backend).general_quadrilaterals else "rectangles"
    mesh = random_mesh(np.random.default_rng(5), kind, most=3)
    mesh = replace(mesh, vertices=mesh.vertices * scales)
    # A point's place across a cell is known to the rounding of its larger coordinate.
    assert_same_load(solve, backend, mesh, everywhere(mesh), 1e-12 * max(scales) / min(scales))


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_a_load_beside_an_edge_goes_to_its_own_cell(solve, backend, cells):
    """The neighbour's basis, extrapolated, would be off by about the distance. One cell is 1e-4 wide."""
    mesh = grid([0, 0.5, 0.5001, 1], [0, 0.5, 1])
    if cells == "triangle":
        mesh = Mesh(mesh.vertices, split_quadrilaterals(mesh.cells), TRIANGLE)
    points = [(0.5 - 1e-7, 0.2), (0.5 + 1e-7, 0.7), (0.2, 0.5 - 1e-7), (0.8, 0.5 + 1e-7), (0.50005, 0.1)]
    assert_same_load(solve, backend, mesh, [PointLoad(point, 1) for point in points], 1e-11)
