"""The formula behind σ is recognised."""

import numpy as np
import pytest

from platecheck.mesh.domains import grid
from platecheck.mesh.random import random_mesh
from platecheck.model.penalty import diameter_variants
from tests.harness.examine.codes import text_of
from tests.harness.examine.samples import CODE, EDGE, IS_OUTER, MESH, only, place, with_rule
from tests.plates import setup_on, square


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
