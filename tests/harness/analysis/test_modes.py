"""A plate's modes against closed forms, and against dense linear algebra on the plate without its pins."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from platecheck.analysis.measurements import Measurements
from platecheck.analysis.validity import ResultError
from platecheck.backend import Matrix, wire
from platecheck.fem.isotropic import Isotropic
from platecheck.mesh import Mesh
from platecheck.mesh.refine import refine
from platecheck.model.plate import Modes
from tests.kirchhoff import plate_on
from tests.modes import all_frequencies, buckling, measured, square_with, whole_pencil
from tests.plates import square

DENSE_AND_SPARSE = pytest.mark.parametrize("levels", [1, 3])


def spectrum(setup):
    (found,) = measured(setup).spectra.values()
    return found


def assert_are_modes(setup, found, term):
    stiffness, right, free = whole_pencil(setup, term)
    shapes = found.shapes.T[free]
    inertia = right @ shapes * found.eigenvalues
    assert np.abs(stiffness @ shapes - inertia).max() < 1e-5 * np.abs(inertia).max()
    assert np.linalg.matrix_rank(shapes, 1e-3) == len(found.eigenvalues)


def test_a_supported_square_has_naviers_double_frequencies():
    found = spectrum(square_with("vibration = 12", "SSSS", cells="quadrilateral", degree=6, rule="sharp"))
    exact = sorted(i**2 + j**2 for i in range(1, 6) for j in range(1, 6))[:13]  # the twelfth is double
    np.testing.assert_allclose(np.sqrt(found.eigenvalues) / math.pi**2, exact, rtol=1e-4)


@DENSE_AND_SPARSE
@pytest.mark.parametrize(("edges", "motions"), [("CCCC", 0), ("FFFF", 3), ("SFFF", 1), ("GFFF", 2)])
def test_rigid_motions_are_left_out_and_the_pins_released(edges, motions, levels):
    setup = square_with("vibration = 5", edges, levels=levels)
    found = spectrum(setup)
    assert len(setup.pins) == motions
    np.testing.assert_allclose(found.eigenvalues, all_frequencies(setup)[:5], rtol=1e-8)
    assert_are_modes(setup, found, "mass")


def test_a_real_support_is_not_released():
    setup = square_with("vibration = 3", "FFFF", boundary="point_supports = [[0.5, 0.5]]")
    np.testing.assert_allclose(spectrum(setup).eigenvalues, all_frequencies(setup)[:3], rtol=1e-8)


def test_a_mesh_has_as_many_modes_as_dofs():
    setup = square_with("vibration = 6", "FFFF", levels=0)
    found = spectrum(setup)
    np.testing.assert_allclose(found.eigenvalues, all_frequencies(setup), rtol=1e-10)
    assert found.ceiling == math.inf


def test_equal_free_parts_have_multiple_modes():
    one = square(level=0)
    vertices = np.vstack([one.vertices + np.array([2 * part, 0]) for part in range(3)])
    three = Mesh(vertices, np.vstack([one.cells + 4 * part for part in range(3)]), one.cell_type)
    single, triple = (
        spectrum(plate_on(refine(mesh, 2), "F", Isotropic(), load="0", modes=Modes(count)))
        for mesh, count in ((one, 2), (three, 4))
    )
    np.testing.assert_allclose(triple.eigenvalues, np.repeat(single.eigenvalues, 3), rtol=1e-9)


@DENSE_AND_SPARSE
@pytest.mark.parametrize("forces", [{"xx": 1}, {"xy": 1}, {"xx": 1, "yy": -3, "xy": 0.5}], ids=str)
@pytest.mark.parametrize("edges", ["CSCS", "FFFF", "SFFF"])
def test_load_factors_are_the_least_positive_ones(edges, forces, levels):
    """Under shear a hinged plate's turn does no work, and yet it is part of each mode."""
    setup = square_with(buckling(2, **forces), edges, levels=levels)
    stiffness, right, _ = whole_pencil(setup, "geometric")
    rest = linalg.orth(np.hstack([stiffness / stiffness.max(), right / right.max()]), 1e-11)
    factors = linalg.eigvals(rest.T @ stiffness @ rest, rest.T @ right @ rest)
    factors = np.sort(factors[(np.abs(factors) > 0.05) & (np.abs(factors) < 1e9)].real)
    found = spectrum(setup)
    np.testing.assert_allclose(found.eigenvalues, factors[factors > 0][:2], rtol=1e-8)
    np.testing.assert_allclose(found.reversed_factor, [math.nan, *factors[factors < 0]][-1], rtol=1e-8)
    assert_are_modes(setup, found, "geometric")


@pytest.mark.parametrize(("a", "negatives"), [(0.1, 10), (0.45, 7)])
def test_a_weak_penalty_gives_its_negative_eigenvalues_first(a, negatives):
    setup = square_with("vibration = 10", "CFSC", levels=3, a=a)
    found = spectrum(setup)
    np.testing.assert_allclose(found.eigenvalues, all_frequencies(setup)[:10], rtol=1e-8)
    assert ((found.eigenvalues < 0).sum(), found.is_definite, math.isnan(found.ceiling)) == (negatives, False, False)


@pytest.mark.parametrize(("size", "stiffness", "mass", "force"), [(1e-6, 1e-15, 1e-3, 1e-9), (3e4, 2e13, 1e-9, 1e7)])
def test_units_only_scale_the_eigenvalues(size, stiffness, mass, force):
    def eigenvalues(size, stiffness, mass, force):
        mesh, modes = square(level=3), Modes(3, 2, (force, 0, force))
        mesh = replace(mesh, vertices=size * mesh.vertices)
        spectra = measured(plate_on(mesh, "F", Isotropic(stiffness, 0.3, mass), load="0", modes=modes)).spectra
        units = {"vibration": stiffness / mass / size**4, "buckling": stiffness / force / size**2}
        return np.concatenate([spectra[kind, 0].eigenvalues / unit for kind, unit in units.items()])

    np.testing.assert_allclose(eigenvalues(size, stiffness, mass, force), eigenvalues(1, 1, 1, 1), rtol=1e-8)


def test_each_penalty_has_its_own_modes_and_they_cross_the_wire():
    sent = measured(square_with("vibration = 2", a=[2, 5]))
    arrived = Measurements.from_entries(wire.loads(wire.dumps(sent.to_entries()))).spectra
    for solve, a in enumerate([2, 5]):
        expected = all_frequencies(square_with("vibration = 2", a=a))[:2]
        np.testing.assert_allclose(arrived["vibration", solve].eigenvalues, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda mass: {}, r"lacks the modal terms \['mass'\]"),
        (lambda mass: {"mass": mass._replace(data=mass.data * np.nan)}, "mass is not finite"),
        (lambda mass: {"mass": Matrix(mass.indptr[:5], mass.indices, mass.data)}, "mass is no matrix of size 81"),
    ],
)
def test_a_result_with_bad_modal_terms_is_refused(spoil, cause):
    with pytest.raises(ResultError, match=cause):
        measured(square_with("vibration = 1"), spoil=lambda r: replace(r, modal_terms=spoil(r.modal_terms["mass"])))


def test_where_round_off_leaves_no_digit_nothing_is_proved():
    assert math.isnan(spectrum(square_with("vibration = 4", "CFFF", degree=4, a=1e12)).ceiling)
