from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes.samples import changed, tag_lengths


def test_unv_takes_a_group_of_nodes_as_a_tag(tmp_path):
    path = changed(tmp_path, "ideas.unv", "0 1\nbottom\n8 9 0 0", "0 3\ncorner\n7 1 0 0 7 2 0 0\n7 3 0 0")
    assert tag_lengths(read_mesh(path)) == {"corner": 2}
