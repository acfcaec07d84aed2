"""Tags on cells and on inner edges.

In each format, the sample's right and top triangles get the tag 5, which may be called "thick", and the other two the
tag 3. The inner edge from (0, 0) to the centre gets the tag 8, or the name "wall".
"""

import tracemalloc

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import savemat

from platecheck.budget import Budget
from platecheck.formats.meshes.read import read_mesh
from platecheck.inputs.casefile import load_cases
from platecheck.model.case import Overrides
from platecheck.planning.setups import plan
from tests.harness.formats.meshes.samples import CELLS, POINTS, TEXTS, assert_is_the_sample, changed, rows

LABELS = np.array([3, 5, 5, 3], np.int32)
THICK = {(5, 3), (3, 5)}
THIN = {(3, 1), (1, 3)}
_ROWS = "1 2 5 3\n2 3 5 5\n3 4 5 5\n4 1 5 3\n"
_XYZ = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n0.5 0.5 0\n"
_NODES = rows("{n} {0} {1} {2}", _XYZ)
_NAMES = '$PhysicalNames\n3\n1 5 "curve"\n1 8 "wall"\n2 5 "thick"\n$EndPhysicalNames\n'


def centres(file):
    """For each tag, its cells' centres in sixths."""
    sixths = np.rint(6 * file.mesh.corners.mean(axis=1)).astype(int)
    return {tag: set(map(tuple, sixths[cells].tolist())) for tag, cells in file.cell_tags.items()}


def _replaced(name, *replacements):
    text = TEXTS[name]
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def _vtk_text(name):
    lines = {"legacy.vtk": ("\n2 0 1\n", "\n2 0 4\n"), "xml.vtu": ("\n0 1<", "\n0 4<")}
    return _replaced(name, *lines[name], "0 0 0 0 7", "3 5 5 3 8")


