"""The theorem for any material."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck.analysis.local_bound import cell_bounds
from platecheck.backend.coefficients import MODULI
from platecheck.fem.isotropic import Isotropic
from platecheck.fem.space import Space
from platecheck.fem.trace_constants import sharp_constants
from platecheck.formula.graph import Graph
from platecheck.formula.parse import parse
from platecheck.mesh.random import KINDS, random_mesh
from platecheck.model.materials import general_material, isotropic_moduli
from platecheck.model.penalty import kappa
from tests.kirchhoff import plate_on

CONTRAST = 1e4


def random_material(random, mesh, varies):
    """Three regions. Their sizes, their eigenvalues and their values within them each differ by up to the contrast."""
    graph = Graph()
    regions = []
    low, width = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
    for _ in range(3):
        rotation, _ = np.linalg.qr(random.normal(size=(3, 3)))
        matrix = rotation * CONTRAST ** (random.uniform(size=3) + random.uniform()) @ rotation.T
        x, y = random.uniform(-20, 20, 2) / width
        wave = f"{CONTRAST}^(sin({x}*(x - {low[0]}) + {y}*(y - {low[1]}))/2)" if varies else "1"
        factor = parse(wave, graph, {"x": "x", "y": "y"})
        entries = matrix[[0, 1, 0, 2, 0, 1], [0, 1, 1, 2, 2, 2]].tolist()
        regions.append({name: graph.apply("mul", entry, factor) for name, entry in zip(MODULI, entries, strict=True)})
    return replace(mesh, regions=random.permutation(len(mesh.cells)) % 3), general_material(graph, regions)


def assert_guaranteed(solve, seed, kind, degree, rule, varies):
    random = np.random.default_rng(seed)
    mesh, material = random_material(random, random_mesh(random, kind), varies)
    setup = plate_on(mesh, "CSFGC", material, degree, a=1.1, rule=rule)
    _, _, upper = solve(setup).eigenvalues[0]
    assert kappa(1.1) - 1e-8 <= cell_bounds(setup, 1.1).min() <= upper


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.integers(2, 4), st.booleans())
def test_sharp_is_guaranteed_for_any_material(solve, seed, kind, degree, varies):
    assert_guaranteed(solve, seed, kind, degree, "sharp", varies)


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_bcs_is_guaranteed_on_triangles_with_constant_materials(solve, seed, degree):
    assert_guaranteed(solve, seed, "triangles", degree, "bcs", varies=False)


@pytest.mark.parametrize("kind", KINDS)
def test_an_isotropic_material_has_the_same_constants_by_its_moduli(kind):
    space = Space.uniform(random_mesh(np.random.default_rng(1), kind), 3)
    graph = Graph()
    by_moduli = general_material(graph, [isotropic_moduli(graph, 7e9, 0.3)])
    np.testing.assert_allclose(sharp_constants(space, by_moduli), sharp_constants(space, Isotropic(poisson=0.3)))
