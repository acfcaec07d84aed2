import pytest

from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes.samples import tag_lengths


@pytest.mark.parametrize(
    ("text", "cells", "lengths"),
    [
        ("Interval\n0 0\n2 1\n4 2\n#\n", (8, 4), {"1": 6}),
        ("Interval\n0 0\n1 1\n1 1\n1 0\n2 1\n1 1\n#\nSimplex\n#\n", (4, 3), {"1": 6}),
        (
            "Interval\n0 0\n2 1\n4 2\n#\nBoundaryDomain\ndefault 5\n2 0 0 1 0\n3 0 0 2 0\n#",
            (8, 4),
            {"2": 1, "3": 1, "5": 4},
        ),
        ("Vertex\nparameters 1\n0 0 9\n2 0 9\n0 1 9\n2 1 9\n#\nCube\n0 1 2 3\n#", (1, 4), {"1": 6}),
        ("Vertex\n0 0\n2 0\n2 1\n0 1\n#\nCube\nmap 0 1 3 2\n0 1 2 3\n#", (1, 4), {"1": 6}),
    ],
)
def test_dgf_builds_intervals_cubes_and_boundary_domains(files, text, cells, lengths):
    file = read_mesh(files({"grid.dgf": f"DGF\n{text}"}))
    assert (file.mesh.cells.shape, file.mesh.areas.sum(), tag_lengths(file)) == (cells, 2, lengths)
