from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes import samples
from tests.harness.formats.meshes.samples import assert_is_the_sample, tag_lengths


def test_the_text_files_of_arrays_may_be_empty_or_saved_by_matlab(files):
    points = samples.rows("  {0}e+00,{1}e+00; % a point", "0 0\n1 0\n1 1\n0 1\n0.5 0.5")
    cells = "".join(" ".join(f"{node + 1:.7e}" for node in cell) + "\n" for cell in samples.CELLS)
    path = files({"L_n4e.dat": cells, "L_c4n.dat": points, "L_n4sDb.dat": "1 2", "L_n4sNb.dat": ""})
    assert_is_the_sample(path)
    assert (tag_lengths(read_mesh(path)), len(read_mesh(path).files)) == ({"n4sDb": 1}, 4)
