"""`platecheck examine` on files. The other modules here try what it finds."""

import numpy as np
import pytest
import scipy.io

from platecheck.mesh import EdgeKind
from platecheck.output.vtu import write_vtu
from tests.harness.examine.codes import Code, causes_of
from tests.plates import square, write_case

MESH, EXACT = square(), "x+(x*(1-x)*y*(1-y))^2"
CODE = Code(
    MESH, 3, 1e3, 0.3, sigma=30.0, boundary=np.where(MESH.edge_midpoints[:, 0] == 0, EdgeKind.SIMPLY_SUPPORTED, 0)
)
CASE = '[mesh]\ndomain = "square"\nlevels = [2]\n[problem]\nload = "1"\n'


@pytest.fixture
def examine(cli, tmp_path):
    def examine(source="plate.vtu", flags="", code=CODE, nodes=slice(None)):
        arrays = code.arrays("unit", solution=code.solve(code.load(EXACT), code.values(EXACT)))
        write_vtu(tmp_path / "plate.vtu", MESH.vertices, MESH.cells)
        scipy.io.mmwrite(tmp_path / "B.mtx", arrays["matrix"][nodes][:, nodes])
        np.savetxt(tmp_path / "nodes.csv", arrays["nodes"][nodes], delimiter=",")
        np.savetxt(tmp_path / "u.txt", arrays["solution"][nodes])
        return cli("examine", source, "--matrix B.mtx --nodes nodes.csv", flags)

    return examine


def test_the_summary_the_tables_and_the_page(examine):
    outcome = examine(flags=f"--solution u.txt --exact {EXACT}")
    assert outcome.status == 0
    assert "simply supported on 4 edges (x = 0)" in outcome.stdout
    assert "Data right?" in outcome.stdout
    method, edges = outcome.table("method"), outcome.table("edges")
    assert list(method)[:6] == ["degree", "stiffness", "poisson", "consistent", "stable", "lambda_1"]
    assert list(method.iloc[0, :5]) == [3, 1000, 0.3, "pass", "pass"]
    assert list(edges) == ["x_1", "y_1", "x_2", "y_2", "kind", "sigma", "sigma_over_h"]
    assert edges.groupby("kind").sigma.mean().to_dict() == pytest.approx(
        {"interior": 30, "clamped": 30, "simply_supported": 0}
    )
    page = (outcome.folder / "index.html").read_text("utf-8")
    assert page.index(">simply supported</li>") < page.index("edges.csv")


def test_a_case_files_boundary_is_a_claim(examine, tmp_path):
    write_case(tmp_path, CASE)
    outcome = examine("case.toml")
    assert (outcome.status, causes_of(outcome)) == (1, {"wrong_edge_kind"})
    assert "the code is simply supported and the case clamped on 4 edges" in " ".join(outcome.stdout.split())
    write_case(tmp_path, CASE + '[boundary]\nsimply_supported_where = "x == 0"\n')
    assert examine("case.toml").status == 0


def test_strict_fails_what_is_not_decided(examine):
    outcome = examine(flags="--strict", code=CODE.but(transpose=0.5))
    assert outcome.status == 1
    assert "Failed under --strict" in (outcome.folder / "index.html").read_text("utf-8")


def test_nodes_of_no_lagrange_space_are_refused(examine):
    outcome = examine(nodes=slice(40, None))
    assert outcome.status == 2
    assert "Is it the right mesh" in outcome.stderr
