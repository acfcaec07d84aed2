"""Nodes, fixed rows and digits, as codes hand them over."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import roots_jacobi

import platecheck
from platecheck.fem import lagrange
from platecheck.mesh import QUADRILATERAL, EdgeKind, Mesh
from platecheck.mesh.domains import domain
from tests.harness.examine.codes import Code, causes_of, text_of, verdicts_of
from tests.harness.examine.samples import BENT, CODE, MESH


def test_a_whole_matrix_says_that_the_supports_were_assumed():
    found = CODE.examine("kept").assert_sound()
    assert set(found.edges.kind) == {"interior", "clamped"}
    assert "the whole boundary was assumed" in text_of(found)


def test_boundary_values_imposed_by_a_penalty_are_not_called_examined():
    outer = sparse.diags_array(1.0 * CODE.fixed)
    arrays = CODE.arrays("kept", CODE.matrix + 1e6 * outer) | {"fixed": []}
    found = platecheck.examine(**arrays)
    assert (found.status, verdicts_of(found)) == (0, ("pass", "pass"))
    assert causes_of(found) == {"weak_boundary_values"}


def test_few_digits_neither_fail_a_sound_code_nor_hide_a_fault():
    CODE.examine(digits=6).assert_sound()
    assert CODE.but(mean_factor=0.98).examine(digits=6).status == 1
    found = CODE.but(sigma=1e7).examine(digits=6)
    assert (verdicts_of(found)[0], causes_of(found, "consistency")) == ("inconclusive", {"too_few_digits"})


def test_a_mesh_file_with_few_digits_is_allowed_for():
    arrays = CODE.arrays()
    platecheck.examine(
        **arrays | {name: arrays[name].astype(np.float32) for name in ("vertices", "nodes")}
    ).assert_sound()


def test_a_far_off_plate_in_millimetres():
    code = Code(Mesh(1e3 * MESH.vertices + [4e6, 5e7], MESH.cells, MESH.cell_type), 2, 2e7, 0.3)
    found = code.examine().assert_sound()
    assert code.by_edge(found).sigma.to_numpy() == pytest.approx(code.sigmas, rel=1e-6)


@pytest.mark.parametrize("rows", ["listed", "removed"])
def test_gauss_lobatto_nodes_with_all_kinds_of_edge(rows):
    code = Code(BENT, 3, poisson=0.3, boundary=np.arange(len(BENT.edges)) % 4)
    space, lobatto = code.space, np.r_[0, (roots_jacobi(2, 1, 1)[0] + 1) / 2, 1]
    points = lobatto[np.rint(3 * lagrange.nodes(QUADRILATERAL, 3)).astype(int)]
    nodes, to_equispaced = np.empty((space.size, 2)), np.zeros((space.size, space.size))
    nodes[space.cell_dofs] = lagrange.tabulate(QUADRILATERAL, 1, points)[0].T @ BENT.corners
    for dofs in space.cell_dofs:
        to_equispaced[np.ix_(dofs, dofs)] = np.linalg.inv(lagrange.tabulate(QUADRILATERAL, 3, points)[0].T)
    matrix = sparse.csr_array(to_equispaced.T @ code.matrix @ to_equispaced)
    found = platecheck.examine(**code.arrays(rows, matrix, nodes=nodes)).assert_sound()
    assert list(code.by_edge(found).kind) == [EdgeKind(kind).key for kind in code.kinds]


def test_a_slit_must_be_held():
    code = Code(domain("four-slit", "triangle"))
    code.examine().assert_sound()
    with pytest.raises(platecheck.InputError, match="not imposed on the slit"):
        code.but(boundary=EdgeKind.FREE).examine()