_GMSH_2 = (
    f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{_NAMES}$Nodes\n5\n{_NODES}$EndNodes\n"
    f"$Elements\n5\n{rows('{n} 2 2 {3} 1 {0} {1} {2}', _ROWS)}5 1 2 8 1 1 5\n$EndElements\n"
)
_GMSH_4 = (
    f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n{_NAMES}$Entities\n0 1 2 0\n1 0 0 0 1 1 0 1 8 0\n"
    "1 0 0 0 1 1 0 1 3 0\n2 0 0 0 1 1 0 1 -5 0\n$EndEntities\n"
    f"$Nodes\n1 5 1 5\n2 1 0 5\n1\n2\n3\n4\n5\n{_XYZ}$EndNodes\n$Elements\n3 5 1 5\n1 1 1 1\n1 1 5\n"
    "2 2 2 2\n2 2 3 5\n3 3 4 5\n2 1 2 2\n4 1 2 5\n5 4 1 5\n$EndElements\n"
)
_ABAQUS = (
    f"*Node\n{rows('{n}, {0}, {1}', _XYZ)}*Element, type=S3, elset=3\n1, 1, 2, 5\n4, 4, 1, 5\n"
    "*Element, type=CPS3, elset=5\n2, 2, 3, 5\n3, 3, 4, 5\n*Element, type=T2D2, elset=8\n9, 1, 5\n"
    "*Elset, elset=thick, generate\n2, 3\n*Surface, name=wall\n1, S3\n"
)
_XDMF_TAGS = (
    '<Grid Name="cells"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/><Topology TopologyType="Triangle">'
    '<DataItem Dimensions="4 3">4 3 2 4 2 1 0 1 4 0 3 4</DataItem></Topology>'
    '<Attribute Name="f" Center="Cell"><DataItem Dimensions="4 1">5 5 3 3</DataItem></Attribute></Grid>'
)
_MARKERS = "".join(f'<value cell_index="{n}" local_entity="0" value="{LABELS[n]}"/>' for n in (2, 0, 3, 1))
FILES = {
    "gmsh2": {"a.msh": _GMSH_2},
    "gmsh4": {"a.msh": _GMSH_4},
    "abaqus": {"a.inp": _ABAQUS},
    "nastran": {
        "a.bdf": rows("GRID,{n},,{0},{1}", _XYZ) + rows("CTRIA3,{n},0{3},{0},{1},{2}", _ROWS) + "CROD,9,8,1,5\n"
    },
    "medit": {
        "a.mesh": f"MeshVersionFormatted 2\nDimension 2\nVertices\n5\n{_XYZ}Edges\n1\n1 5 8\nTriangles\n4\n{_ROWS}End\n"
    },
    "netgen": {
        "a.vol": f"mesh3d\ndimension\n2\nsurfaceelements\n4\n{rows('1 {3} 0 0 3 {0} {1} {2}', _ROWS)}edgesegments\n1\n"
        f"8 0 1 5\npoints\n5\n{_XYZ}materials\n1\n5 thick\nbcnames\n2\n5 curve\n8 wall\nendmesh\n"
    },
    "mfem": {
        "a.mesh": "MFEM mesh v1.3\ndimension\n2\nelements\n4\n3 2 0 1 4\n5 2 1 2 4\n5 2 2 3 4\n3 2 3 0 4\n"
        'attribute_sets\n1\n"thick" 1 5\nboundary\n1\n8 1 0 4\nbdr_attribute_sets\n1\n"wall" 1 8\n'
        f"vertices\n5\n3\n{_XYZ}mfem_mesh_end\n"
    },
    "triangle": {
        "a.node": f"5 2 1 0\n{_NODES}",
        "a.ele": f"4 3 1\n{rows('{n} {0} {1} {2} {3}.0', _ROWS)}",
        "a.poly": "0 2 0 1\n1 1\n1 1 5 8\n",
    },
    "freefem": {"a.msh": f"5 4 1\n{_XYZ}{_ROWS}1 5 8\n"},
    "ucd": {"a.inp": f"5 5 0 0 0\n{_NODES}{rows('{n} {3} tri {0} {1} {2}', _ROWS)}5 8 line 1 5\n"},
    "unv": {
        "a.unv": _replaced(
            "ideas.unv",
            *("0 1 1\n1 2\n", "0 1 1\n1 5\n", "bottom\n8 9 0 0\n"),
            "8\n8 9 0 0\n2 0 0 0 0 0 0 2\n5\n8 2 0 0 8 3 0 0\n3 0 0 0 0 0 0 2\n3\n8 1 0 0 8 4 0 0\n",
        )
    },
    "dolfin": {
        "a.xml": _replaced(
            "dolfin.xml",
            *('local_entity="2" value="7"', 'local_entity="1" value="8"', "</domains>"),
            f'<mesh_value_collection dim="2">{_MARKERS}</mesh_value_collection></domains>',
        )
    },
    "vtk": {"a.vtk": _vtk_text("legacy.vtk")},
    "vtu": {"a.vtu": _vtk_text("xml.vtu")},
    "xdmf": {
        "a.xdmf": _replaced("grids.xdmf", "2 2 0 1", "2 2 0 4", ">7<", ">8<", "</Domain>", f"{_XDMF_TAGS}</Domain>")
    },
}
NAMED = ("gmsh2", "gmsh4", "abaqus", "netgen", "mfem")


def assert_is_tagged(path, has_names):
    file = read_mesh(path)
    assert centres(file) == {"3": THIN, "5": THICK} | ({"thick": THICK} if has_names else {})
    walls = {tag: file.mesh.edge_midpoints[edges].tolist() for tag, edges in file.inner_tags.items()}
    assert walls == {tag: [[0.25, 0.25]] for tag in ("8", "wall")[: 1 + has_names]}


@pytest.mark.parametrize("kind", FILES)
def test_a_text_gives_tags_to_cells_and_inner_edges(files, kind):
    assert_is_tagged(files(FILES[kind]), kind in NAMED)


def _meshio_mesh(array, *further_arrays, **fields):
    """The triangles stand in two blocks, with the line between them."""
    blocks = [("triangle", CELLS[:1]), ("line", np.array([[0, 4]])), ("triangle", CELLS[1:])]
    labels = [LABELS[:1], np.array([8], np.int32), LABELS[1:]]
    data = {array: labels} | {name: [1 + 0 * part for part in labels] for name in further_arrays}
    return meshio.Mesh(POINTS, blocks, cell_data=data, **fields)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.xdmf"])
def test_mixed_lists_of_cells_keep_their_tags(tmp_path, name):
    _meshio_mesh("material").write(tmp_path / name)
    assert_is_tagged(tmp_path / name, has_names=False)


