import pytest

from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes.samples import assert_is_the_sample, changed


@pytest.mark.parametrize(
    ("space", "values"),
    [("H1_2D_P1\nVDim: 2\nOrdering: 0", "0 1 1 0 .5 0 0 1 1 .5"), ("H1_2D_P2\nVDim: 2\nOrdering: 1", None)],
)
def test_mfem_takes_the_vertices_from_a_function_of_nodes(tmp_path, space, values):
    listed = "0 0\n1 0\n1 1\n0 1\n0.5 0.5\n"
    nodes = f"5\nnodes\nFiniteElementSpace\nFiniteElementCollection: {space}\n{values or listed + '9 9 ' * 8}\n"
    assert_is_the_sample(path := changed(tmp_path, "mfem.mesh", f"5\n2\n{listed}", nodes))
    assert len(read_mesh(path).notes) == (values is None)
