import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm

from platecheck.checks.refinement.regularity import corner_exponent, wedge_exponents
from platecheck.mesh import EdgeKind
from tests.kirchhoff import setups_of, square_case

C, S, F, G = EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED


def determinant(alpha, first, second, omega, nu):
    """Of the four boundary conditions on r^(1+α) g(φ), in the unknowns g, g′, g″ and g‴ at φ = 0."""
    m = 1 + alpha
    zero, one = 0 * m, 0 * m + 1
    value, slope = [one, zero, zero, zero], [zero, one, zero, zero]
    moment = [m + nu * m * alpha, zero, one, zero]
    shear = [zero, m**2 + (1 - nu) * alpha * (alpha - 1), zero, one]
    rows = {C: [value, slope], S: [value, moment], F: [moment, shear], G: [slope, shear]}
    biharmonic = [-((m * (m - 2)) ** 2), zero, -(m**2) - (m - 2) ** 2, zero]
    at_0, at_omega, step = (
        np.moveaxis(matrix, 2, 0)
        for matrix in (rows[first], rows[second], [slope, [zero, zero, one, zero], [zero, zero, zero, one], biharmonic])
    )
    return np.linalg.det(np.hstack([at_0, at_omega @ expm(omega * step)]))


def roots_left_of(real, *corner):
    """By the argument principle."""
    corners = np.array([0.02 - 2j, real - 2j, real + 2j, 0.02 + 2j, 0.02 - 2j])
    points = np.concatenate([np.linspace(a, b, 401) for a, b in itertools.pairwise(corners)])
    phases = np.unwrap(np.angle(determinant(points, *corner)))
    return round((phases[-1] - phases[0]) / (2 * math.pi))


@pytest.mark.parametrize("kinds", list(itertools.combinations_with_replacement([C, S, F, G], 2)))
def test_each_exponent_is_the_first_root_of_the_boundary_conditions(kinds):
    for omega, nu in ((2.3, 0.3), (4.4, -0.4)):
        (alpha,) = wedge_exponents(*kinds, np.array([omega]), nu)
        before, after = (roots_left_of(alpha + offset, *kinds, omega, nu) for offset in (-0.02, 0.02))
        polynomials = roots_left_of(1.02, *kinds, omega, nu) - roots_left_of(0.98, *kinds, omega, nu)
        assert before == (polynomials if alpha > 1 else 0)
        assert after > before


def test_a_cantilevers_root_and_a_column_limit_the_square():
    def exponent(edges, boundary=""):
        (setup,) = setups_of(square_case(edges, boundary=boundary, levels=1))
        return corner_exponent(setup.mesh, setup.problem.material)

    assert exponent("CFFF") == pytest.approx(1.0687, abs=1e-4)
    assert exponent("SFSF") == exponent("SSGG") == exponent("CCGG") == pytest.approx(2)
    assert exponent("SSSS", "point_supports = [[0.5, 0.5]]") == 1
    assert exponent("SSSS", "point_supports = [[0, 0.5]]") == pytest.approx(2)