def test_binary_gmsh_gives_tags(tmp_path):
    names = {"thick": np.array([5, 2]), "wall": np.array([8, 1])}
    mesh = _meshio_mesh("gmsh:physical", "gmsh:geometrical", field_data=names)
    meshio.gmsh.write(tmp_path / "a.msh", mesh, "2.2", binary=True)
    assert_is_tagged(tmp_path / "a.msh", has_names=True)


def test_med_gives_families_and_groups(tmp_path):
    blocks = [("triangle", CELLS), ("line", np.array([[0, 4]]))]
    mesh = meshio.Mesh(POINTS, blocks, cell_data={"cell_tags": [LABELS, np.array([8])]})
    mesh.cell_tags = {5: ["thick"], 8: ["wall"]}
    mesh.write(tmp_path / "a.med")
    assert_is_tagged(tmp_path / "a.med", has_names=True)


def test_exodus_gives_the_ids_and_names_of_blocks(tmp_path):
    arrays = {"coord": POINTS.T[:2], "connect1": CELLS[1:3] + 1, "connect2": CELLS[[0, 3]] + 1, "eb_prop1": [5, 3]}
    arrays |= {"ss_prop1": [8], "elem_ss1": [3], "side_ss1": [3]}
    arrays["eb_names"] = np.frombuffer(b"thick\0\0\0\0\0\0\0", "S1").reshape(2, 6)
    arrays["ss_names"] = np.frombuffer(b"wall", "S1")[None]
    with h5py.File(tmp_path / "a.exo", "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values).attrs["elem_type"] = np.bytes_("TRI3")
    assert_is_tagged(tmp_path / "a.exo", has_names=True)


def test_the_pde_toolbox_gives_its_subdomains(tmp_path):
    triangles = np.vstack([CELLS.T + 1, [1, 2, 2, 1]])
    savemat(tmp_path / "a.mat", {"p": POINTS.T[:2], "t": triangles, "e": np.array([[1, 5, 0, 1, 8, 1, 1]]).T})
    file = read_mesh(tmp_path / "a.mat")
    assert centres(file) == {"1": THIN, "2": THICK}
    assert file.mesh.edge_midpoints[file.inner_tags["8"]].tolist() == [[0.25, 0.25]]


@pytest.mark.parametrize(
    "text",
    [
        _GMSH_2.replace("5\n1 2 2", "7\n6 2 2 -9 1 5 3 2\n7 2 2 9 1 3 4 5\n1 2 2"),
        _GMSH_4.replace("1 -5 0", "2 9 5 0"),
    ],
    ids=["2", "4"],
)
def test_a_cell_in_two_physical_groups_has_both(files, text):
    assert centres(read_mesh(files({"a.msh": text}))) == {"3": THIN, "5": THICK, "thick": THICK, "9": THICK}


def test_a_name_does_not_merge_with_another_groups_number(files):
    file = read_mesh(files({"a.msh": _GMSH_2.replace("thick", "3")}))
    assert centres(file) == {"3": THIN, "5": THICK, "name:3": THICK}


@pytest.mark.parametrize("name", ["a.vtu", "a.xdmf"])
def test_several_arrays_have_no_plain_numbers_and_a_field_gives_no_tags(tmp_path, name):
    data = {"rank": [LABELS * 0], "material": [LABELS * 1.0], "error": [LABELS / 2], "gradient": [CELLS]}
    meshio.Mesh(POINTS, [("triangle", CELLS)], cell_data=data).write(tmp_path / name)
    assert centres(read_mesh(tmp_path / name)) == {"rank:0": THIN | THICK, "material:3": THIN, "material:5": THICK}


def test_xdmf_keeps_apart_two_arrays_of_one_name(files):
    text = FILES["xdmf"]["a.xdmf"].replace("</Domain>", _XDMF_TAGS.replace("5 5 3 3", "3 3 5 5") + "</Domain>")
    assert centres(read_mesh(files({"a.xdmf": text}))) == {"f:3": THIN, "f:5": THICK, "f#2:3": THICK, "f#2:5": THIN}


def test_split_quadrilaterals_keep_their_tags(files):
    """The dart shares three corners with the triangle in its notch."""
    points = "0 0 0\n6 0 0\n0 6 0\n1 1 0\n"
    text = f"4 2 0 0 0\n{rows('{n} {0} {1} {2}', points)}1 3 tri 4 3 2\n2 5 quad 2 4 3 1\n"
    file = read_mesh(files({"a.inp": text}), "triangle")
    assert centres(file) == {"3": {(14, 14)}, "5": {(14, 2), (2, 14)}}


def test_tags_survive_the_joining_and_welding_of_pieces(tmp_path):
    """Each piece has its own points for each cell, and a ghost with a wrong label."""
    for number, cells in enumerate([[2, 0, 1], [1, 3, 0]]):
        data = {"material": [np.append(LABELS[cells[:2]], 99)], "vtkGhostType": [np.array([0, 0, 1], np.uint8)]}
        piece = meshio.Mesh(POINTS[CELLS[cells].ravel()], [("triangle", np.arange(9).reshape(3, 3))], cell_data=data)
        piece.write(tmp_path / f"{number}.vtu")
    pieces = '<PUnstructuredGrid><Piece Source="0.vtu"/><Piece Source="1.vtu"/></PUnstructuredGrid>'
    (tmp_path / "a.pvtu").write_text(f'<VTKFile type="PUnstructuredGrid">{pieces}</VTKFile>')
    assert centres(read_mesh(tmp_path / "a.pvtu")) == {"3": THIN, "5": THICK}


def test_each_triangle_of_a_strip_has_its_tag(files):
    text = (
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 5 float\n{_XYZ}"
        "TRIANGLE_STRIPS 2 10\n4 1 2 4 3\n4 3 0 4 1\nCELL_DATA 2\nSCALARS id int\nLOOKUP_TABLE default\n5 3\n"
    )
    assert centres(read_mesh(files({"a.vtk": text}))) == {"3": THIN, "5": THICK}


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("dolfin", 'cell_index="3" local_entity="0"', 'cell_index="-1" local_entity="0"'),
        ("dolfin", 'value="5"', 'value="steel"'),
        ("xdmf", "5 5 3 3", "5 5 3"),
        ("xdmf", '"4 1">5 5 3 3', '"4 1" Format="HDF">lost.h5:/f'),
        ("xdmf", "5 5 3 3", "5 nan 3 inf"),
    ],
)
def test_faulty_labels_leave_a_mesh_without_tags_of_cells(files, kind, old, new):
    ((name, text),) = FILES[kind].items()
    assert old in text
    path = files({name: text.replace(old, new)})
    assert_is_the_sample(path)
    assert not read_mesh(path).cell_tags


