"""`platecheck diagnose`, and the files that it reads."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from scipy.special import roots_jacobi

from platecheck import InputError
from platecheck.fem import lagrange
from platecheck.formats.matrices import read_matrix, read_nodes
from platecheck.mesh import QUADRILATERAL
from platecheck.mesh.domains import domain
from platecheck.mesh.random import random_mesh
from platecheck.model.penalty import diameter_variants
from platecheck.output.vtu import write_vtu
from platecheck_backends.reference.faulty_worker import FaultyForms
from tests.harness.examine.codes import Code, causes_of
from tests.plates import lshape, setup_on, sheared, square

SETUP = setup_on(random_mesh(np.random.default_rng(5), "triangles", 4, 3), 3)


def terms_of(setup, fault=""):
    return {name: form.matrix() for name, form in FaultyForms(replace(setup.job, fault=fault)).terms().items()}


def system(setup=SETUP, fault="", transposed=1, **factors):
    term = {name: factors.get(name, 1) * matrix for name, matrix in terms_of(setup, fault).items()}
    consistency = term.pop("consistency_interior") + term.pop("consistency_boundary")
    return (sum(term.values()) - consistency - transposed * consistency.T).tocsr()


@pytest.fixture
def diagnose(cli, tmp_path):
    def diagnose(matrix, setup=SETUP, nodes=None, kept=None, digits=17, flags=""):
        nodes = setup.space.nodes if nodes is None else nodes
        order = np.random.default_rng(0).permutation(np.arange(len(nodes)) if kept is None else kept)
        write_vtu(tmp_path / "plate.vtu", setup.mesh.vertices, setup.mesh.cells)
        scipy.io.mmwrite(tmp_path / "B.mtx", matrix[order][:, order], precision=digits)
        np.savetxt(tmp_path / "nodes.csv", nodes[order], f"%.{digits}g", ",")
        files = "plate.vtu --matrix B.mtx --nodes nodes.csv"
        return cli("diagnose", files, f"--degree {setup.space.degree}", flags)

    return diagnose


@pytest.mark.parametrize("boundary", ["kept", "removed", "identity"])
def test_the_methods_matrix_passes_with_its_eigenvalue(diagnose, solve, boundary):
    matrix, fixed = system(), SETUP.space.is_fixed
    if boundary == "identity":
        matrix = (sparse.diags_array(1.0 - fixed) @ matrix + sparse.diags_array(1.0 * fixed)).tocsr()
    outcome = diagnose(matrix, kept=np.flatnonzero(~fixed) if boundary == "removed" else None)
    assert outcome.status == 0
    assert list(outcome.table("terms").factor) == pytest.approx([1] * 5)
    assert outcome.table("runs").lambda_1.item() == pytest.approx(solve(SETUP).eigenvalues[0, 1], abs=1e-8)


def test_six_digits_are_enough(diagnose):
    assert diagnose(system(), digits=6).status == 0
    assert "0.99 times" in diagnose(system(penalty_boundary=0.99), digits=6).stdout


def test_gauss_lobatto_nodes(diagnose):
    setup = setup_on(random_mesh(np.random.default_rng(1), "general quadrilaterals", 3, 2), 4, 4)
    space, lobatto = setup.space, np.r_[0, (roots_jacobi(3, 1, 1)[0] + 1) / 2, 1]
    points = lobatto[np.rint(4 * lagrange.nodes(QUADRILATERAL, 4)).astype(int)]
    nodes, to_equispaced = np.empty((space.size, 2)), np.zeros((space.size, space.size))
    nodes[space.cell_dofs] = lagrange.tabulate(QUADRILATERAL, 1, points)[0].T @ setup.mesh.corners
    for dofs in space.cell_dofs:
        to_equispaced[np.ix_(dofs, dofs)] = np.linalg.inv(lagrange.tabulate(QUADRILATERAL, 4, points)[0].T)
    matrix = sparse.csr_array(to_equispaced.T @ system(setup) @ to_equispaced)
    assert diagnose(matrix, setup, nodes, flags="--a 4").status == 0


@pytest.mark.parametrize(
    ("options", "cause", "details"),
    [
        ({"penalty_interior": 0.5}, "wrong_sigma", "The interior penalty is 0.5 times the rule's"),
        ({"penalty_boundary": 1.00001}, "wrong_sigma", "boundary penalty is 1.00001 times"),
        ({"cell": 2}, "wrong_stiffness", "2 times"),
        ({"consistency_boundary": 0}, "means_missing", "boundary"),
        ({"consistency_interior": -1}, "means_wrong_sign", "interior"),
        ({"transposed": 0}, "transpose_missing", ""),
        ({"transposed": -1}, "transpose_wrong_sign", ""),
        ({"fault": "laplacian"}, "wrong_poisson", "ΔuΔv in place of D²u:D²v"),
        ({"fault": "reversed-quadrature"}, "unexplained_difference", ""),
    ],
)
def test_says_what_is_off(diagnose, options, cause, details):
    outcome = diagnose(system(**options))
    assert (outcome.status, causes_of(outcome, "terms")) == (1, {cause})
    assert details in outcome.stdout


def test_a_scaled_matrix_is_recognised_as_a_whole(diagnose):
    outcome = diagnose(1e9 * system())
    assert causes_of(outcome) == {"matrix_scaled"}
    assert "1e+09 times" in outcome.stdout


@pytest.mark.parametrize(
    ("setup", "cause"), [(SETUP, "diameter_for_edge_length"), (setup_on(square("quadrilateral")), "wrong_sigma")]
)
def test_recognises_the_diameter_in_place_of_the_edge(diagnose, setup, cause):
    """On equal squares a diameter is just a factor, and is only suggested."""
    rule = next(iter(diameter_variants(setup.rule).values()))
    outcome = diagnose(system(replace(setup, rule=rule)), setup)
    assert (outcome.status, causes_of(outcome, "terms")) == (1, {cause})
    assert "mean diameter in place of h_E" in outcome.stdout


def test_one_wrong_entry_is_mapped(diagnose):
    matrix, dof = system(), np.flatnonzero(~SETUP.space.is_fixed)[7]
    matrix[dof, dof] *= 1.0001
    outcome = diagnose(matrix)
    assert outcome.status == 1
    assert SETUP.place(SETUP.space.nodes[dof]) in outcome.stdout
    assert "What remains unexplained" in (outcome.folder / "index.html").read_text("utf-8")


@pytest.mark.slow
def test_the_ufl_listings_matrix_has_its_known_eigenvalue(diagnose):
    setup = setup_on(lshape(level=5))
    outcome = diagnose(system(setup, penalty_interior=0.5, penalty_boundary=2), setup)
    assert list(outcome.table("terms").factor) == pytest.approx([1, 1, 1, 0.5, 2])
    assert outcome.table("runs").lambda_1.item() == pytest.approx(0.2580, abs=5e-5)


def test_slits(diagnose):
    setup = setup_on(domain("four-slit", "triangle"))
    assert diagnose(system(setup), setup).status == 0
    merged = np.unique(setup.space.nodes, axis=0, return_index=True)[1]
    outcome = diagnose(system(setup), setup, kept=merged)
    assert outcome.status == 2
    assert "cannot be told apart" in outcome.stderr


def test_sizes_that_do_not_fit(diagnose, cli, tmp_path):
    assert "That fits --degree 3" in diagnose(system(), flags="--degree 2").stderr
    assert "outside the mesh" in diagnose(system(), nodes=SETUP.space.nodes + 5).stderr
    diagnose(system())
    scipy.io.mmwrite(tmp_path / "B.mtx", sparse.eye_array(3))
    assert "it has 3 rows" in cli("diagnose plate.vtu --matrix B.mtx --nodes nodes.csv --degree 3").stderr


@pytest.mark.parametrize(
    "text",
    [
        "0.5,1\n-2,0.25\n",
        "\ufeffx,y\r\n0.5, 1\r\n\r\n-2, .25\r\n",
        "Nodes of my plate\n\nY;X\n1;0,5\n0,25;-2\n;\n",
        "# x y z\n  5.0e-01   1 0\n -2 2.5E-1 0",
        '"","x","y"\n"2",-2,0.25\n"1",0.5,1\n',
        "x,y,remark\n0.5,1,checked\n-2,0.25,\n",
        "0\t0,5\t1\n1\t-2\t0,25\n",
    ],
)
def test_node_files_as_people_write_them(tmp_path, text):
    (tmp_path / "nodes").write_text(text, encoding="utf-8")
    assert read_nodes(tmp_path / "nodes").tolist() == [[0.5, 1], [-2, 0.25]]


@pytest.mark.parametrize("text", ["0,1\n2,oops", "x,y\nNaN,1\n2,3", "a,b\n#DIV/0!,1\n2,3", "\nn/a,1\n2,3"])
def test_a_bad_node_names_its_line(tmp_path, text):
    (tmp_path / "nodes").write_text(text)
    with pytest.raises(InputError, match="nodes: line 2"):
        read_nodes(tmp_path / "nodes")


@pytest.mark.parametrize("entry", ["2,5", "2\0 5", "nan", "2x"])
def test_a_bad_entry_names_its_line(tmp_path, entry):
    (tmp_path / "B").write_text(f"%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 {entry}")
    with pytest.raises(InputError, match="B: line 3"):
        read_matrix(tmp_path / "B")


def test_matrix_formats(tmp_path):
    matrix = sparse.csr_array([[2.0, 1], [1, 3]])
    sparse.save_npz(tmp_path / "sparse.npz", matrix)
    np.savez(tmp_path / "dense.npz", B=matrix.toarray())
    scipy.io.savemat(tmp_path / "B.mat", {"B": matrix, "a": 2.0})
    text = "%%MatrixMarket matrix coordinate real symmetric\r\n"
    text += "% é\r\n2 2 3\r\n1 1 2\r\n2 1 1D0\r\n2 2 3"
    (tmp_path / "B.mtx").write_text(text, encoding="utf-16", newline="")
    assert [read_matrix(file).matrix.toarray().tolist() for file in tmp_path.iterdir()] == [[[2, 1], [1, 3]]] * 4

    scipy.io.savemat(tmp_path / "B.mat", {"B": matrix, "N": matrix})
    with pytest.raises(InputError, match="holds: B, N"):
        read_matrix(tmp_path / "B.mat")


def test_a_sound_matrix_of_another_rule_or_form_is_called_sound(diagnose):
    for matrix in (system(penalty_interior=3), Code(SETUP.mesh, 3, poisson=1.0, sigma=SETUP.sigma(2)).matrix):
        outcome = diagnose(matrix)
        assert outcome.status == 1
        assert "sound, though not this rule" in outcome.stdout
    assert "ΔuΔv in place of D²u:D²v" in outcome.stdout
    assert "sound" not in diagnose(system(consistency_boundary=0.5)).stdout


def test_a_code_may_take_cells_with_rounded_corners_for_parallelograms(diagnose):
    true = sheared(square("quadrilateral"), np.sqrt(2) / 3)
    turned = replace(true, vertices=true.vertices @ [[0.6, 0.8], [-0.8, 0.6]])
    setup = setup_on(replace(turned, vertices=(np.pi * turned.vertices).round(6)), rule="10")
    matrix = system(setup_on(replace(turned, vertices=np.pi * turned.vertices), rule="10"))
    assert diagnose(matrix, setup, flags="--rule 10").status == 0
    assert diagnose(1.01 * matrix, setup, flags="--rule 10").status == 1
