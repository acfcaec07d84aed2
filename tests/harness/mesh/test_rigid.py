import numpy as np
import pytest

from platecheck.mesh import EdgeKind
from platecheck.mesh.rigid import HeldPoints, rigid_motions
from tests.plates import square


def motions_of_a_free_square(*held):
    mesh = square("quadrilateral", 0)
    mesh = mesh.with_edge_kinds(np.full(4, EdgeKind.FREE))
    return mesh, rigid_motions(mesh, HeldPoints(np.zeros(len(held), int), np.reshape(held, (-1, 2))))


@pytest.mark.parametrize(
    ("held", "count"),
    [([], 3), ([(0.5, 0.5)], 2), ([(0, 0), (0.3, 0.3), (0.5, 0.5)], 1), ([(0, 0), (1, 0), (0.5, 0.5)], 0)],
)
def test_each_independent_point_stops_one_motion(held, count):
    assert motions_of_a_free_square(*held)[1].shape == (4, count)


def test_points_on_a_line_leave_the_rotation_about_it():
    mesh, motions = motions_of_a_free_square((0.25, 0.5), (0.25, 1))
    distances = mesh.vertices[:, 0] - 0.25
    np.testing.assert_allclose(motions[:, 0] / motions[0, 0], distances / distances[0])
