"""Each exported format opens in a library that people use it with.

The plate is the unit square with the groups 1 to 4 on its left, bottom, right and top. A library
reports the area, and the integral of x + 3y over each group, which tells the sides apart.
"""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import skfem

from platecheck.export.meshes import MESH_FORMATS, write_mesh
from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes.samples import tag_lengths
from tests.harness.formats.meshes.test_libraries import CMAKE, run, run_script
from tests.kirchhoff import setups_of, square_case
from tests.plates import CELL_TYPES

MEASURES = [1, 1.5, 0.5, 2.5, 3.5]
SUPPORTS = [[0.5, 0.25], [1, 1]]
DOLFINX = """
import numpy as np, ufl
from dolfinx import fem, io, mesh
from mpi4py import MPI

for shape in "triangle", "quadrilateral":
    with io.XDMFFile(MPI.COMM_WORLD, f"{shape}.xdmf", "r", encoding=io.XDMFFile.Encoding.ASCII) as file:
        plate = file.read_mesh(name="Grid")
        for dimension in 0, 1:
            plate.topology.create_connectivity(dimension, 2)
        cells, facets, supports = (file.read_meshtags(plate, name) for name in ("Grid", "facet_tags", "point_supports"))
    assert (plate.geometry.dim, set(cells.values), set(supports.values)) == (2, {5}, {6})
    (x, y), ds = ufl.SpatialCoordinate(plate), ufl.Measure("ds", plate, subdomain_data=facets)
    forms = [1 * ufl.dx(plate), *((x + 3 * y) * ds(group) for group in (1, 2, 3, 4))]
    np.savetxt(f"{shape}.txt", [fem.assemble_scalar(fem.form(form)) for form in forms])
    np.savetxt(f"{shape}-supports.txt", mesh.compute_midpoints(plate, 0, supports.indices)[:, :2])
"""
FIREDRAKE = """
import numpy as np
import firedrake as fd

for shape in "triangle", "quadrilateral":
    plate = fd.Mesh(f"{shape}.msh")
    x, y = fd.SpatialCoordinate(plate)
    forms = [1 * fd.dx(plate), *((x + 3 * y) * fd.ds(group) for group in (1, 2, 3, 4))]
    np.savetxt(f"{shape}.txt", [fd.assemble(form) for form in forms])
"""
NGSOLVE = """
import numpy as np
import ngsolve as ng
from netgen.read_gmsh import ReadGmsh

for shape in "triangle", "quadrilateral":
    plate = ng.Mesh(ReadGmsh(f"{shape}.msh"))
    groups = [plate.Boundaries(name) for name in ("clamped", "simply_supported", "free", "guided")]
    integrals = [ng.Integrate(ng.x + 3 * ng.y, plate, definedon=group) for group in groups]
    np.savetxt(f"{shape}.txt", [ng.Integrate(1, plate), *integrals])
"""


def export(folder, mesh_format, shape):
    (setup,) = setups_of(square_case("CSFG", cells=shape, boundary=f"point_supports = {SUPPORTS}"))
    return write_mesh(folder / shape, setup.mesh, setup.origin, mesh_format)


def assert_reads(folder, mesh_format, library, script):
    for shape in CELL_TYPES:
        export(folder, mesh_format, shape)
    run_script(folder, library, script)
    for shape in CELL_TYPES:
        assert np.loadtxt(folder / f"{shape}.txt") == pytest.approx(MEASURES)


@pytest.mark.dolfinx
def test_dolfinx_reads_xdmf(tmp_path):
    assert_reads(tmp_path, "xdmf", "dolfinx", DOLFINX)
    for shape in CELL_TYPES:
        assert sorted(np.loadtxt(tmp_path / f"{shape}-supports.txt").tolist()) == SUPPORTS


@pytest.mark.firedrake
def test_firedrake_reads_gmsh(tmp_path):
    assert_reads(tmp_path, "gmsh", "firedrake", FIREDRAKE)


@pytest.mark.ngsolve
def test_ngsolve_reads_gmsh(tmp_path):
    assert_reads(tmp_path, "gmsh", "ngsolve", NGSOLVE)


@pytest.mark.dealii
def test_dealii_reads_gmsh_unless_it_has_walls(tmp_path):
    export(tmp_path, "gmsh", "quadrilateral")
    (tmp_path / "CMakeLists.txt").write_text(CMAKE)
    run(tmp_path, "cmake", ".", f"-DSOURCE={Path(__file__).with_name('dealii_reader.cc')}")
    run(tmp_path, "cmake", "--build", ".")
    run(tmp_path, tmp_path / "writer")
    assert np.loadtxt(tmp_path / "quadrilateral.txt") == pytest.approx(MEASURES)

    (setup,) = setups_of(square_case(cells="quadrilateral", boundary='walls_where = "y == 0.25"'))
    write_mesh(tmp_path / "quadrilateral", setup.mesh, setup.origin, "gmsh")
    refused = subprocess.run([tmp_path / "writer"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert refused.returncode
    assert "internal face" in " ".join(refused.stderr.split())


@pytest.mark.parametrize("shape", CELL_TYPES)
@pytest.mark.parametrize("mesh_format", ["gmsh", "vtu", "vtk", "medit"])
def test_scikit_fem_reads_the_cells(tmp_path, mesh_format, shape):
    mesh = skfem.Mesh.load(export(tmp_path, mesh_format, shape))
    assert mesh.dim() == 2
    assert skfem.Basis(mesh, mesh.elem()).dx.sum() == pytest.approx(1)
    assert skfem.FacetBasis(mesh, mesh.elem()).dx.sum() == pytest.approx(4)


@pytest.mark.parametrize("shape", CELL_TYPES)
@pytest.mark.parametrize("mesh_format", MESH_FORMATS)
def test_platecheck_reads_it_back_with_its_tags(tmp_path, mesh_format, shape):
    file = read_mesh(export(tmp_path, mesh_format, shape))
    assert (file.mesh.cell_type.name.lower(), file.mesh.areas.sum()) == (shape, pytest.approx(1))
    assert tag_lengths(file).items() >= {"1": 1, "2": 1, "3": 1, "4": 1}.items()


def test_xdmf_keeps_all_digits(tmp_path):
    (setup,) = setups_of(square_case("CSFG"))
    origin = (1 / 3, 0.1)
    file = read_mesh(write_mesh(tmp_path / "mesh", setup.mesh, origin, "xdmf"))
    assert np.array_equal(file.mesh.corners, setup.mesh.corners + origin)
