import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from platecheck.mesh.dissect import dissection
from tests import strategies
from tests.plates import square


@given(strategies.meshes())
def test_every_cell_gets_a_turn(mesh):
    turns = dissection(mesh)
    assert turns.shape == (len(mesh.cells),)
    assert 0 <= turns.min() <= turns.max() < 3


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
def test_the_last_cells_are_one_layer_that_halves_the_plate(cells):
    mesh = square(cells, level=4)
    turns = dissection(mesh)
    is_last = turns == turns.max()
    assert np.array_equal(is_last, turns >= 2)
    links = mesh.edges.cells[~is_last[mesh.edges.cells].any(axis=1)]
    _, part = connected_components(sparse.coo_array((np.ones(len(links)), tuple(links.T)), (len(turns),) * 2))
    assert is_last.sum() <= 16
    assert np.array_equal(*turns.astype(int)[links].T)
    assert np.bincount(part).max() <= 0.55 * len(turns)
