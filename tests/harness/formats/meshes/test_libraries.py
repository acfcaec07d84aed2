"""What the installed libraries write opens, with its tags. Each writes the rectangle (0, 2) × (0, 1)."""

import os
import subprocess
from pathlib import Path

import pytest

from platecheck import plugins
from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes.samples import tag_lengths

NGSOLVE = """
import ngsolve
from netgen import geom2d, occ

splines = geom2d.SplineGeometry()
splines.AddRectangle((0, 0), (2, 1), bcs=["hinged", "right side", "hinged", "left"])
mesh = splines.GenerateMesh(maxh=0.5)
mesh.Save("splines.vol")
mesh.Save("splines.vol.gz")
ngsolve.VTKOutput(ngsolve.Mesh(mesh), coefs=[ngsolve.x], names=["u"], filename="u").Do()
mesh.SecondOrder()
mesh.Save("second.vol")
for dimension in 2, 3:
    face = occ.Rectangle(2, 1).Face()
    face.edges.Min(occ.Y).name = face.edges.Max(occ.Y).name = "hinged"
    face.edges.Max(occ.X).name = "right side"
    occ.OCCGeometry(face, dim=dimension).GenerateMesh(maxh=0.5, quad_dominated=True).Save(f"occ{dimension}.vol")
"""
DOLFINX = """
import numpy as np
from dolfinx import __version__, io, mesh
from mpi4py import MPI

for shape in mesh.CellType.triangle, mesh.CellType.quadrilateral:
    plate = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [2, 1]], [3, 3], shape)
    plate.topology.create_connectivity(1, 2)
    bottom = np.sort(mesh.locate_entities_boundary(plate, 1, lambda x: np.isclose(x[1], 0)))
    facets = mesh.meshtags(plate, 1, bottom, np.full(len(bottom), 7, np.int32))
    cells = mesh.meshtags(plate, 2, np.array([0, 1], np.int32), np.array([7, 3], np.int32))
    facets.name, cells.name = "facets", "cells"
    geometry = [] if __version__.startswith(("0.5.", "0.6.")) else [plate.geometry]
    for encoding in io.XDMFFile.Encoding.HDF5, io.XDMFFile.Encoding.ASCII:
        with io.XDMFFile(plate.comm, f"{shape.name}-{encoding.name}.xdmf", "w", encoding=encoding) as file:
            file.write_mesh(plate)
            for tags in cells, facets:
                file.write_meshtags(tags, *geometry)
    with io.VTKFile(plate.comm, f"{shape.name}.pvd", "w") as file:
        file.write_mesh(plate)
"""
CMAKE = """
cmake_minimum_required(VERSION 3.16)
find_package(deal.II REQUIRED HINTS $ENV{DEAL_II_DIR})
set(CMAKE_BUILD_TYPE Release CACHE STRING "")
deal_ii_initialize_cached_variables()
project(writer LANGUAGES C CXX)
add_executable(writer ${SOURCE})
deal_ii_setup_target(writer)
target_compile_options(writer PRIVATE -O0 -g0)
"""


def run(folder, *command, environment=None):
    done = subprocess.run(command, cwd=folder, env=os.environ | (environment or {}), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def run_script(folder, backend, script):
    found = plugins.probe(backend)
    assert isinstance(found, plugins.Found), found.reason
    run(folder, found.installation.command[0], "-c", script, environment=dict(found.installation.environment))


def assert_is_the_rectangle(path, tags):
    file = read_mesh(path, "triangle")
    assert file.mesh.areas.sum() == pytest.approx(2), path
    assert file.mesh.edge_lengths[file.mesh.edges.on_boundary].sum() == pytest.approx(6), path
    assert tag_lengths(file).items() >= tags.items(), path


@pytest.mark.ngsolve
def test_netgens_vol_and_ngsolves_vtu(tmp_path):
    run_script(tmp_path, "ngsolve", NGSOLVE)
    for name in "splines.vol", "splines.vol.gz", "second.vol", "occ2.vol", "occ3.vol":
        assert_is_the_rectangle(tmp_path / name, {"hinged": 4, "right side": 1, "2": 1})
    assert_is_the_rectangle(tmp_path / "u.vtu", {})


@pytest.mark.dolfinx
def test_dolfinxs_xdmf_and_pvd(tmp_path):
    run_script(tmp_path, "dolfinx", DOLFINX)
    for shape in "triangle", "quadrilateral":
        assert_is_the_rectangle(tmp_path / f"{shape}-HDF5.xdmf", {"7": 2})
        assert_is_the_rectangle(tmp_path / f"{shape}-ASCII.xdmf", {"7": 2})
        assert_is_the_rectangle(tmp_path / f"{shape}.pvd", {})


@pytest.mark.dealii
def test_dealiis_grids_patches_and_pieces(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(CMAKE)
    run(tmp_path, "cmake", ".", f"-DSOURCE={Path(__file__).with_name('dealii_writer.cc')}")
    run(tmp_path, "cmake", "--build", ".")
    run(tmp_path, tmp_path / "writer")
    for name in "grid.msh", "grid.inp", "grid.vtk":
        assert_is_the_rectangle(tmp_path / name, {"1": 1, "2": 2, "3": 2})
    for name in "grid.vtu", "patches.vtu", "patches.vtk", "halves.pvtu":
        assert_is_the_rectangle(tmp_path / name, {})
