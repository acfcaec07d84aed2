import base64
import gzip
import struct

import meshio
import numpy as np
import pytest

from platecheck import InputError
from platecheck.formats.meshes.formats import read_content
from platecheck.formats.meshes.read import read_mesh
from platecheck.mesh.domains import domain
from tests.harness.formats.meshes import samples
from tests.harness.formats.meshes.samples import changed, tag_lengths


def write_pieces(folder, mesh, parts, ghosts=()):
    """A .pvtu whose pieces have the cells in `parts`, and the `ghosts` of others."""
    for index, own in enumerate(parts):
        used, cells = np.unique(mesh.cells[[*own, *ghosts]], return_inverse=True)
        marks = {"vtkGhostType": [np.array([0] * len(own) + [1] * len(ghosts), np.uint8)]}
        points = np.pad(mesh.vertices[used], [(0, 0), (0, 1)])
        meshio.write(
            folder / f"{index}.vtu", meshio.Mesh(points, [("triangle", cells.reshape(-1, 3))], cell_data=marks)
        )
    listed = "".join(f'<Piece Source="{index}.vtu"/>' for index in range(len(parts)))
    (folder / "all.pvtu").write_text(f'<VTKFile type="PUnstructuredGrid">{listed}</VTKFile>')
    return folder / "all.pvtu"


def test_pieces_are_joined_without_their_ghosts_and_keep_their_own_slits(tmp_path):
    mesh = domain("four-slit", "triangle")
    is_twin = (mesh.vertices[:, None] == mesh.vertices).all(axis=2).sum(axis=1) > 1
    on_slit = is_twin[mesh.cells].any(axis=1)
    file = read_mesh(
        write_pieces(tmp_path, mesh, [np.flatnonzero(on_slit), np.flatnonzero(~on_slit)], ghosts=[np.argmin(on_slit)])
    )
    assert (len(file.mesh.vertices), len(file.mesh.cells)) == (len(mesh.vertices), len(mesh.cells))
    assert ["2 pieces were joined" in file.notes[0], "stay apart" in file.notes[1]] == [True, True]
    assert [path.name for path in file.files] == ["all.pvtu", "0.vtu", "1.vtu"]


def test_pieces_that_meet_on_a_slit_are_refused(tmp_path):
    mesh = domain("four-slit", "triangle")
    is_twin = (mesh.vertices[:, None] == mesh.vertices).all(axis=2).sum(axis=1) > 1
    cell = is_twin[mesh.cells].any(axis=1).argmax()
    path = write_pieces(tmp_path, mesh, [range(len(mesh.cells)), [cell]])
    with pytest.raises(InputError, match="pieces meet on a slit"):
        read_mesh(path)


def test_a_series_gives_its_last_step_with_its_point_data(tmp_path):
    (tmp_path / "last.vtu.gz").write_bytes(gzip.compress(samples.TEXTS["xml.vtu"].encode()))
    steps = '<DataSet timestep="10" file="last.vtu"/><DataSet timestep="2" file="absent.vtu"/>'
    (tmp_path / "u.pvd").write_text(f'<VTKFile type="Collection"><Collection>{steps}</Collection></VTKFile>')
    content = read_content(tmp_path / "u.pvd")
    assert (content.point_data["u"].tolist(), content.notes) == (
        [1, 2, 3, 4, 5],
        ["the last of its 2 time steps was read"],
    )


def test_each_of_several_arrays_gives_tags(tmp_path):
    more = '<DataArray Name="other" type="Int8">0 0 0 0 3</DataArray></CellData>'
    assert tag_lengths(read_mesh(changed(tmp_path, "xml.vtu", "</CellData>", more))) == {
        "7": 1,
        "id:7": 1,
        "other:3": 1,
    }


@pytest.mark.parametrize("name", ["legacy.vtk", "xml.vtu", "grids.xdmf", "medit.mesh"])
def test_text_keeps_its_digits_whatever_precision_it_declares(tmp_path, name):
    path = changed(tmp_path, name, "0.5 0.5", "0.5 0.512345678912")
    path.write_text(path.read_text().replace("Float64", "Float32").replace("Formatted 2", "Formatted 1"))
    assert read_mesh(path).mesh.vertices[4, 1] == 0.512345678912


def test_a_compressed_array_is_measured_before_it_is_unpacked(tmp_path):
    header = base64.b64encode(struct.pack("<4I", 1, 4 * 10**9, 0, 0)).decode()
    compressed = 'version="2.2"', 'compressor="vtkZLibDataCompressor"', '"ascii">1 2 3 4 5', f'"binary">{header}'
    with pytest.raises(InputError, match="over the limit"):
        read_mesh(changed(tmp_path, "xml.vtu", *compressed))


@pytest.mark.parametrize(
    "data_set",
    [
        "STRUCTURED_GRID\nDIMENSIONS 2 2 1\nPOINTS 4 float\n0 0 0 2 0 0 0 1 0 2 1 0\n",
        "STRUCTURED_POINTS\nDIMENSIONS 2 2 1\nASPECT_RATIO 2 1 1\nCELL_DATA 1\nLOOKUP_TABLE red 1\n1 0 0 1\n",
        "UNSTRUCTURED_GRID\nPOINTS 4 float\n0 0 0 2 0 0 0 1 0 2 1 0\nCELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n8\n",
    ],
    ids=["a lattice of points", "a lattice by its spacing", "a pixel"],
)
def test_points_that_go_row_by_row_give_a_rectangle(files, data_set):
    path = files({"a.vtk": f"# vtk DataFile Version 3.0\n\nASCII\nDATASET {data_set}"})
    assert read_mesh(path).mesh.corners.tolist() == [[[0, 0], [2, 0], [2, 1], [0, 1]]]
