import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import platecheck
from platecheck.analysis.local_bound import cell_bounds
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.mesh import Mesh
from platecheck.mesh.validate import plane_cell_type
from platecheck.model.penalty import kappa
from tests import strategies
from tests.plates import setup_on


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([[0, 0], [1, 0], [0, 1]], [1.7071, 3.6314, 7.0996, 11.1215]),
        ([[0, 0], [2, 0], [1, 3**0.5]], [1.5, 3.1912, 6.6972, 10.3318]),
        ([[0, 0], [5, 0], [5, 0.01], [0, 0.01]], [2, 6, 12, 20]),
        ([[0, 0], [1, 0], [2, 1], [1, 1]], [7.7101, 15.5477, 26.124, 39.3866]),
    ],
)
def test_sharp_constants_match_the_independent_table(corners, expected):
    for turn in range(len(corners)):
        mesh = Mesh(
            np.array(corners, float), np.roll(np.arange(len(corners)), turn)[None], plane_cell_type(len(corners))
        )
        found = [sharp_constants(Space.uniform(mesh, k), Isotropic())[0] for k in (2, 3, 4, 5)]
        assert found == pytest.approx(expected, abs=6e-5)


@given(
    strategies.meshes() | strategies.distorted_meshes(),
    strategies.degrees | st.just("3.5 + 1.9*sin(40*x + 7*y)"),
    st.floats(0.05, 50),
    st.sampled_from(["bcs", "sharp", "fenics-demo", "5"]),
    st.sampled_from([None, "x > 0"]),
)
def test_the_local_bound_never_exceeds_lambda(solve, mesh, degree, a, rule, supported):
    setup = setup_on(mesh, degree, a, rule, supported=supported)
    assert cell_bounds(setup, setup.a[0]).min() <= solve(setup).eigenvalues[0, 2]


@given(strategies.meshes("triangles", "rectangles"), strategies.degrees, strategies.penalties)
def test_the_local_bound_proves_the_theorem(mesh, degree, a):
    paper, sharp = (
        platecheck.sigma(mesh.vertices, mesh.cells, degree=degree, a=a, rule=rule) for rule in ("bcs", "sharp")
    )
    assert sharp.lower_bound == pytest.approx(kappa(a), abs=1e-9)
    assert paper.lower_bound >= sharp.lower_bound
    assert (sharp.edges.sigma <= paper.edges.sigma).all()
