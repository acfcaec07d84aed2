import h5py
import meshio
import numpy as np
import pytest

from platecheck import InputError
from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes import samples
from tests.harness.formats.meshes.samples import assert_is_the_sample, changed, tag_lengths


def item(values, attributes=""):
    values = np.ravel(values)
    return f'<DataItem Dimensions="{len(values)}" {attributes}>{" ".join(map(str, values))}</DataItem>'


def topology(cells, kind="Triangle"):
    return f'<Topology TopologyType="{kind}">{item(cells)}</Topology>'


def geometry(points):
    return f"<Geometry>{item(points)}</Geometry>"


def document(grids):
    return f'<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{grids}</Domain></Xdmf>'


X, Y, _ = samples.POINTS.T
TOPOLOGY = topology(samples.CELLS)
GEOMETRY = geometry(samples.POINTS)


def test_xdmf_names_the_tags_of_several_grids_apart(tmp_path):
    text = samples.TEXTS["grids.xdmf"]
    again = text[text.index('<Grid Name="facets"') : text.index("</Domain>")].replace("facets", "loads")
    path = changed(tmp_path, "grids.xdmf", "</Domain>", again.replace("2 2 0 1", "2 2 1 2") + "</Domain>")
    assert tag_lengths(read_mesh(path)) == {"facets:7": 1, "loads:7": 1}


def test_xdmf_with_a_colon_in_its_name_lists_its_heavy_data(tmp_path):
    meshio.write(tmp_path / "12:30.xdmf", meshio.Mesh(samples.POINTS, [("triangle", samples.CELLS)]))
    assert_is_the_sample(tmp_path / "12:30.xdmf")
    assert [path.name for path in read_mesh(tmp_path / "12:30.xdmf").files] == ["12:30.xdmf", "12:30.h5"]
    with h5py.File(tmp_path / "12:30.h5", "w") as file:
        file.create_dataset("data1", (10**11, 3), int, chunks=True)
    with pytest.raises(InputError, match="over the limit"):
        read_mesh(tmp_path / "12:30.xdmf")


def test_xdmf_reads_the_last_time_step_that_has_a_mesh(files):
    steps = f"<Grid>{TOPOLOGY}{geometry(2 * samples.POINTS)}</Grid><Grid>{TOPOLOGY}{GEOMETRY}</Grid><Grid/>"
    path = files({"a.xdmf": document(f'<Grid GridType="Collection" CollectionType="Temporal">{steps}</Grid>')})
    assert_is_the_sample(path)
    assert "last of its 3 time steps" in read_mesh(path).notes[0]


def test_xdmf_joins_the_pieces_of_a_collection(files):
    pieces = "".join(f"<Grid>{topology(cells)}{GEOMETRY}</Grid>" for cells in np.split(samples.CELLS, 2))
    path = files({"a.xdmf": document(f'<Grid GridType="Collection">{pieces}</Grid>')})
    assert_is_the_sample(path)
    assert len(read_mesh(path).mesh.vertices) == 5


@pytest.mark.parametrize(
    "grids",
    [
        f'<Grid>{TOPOLOGY}<Geometry Type="X_Y">{item(X)}{item(Y)}</Geometry></Grid>',
        f'{GEOMETRY}<Grid>{TOPOLOGY}<Geometry Reference="/Xdmf/Domain/Geometry"/></Grid>',
        f'{GEOMETRY}<Grid>{TOPOLOGY}<Geometry Reference="XML">/Xdmf/Domain/Geometry</Geometry></Grid>',
        f"{TOPOLOGY}{GEOMETRY}<Grid>"
        '<xi:include xpointer="xpointer(/Xdmf/Domain/*[self::Topology or self::Geometry])"/></Grid>',
    ],
    ids=["an array for each axis", "a reference", "a reference as text", "an include of both"],
)
def test_xdmf_has_other_ways_to_write_the_mesh(files, grids):
    assert_is_the_sample(files({"a.xdmf": document(grids)}))


def test_xdmf_reads_a_file_of_raw_numbers(files, tmp_path):
    (tmp_path / "points.bin").write_bytes(b"head" + samples.POINTS.astype(">f8").tobytes())
    raw = '<DataItem Dimensions="5 3" Format="Binary" Precision="8" Endian="Big" Seek="4">points.bin</DataItem>'
    assert_is_the_sample(files({"a.xdmf": document(f"<Grid>{TOPOLOGY}<Geometry>{raw}</Geometry></Grid>")}))


def test_xdmf_tags_a_polyline_among_other_cells_by_number_and_name(files):
    mixed = topology([*np.insert(samples.CELLS, 0, 4, axis=1).ravel(), 2, 3, 0, 1, 2], "Mixed")
    labels = item([0, 0, 0, 0, 7], 'NumberType="Int"')
    names = '<Information><![CDATA[<main><map key="wall" dim="1">7</map></main>]]></Information>'
    grid = f'<Grid>{names}{mixed}{GEOMETRY}<Attribute Name="id" Center="Cell">{labels}</Attribute></Grid>'
    assert tag_lengths(read_mesh(files({"a.xdmf": document(grid)}))) == {"7": 2, "wall": 2}
