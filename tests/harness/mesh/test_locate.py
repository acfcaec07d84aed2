import numpy as np
import pytest

from platecheck.black_box.levels import measure
from platecheck.black_box.targets import Target
from platecheck.mesh.domains import domain
from platecheck.mesh.locate import locate
from tests.plates import CELL_TYPES, lshape, setup_on, sheared


@pytest.mark.parametrize("cells", CELL_TYPES)
def test_points_are_found_exactly_if_they_are_on_the_plate(cells):
    points = np.random.default_rng(0).uniform(-1.2, 1.2, (500, 2))
    places = locate(sheared(lshape(cells), 30), points @ [[1, 0], [30, 1]])
    is_inside = (np.abs(points) < 1).all(axis=1) & (points < 0).any(axis=1)
    assert sorted(places.points) == list(np.flatnonzero(is_inside))
    assert not places.on_boundary.any()


def test_a_point_just_outside_is_moved_in():
    places = locate(domain("square", "triangle"), np.array([[1 + 1e-7, 0.5], [1 + 1e-5, 0.5]]), 1e-6)
    assert (list(places.points), list(places.on_boundary)) == ([0], [True])
    assert 1 - 1e-12 < places.positions[0, 0] < 1


def test_a_point_on_a_slit_has_the_value_of_its_own_bank():
    mesh = domain("four-slit", "triangle")
    target = Target(mesh, lambda cells, points: np.sign(points[:, 1]))
    level = measure(setup_on(mesh), np.array([[0.8, 0, 1], [0.8, 0, -1], [0.8, 0.01, -1]]), target)
    assert list(level.expected) == [1, -1, 1]
