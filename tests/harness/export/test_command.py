import runpy

import meshio
import numpy as np
import pytest

from platecheck.export.meshes import MESH_FORMATS, write_mesh
from platecheck.mesh import EdgeKind
from platecheck.mesh.domains import domain
from tests.kirchhoff import setups_of, square_case
from tests.plates import CELL_TYPES, setup_on, square, write_case

READ_BY_MESHIO = [name for name in MESH_FORMATS if name != "xdmf"]  # it reads only one grid


def test_the_folder_has_the_source_and_each_level_with_its_groups(cli):
    outcome = cli("export simply-supported --language C++ --levels 1,2 --out problem")
    assert outcome.status == 0
    assert "namespace plate" in (outcome.folder / "plate_problem.hpp").read_text()
    meshes = sorted(path.name for path in (outcome.folder / "meshes").iterdir())
    assert meshes == ["quadrilateral-1.msh", "quadrilateral-2.msh", "triangle-1.msh", "triangle-2.msh"]
    path = outcome.folder / "meshes/triangle-2.msh"
    assert path.read_text().startswith("$MeshFormat\n2.2 0 8\n")
    assert set(meshio.gmsh.read(path).field_data) == {"clamped", "simply_supported", "free", "guided", "plate"}

    # The file is a case's mesh again, with the same supports.
    text = f'[mesh]\nfile = "{path}"\n[problem]\nload = "1"\n[boundary]\nsimply_supported = ["simply_supported"]'
    assert cli("export --language c --out again", write_case(outcome.folder.parent, text)).status == 0
    again = meshio.gmsh.read(outcome.folder.parent / "again/meshes/triangle-0.msh")
    assert list(again.cell_data["gmsh:physical"][0]) == [1] * 8 + [2] * 8


@pytest.mark.parametrize("cells", CELL_TYPES)
@pytest.mark.parametrize("mesh_format", READ_BY_MESHIO)
def test_each_format_keeps_the_digits_the_cells_and_the_groups(tmp_path, mesh_format, cells):
    mesh, origin = setup_on(square(cells), supported="x == 0").mesh, (1e6 / 3, 0.1)
    assert EdgeKind.SIMPLY_SUPPORTED in mesh.edge_kinds
    file = meshio.read(write_mesh(tmp_path / "mesh", mesh, origin, mesh_format), mesh_format)
    assert np.array_equal(file.points[:, :2], mesh.vertices + origin)
    assert np.array_equal(file.cells[1].data, mesh.cells)
    is_left = (file.points[file.cells[0].data, 0] == origin[0]).all(axis=1)
    assert list(next(iter(file.cell_data.values()))[0]) == list(np.where(is_left, 2, 1))


@pytest.mark.parametrize("mesh_format", READ_BY_MESHIO)
def test_each_format_has_the_four_kinds_and_the_point_supports(tmp_path, mesh_format):
    (setup,) = setups_of(square_case("CSFG", boundary="point_supports = [[1, 1], [0.5, 0.25]]"))
    file = meshio.read(write_mesh(tmp_path / "mesh", setup.mesh, setup.origin, mesh_format), mesh_format)
    groups, middles = next(iter(file.cell_data.values())), file.points[file.cells[0].data, :2].mean(axis=1)
    sides = [middles[groups[0] == group].mean(axis=0).tolist() for group in (1, 2, 3, 4)]
    assert sides == [[0, 0.5], [0.5, 0], [1, 0.5], [0.5, 1]]
    if mesh_format == "gmsh":
        assert list(groups[2]) == [file.field_data["point_supports"][0]] * 2
        supports = file.cells_dict["vertex"].ravel()
    else:
        supports = next(iter(file.point_data.values())) == 6
    assert sorted(file.points[supports, :2].tolist()) == [[0.5, 0.25], [1, 1]]


def test_nothing_of_a_case_is_dropped_and_its_mesh_can_be_read_again(cli, tmp_path):
    problem = "point_loads = [{ at = [0.3, 0.4], force = -5 }]\nprobes = [[0.6, 0.3]]"
    plate = "young = 12e3\nthickness = 0.1\npoisson = 0.3\ndensity = 20"
    case = square_case(
        "FFFG", problem, plate=plate, boundary="point_supports = [[0, 0], [1, 0]]", modes="vibration = 2"
    )
    outcome = cli("export --language python --poisson 0.5 --out problem", write_case(tmp_path, case))
    found = runpy.run_path(str(outcome.folder / "plate_problem.py"))
    assert [found[name] for name in ("stiffness", "poisson", "mass")] == pytest.approx([4 / 3, 0.5, 2])
    assert (found["point_loads"], found["probes"], found["vibration_modes"]) == ([(0.3, 0.4, -5)], [(0.6, 0.3)], 2)
    assert found["point_supports"] == [(0, 0), (1, 0)]
    text = (
        f'[mesh]\nfile = "{outcome.folder}/meshes/triangle-2.msh"\n[problem]\nload = "1"\n[boundary]\nguided = "guided"'
    )
    assert (setups_of(text)[0].mesh.edge_kinds == EdgeKind.GUIDED).sum() == 4


def test_a_free_plate_is_exported_without_supports(cli, tmp_path):
    outcome = cli(
        "export --language c --out problem", write_case(tmp_path, square_case("FFFF", "", modes="vibration = 2"))
    )
    assert "vertex" not in meshio.gmsh.read(outcome.folder / "meshes/triangle-2.msh").cells_dict


def test_slits_stay_open(tmp_path):
    file = meshio.gmsh.read(write_mesh(tmp_path / "mesh", domain("four-slit", "triangle"), (0, 0), "gmsh"))
    assert (len(file.points), len(file.cells[0])) == (25 + 4, 16 + 8)


def test_an_unknown_language_is_refused_before_anything_is_written(cli):
    outcome = cli("export smooth --language fortan --out problem")
    assert (outcome.status, outcome.folder.exists()) == (2, False)
    assert "--language: unknown language 'fortan'. Did you mean 'fortran'?" in outcome.stderr