def test_a_surface_of_free_sides_has_no_inner_edges(tmp_path):
    file = read_mesh(changed(tmp_path, "abaqus.inp", "*End Part", "*Surface, name=rim\n1,\n2, EDGE\n*End Part"))
    assert file.tags["rim"].sum() == 2
    assert not file.inner_tags


def test_a_tag_for_each_cell_takes_little_memory(tmp_path):
    count = 4000
    points = np.column_stack([np.arange(count + 2) // 2, np.arange(count + 2) % 2, np.zeros(count + 2)])
    cells = np.arange(count)[:, None] + np.arange(3)
    meshio.Mesh(points, [("triangle", cells)], cell_data={"id": [np.arange(count)[::-1]]}).write(tmp_path / "a.vtu")
    tags = read_mesh(tmp_path / "a.vtu").cell_tags
    tracemalloc.start()
    found = [tags[str(label)].tolist() for label in (0, count - 1)]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (len(tags), found) == (count, [[count - 1], [0]])
    assert peak < 1000 * count  # a mask for each tag would take four times as much


@pytest.mark.parametrize("kind", ["gmsh2", "gmsh4"])
def test_regions_and_walls_by_tag_are_those_by_a_condition(solve, files, kind):
    path = files(FILES[kind])

    def compliance(region, wall):
        case = path.with_name("case.toml")
        case.write_text(
            f'[mesh]\nfile = "a.msh"\nlevels = 1\n[problem]\nload = "1 + x"\n[boundary]\n{wall}\n'
            f"[[plate.regions]]\n{region}\nstiffness = 8\n"
        )
        (setup,) = plan(load_cases([str(case)], Overrides()), Budget())
        return solve(setup).compliance[0]

    by_condition = compliance('where = "x + y > 1"', 'walls_where = "x == y and x < 0.501"')
    assert compliance('tag = "thick"', 'walls = "wall"') == by_condition
    assert compliance("tag = 5", "walls = [8]") == by_condition
    assert compliance("tag = 3", "walls = [8]") != pytest.approx(by_condition, rel=0.01)
    assert compliance("tag = 5", "") != pytest.approx(by_condition, rel=0.01)
