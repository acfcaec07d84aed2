import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from platecheck.mesh.dissect import dissection
from tests import strategies
from tests.plates import square


@given(strategies.meshes())
def test_every_cell_gets_a_key(mesh):
    keys = dissection(mesh)
    assert keys.shape == (len(mesh.cells),)
    assert keys.min() >= 0


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
def test_the_last_cells_are_one_layer_that_halves_the_plate(cells):
    mesh = square(cells, level=4)
    keys = dissection(mesh)
    is_last = keys == keys.max()
    links = mesh.edges.cells[~is_last[mesh.edges.cells].any(axis=1)]
    _, part = connected_components(sparse.coo_array((np.ones(len(links)), tuple(links.T)), (len(keys),) * 2))
    assert is_last.sum() <= 16
    assert np.bincount(part).max() <= 0.55 * len(keys)
