import numpy as np
import pytest

from platecheck import InputError
from platecheck.formats.meshes.matlab import mesh_in
from tests.harness.formats.meshes import samples

P, T = samples.POINTS[:, :2], samples.CELLS + 1.0


@pytest.mark.parametrize(
    ("variables", "tags"),
    [
        ({"c4n": P, "n4e": T, "n4sDb": np.array([[1, 2]]), "n4sNb": np.zeros((0, 0))}, {"n4sDb": [[0, 1]]}),
        ({"node": P, "elem": T, "bdFlag": np.array([[0, 0, 2], *[[0, 0, 0]] * 3]), "p": [[2]]}, {"2": [[0, 1]]}),
        ({"p": P.T, "t": np.vstack([T.T, [1, 1, 2, 2]]), "e": np.array([[1, 2, 0, 1, 5, 1, 0]]).T}, {"5": [[0, 1]]}),
        ({"p": P, "t": T}, {}),
        ({"p": P.T, "t": T.T - 1}, {}),
        ({"mesh.Nodes": P.T, "mesh.Elements": T.T, "mesh.Db": np.array([[1], [2]])}, {"Db": [[0, 1]]}),
    ],
)
def test_each_convention_gives_the_same_mesh(variables, tags):
    content = mesh_in(variables)
    np.testing.assert_equal((content.points, content.blocks), (P, [("triangle", samples.CELLS)]))
    assert {name: edges.tolist() for name, edges in content.tags.items()} == tags


def test_a_fourth_row_of_corners_is_not_taken_for_subdomains():
    p, t = np.array([[0, 1, 2, 0, 1, 2], [0, 0, 0, 1, 1, 1]]), np.array([[2, 5, 4, 1], [3, 6, 5, 2]]).T
    np.testing.assert_equal(mesh_in({"p": p, "t": t}).blocks, [("quad", t.T - 1)])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"A": P}, "c4n and n4e.* It holds: A"),
        ({"c4n": P, "n4e": T, "p": P, "t": T}, "several meshes"),
        ({"c4n": P, "n4e": T / 2}, "n4e: expected whole numbers"),
    ],
)
def test_says_what_is_missing(variables, message):
    with pytest.raises(InputError, match=message):
        mesh_in(variables)
