import numpy as np
import pytest
import scipy.io
from scipy import sparse

from platecheck import InputError
from platecheck.errors import MissingLibrary
from platecheck.examine.inputs.sources import system_from_arguments
from platecheck.output.vtu import write_vtu
from platecheck_backends.reference.faulty_worker import FaultyForms
from tests.plates import setup_on, square

SETUP = setup_on(square(level=2))
MESH, NODES, FREE = SETUP.mesh, SETUP.space.nodes, np.flatnonzero(~SETUP.space.is_fixed)
TERMS = {name: form.matrix() for name, form in FaultyForms(SETUP.job).terms().items()}
MATRIX = sparse.csr_array(sum(TERMS.values()))  # any matrix with a plate's pattern will do
SOLUTION = np.sin(NODES @ [1, 2])
ARRAYS = {"matrix": MATRIX, "nodes": NODES, "vertices": MESH.vertices, "cells": MESH.cells}
MATLAB_MESH = {"c4n": MESH.vertices, "n4e": MESH.cells + 1.0}


def assert_is_the_system(system):
    assert (system.matrix != MATRIX).nnz == 0
    assert system.nodes == pytest.approx(NODES)
    assert np.array_equal(system.mesh.corners, MESH.corners)


@pytest.fixture
def workspace(tmp_path):
    def workspace(variables, **options):
        scipy.io.savemat(tmp_path / "plate.mat", variables)
        return system_from_arguments(tmp_path / "plate.mat", **options)

    return workspace


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"matrix": MATRIX.toarray().tolist(), "cells": MESH.cells + 1.0},
        {"nodes": NODES.T, "vertices": MESH.vertices.T, "cells": MESH.cells.T},
        {"nodes": np.c_[NODES, 0 * SOLUTION], "vertices": np.pad(MESH.vertices, [(0, 0), (0, 1)])},
    ],
)
def test_arrays_in_their_usual_layouts(changes):
    assert_is_the_system(system_from_arguments(**ARRAYS | changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cells": None}, "Missing: cells"),
        ({"matrix": "B"}, "matrix: this is not a matrix"),
        ({"matrix": MATRIX[1:, 1:]}, "it has 80 rows, but nodes has 81 nodes, 49 of them off the boundary"),
        ({"solution": SOLUTION[1:]}, "solution: it has 80 values for 81 nodes"),
        ({"load": SOLUTION * np.nan}, "load: entry 1 is NaN"),
        ({"fixed": [81]}, "fixed: there is no row 81"),
        ({"fixed_values": 0}, "need `fixed`"),
        ({"cells": MESH.cells / 2}, "cells: expected whole numbers"),
    ],
)
def test_arrays_that_do_not_fit(changes, message):
    with pytest.raises(InputError, match=message):
        system_from_arguments(**ARRAYS | changes)


def test_the_block_of_free_dofs_gets_unit_rows():
    system = system_from_arguments(**ARRAYS | {"matrix": MATRIX[FREE][:, FREE]}, solution=SOLUTION[FREE])
    assert np.array_equal(system.fixed, np.flatnonzero(SETUP.space.is_fixed))
    assert (system.matrix[FREE][:, FREE] != MATRIX[FREE][:, FREE]).nnz == 0
    assert np.array_equal(system.solution, SOLUTION * ~SETUP.space.is_fixed)


def test_fixed_values_stay_with_their_rows():
    system = system_from_arguments(**ARRAYS, fixed=[7, 2, 7], fixed_values=[1, 2, 3])
    assert (list(system.fixed), list(system.fixed_values)) == ([2, 7], [2, 3])


@pytest.mark.parametrize(
    "mesh",
    [
        MATLAB_MESH,
        {"node": MESH.vertices, "elem": MESH.cells + 1},
        {"p": MESH.vertices.T, "t": np.vstack([MESH.cells.T + 1, np.ones(len(MESH.cells))])},
    ],
)
def test_a_whole_workspace(workspace, mesh):
    others = {"title": "my plate", "k": 2, "local": np.ones((6, 6)), "slopes": NODES + 9, "M": TERMS["cell"]}
    others |= {"load": 1, "matrix": np.eye(3), "vertices": NODES[:3], "cells": [1, 2]}
    others |= {"coordinates": NODES[:3], "elements": [[7, 8, 9]]}
    vectors = {"u": 1.001 * SOLUTION, "w": SOLUTION, "b": MATRIX @ SOLUTION}
    system = workspace(mesh | others | vectors | {"K": MATRIX, "xy": NODES})
    assert_is_the_system(system)
    assert np.array_equal(system.solution, SOLUTION)
    assert system.notes == ("Taken from plate.mat. Matrix: K; nodes: xy; solution: w",)


def test_a_vector_is_not_the_solution_by_its_name(workspace):
    variables = MATLAB_MESH | {"K": MATRIX, "nodes": NODES, "u": SOLUTION}
    assert workspace(variables).solution is None
    assert np.array_equal(workspace(variables, solution="u").solution, SOLUTION)


