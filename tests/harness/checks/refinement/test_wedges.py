"""The computed singular exponents, against the closed forms of isotropic corners."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from platecheck.backend.coefficients import MODULI
from platecheck.checks.refinement.regularity import SMOOTH, corner_exponents, wedge_exponents
from platecheck.checks.refinement.wedges import Sector, Wedge, singular_exponent
from platecheck.fem.isotropic import Isotropic
from platecheck.formula.graph import Graph
from platecheck.mesh.kinds import BOUNDARY_KINDS
from platecheck.model.materials import general_material
from tests.general_plates import PLATES
from tests.kirchhoff import plate_on, setups_of, square_case
from tests.plates import lshape, sheared


@pytest.mark.parametrize(("first", "second"), list(combinations_with_replacement(BOUNDARY_KINDS, 2)))
def test_an_isotropic_corner_has_its_closed_form(first, second):
    angles = np.radians([50, 90, 125, 200, 270, 360])
    moduli = (1, 1, 0.3, 0.35, 0, 0)
    found = [singular_exponent(Wedge(0.7, (Sector(first, angle, moduli),), second)) for angle in angles]
    np.testing.assert_allclose(np.minimum(found, SMOOTH), wedge_exponents(first, second, angles, 0.3), atol=1e-3)


def test_an_anisotropic_plate_has_the_exponents_of_the_isotropic_one_that_it_is_an_image_of():
    """Under x → x + s y, the Hessian's (xx, yy, 2xy) is a linear image of the new one."""
    s = 0.6
    change = np.array([[1, 0, 0], [s * s, 1, s], [2 * s, 0, 1]])
    matrix = change.T @ np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.35]]) @ change
    moduli = matrix[[0, 1, 0, 2, 0, 1], [0, 1, 1, 2, 2, 2]].tolist()
    material = general_material(Graph(), [dict(zip(MODULI, moduli, strict=True))])
    mesh = plate_on(lshape(level=0), "CSFFCS", Isotropic()).mesh
    image = replace(mesh, vertices=sheared(mesh, s).vertices)
    expected = corner_exponents(mesh, Isotropic(poisson=0.3))
    np.testing.assert_allclose(corner_exponents(image, material), expected, atol=1e-3)


def exponent_at(point, **keys):
    (setup,) = setups_of(square_case(**keys))
    (vertex,) = np.flatnonzero((setup.mesh.vertices == point).all(axis=1))
    return corner_exponents(setup.mesh, setup.problem.material)[vertex]


def test_a_wall_is_singular_where_it_ends_in_the_plate_and_nowhere_along_it():
    wall = 'walls_where = "y == 0.5 and x < 0.5"'
    assert exponent_at([0.5, 0.5], boundary=wall) == pytest.approx(0.5, abs=1e-4)
    assert exponent_at([0.25, 0.5], boundary=wall) == SMOOTH


def test_a_region_is_singular_at_its_corner_and_not_along_its_border():
    corner = 'poisson = 0.3\nregions = [{ where = "x > 0.5 and y > 0.5", stiffness = 1e6 }]'
    assert exponent_at([0.5, 0.5], plate=corner) == pytest.approx(0.5445, abs=1e-3)  # as if it were clamped
    assert exponent_at([0.5, 0.5], plate=PLATES["step"]) == SMOOTH