def test_the_nodes_of_p2_follow_from_the_edges(workspace):
    assert_is_the_system(workspace(MATLAB_MESH | {"B": MATRIX, "n4s": MESH.edges.vertices + 1}))
    with pytest.raises(InputError, match="Save them as `nodes`"):
        workspace(MATLAB_MESH | {"B": MATRIX})


def test_a_workspace_that_is_ambiguous_asks(workspace):
    variables = MATLAB_MESH | {"J": 2 * MATRIX, "B": MATRIX, "xy": NODES}
    with pytest.raises(InputError, match=r"may be J, B\. Name it, as in --matrix B"):
        workspace(variables)
    assert_is_the_system(workspace(variables, matrix="B"))
    with pytest.raises(InputError, match="the nodes may be xy, sorted"):
        workspace(variables | {"sorted": np.unique(NODES, axis=0)}, matrix="B")
    with pytest.raises(InputError, match="--matrix: b is no file, and no variable"):
        workspace(variables, matrix="b")


@pytest.mark.parametrize("fixed", [SETUP.space.is_fixed, np.flatnonzero(SETUP.space.is_fixed) + 1])
def test_matlab_counts_fixed_rows_from_1(workspace, fixed):
    system = workspace(MATLAB_MESH | {"B": MATRIX, "nodes": NODES, "fixed": fixed})
    assert np.array_equal(system.fixed, np.flatnonzero(SETUP.space.is_fixed))


def test_one_npz_file(tmp_path):
    parts = {"data": MATRIX.data, "indices": MATRIX.indices, "indptr": MATRIX.indptr}
    np.savez(tmp_path / "plate.npz", nodes=NODES, vertices=MESH.vertices, cells=MESH.cells, **parts)
    assert_is_the_system(system_from_arguments(tmp_path / "plate.npz"))


def test_separate_files_with_a_mesh_or_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_vtu(tmp_path / "plate.vtu", MESH.vertices, MESH.cells)
    scipy.io.savemat("mesh.mat", MATLAB_MESH)
    (tmp_path / "case.txt").write_text('[mesh]\ndomain = "square"\nlevels = [1, 2]\n[problem]\nload = "1"')
    sparse.save_npz("B.npz", MATRIX)
    np.savetxt("nodes.txt", NODES)
    np.savetxt("u.txt", SOLUTION)
    files = {"matrix": "B.npz", "nodes": "nodes.txt", "solution": "u.txt"}
    for source, options in ("plate.vtu", {}), ("mesh.mat", {}), ("case.txt", {"levels": 2}):
        assert_is_the_system(system := system_from_arguments(source, **files, **options))
        assert np.array_equal(system.solution, SOLUTION)
        assert (system.case is not None) == ("clamped" in str(system.notes)) == (source == "case.txt")
        assert set(system.hashes) == {source, *files.values()}
    with pytest.raises(InputError, match="one value for --levels"):
        system_from_arguments("case.txt", **files)
    with pytest.raises(InputError, match="needs --nodes"):
        system_from_arguments("plate.vtu", matrix="B.npz")


@pytest.mark.parametrize("source", ["plate.vtu", "mesh.mat"])
def test_a_mirrored_triangle_is_noted(tmp_path, source):
    write_vtu(tmp_path / "plate.vtu", MESH.vertices, MESH.cells)
    scipy.io.savemat(tmp_path / "mesh.mat", MATLAB_MESH)
    np.savetxt(tmp_path / "nodes.txt", NODES)
    upper = sparse.triu(MATRIX, format="csr")
    integers = np.r_[1211216, upper.shape, upper.nnz, np.diff(upper.indptr), upper.indices]
    (tmp_path / "B.bin").write_bytes(integers.astype(">i4").tobytes() + upper.data.astype(">f8").tobytes())
    system = system_from_arguments(tmp_path / source, matrix=tmp_path / "B.bin", nodes=tmp_path / "nodes.txt")
    assert (system.matrix != upper + sparse.triu(upper, 1).T).nnz == 0
    assert "B.bin stores only the upper triangle" in str(system.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import numpy", "imports none of dolfin, dolfinx, dune, fenics, firedrake, ngsolve"),
        ("import numpy\nif True\n", "line 2: SyntaxError"),
    ],
)
def test_a_script_that_cannot_serve_is_not_run(tmp_path, text, message):
    (tmp_path / "plate.py").write_text(f"{text}\nopen({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(InputError, match=f"plate.py: .*{message}"):
        system_from_arguments(tmp_path / "plate.py")
    assert not (tmp_path / "ran").exists()


def test_the_library_is_found_behind_the_users_own_modules(tmp_path, monkeypatch):
    monkeypatch.setenv("PLATECHECK_FIREDRAKE_PYTHON", str(tmp_path / "nothing"))
    for name, text in {
        "runs/plate.py": "sys.path.append('../lib')\nimport forms",
        "lib/forms.py": "import firedrake",
    }.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    with pytest.raises(MissingLibrary, match="it needs firedrake, which is not installed"):
        system_from_arguments(tmp_path / "runs/plate.py")
